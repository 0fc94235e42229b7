"""Random temporal formulas as nested tuples, their meaning, and a brute-force planner for them.

Nothing here uses pddlx, so its answers are independent ones.
"""

import heapq
import itertools

from support.random_tasks import BruteForce, Generator, RandomTask, text, typed

UNARY, BINARY = ("not", "next", "eventually", "always"), ("and", "or", "imply", "until")


def random_formula(rng, depth, leaf, scope=None, variables=None):
    """`leaf(scope)` gives a condition, and `variables()` those of a quantifier."""
    scope = scope or {}
    if depth == 0 or rng.random() < 0.08:
        return leaf(scope)
    heads = (*UNARY, *BINARY, "eventually", "and", *("forall", "exists") * bool(variables))
    head = rng.choice(heads)
    if head in ("forall", "exists"):
        bound = variables()
        return head, bound, random_formula(rng, depth - 1, leaf, scope | dict(bound), variables)
    width = 1 if head in UNARY else rng.choice([2, 2, 3]) if head in ("and", "or") else 2
    return head, *(random_formula(rng, depth - 1, leaf, scope, variables) for _ in range(width))


def written(formula):
    if formula[0] in ("forall", "exists"):
        return f"({formula[0]} {text(typed(formula[1]))} {written(formula[2])})"
    if formula[0] in UNARY + BINARY:
        return f"({' '.join([formula[0], *map(written, formula[1:])])})"
    return text(formula)


def grounded(formula, search, binding):
    head, *rest = formula
    if head in ("forall", "exists"):
        each = (grounded(rest[1], search, b) for b in search.bindings(rest[0], binding))
        return "and" if head == "forall" else "or", *each
    if head in UNARY + BINARY:
        return head, *(grounded(operand, search, binding) for operand in rest)
    return head, *(binding.get(term, term) for term in rest)


def satisfies(trace, formula, at=0):
    """The textbook's definition, for a ground formula and a list of sets of facts."""
    head, *rest = formula
    later = range(at, len(trace))
    match head:
        case "not":
            return not satisfies(trace, rest[0], at)
        case "and" | "or":
            return (all if head == "and" else any)(satisfies(trace, f, at) for f in rest)
        case "imply":
            return not satisfies(trace, rest[0], at) or satisfies(trace, rest[1], at)
        case "next":
            return at + 1 < len(trace) and satisfies(trace, rest[0], at + 1)
        case "always" | "eventually":
            return (all if head == "always" else any)(satisfies(trace, rest[0], i) for i in later)
        case "until":
            return any(
                satisfies(trace, rest[1], j)
                and all(satisfies(trace, rest[0], i) for i in range(at, j))
                for j in later
            )
        case "=":
            return rest[0] == rest[1]
    return formula in trace[at]


def _closure(formula):
    operands = formula[1:] if formula[0] in UNARY + BINARY else ()
    return [*(each for operand in operands for each in _closure(operand)), formula]


def _truths(search, closure, state, following):
    """The subformulas that hold in a state, given those that hold in the next, if there is one."""
    true, later = set(), following or ()
    for formula in closure:
        head, *rest = formula
        if head in ("and", "or"):
            holds = (all if head == "and" else any)(f in true for f in rest)
        elif head in ("not", "imply"):
            holds = rest[0] not in true or (head == "imply" and rest[1] in true)
        elif head == "next":
            holds = rest[0] in later
        elif head == "always":
            holds = rest[0] in true and (following is None or formula in later)
        elif head in ("eventually", "until"):
            holds = rest[-1] in true or (formula in later and (head != "until" or rest[0] in true))
        else:
            holds = search.holds(formula, state, {})
        if holds:
            true.add(formula)
    return frozenset(true)


def cheapest(search, formula, most_nodes=3000):
    """The optimal cost, `None` if there is no plan, or `...` if there are too many states.

    It searches backwards from the goal states, over pairs of a state and the subformulas that hold.
    """
    states, before = [search.start], {search.start: set()}
    for state in states:
        for _, after, price in search.successors(state):
            if after not in before:
                states.append(after)
            before.setdefault(after, set()).add((state, price))
        if len(states) > most_nodes // 10:
            return ...
    closure = list(dict.fromkeys(_closure(formula)))
    full, ticket, settled = {s: search.closed(s) for s in states}, itertools.count(), set()
    ends = [state for state in states if search.holds(search.task.goal, full[state], {})]
    queue = [
        (0, next(ticket), state, _truths(search, closure, full[state], None)) for state in ends
    ]
    while queue:
        cost, _, state, true = heapq.heappop(queue)
        if state == search.start and formula in true:
            return cost
        if (state, true) not in settled:
            settled.add((state, true))
            if len(settled) > most_nodes:
                return ...
            for earlier, price in before[state]:
                holding = _truths(search, closure, full[earlier], true)
                heapq.heappush(queue, (cost + price, next(ticket), earlier, holding))
    return None


def random_walk(search, rng, length):
    """Some steps, and the states that they pass through."""
    steps, states = [], [search.start]
    for _ in range(length):
        if options := list(search.successors(states[-1])):
            step, state, _ = rng.choice(options)
            steps.append(step)
            states.append(state)
    return steps, [search.closed(state) for state in states]


class Carriers(Generator):
    """Robots that carry a box. Their facts exclude each other, unless a random effect spoils it."""

    def finish(self):
        rng = self.rng
        objects = {"r1": "a", "r2": "a", "x": "b", "y": "b", "z": "b"}
        predicates = {"at": ["a", "b"], "box": ["b"], "held": ["a"], "road": ["b", "b"], "lit": []}
        roads = {("road", *p) for p in itertools.product("xyz", repeat=2) if rng.random() < 0.7}
        init = {("at", "r1", "x"), ("at", "r2", rng.choice("xyz")), ("box", "y"), *roads}
        init |= {("box", "z")} if rng.random() < 0.15 else set()
        self.task = RandomTask({"a": "object", "b": "object"}, objects, predicates, init)
        self.kinds, self.fluents = ["a", "b"], ["at", "box", "held", "lit"]
        here, own = ("at", "?r", "?p"), [("?r", "a"), ("?p", "b")]
        for name, parameters, needs, effects in [
            (
                "go",
                [*own, ("?q", "b")],
                [("road", "?p", "?q")],
                [("not", here), ("at", "?r", "?q")],
            ),
            ("lift", own, [("box", "?p")], [("not", ("box", "?p")), ("held", "?r")]),
            ("drop", own, [("held", "?r")], [("not", ("held", "?r")), ("box", "?p"), ("lit",)]),
        ]:
            effects = [([], None, literal) for literal in effects]
            effects += [self.effect(dict(parameters))] * (rng.random() < 0.15)
            self.task.actions.append((name, parameters, ("and", here, *needs), effects, 1))
        return self.task


def with_random_goal(generator, task, depth=3):
    """A formula for the task, whose own goal is mostly dropped, and the problem's text with it."""
    rng = generator.rng
    task.goal = task.goal if rng.random() < 0.2 else ("and",)

    def leaf(scope):
        return generator.formula(scope, rng.choice([0, 0, 0, 1, 2]))

    formula = random_formula(rng, depth, leaf, {}, lambda: generator.variables(1, 1))
    return formula, f"{task.problem()[:-1]} (:temporal-goal {written(formula)}))"


def random_case(seed, depth=3):
    """A brute-force search, a ground formula, and the texts of the domain and the problem."""
    generator = (Carriers if seed % 2 else Generator)(seed)
    task = generator.finish()
    formula, problem = with_random_goal(generator, task, depth)
    search = BruteForce(task)
    return search, grounded(formula, search, {}), task.domain(), problem
