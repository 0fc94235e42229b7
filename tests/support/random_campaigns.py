"""Small random campaign tasks in three domains, each with its own simulator and brute force.

A simulator here shares nothing with pddlx: its steps and scores are written out in Python.
"""

from fractions import Fraction
from itertools import pairwise, permutations
from random import Random


def score(campaign, marks, holds):
    """The count and the score, by the language's definition, or `None` if a limit is broken."""
    utility = campaign["utility"]
    if "goals" in campaign:
        shares = sorted((w for goal, w in campaign["goals"] if holds(goal)), reverse=True)
        shares = shares[: campaign["max"]]
    else:
        values, every = [campaign["since"], *marks], campaign["every"]
        gaps = [b - a for a, b in pairwise(values)]
        low, high = campaign["between"] or (-999, 999)
        if len(gaps) > campaign["max"] or any(not low <= gap <= high for gap in gaps):
            return None
        shares = [max(0, 1 - Fraction(abs(gap - every), every)) for gap in gaps]
    return len(shares), sum(utility[min(i, len(utility) - 1)] * s for i, s in enumerate(shares))


class World:
    """`steps` gives each next state, with the marks that the step makes."""

    def __init__(self, seed):
        self.rng = Random(seed)
        self.campaigns = []
        self.set_up(self.rng)

    def shared(self, name, most):
        rng = self.rng
        utility = [rng.randint(0, 5) for _ in range(rng.randint(1, 3))]
        least = min(most, rng.choice((0, 0, 0, 1, 2)))
        return {
            "name": name,
            "utility": utility,
            "min": least,
            "max": most,
            "priority": rng.choice((1, 1, 2)),
        }

    def goal_set(self, name, kind, predicate, weights):
        text = f":for (?x - {kind}) :goal ({predicate} ?x) :weight (worth ?x)"
        own = {"goals": list(weights.items()), "text": text}
        self.campaigns.append(self.shared(name, self.rng.randint(1, 3)) | own)

    def periodic(self, name, step, of):
        rng, every = self.rng, self.rng.randint(1, 4)
        between = rng.choice((None, (every - 1, every + 1), (every, every + 2)))
        since = rng.choice((0, 0, -1, 1))
        text = f":action {step} :every {every} :of ({of})" + f" :since {since}" * (since != 0)
        text += f" :between ({between[0]} {between[1]})" if between else ""
        own = {"every": every, "between": between, "since": since, "text": text}
        self.campaigns.append(self.shared(name, rng.randint(1, 3)) | own)

    def problem(self):
        blocks = "".join(
            f"\n(:campaign {c['name']} {c['text']} :min {c['min']} :max {c['max']}"
            f" :utility ({' '.join(map(str, c['utility']))}) :priority {c['priority']})"
            for c in self.campaigns
        )
        return f"(define (problem p) (:domain d) {self.body}{blocks})"

    def value(self, state, marks, length):
        """The scores by priority and minus the cost, if a plan may end here."""
        totals = dict.fromkeys(sorted({c["priority"] for c in self.campaigns}, reverse=True), 0)
        for campaign, own in zip(self.campaigns, marks, strict=True):
            count, worth = score(campaign, own, lambda goal: self.holds(state, goal))
            if count < campaign["min"]:
                return None
            totals[campaign["priority"]] += worth
        return (*totals.values(), -self.cost(state, length)) if self.is_goal(state) else None

    def best(self):
        """By breadth-first search, so that each state is met first by its shortest plan."""
        layer = [(self.start, ((),) * len(self.campaigns))]
        seen, values, length = set(layer), [], 0
        while layer:
            values += [value for node in layer if (value := self.value(*node, length))]
            following = []
            for state, marks in layer:
                for after, marked in self.steps(state):
                    more = tuple(
                        (*own, marked[c["name"]]) if c["name"] in marked else own
                        for c, own in zip(self.campaigns, marks, strict=True)
                    )
                    pairs = zip(self.campaigns, more, strict=True)
                    if (after, more) not in seen and all(score(*p, lambda _: False) for p in pairs):
                        seen.add((after, more))
                        following.append((after, more))
            layer, length = following, length + 1
        return max(values, default=None)


class Rover(World):
    """A line, with control parameters."""

    domain = """(define (domain d) (:types target) (:predicates (seen ?t - target))
      (:functions (time) (energy) (odometer) (post ?t - target) (worth ?t - target))
      (:action drive :control (?m - integer) :precondition (and (> ?m 0) (>= (energy) ?m))
        :effect (and (increase (odometer) ?m) (increase (time) ?m) (decrease (energy) ?m)))
      (:action wait :control (?m - integer) :precondition (and (>= ?m 1) (<= ?m 3)) :effect
        (increase (time) ?m))
      (:action look :parameters (?t - target)
        :precondition (and (= (odometer) (post ?t)) (not (seen ?t)) (>= (energy) 2))
        :effect (and (seen ?t) (increase (time) 2) (decrease (energy) 2)))
      (:action tau :precondition (>= (energy) 1) :effect (and (increase (time) 1) (decrease
        (energy) 1)))
      (:action survey :effect (increase (time) 1)))"""

    def set_up(self, rng):
        self.end, self.deadline = rng.randint(2, 4), rng.randint(6, 10)
        self.posts = {f"t{i}": rng.randint(0, self.end) for i in range(3)}
        self.start = (0, rng.randint(4, 9), 0, frozenset())
        weights = {name: rng.randint(1, 3) for name in self.posts}
        self.has_metric = rng.random() < 0.7
        facts = "".join(
            f"(= (post {t}) {at}) (= (worth {t}) {weights[t]})" for t, at in self.posts.items()
        )
        self.body = (
            "(:objects t0 t1 t2 - target) (:init (= (time) 0) (= (odometer) 0) (= (energy)"
            f" {self.start[1]}) {facts})"
            f" (:goal (and (= (odometer) {self.end}) (<= (time) {self.deadline})))"
        ) + " (:metric minimize (time))" * self.has_metric
        self.goal_set("looks", "target", "seen", weights)
        self.periodic("taus", "(tau)", "time")
        self.periodic("surveys", "(survey)", "odometer")

    def steps(self, state):
        time, energy, at, seen = state
        moves = [((time + m, energy - m, at + m, seen), {}) for m in range(1, self.end - at + 1)]
        moves += [((time + m, energy, at, seen), {}) for m in (1, 2, 3)]
        near = [t for t, post in self.posts.items() if post == at and t not in seen]
        moves += [((time + 2, energy - 2, at, seen | {t}), {}) for t in near]
        moves += [
            ((time + 1, energy - 1, at, seen), {"taus": time}),
            ((time + 1, energy, at, seen), {"surveys": at}),
        ]
        return [move for move in moves if move[0][0] <= self.deadline and move[0][1] >= 0]

    def holds(self, state, goal):
        return goal in state[3]

    def is_goal(self, state):
        return state[2] == self.end

    def cost(self, state, length):
        return state[0] if self.has_metric else length


class Courier(World):
    """A graph, with a tank to refill, decimal weights, and a maximised metric."""

    domain = """(define (domain d) (:types town parcel)
      (:predicates (at ?t - town) (road ?a ?b - town) (pump ?t - town) (for ?p - parcel ?t - town)
        (done ?p - parcel))
      (:functions (clock) (fuel) (limit) (km ?a ?b - town) (worth ?p - parcel))
      (:action go :parameters (?a ?b - town)
        :precondition (and (at ?a) (road ?a ?b) (>= (fuel) (km ?a ?b)) (< (clock) (limit)))
        :effect (and (not (at ?a)) (at ?b) (decrease (fuel) (km ?a ?b)) (increase (clock) 1)))
      (:action fill :parameters (?t - town) :precondition (and (at ?t) (pump ?t) (< (clock)
        (limit)))
        :effect (and (assign (fuel) 4) (increase (clock) 1)))
      (:action hand :parameters (?p - parcel ?t - town) :precondition (and (at ?t) (for ?p ?t) (<
        (clock) (limit)))
        :effect (and (done ?p) (increase (clock) 1) (when (pump ?t) (increase (clock) 1))))
      (:action ring :parameters (?t - town) :precondition (and (at ?t) (< (clock) (limit)))
        :effect (increase (clock) 1)))"""

    def set_up(self, rng):
        self.roads = {
            pair: rng.randint(1, 3) for pair in permutations("abcd", 2) if rng.random() < 0.6
        }
        self.pump, self.limit, self.home = rng.choice("abcd"), rng.randint(5, 9), rng.random() < 0.5
        self.parcels = {f"p{i}": rng.choice("abcd") for i in range(4)}
        weights = {name: Fraction(rng.randint(1, 6), 2) for name in self.parcels}
        self.start = ("a", 4, 0, frozenset())
        facts = "".join(
            f"(road {a} {b}) (= (km {a} {b}) {km})" for (a, b), km in self.roads.items()
        )
        facts += "".join(
            f"(for {p} {t}) (= (worth {p}) {float(weights[p])})" for p, t in self.parcels.items()
        )
        self.body = (
            "(:objects a b c d - town p0 p1 p2 p3 - parcel)"
            f" (:init (at a) (pump {self.pump}) (= (fuel) 4) (= (clock) 0) (= (limit)"
            f" {self.limit}) {facts})"
            " (:metric maximize (- (* 0.5 (fuel)) (clock)))"
        ) + " (:goal (at a))" * self.home
        self.goal_set("parcels", "parcel", "done", weights)
        self.ringing = rng.choice(("?t", "a", "b"))
        self.periodic("calls", f"(ring {self.ringing})", "clock")

    def steps(self, state):
        at, fuel, clock, done = state
        if clock >= self.limit:
            return []
        moves = [
            ((b, fuel - km, clock + 1, done), {})
            for (a, b), km in self.roads.items()
            if a == at and km <= fuel
        ]
        moves += [((at, 4, clock + 1, done), {})] * (at == self.pump)
        later = clock + 1 + (at == self.pump)
        moves += [
            ((at, fuel, later, done | {p}), {}) for p, town in self.parcels.items() if town == at
        ]
        return [
            *moves,
            ((at, fuel, clock + 1, done), {"calls": clock} if self.ringing in ("?t", at) else {}),
        ]

    def holds(self, state, goal):
        return goal in state[3]

    def is_goal(self, state):
        return state[0] == "a" or not self.home

    def cost(self, state, length):
        return state[2] - Fraction(state[1], 2)


class Lamps(World):
    """No numbers: each switch turns some lamps on and others off, so goals undo each other."""

    def set_up(self, rng):
        lamps = [f"l{i}" for i in range(5)]
        self.switches = [(rng.sample(lamps, 4), rng.random() < 0.5) for _ in range(5)]
        actions = "".join(
            f"(:action s{i} :precondition (or (on {need}) (not (on {other})))"
            f" :effect (and (on {on}) (not (on {off}))"
            f" {f'(when (on {off}) (on {need}))' * passes}))"
            for i, ((need, other, on, off), passes) in enumerate(self.switches)
        )
        self.domain = (
            f"(define (domain d) (:types red green) (:constants l0 l1 l2 - red l3 l4 - green)"
            f" (:predicates (on ?l)) (:functions (worth ?l)) {actions})"
        )
        weights = {lamp: rng.randint(0, 3) for lamp in lamps}
        self.start, self.dark = frozenset(rng.sample(lamps, 1)), rng.choice(lamps)
        facts = "".join(f"(= (worth {lamp}) {w})" for lamp, w in weights.items())
        self.body = f"(:init (on {min(self.start)}) {facts}) (:goal (not (on {self.dark})))"
        self.goal_set("reds", "red", "on", {lamp: weights[lamp] for lamp in lamps[:3]})
        self.goal_set("greens", "green", "on", {lamp: weights[lamp] for lamp in lamps[3:]})

    def steps(self, state):
        return [
            (state - {off} | {on} | ({need} if passes and off in state else set()), {})
            for (need, other, on, off), passes in self.switches
            if need in state or other not in state
        ]

    def holds(self, state, goal):
        return goal in state

    def is_goal(self, state):
        return self.dark not in state

    def cost(self, state, length):
        return length


def value_of(task, result):
    totals = dict.fromkeys(sorted({c.priority for c in result.campaigns}, reverse=True), 0)
    for campaign in result.campaigns:
        totals[campaign.priority] += campaign.score
    return (
        *totals.values(),
        result.cost if task.metric and task.metric.maximizes else -result.cost,
    )
