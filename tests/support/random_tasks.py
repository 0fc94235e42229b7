"""Small random tasks as nested lists, and a brute-force planner for them.

Nothing here uses pddlx, so its answers are independent ones.
"""

import heapq
import itertools
import random
from dataclasses import dataclass, field
from fractions import Fraction


def text(node):
    return node if isinstance(node, str) else "(" + " ".join(map(text, node)) + ")"


def typed(variables):
    return [word for name, kind in variables for word in (name, "-", kind)]


@dataclass
class RandomTask:
    """A type is a name or `("either", ...)`. `tested` and `sampled` facts come from streams."""

    parents: dict
    objects: dict
    predicates: dict
    init: set
    axioms: list = field(default_factory=list)
    actions: list = field(default_factory=list)
    goal: tuple = ("and",)
    has_costs: bool = False
    blocks: list = field(default_factory=list)
    values: dict = field(default_factory=dict)

    def domain(self):
        parts = [
            ["domain", "random"],
            [":requirements", ":adl", *[":action-costs"] * self.has_costs],
            [":types", *typed(self.parents.items())],
            [":constants", *typed(self.objects.items())],
            [
                ":predicates",
                *(
                    [n, *typed((f"?a{i}", t) for i, t in enumerate(s))]
                    for n, s in self.predicates.items()
                ),
            ],
            *[[":functions", ["total-cost"], "-", "number"]] * self.has_costs,
            *self.blocks,
            *(
                [":derived", [name, *typed(head)], self._written(body)]
                for name, head, body in self.axioms
            ),
        ]
        for name, parameters, precondition, effects, cost in self.actions:
            written = [["increase", ["total-cost"], str(cost)]] * self.has_costs
            for variables, condition, literal in effects:
                effect = (
                    literal if condition is None else ["when", self._written(condition), literal]
                )
                written.append(["forall", typed(variables), effect] if variables else effect)
            parts.append([":action", name, ":parameters", typed(parameters)])
            parts[-1] += [
                ":precondition",
                self._written(precondition),
                ":effect",
                ["and", *written],
            ]
        return "(define " + "\n".join(map(text, parts)) + ")"

    def problem(self):
        init = [":init", *sorted(self.init), *[["=", ["total-cost"], "0"]] * self.has_costs]
        parts = [["problem", "p"], [":domain", "random"], init, [":goal", self._written(self.goal)]]
        parts += [[":values", *([n, str(v)] for n, v in self.values.items())]] * bool(self.values)
        return text(["define", *parts, *[[":metric", "minimize", ["total-cost"]]] * self.has_costs])

    def _written(self, formula):
        if formula[0] in ("exists", "forall"):
            return [formula[0], typed(formula[1]), self._written(formula[2])]
        if formula[0] in ("and", "or", "not", "imply"):
            return [formula[0], *map(self._written, formula[1:])]
        return formula

    def is_a(self, kind, wanted):
        if not isinstance(wanted, str):
            return any(self.is_a(kind, each) for each in wanted[1:])
        return kind == wanted or (kind != "object" and self.is_a(self.parents[kind], wanted))


class BruteForce:
    """`objects` and `facts` are added to the task's own."""

    def __init__(self, task, objects=None, facts=()):
        self.task = task
        self.objects = {**task.objects, **(objects or {})}
        self.start = frozenset(task.init) | frozenset(facts)

    def bindings(self, variables, outer):
        choices = [
            [o for o, k in self.objects.items() if self.task.is_a(k, t)] for _, t in variables
        ]
        for names in itertools.product(*choices):
            yield {**outer, **dict(zip((v for v, _ in variables), names, strict=True))}

    def holds(self, formula, state, binding):
        head, *rest = formula
        if head in ("and", "or"):
            return (all if head == "and" else any)(self.holds(f, state, binding) for f in rest)
        if head == "not":
            return not self.holds(rest[0], state, binding)
        if head == "imply":
            return not self.holds(rest[0], state, binding) or self.holds(rest[1], state, binding)
        if head in ("exists", "forall"):
            each = (self.holds(rest[1], state, b) for b in self.bindings(rest[0], binding))
            return any(each) if head == "exists" else all(each)
        args = [binding.get(term, term) for term in rest]
        return args[0] == args[1] if head == "=" else (head, *args) in state

    def closed(self, state):
        """Each axiom uses only itself, positively, and those before it."""
        state = set(state)
        for name, head, body in self.task.axioms:
            size = None
            while size != len(state):
                size = len(state)
                state |= {
                    (name, *b.values())
                    for b in self.bindings(head, {})
                    if self.holds(body, state, b)
                }
        return state

    def successors(self, state):
        full = self.closed(state)
        for name, parameters, precondition, effects, cost in self.task.actions:
            for binding in self.bindings(parameters, {}):
                if self.holds(precondition, full, binding):
                    adds, deletes = set(), set()
                    for variables, condition, literal in effects:
                        target, atom = (
                            (deletes, literal[1]) if literal[0] == "not" else (adds, literal)
                        )
                        for b in self.bindings(variables, binding):
                            if condition is None or self.holds(condition, full, b):
                                target.add(tuple(b.get(term, term) for term in atom))
                    price = Fraction(str(cost)) if self.task.has_costs else 1
                    yield (name, *binding.values()), (state - deletes) | adds, price

    def cheapest(self, most_states=400):
        """The optimal cost, `None` if there is no plan, or `...` if there are too many states."""
        queue, settled, ticket = [(0, 0, self.start)], set(), itertools.count(1)
        while queue:
            cost, _, state = heapq.heappop(queue)
            if state not in settled:
                settled.add(state)
                if self.holds(self.task.goal, self.closed(state), {}):
                    return cost
                if len(settled) > most_states:
                    return ...
                for _, successor, price in self.successors(state):
                    heapq.heappush(queue, (cost + price, next(ticket), successor))
        return None

    def first_fault(self, steps):
        """The number of the step that fails, 0 for the goal, or `None` for a valid plan."""
        state = self.start
        for number, step in enumerate(steps, 1):
            state = next((after for s, after, _ in self.successors(state) if s == step), None)
            if state is None:
                return number
        return None if self.holds(self.task.goal, self.closed(state), {}) else 0


class Generator:
    """`plain` keeps to what unified-planning reads: no either, shadowing or derived predicates."""

    def __init__(self, seed, plain=False):
        self.rng, self.plain = random.Random(seed), plain
        self.names = itertools.count()
        parents = {"a": "object", "b": "object", "c": "a"}
        objects = {"o1": "a", "o2": "b", "o3": "c", "o4": self.rng.choice("abc")}
        self.kinds = ["a", "b", "c"] + ([] if plain else ["object", ("either", "b", "c")])
        self.task = RandomTask(parents, objects, {}, set(), has_costs=self.rng.random() < 0.5)
        for i, arity in enumerate([0, 0, 1, 1, 1, 2]):
            self.task.predicates[f"p{i}"] = [self.rng.choice("aab") for _ in range(arity)]
        self.fluents = self.rng.sample(list(self.task.predicates), 5)

    def variables(self, low, high):
        def name():
            return f"?v{next(self.names) % (10**6 if self.plain else 5)}"

        return list(
            {
                name(): self.rng.choice(self.kinds) for _ in range(self.rng.randint(low, high))
            }.items()
        )

    def atom(self, scope, names):
        name = self.rng.choice(names)
        terms = []
        for kind in self.task.predicates[name]:
            fitting = [v for v, k in scope.items() if not self.plain or self.task.is_a(k, kind)]
            constants = [o for o, k in self.task.objects.items() if self.task.is_a(k, kind)]
            use_variable = fitting and (self.rng.random() < 0.85 or not constants)
            terms.append(self.rng.choice(fitting if use_variable else constants or ["o1"]))
        return (name, *terms)

    def formula(self, scope, depth, own=None):
        """`own` is a derived predicate that may occur, but only positively."""
        roll = self.rng.random()
        if depth == 0 or roll < 0.3:
            if own and self.rng.random() < 0.3:
                return self.atom(scope, [own])
            atom = self.atom(scope, [p for p in self.task.predicates if p != own])
            if len(scope) > 1 and self.rng.random() < 0.1 and not self.plain:
                atom = ("=", *self.rng.sample(list(scope), 2))
            return ("not", atom) if self.rng.random() < 0.35 else atom
        if roll < 0.7:
            parts = [self.formula(scope, depth - 1, own) for _ in range(self.rng.randint(1, 3))]
            return (self.rng.choice(["and", "and", "or"]), *parts)
        if roll < 0.8 and not own:
            first, second = (self.formula(scope, depth - 1) for _ in range(2))
            return ("imply", first, second) if roll < 0.76 else ("not", first)
        variables = self.variables(1, 1)
        body = self.formula({**scope, **dict(variables)}, depth - 1, own)
        return (self.rng.choice(["exists", "forall"]), variables, body)

    def effect(self, scope):
        variables = self.variables(1, 1) if self.rng.random() < 0.15 else []
        scope = {**scope, **dict(variables)}
        condition = self.formula(scope, 1) if self.rng.random() < 0.25 else None
        atom = self.atom(scope, self.fluents)
        return variables, condition, ("not", atom) if self.rng.random() < 0.4 else atom

    def finish(self, recursion=True):
        task, rng = self.task, self.rng
        for name in [f"p{i}" for i in range(6)]:
            variables = [(f"?x{i}", kind) for i, kind in enumerate(task.predicates[name])]
            every = BruteForce(task).bindings(variables, {})
            task.init |= {(name, *binding.values()) for binding in every if rng.random() < 0.35}
        for name in [] if self.plain else ["d0", "d1"][: rng.randint(0, 2)]:
            head = self.variables(0, 1)
            own = name if recursion else None
            if own:
                task.predicates[name] = ["object"] * len(head)
            task.axioms.append((name, head, self.formula(dict(head), 2, own)))
            task.predicates[name] = ["object"] * len(head)
        for i in range(rng.randint(3, 5)):
            parameters = self.variables(0, 2)
            effects = [self.effect(dict(parameters)) for _ in range(rng.randint(1, 3))]
            cost = rng.choice([0, 1, 2, 5] + [0.25, 1.1] * (not self.plain))
            precondition = self.formula(dict(parameters), rng.randint(0, 2))
            task.actions.append((f"act{i}", parameters, precondition, effects, cost))
        task.goal = self.goal()
        return task

    def goal(self):
        """Mostly facts that a random walk has changed, so that many tasks have a plan."""
        search = self.search(*self.everything())
        state = search.start
        for _ in range(5):
            options = sorted(
                (sorted(after), step)
                for step, after, _ in search.successors(state)
                if after != state
            )
            state = frozenset(self.rng.choice(options)[0]) if options else state
        changed = sorted(state - search.start) + [("not", f) for f in sorted(search.start - state)]
        declared = {"not", *self.task.objects, *self.task.predicates}
        changed = [f for f in changed if declared.issuperset(f[1] if f[0] == "not" else f)]
        parts = self.rng.sample(changed, min(len(changed), 3))
        return ("and", *parts, *[self.formula({}, 2)] * (not parts or self.rng.random() < 0.4))

    def search(self, objects=None, facts=()):
        return BruteForce(self.task, objects, facts)

    def everything(self):
        """The objects and facts that streams can add."""
        return {}, ()


def random_task(seed, plain=False):
    return Generator(seed, plain).finish()
