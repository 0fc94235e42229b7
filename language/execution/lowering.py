"""The blocks in the core language."""

from __future__ import annotations

from dataclasses import replace

from ..formulas import conjoin, function_terms, quantified
from ..model import TRUE, Action, Formula, Task
from ..scope import fresh
from .model import Blocks, Interaction, blocks_of
from .rewriting import any_of, negated, renamed, rows


def lower(task: Task, blocks: Blocks) -> Task:
    return compiled(started(task, blocks), blocks)


def started(task: Task, blocks: Blocks) -> Task:
    """With all that the laws make true at the start, and the open candidates of each unknown."""
    init = task.init
    if blocks.laws:
        from .answer_sets import initial_state

        init = initial_state(task, blocks)
    marks = (unknown.mark(fact) for unknown in blocks.unknowns for fact in unknown.candidates)
    heads = {u.maybe: task.predicates[u.candidates[0][0]] for u in blocks.unknowns}
    return replace(task, init=(*init, *marks), predicates={**task.predicates, **heads})


def compiled(task: Task, blocks: Blocks) -> Task:
    """For a task that is `started`, in any state. Raises `Inexact`."""
    task = without_laws(task, blocks)
    if blocks.laws:
        from .ramifications import compile_laws

        task = compile_laws(task, blocks.laws, blocks.given)
    if blocks.unknowns:
        from .unknowns import compile_unknowns

        task = compile_unknowns(task, blocks.unknowns)
    return task


def for_clingo(task: Task) -> tuple[Task, Blocks]:
    """A task whose laws are `Inexact`, with all else lowered."""
    blocks = blocks_of(task)
    rest = without_laws(started(task, blocks), blocks)
    if not rest.is_classical or len(task.extensions) > 1:
        compiled(started(task, blocks), blocks)  # Its error says why.
    return replace(rest, extensions={}), blocks


def without_laws(task: Task, blocks: Blocks) -> Task:
    """Lowers all but the laws and the unknowns."""
    if blocks.interaction != Interaction():
        actions = tuple(_interactive(action, blocks.interaction) for action in task.actions)
        task = replace(task, actions=actions)
    return with_estimates(task, blocks)


def invariant(action: str, interaction: Interaction) -> Formula:
    """What must hold while an action runs."""
    calm = TRUE if action in interaction.corrective else negated(interaction.trouble)
    return conjoin([interaction.throughout.get(action, TRUE), calm])


def _interactive(action: Action, interaction: Interaction) -> Action:
    own = interaction.throughout.get(action.name, TRUE)
    is_corrective = action.name in interaction.corrective
    closed: list[Formula] = [] if is_corrective else [negated(interaction.trouble)]
    turns = [
        conjoin([*(earlier.until for earlier in interaction.phases[:index]), negated(phase.until)])
        for index, phase in enumerate(interaction.phases)
        if action.name in phase.actions
    ]
    closed += [any_of(*turns)] if turns else []
    taken = {variable.name for variable in action.parameters + action.controls}
    inner = quantified(conjoin(closed))
    names = {name: fresh(name, taken | inner) for name in inner & taken}
    precondition = conjoin([action.precondition, own, renamed(conjoin(closed), names)])
    effects = action.effects + (interaction.restart.effects if is_corrective else ())
    return replace(action, precondition=precondition, effects=effects)


def with_estimates(task: Task, blocks: Blocks) -> Task:
    """Each term of a learned cost that a step could pay gets the first estimate, if it has none."""
    if not blocks.learned:
        return task
    moving = {law.head.predicate for law in blocks.laws if law.head}
    moving.update(unknown.candidates[0][0] for unknown in blocks.unknowns)
    fixed = task.predicates.keys() - task.fluents - task.derived - task.certified - moving
    fixed -= {attachment.name for attachment in task.attachments}
    learned = {cost.function: cost for cost in blocks.learned}
    estimates = {
        (term.function, *row): learned[term.function].initial
        for action in task.actions
        for term in (term for cost in action.costs for term in function_terms(cost.amount))
        if term.function in learned
        for row in rows(task, action.parameters, term.args, action.precondition, fixed)
    }
    return replace(task, numbers={**estimates, **task.numbers})
