"""Grammars of our input files, for the fuzzer. A rule's first alternative ends the recursion.

`<x>` expands rule x, `<x*>` does so up to three times, and `<x?>` once or not at all.
"""

import re

_RULES = r"""
domain: (define (domain d) (:types a b - t c) (:constants k - a) (:predicates (p ?x - t) (q ?x ?y) (r) (s ?x)) (:functions (f ?x) (g) (total-cost) - number (v ?x) - value) (:action go :parameters (?x - a ?y) :precondition <cond> :effect <effect>) <block*>)
block: (:action <id> :parameters (?x ?y - <type>) :precondition <wish> :effect <effect>) | (:action <id> :parameters (?x ?y) :control (?n - <kind>) :precondition (<cmp> ?n <num>) :effect (and (increase (g) ?n) <effect>)) | (:derived (s ?x) (exists (?y) <cond>)) | (:stream <id> :inputs (?x) :domain (q ?x k) :outputs (?y - <type>) :certified (q ?x ?y) <code?>) | (:stream <id> :inp (?x ?y) :dom <atom> :cert <atom> :fluents (p)) | (:attachment (<id> ?x ?y) <attached*>) | (:rule :inputs (?x ?y) :domain <atom> :certified <atom>) | (:function (f ?x) <atom>) | (:predicate (s ?x) <atom>) | (:durative-action <id> :parameters (?x ?y) :duration (<cmp> ?duration <num>) :condition (and <timedcond*>) :effect (and <timedeffect*>)) | (:requirements <flag*>) | (:types <id> - <type>) | (:constraints <constraint>) | <further>
further: (:default (not (p ?x))) | (:law <literal> :if <cond>) | (:law (r) :if (and <literal*>)) | (:learned-cost (<id> ?x - a) :action go :measure duration :estimator ewma :rate <number> :initial <number>) | (:execution (:internal r) (:unpredictable <id?> p)) | (:repair <id> :for (go ?x ?y) :precondition <atom> :scope self :edits ((v ?x)) :reads (v) :plugin x.y :cost <number>) | (:belief (b1 ?x)) (:belief (b2) - <type>) <uncertain*> | (:action <id> :parameters (?x ?y) :effect (probabilistic <chance> <effect> <chance> <effect>)) | (:context (:variable (c1 ?x)) (:default <id> :parameters (?x ?y) :given <cond> :effect (c1 ?x)))
uncertain: (:uncertainty :confidence <chance>) | (:belief (<id> ?x) - <kind>) | (:assume <id> :parameters (?x ?y) :given <cond> :probability <chance> :effect (b1 ?x)) | (:sense <id> :parameters (?x ?y) :precondition <cond> :observes <belief> :false-positive <chance> :cost <num>) | (:virtual ?y - <type> :for (?x) :when <atom> :facts (q ?x ?y)) | (:action <id> :parameters (?x ?y) :precondition (and (believe <belief> <chance?>) (level <number> <atom>)) :effect (and <belief> <effect>)) | (:action <id> :precondition (know (b2)) :effect (r))
belief: (b1 ?x) | (= (b2) <term>) | (not <belief>)
chance: 0.25 | 0.1 | 0.5 | <number> | 1/3
literal: <atom> | (not <atom>)
attached: :reads (p v) | - number | :writes ((v ?x)) | <code>
code: :plugin x.y | :plugin <id>
timedcond: (at start <cond>) | (over all <cond>) | (at end <cond>)
timedeffect: (at start <effect>) | (at end <effect>)
flag: :adl | :typing | :fluents | :streams | :campaigns | :preferences
kind: integer | number
type: t | a | b | c | object | (either a c)
id: i | j | l | m | n2 | o3
term: ?x | ?y | k | ?x
atom: (p <term>) | (q <term> <term>) | (r) | (p <term>)
cond: <atom> | (and <cond*>) | (or <cond*>) | (not <cond>) | (imply <cond> <cond>) | (exists (?y - <type>) <cond>) | (forall (?x) <cond>) | (= <term> <term>) | (<cmp> <num> <num>) | (s <term>) | ()
wish: <cond> | (and <cond> (preference w <cond>))
cmp: < | <= | = | >= | >
num: <number> | (g) | (f <term>) | (<op> <num> <num>) | (- <num>)
op: + | - | * | /
number: 1 | 0 | 2.5 | -3 | 10 | 1e9 | .001 | 3
effect: <atom> | (not <atom>) | (and <effect*>) | (when <cond> <atom>) | (forall (?y - <type>) <effect>) | (increase (total-cost) <num>) | (<update> (f <term>) <num>) | (<update> (g) <num>)
update: assign | increase | decrease | scale-up | scale-down
problem: (define (problem e) (:domain d) (:objects u w - a z - c) (:init (= (g) <number>) <fact*> <fact*>) (:goal (and <goal*>)) <metric?> <extra*>)
world: (define (problem truth) (:domain d) <hidden*>)
hidden: (:init <fact*>) | (:objects <id> - <type>) | (:goal <closed>) | <extra> | <rarely>
object: u | w | k
ground: (p <object>) | (q <object> <object>) | (r)
fact: <ground> | <ground> | (= (f <object>) <number>) | (= (v <object>) <value>) | (not (q z z)) | (and <fact*>) | <ground> | <rarefact>
rarefact: <ground> | (at <number> <ground>) | (= g 1)
value: <number> | "Text" | (<value*>) | "a\"b\\"
closed: <ground> | (not <closed>) | (exists (?x ?y) <cond>) | (<cmp> (g) <number>) | (and <closed*>)
goal: <closed> | (preference w <closed>) | (forall (?x ?y) <wish>)
constraint: (always <closed>) | (sometime <closed>) | (at end <closed>) | (at-most-once <closed>) | (within <number> <closed>) | (sometime-after <closed> <closed>) | (sometime-before <closed> <closed>) | (always-within <number> <closed> <closed>) | (hold-during <number> <number> <closed>) | (hold-after <number> <closed>) | (and <constraint*>) | (forall (?z - <type>) <constraint>) | (preference w <constraint>)
metric: (:metric minimize (total-cost)) | (:metric maximize <score>) | (:metric minimize <score>)
score: (g) | <number> | (total-time) | (is-violated w) | (<op> <score> <score>) | (total-cost)
extra: (:values (<object> <value>)) | <rarely> | (:plugin <id> :key <value>) | (:constraints <constraint>) | (:campaign <id> :goals (<ground> <ground*>) <rank*>) | (:campaign <id> :for (?x ?y - <type>) :where <atom> :goal <cond> :weight <num> <rank*>) | (:campaign <id> :action (go ?x <object>) :every <number> :of (g) :between (<number> <number>) :max 3 <since?>)
rarely: (:length) | (:assume <id> :parameters (?x ?y) :given <cond> :probability <chance> :effect <atom>) | (:unknown (p ?x) :resolve optimistic :known-when <closed>) | (:script (:happen :at <number> :effect <ground>) (:duration go <number>)) | (:goal-reward <number>) | (:init (probabilistic <chance> <ground>))
rank: :min 1 | :max <number> | :utility (<number*>) | :priority <number>
since: :since <number>
plan: <line*><line*> | ; pddlx plan, format 1, seed <number>\n<line*><note*> | {"format": 1, "plan": [<jsonstep><morejson*>]<jsonfield*>}
line: (go <object> <object>)\n | <number>: (<id> <object> <object>) [<number>]\n | (<id> <object> <object> <number>)\n | STEP 1: (GO U W) ; fine\n | \n | (<id> u w 1/3)\n
note: ; value <id> = <json>\n | ; draw (<id> <object>) #<number> -> <id>\n | ; write (v <object>) #1 = <json>\n | ; cost = <number>\n | <line>
json: 1 | "u" | [<json>, <json>] | null | true | {"a": <json>} | 1e999 | NaN | -0.5 | "\ud800"
jsonstep: {"action": "go", "args": ["u", "w"]} | {"action": <json>, "args": <json>} | {"action": "i", "args": ["u", "w", <json>], "start": <json>, "duration": <json>} | {"action": "go", "args": ["u", "k"], "writes": [{"term": <json>, "value": <json>, "number": <json>}]} | <json>
morejson: , <jsonstep>
jsonfield: , "seed": <json> | , "values": {"i": <json>} | , "draws": [{"stream": "i", "inputs": <json>, "outputs": ["j"], "number": <json>}] | , "status": <json> | , "format": <json>
pomdp: discount: <chance>\nvalues: reward\nstates: <members>\nactions: <members>\nobservations: <members>\nT: * uniform\nO: * uniform\n<entry*><entry*>
members: 2 | 2 | x y | <number>
member: 0 | * | 1 | x | <number>
entry: R: <member> : <member> : * : * <number>\n | T: <member> identity\n | T: <member> : <member>\n0.5 <chance>\n | O: <member> : <member> : <member> <chance>\n | start: 0.5 <chance>\n | start include: <member>\n | R: * : <member>\n1 2 3 <number>\n | # note\n
scene: robot: &r {urdf: r2d2.urdf, tool: t, start: <list><robotkey*>}\n<section*>
section: bodies:\n  b: &b {<shape><bodykey*>}\n<body*> | regions: {<id>: {body: b<regionkey*>}}\n | cameras: {<id>: {position: <list>, target: <list>, fov: <scalar>}}\n | robots: {<id>: {<<: *r<robotkey*>}}\n | format: <scalar>\n | ---\n | %YAML <number>\n
body: \x20 <id>: {<shape><bodykey*>}\n | \x20 <id>: {<<: <merged><bodykey*>}\n | \x20 <id>: &self {<<: *self}\n | \x20 ? <list>\n  : *b\n
merged: *b | [*b, *r] | <scalar> | {<<: <merged>}
shape: box: <list> | sphere: <scalar> | cylinder: [<scalar>, <scalar>] | mesh: <scalar> | urdf: r2d2.urdf
bodykey: , position: <list> | , movable: <scalar> | , mass: <scalar> | , color: <list> | , scale: <scalar> | , yaw: <scalar> | , tilt: [1, <scalar>]
robotkey: , position: <list> | , grasps: <scalar> | , opening: <scalar> | , mobile: {size: [1, <scalar>], bounds: [-9, -9, <scalar>, 9]}
regionkey: , center: [1, <scalar>] | , size: [<scalar>, 1] | , height: <scalar>
list: [1, 2, 3] | [<scalar>, <scalar>, <scalar>] | [0, 0, 1] | <scalar>
scalar: 1 | <number> | <number> | true | top | .nan | ~ | "\0" | "\UFFFFFFFF" | !!python/object:os.system x | [] | 1_0 | ''
"""  # noqa: E501

_SLOT = re.compile(r"<([a-z]+)([*?]?)>")
RULES = {
    name: [
        _SLOT.split(each.replace("\\n", "\n").replace("\\x20", " ")) for each in body.split(" | ")
    ]
    for name, _, body in (line.partition(": ") for line in _RULES.strip().split("\n"))
}


def derive(rule, rng, depth=7):
    options = RULES[rule]
    parts = options[int(rng.random() * len(options)) if depth > 0 else 0]
    text, space = parts[0], "" if rule in ("plan", "scene", "section", "pomdp") else " "
    for index in range(1, len(parts), 3):
        inner, repeat, after = parts[index : index + 3]
        if repeat:
            times = rng.randrange(2 if repeat == "?" else 4)
            text += space.join([derive(inner, rng, depth - 1) for _ in range(times)]) + after
        else:
            text += derive(inner, rng, depth - 1) + after
    return text
