"""Plans with laws that plain PDDL cannot express: a search over the steps that clingo allows."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from ...language import Plan
from ...language.model import Task
from ...planning.amounts import Number, evaluate
from ...planning.engines.protocol import OWN_SEARCH, failure
from ...seams.checks import Runtime
from ...seams.solvers import (
    CheapestPaths,
    Meter,
    PriorityQueue,
    Result,
    SearchNode,
    Stats,
    TimeUp,
    best_first,
)
from .answer_sets import LawTransition, TransitionSystem
from .check import follow, goal_holds
from .lowering import CausalTheory, for_clingo
from .unknowns import completions


def solve_laws(task: Task, optimal: bool, meter: Meter) -> Result:
    """Plan for a task as it is written, whose laws have no exact compilation."""
    task, theory = for_clingo(task)
    try:
        return search_laws(task, theory, optimal, meter)
    except (TimeUp, MemoryError) as stop:
        return Result("limit", reason=meter.explain(stop), stats=Stats.of(meter))


def search_laws(task: Task, theory: CausalTheory, optimal: bool, meter: Meter) -> Result:
    """It is complete. Unless `optimal`, states with fewer unmet goals come first."""
    meter.enter("search")
    meter.searches += 1
    meter.engine_calls[OWN_SEARCH] += 1
    transitions, runtime = TransitionSystem(task, theory.laws, theory.unknowns), Runtime(task)
    starts = completions(frozenset(task.init), theory.unknowns)
    goals = {start for start in starts if goal_holds(task, runtime, start)}

    def expand(node: SearchNode) -> Iterator[SearchNode]:
        meter.check()
        for move in transitions.of(node.state):
            if (cost := _cost(task, move)) is not None:
                yield SearchNode(move.facts, node.cost + cost, node, move)

    queue = PriorityQueue[SearchNode](
        lambda node: (0 if optimal or node.step is None else node.step.unmet, node.cost)
    )
    for node in filter(None, best_first(map(SearchNode, starts), expand, queue, CheapestPaths())):
        if node.state in goals if node.step is None else not node.step.unmet:
            plan = Plan(tuple(move.step for move in node.path()))
            verdict = follow(task, theory, plan, runtime, transitions)
            if not verdict.valid:
                raise failure("clingo", f"returned an invalid plan: {verdict.reason}")
            stats, unit = Stats.of(meter), not task.minimizes_cost
            return Result("solved", plan, verdict.cost, optimal, stats=stats, unit_cost=unit)
    return Result("unsolvable", reason="no plan exists", stats=Stats.of(meter))


def _cost(task: Task, move: LawTransition) -> Number | None:
    if not task.minimizes_cost:
        return 1
    action = next(action for action in task.actions if action.name == move.step.action)
    binding = dict(zip((v.name for v in action.parameters), move.step.args, strict=True))
    total: Number = Fraction()
    for cost in move.pays:
        if (amount := evaluate(cost.amount, binding, task.numbers.get)) is None:
            return None
        total += amount
    return total if total >= 0 else None
