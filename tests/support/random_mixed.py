"""Tiny random tasks that mix streams, attachments and campaigns, each with a brute force."""

from heapq import heappop, heappush
from itertools import combinations, count
from random import Random

from pddlx.plugins import effect, function, predicate, sampler
from support import plugin

FEATURES = "views chain test shade store toll battery pings spots audit".split()


class Inspection:
    """A camera shoots parts. Each feature that is on adds one block to the task.

    `views` samples where to shoot from, `chain` a lens for each view, and `test` rejects views.
    `shade` is a condition on the state, `store` an effect whose value a later condition reads, and
    `toll` a cost that reads the state. `battery` is a resource, `pings` a periodic campaign,
    `spots` a campaign over generated objects, and `audit` a goal that more draws make false.
    """

    def __init__(self, seed, without=()):
        rng = Random(seed)
        self.on = on = {name for name in FEATURES if rng.random() < 0.55} - set(without)
        on -= set() if "views" in on else {"chain", "test", "spots", "audit"}
        on -= set() if "battery" in on else {"pings"}
        on -= {"audit"} if "chain" in on or "test" not in on else set()
        self.parts = ["p0", "p1", "p2"]
        self.views = {p: rng.sample([None, *range(1, 7)], rng.randint(0, 2)) for p in self.parts}
        self.lenses = {view: rng.sample(range(3), rng.randint(0, 2)) for view in range(1, 7)}
        self.blocked, self.slots = rng.sample(range(1, 7), 2), rng.randint(2, 3)
        self.rival = {p: rng.choice(self.parts) for p in self.parts}
        self.worth = {p: rng.randint(1, 4) for p in self.parts}
        self.wanted = {p: rng.randrange(self.slots) for p in self.parts}
        self.charge, self.hard = rng.randint(3, 8), rng.choice([None, None, "p0"])
        self.least, self.most = rng.choice((0, 0, 1, 2)), rng.choice((2, 3))
        self.utility, self.priority = rng.choice(((1,), (3, 1), (1, 2))), rng.choice((1, 2))

    def _if(self, feature, text, otherwise=""):
        return text if feature in self.on else otherwise

    def domain(self):
        on = self._if
        return f"""(define (domain d) (:types part view lens)
          (:predicates (sees ?v - view ?p - part) (suits ?l - lens ?v - view) (clear ?v - view)
            (hood ?p - part) (shot ?p - part) (filed ?p - part) (used ?v - view) (audited))
          (:functions (total-cost) (spent) (worth ?p - part) - number (slot ?p - part) - value)
          {on("views", "(:stream views :inputs (?p - part) :outputs (?v - view)")}
          {on("views", " :certified (sees ?v ?p))")}
          {on("chain", "(:stream lenses :inputs (?v - view) :outputs (?l - lens)")}
          {on("chain", " :certified (suits ?l ?v))")}
          {on("test", "(:stream check :inputs (?v - view) :certified (clear ?v))")}
          {on("shade", "(:attachment (shade ?p - part) :reads (hood))")}
          {on("store", "(:attachment (store ?p - part) :reads (slot) :writes ((slot ?p)))")}
          {on("store", "(:attachment (placed ?p - part) :reads (slot))")}
          {on("toll", "(:attachment (toll ?p - part) - number :reads (shot))")}
          (:action cover :parameters (?p - part) :precondition (not (hood ?p))
            :effect (and (hood ?p) (increase (total-cost) 1)))
          (:action shoot
            :parameters (?p - part {on("views", "?v - view")} {on("chain", "?l - lens")})
            :precondition (and (not (shot ?p)) {on("views", "(sees ?v ?p)")}
              {on("chain", "(suits ?l ?v)")} {on("test", "(clear ?v)")} {on("shade", "(shade ?p)")}
              {on("battery", f"(<= (+ (spent) 2) {self.charge})")})
            :effect (and (shot ?p) {on("spots", "(used ?v)")} {on("store", "(store ?p)")}
              {on("battery", "(increase (spent) 2)")}
              (increase (total-cost) {on("toll", "(toll ?p)", "2")})))
          (:action file :parameters (?p - part)
            :precondition (and (shot ?p) {on("store", "(placed ?p)")})
            :effect (and (filed ?p) (increase (total-cost) 1)))
          {on("audit", "(:action audit :precondition (forall (?v - view) (clear ?v))")}
          {on("audit", " :effect (and (audited) (increase (total-cost) 1)))")}
          {on("pings", f"(:action ping :precondition (< (spent) {self.charge})")}
          {on("pings", " :effect (and (increase (spent) 1) (increase (total-cost) 1)))")})"""

    def problem(self):
        on, worths = self._if, (f"(= (worth {p}) {w})" for p, w in self.worth.items())
        return f"""(define (problem p) (:domain d) (:objects p0 p1 p2 - part)
          (:init (= (spent) 0) {" ".join(worths)}) (:goal (and {"(shot p0)" * bool(self.hard)}))
          (:campaign parts :for (?p - part) :goal (filed ?p) :weight (worth ?p) :min {self.least}
            :max {self.most} :utility ({" ".join(map(str, self.utility))})
            :priority {self.priority})
          {on("spots", "(:campaign spots :for (?v - view) :goal (used ?v) :max 2)")}
          {on("audit", "(:campaign audits :goals ((audited)) :utility (2))")}
          {on("pings", "(:campaign pings :action (ping) :every 2 :of (spent) :max 2 :utility (4))")}
          (:metric minimize (total-cost)))"""

    def plugin(self):
        def shade(context, part):
            rival = self.rival[part.name]
            holds = context.state.holds
            return holds("hood", part) and (rival == part.name or not holds("hood", rival))

        def store(context, part):
            taken = {context.state.value("slot", other) for other in self.parts}
            yield from (slot for slot in range(self.slots) if slot not in taken)

        return plugin(
            "inspection",
            views=sampler(lambda _, part: self.views[part.name]),
            lenses=sampler(lambda _, view: self.lenses[view.value]),
            check=predicate(lambda _, view: view.value not in self.blocked),
            shade=predicate(shade),
            store=effect(store),
            placed=predicate(lambda c, part: c.state.value("slot", part) >= self.wanted[part.name]),
            toll=function(lambda c, part: self.worth[part.name] * (1 + len(c.state.facts("shot")))),
        )

    def _steps(self, state, draws):
        """Each next state with the step's cost. `slots` is sorted pairs of a part and its slot."""
        on, (hood, slots, filed, used, spent, marks, audited) = self.on, state
        for p in self.parts:
            if p not in hood:
                yield (hood | {p}, *state[1:]), 1
            if p in dict(slots):
                if "store" not in on or dict(slots)[p] >= self.wanted[p]:
                    yield (hood, slots, filed | {p}, *state[3:]), 1
                continue
            if "shade" in on and (p not in hood or self.rival[p] in hood - {p}):
                continue
            if "battery" in on and spent + 2 > self.charge:
                continue
            cost = self.worth[p] * (1 + len(slots)) if "toll" in on else 2
            free = set(range(self.slots)) - {s for _, s in slots} if "store" in on else {0}
            for view in [v for part, v in draws if part == p] if "views" in on else [0]:
                if ("test" in on and view in self.blocked) or (
                    "chain" in on and not self.lenses[view]
                ):
                    continue
                for slot in free:
                    more = tuple(sorted((*slots, (p, slot))))
                    yield (hood, more, filed, used | {view}, spent + 2, marks, audited), cost
        if "pings" in on and spent < self.charge and len(marks) < 2:
            yield (*state[:4], spent + 1, (*marks, spent), audited), 1
        if "audit" in on and all(view not in self.blocked for _, view in draws):
            yield (*state[:6], True), 1

    def _value(self, state, cost):
        _, slots, filed, used, _, marks, audited = state
        weights = sorted((self.worth[p] for p in filed), reverse=True)[: self.most]
        if len(weights) < self.least or (self.hard and self.hard not in dict(slots)):
            return None
        own = sum(self.utility[min(i, len(self.utility) - 1)] * w for i, w in enumerate(weights))
        rest = min(len(used), 2) * ("spots" in self.on) + 2 * audited
        rest += sum(
            max(0, 4 - 2 * abs(b - a - 2)) for a, b in zip((0, *marks), marks, strict=False)
        )
        if self.priority == 1 or not self.on & {"spots", "audit", "pings"}:
            return own + rest, -cost
        return own, rest, -cost

    def best(self):
        """The best value over every set of draws that matters, by Dijkstra's search."""
        draws = [(p, view) for p, views in self.views.items() for view in views if view]
        sizes = range(len(draws) + 1) if "audit" in self.on else [len(draws)]
        values = []
        for chosen in (each for size in sizes for each in combinations(draws, size)):
            none, tickets, seen = frozenset(), count(), set()
            heap = [(0, next(tickets), (none, (), none, none, 0, (), False))]
            while heap:
                cost, _, state = heappop(heap)
                if state not in seen:
                    seen.add(state)
                    values.append(self._value(state, cost))
                    for after, price in self._steps(state, chosen):
                        heappush(heap, (cost + price, next(tickets), after))
        return max(filter(None, values), default=None)
