"""Puts into words the condition that stopped a step."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from ...language.writer import write_number
from ..numeric.terms import (
    AttachmentTest,
    Condition,
    Lit,
    NumericTest,
    Some,
    parts_of,
    slots_in,
    walk,
)
from .problem import ScoredProblem
from .schedule_builder import UnmetCondition


def failing_part(problem: ScoredProblem, obstacle: UnmetCondition) -> Condition:
    """The first false conjunct. Literals come first, so that no plugin is asked in vain."""
    parts = sorted(parts_of(obstacle.condition), key=lambda part: not isinstance(part, Lit))
    holds = problem.machine.holds
    false = (part for part in parts if not holds[part](*obstacle.state, obstacle.amounts))
    return next(false, obstacle.condition)


def describe(problem: ScoredProblem, obstacle: UnmetCondition, whose: str = "") -> str:
    """Say what a step or the goal lacks, and by how much. `whose` follows the step."""
    model, (_, operator, state, amounts) = problem.model, obstacle
    who = (str(operator) if operator else "the goal") + whose
    match part := failing_part(problem, obstacle):
        case NumericTest(amount, comparison):
            slots = slots_in(amount)
            for cadence in (each for each in model.cadences if slots & {each.last, each.count}):
                limit = ":max" if cadence.count in slots else ":between"
                return f"{who} would break the {limit} of campaign '{cadence.campaign.name}'"
            uses = Counter(i for o in model.operators for i in o.updates) if len(slots) > 1 else {}
            busiest = sorted(slots, key=lambda index: (-uses.get(index, 0), index))
            name, *others = [f"({' '.join(model.slots[index])})" for index in busiest] or ["room"]
            names = name + f", given {' and '.join(others)}" * bool(others)
            by = round(abs(problem.machine.value[amount](*state, amounts)), 6)
            if comparison == "=":
                return f"the wrong {names}: {who} would be {write_number(by)} off"
            short = f"{write_number(by)} short" if by else "just short"
            return f"not enough {names}: {who} would be {short}"
        case Some():
            if not (options := ", ".join(list(_leaves(problem, part))[:3])):
                slots = (f"({' '.join(model.slots[index])})" for index in sorted(slots_in(part)))
                return f"{who} needs other values of {' or '.join(slots)}"
            return f"{who} needs one of {options}, and none holds"
        case _:
            return f"{who} needs {next(_leaves(problem, part), 'something')}, which does not hold"


def _leaves(problem: ScoredProblem, condition: Condition) -> Iterator[str]:
    model = problem.model
    for node in walk(condition):
        if isinstance(node, Lit | AttachmentTest):
            call = model.calls[node.call] if isinstance(node, AttachmentTest) else None
            words = model.atoms[node.atom] if isinstance(node, Lit) else ()
            text = f"({' '.join((call.attachment.name, *call.args) if call else words)})"
            yield text if node.positive else f"(not {text})"
