"""One random orienteering instance, written in many ways, with its best score by brute force."""

import math
from itertools import permutations, product
from random import Random

GO = "(not (at ?v ?a)) (at ?v ?b)"
DOWN = ("(>= (fuel ?v) (dist ?a ?b))", "(decrease (fuel ?v) (dist ?a ?b))")
UP = ("(<= (+ (used ?v) (dist ?a ?b)) (limit))", "(increase (used ?v) (dist ?a ?b))")
NEW = "(at ?v ?p) (not (done ?p))"
OPEN = "(>= (used ?v) (opens ?p))"
IN_TIME = "(<= (used ?v) (closes ?p))"
SERVE = "(done ?p) (increase (used ?v) 5)"


def action(name, parameters, precondition, effect, control=""):
    control = f":control ({control})" if control else ""
    return (
        f"(:action {name} :parameters (?v - vehicle {parameters}) {control}\n"
        f" :precondition (and {precondition}) :effect (and {effect}))\n"
    )


def move(budget, needs="", gives=""):
    return action(
        "move", "?a ?b - place", f"(at ?v ?a) {budget[0]} {needs}", f"{GO} {budget[1]} {gives}"
    )


def visit(needs=NEW, gives="(done ?p)", name="visit"):
    return action(name, "?p - place", needs, gives)


WAIT = action("wait", "", "(> ?t 0)", "(increase (used ?v) ?t)", "?t - number")
TIMED = move(UP) + visit(f"{NEW} {OPEN} {IN_TIME}", SERVE)
AS_SOON_AS_OPEN = (
    "(done ?p) (when (< (used ?v) (opens ?p)) (assign (used ?v) (+ (opens ?p) 5)))"
    " (when (>= (used ?v) (opens ?p)) (increase (used ?v) 5))"
)
ARRIVAL = "(+ (used ?v) (dist ?a ?b))"
ARRIVES = f"(at ?v ?a) (not (busy ?v)) (not (= ?b p0)) (not (done ?b)) (<= {ARRIVAL} (closes ?b))"
SERVES = f"""(done ?b) (when (< {ARRIVAL} (opens ?b)) (assign (used ?v) (+ (opens ?b) 5)))
  (when (>= {ARRIVAL} (opens ?b)) (assign (used ?v) (+ {ARRIVAL} 5)))"""
HOME = "(at ?v ?a) (<= (+ (used ?v) (dist ?a p0)) (limit))"

# Each has the actions, and what differs from the usual goal, campaign and rules.
ENCODINGS = {
    "counts down": (move(DOWN) + visit(), {}),
    "counts up": (move(UP) + visit(), {}),
    "moves visit": (move(UP, gives="(done ?b)"), {}),
    "moves visit once": (move(DOWN, "(not (done ?b))", "(done ?b)"), {}),
    "first visits count": (move(DOWN, gives="(when (not (done ?b)) (done ?b))"), {}),
    "total cost": (
        move(("", "(increase (total-cost) (dist ?a ?b))")) + visit(),
        {"hard": "(<= (total-cost) (limit))", "metric": "(total-cost)"},
    ),
    "pending": (
        move(DOWN) + visit("(at ?v ?p) (pending ?p)", "(not (pending ?p))"),
        {"goal": "(not (pending ?p))"},
    ),
    "two steps": (
        move(DOWN)
        + visit("(at ?v ?p)", "(drilled ?p)", "drill")
        + visit(f"{NEW} (drilled ?p)", "(done ?p)"),
        {},
    ),
    "two parts": (
        move(DOWN) + visit("(at ?v ?p)", "(drilled ?p)", "drill") + visit(),
        {"goal": "(and (done ?p) (drilled ?p))"},
    ),
    "arm out": (
        move(DOWN, "(not (busy ?v))")
        + action("deploy", "", "(not (busy ?v))", "(busy ?v)")
        + action("stow", "", "(busy ?v)", "(not (busy ?v))")
        + visit(f"{NEW} (busy ?v)"),
        {},
    ),
    "decimals": (move(DOWN) + visit(), {"digits": 3}),
    "few roads": (move(DOWN) + visit(), {"roads": 3}),
    "two vehicles": (move(DOWN) + visit(), {"vehicles": 2}),
    "either vehicle": (
        move(UP) + visit("(at ?v ?p)", "(seen ?v ?p)"),
        {"vehicles": 2, "goal": "(exists (?v - vehicle) (seen ?v ?p))"},
    ),
    "two trips": (
        move(DOWN)
        + visit()
        + action(
            "refuel", "", "(at ?v p0) (not (busy ?v))", "(busy ?v) (assign (fuel ?v) (limit))"
        ),
        {"trips": 2},
    ),
    "parking": (
        move(DOWN, "(not (busy ?v))")
        + visit(f"{NEW} (not (busy ?v))")
        + action("park", "", "(at ?v p0) (not (busy ?v))", "(busy ?v)"),
        {"vehicles": 2, "hard": "(forall (?v - vehicle) (busy ?v))"},
    ),
    "windows": (TIMED + WAIT, {"windows": True}),
    "windows by ticks": (
        TIMED + action("tick", "", "(< (used ?v) (limit))", "(increase (used ?v) 1)"),
        {"windows": True},
    ),
    "windows until": (
        TIMED + visit("(< (used ?v) (opens ?p))", "(assign (used ?v) (opens ?p))", "wait"),
        {"windows": True},
    ),
    "windows in effects": (
        move(UP) + visit(f"{NEW} {IN_TIME}", AS_SOON_AS_OPEN),
        {"windows": True},
    ),
    "windows on arrival": (
        action("move", "?a ?b - place", ARRIVES, f"{GO} {SERVES}")
        + action("return", "?a - place", HOME, "(not (at ?v ?a)) (at ?v p0) (busy ?v)"),
        {"windows": True, "hard": "(busy v0)"},
    ),
    "windows for two": (TIMED + WAIT, {"windows": True, "vehicles": 2}),
}


class Tours:
    """Vehicles leave place 0 and return to it. Each other place has a prize."""

    def __init__(self, encoding, size, seed):
        rng, (self.actions, self.rules) = Random(seed), ENCODINGS[encoding]
        rule, self.places = self.rules.get, range(size)
        points = [(rng.uniform(0, 100), rng.uniform(0, 100)) for _ in self.places]
        self.prizes = [0] + [rng.randint(1, 30) for _ in self.places[1:]]
        self.tours = rule("vehicles", 1) * rule("trips", 1)
        self.limit = round(50 * math.sqrt(size) * (1 + rule("windows", 0)) / self.tours**0.5)
        self.opens = [rng.randrange(self.limit) * rule("windows", 0) for _ in self.places]
        self.closes = [t + (rng.randint(20, 90) if rule("windows") else 10**6) for t in self.opens]
        self.unit = 10 ** rule("digits", 0)
        self.roads = {
            (a, b): math.ceil(math.dist(points[a], points[b]) * self.unit)
            for a, b in permutations(self.places, 2)
        }
        if count := rule("roads"):
            near = [
                sorted(set(self.places) - {a}, key=lambda b, a=a: self.roads[a, b])[:count]
                for a in self.places
            ]
            self.roads = {
                (a, b): d for (a, b), d in self.roads.items() if b in near[a] or a in near[b]
            }

    @property
    def domain(self):
        return f"""(define (domain tours) (:types place vehicle) (:constants p0 - place)
          (:predicates (at ?v - vehicle ?p - place) (done ?p - place) (pending ?p - place)
            (drilled ?p - place) (busy ?v - vehicle) (seen ?v - vehicle ?p - place))
          (:functions (dist ?a ?b - place) (fuel ?v - vehicle) (used ?v - vehicle) (limit)
            (prize ?p - place) (opens ?p - place) (closes ?p - place) (total-cost))
          {self.actions})"""

    def problem(self, keys=""):
        rule = self.rules.get
        vehicles = [f"v{number}" for number in range(rule("vehicles", 1))]
        init = [f"(at {v} p0) (= (fuel {v}) {self.limit}) (= (used {v}) 0)" for v in vehicles]
        init += [f"(= (dist p{a} p{b}) {d / self.unit})" for (a, b), d in self.roads.items()]
        init += [
            f"(pending p{p}) (= (prize p{p}) {self.prizes[p]})"
            f" (= (opens p{p}) {self.opens[p]}) (= (closes p{p}) {self.closes[p]})"
            for p in self.places
        ]
        metric = f"(:metric minimize {rule('metric')})" if rule("metric") else ""
        return f"""(define (problem tours) (:domain tours)
          (:objects {" ".join(f"p{p}" for p in self.places[1:])} - place
            {" ".join(vehicles)} - vehicle)
          (:init (= (limit) {self.limit}) (= (total-cost) 0) {" ".join(init)})
          (:goal (and {" ".join(f"(at {v} p0)" for v in vehicles)} {rule("hard", "")}))
          (:campaign prizes :for (?p - place) :goal {rule("goal", "(done ?p)")}
            :weight (prize ?p) {keys}) {metric})"""

    def best(self, score=sum):
        """The most that `score` makes of the prizes of a plan, which it gets in falling order."""
        far = {(a, b): self.roads.get((a, b), math.inf) for a, b in product(self.places, repeat=2)}
        far |= {(a, a): 0 for a in self.places}
        for c, a, b in product(self.places, repeat=3):
            far[a, b] = min(far[a, b], far[a, c] + far[c, b])
        service, limit = 5 * self.rules.get("windows", 0), self.limit * self.unit
        layer, sets = {(frozenset(), 0): 0}, set()
        while layer:
            sets |= {done for done, _ in layer}
            following = {}
            for ((done, here), time), p in product(layer.items(), self.places[1:]):
                start = max(time + far[here, p], self.opens[p])
                if (
                    p not in done
                    and start <= self.closes[p]
                    and start + service + far[p, 0] <= limit
                ):
                    key = (done | {p}, p)
                    following[key] = min(following.get(key, math.inf), start + service)
            layer = following
        unions = {frozenset().union(*each) for each in product(sets, repeat=self.tours)}
        return max(score(sorted((self.prizes[p] for p in each), reverse=True)) for each in unions)
