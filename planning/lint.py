"""Finds modelling mistakes: actions that never apply, goals out of reach, and unused streams.

Reachability is asked of a task in which all that is in doubt goes well: nothing is deleted, every
attachment holds, so does every comparison that the numbers could ever allow, and a stream gives any
object of its type. So each warning is sure.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..language.errors import Diagnostic, Place
from ..language.formulas import conjuncts, literals, rewrite
from ..language.model import (
    EQUALS,
    TRUE,
    Action,
    Atom,
    Axiom,
    Comparison,
    Effect,
    Exists,
    Formula,
    Goals,
    Not,
    Task,
    conditions,
)
from ..language.writer import write_formula
from .abstraction import Abstraction
from .diagnosis import Causes
from .function_bounds import FunctionBounds
from .grounding.grounder import Grounder
from .grounding.instantiate import start_grounding
from .limits import Meter
from .normal_form import push_negations

_BUDGET = 300_000
"""The work that grounding may take. Beyond it, predicates are followed without their arguments."""
_MOST_OF_A_KIND = 20
_BLANK = "\0"
"""No file has it, and the grounder keeps names with spaces for itself."""


def lint_tasks(tasks: Sequence[Task]) -> list[Diagnostic]:
    """Return warnings of actions that never apply, unreachable goals and unused streams.

    An action is reported only if it applies in none of its domain's problems.
    """
    found: list[Diagnostic] = []
    idle: dict[Diagnostic, list[str | None]] = defaultdict(list)
    for task in tasks:
        found += _contradictions(task)
        if task.extensions:
            continue  # Their blocks give and use facts in ways that are not followed here.
        found += _unused_streams(task)
        if not task.name:
            continue
        actions, goals = _lacks(task)
        found += list(_goal_warnings(task, goals))[:_MOST_OF_A_KIND]
        for action, lack in zip(_actions(task), actions, strict=True):
            idle[_never(action)].append(lack)
    reported = {replace(each, hint=None) for each in found}
    never = [
        replace(
            warning,
            message=f"{warning.message} in " + _problems(len(lacks)),
            hint=lacks[0] or "its conditions never hold together",
        )
        for warning, lacks in idle.items()
        if None not in lacks and warning not in reported
    ]
    return list(dict.fromkeys([*never[:_MOST_OF_A_KIND], *found]))


def _problems(number: int) -> str:
    return "this problem" if number == 1 else f"any of the {number} problems"


def _never(action: Action, hint: str | None = None) -> Diagnostic:
    return _warning(f"action '{action.name}' can never apply", action.place, hint)


def _warning(message: str, place: Place | None, hint: str | None = None) -> Diagnostic:
    return Diagnostic(message, place.position() if place else None, hint, "warning")


def _actions(task: Task) -> list[Action]:
    """A durative action is taken to need only what its start needs."""
    ends = _ends(task)
    pairs = zip(ends[::2], ends[1::2], strict=True)
    timed = [replace(start, effects=start.effects + end.effects) for start, end in pairs]
    return [*task.actions, *timed]


def _ends(task: Task) -> list[Action]:
    return list(task.snap_actions[len(task.actions) :])


def _clash(formula: Formula) -> Atom | None:
    """An atom that a conjunction needs to be both true and false."""
    parts = conjuncts(push_negations(formula))
    needed = {part for part in parts if isinstance(part, Atom)}
    for part in parts:
        if isinstance(part, Not) and isinstance(atom := part.body, Atom):
            is_identity = atom.predicate == EQUALS and atom.args[0] == atom.args[1]
            if is_identity or atom in needed:
                return atom
    return None


def _contradictions(task: Task) -> Iterator[Diagnostic]:
    for action in _actions(task):
        if atom := _clash(action.precondition):
            hint = f"it needs {write_formula(atom)} to be false, where it is true"
            yield _never(action, hint)
    if atom := _clash(task.goal):
        hint = f"it needs {write_formula(atom)} to be false, where it is true"
        yield _warning("the goal contradicts itself", atom.place, hint)


def _unused_streams(task: Task) -> Iterator[Diagnostic]:
    """A stream is used if a condition or a used block reads its facts, or an action its objects."""
    timed = [
        f for d in task.duratives for f in (d.start.precondition, d.throughout, d.end.precondition)
    ]
    used = {atom.predicate for each in (*conditions(task), *timed) for atom, _ in literals(each)}
    for attachment in task.attachments:
        used.update(attachment.reads, (atom.predicate for atom in attachment.domain))
    # A parameter that no precondition mentions takes any object of its type.
    wanted = {
        name
        for action in _actions(task)
        for parameter in action.parameters
        if all(parameter.name not in atom.args for atom, _ in literals(action.precondition))
        for name in parameter.types
    }
    idle, size = list(task.streams), None
    while len(idle) != size:
        size = len(idle)
        for stream in list(idle):
            if stream.certified:
                is_used = any(atom.predicate in used for atom in stream.certified)
            else:
                is_used = True  # It is there for its objects.
            if is_used or any(wanted & task.types_of(v.types) for v in stream.outputs):
                idle.remove(stream)
                used.update(atom.predicate for atom in stream.domain)
    for stream in (stream for stream in idle if not stream.is_rule):
        facts = " or ".join(dict.fromkeys(f"'{atom.predicate}'" for atom in stream.certified))
        hint = f"no precondition, goal or stream in use mentions {facts}"
        yield _warning(f"nothing uses the facts of stream '{stream.name}'", stream.place, hint)


def _goals(task: Task) -> list[tuple[str, Formula]]:
    """Each part of the goal, and each goal of a campaign, with the words for it."""
    goals = [(f"the goal {write_formula(part)}", part) for part in conjuncts(task.goal)]
    for campaign in task.campaigns:
        if isinstance(items := campaign.items, Goals):
            for goal in items.goals:
                words = f"the goal {write_formula(goal)} of campaign '{campaign.name}'"
                goals.append((words, Exists(items.variables, goal) if items.variables else goal))
    return goals


def _goal_warnings(task: Task, lacks: Sequence[str | None]) -> Iterator[Diagnostic]:
    for (words, goal), lack in zip(_goals(task), lacks, strict=True):
        if lack is not None:
            own = goal.place if isinstance(goal, Comparison) else None
            place = next((atom.place for atom, _ in literals(goal)), own)
            yield _warning(f"nothing achieves {words}", place, lack or None)


def _lacks(task: Task) -> tuple[list[str | None], list[str | None]]:
    """For each action and each goal, what it lacks, or `None` if it may be reached."""
    relaxed = _relaxed_task(task)
    grounder = _ground(relaxed, _BUDGET + 10 * len(task.init))
    grounder = grounder or _ground(_without_arguments(relaxed), float("inf"))
    assert grounder
    causes, actions = Causes(grounder), len(_actions(task))
    clauses = [schema.always.clause for schema in grounder.program.schemas]
    clauses = clauses[: actions + len(_goals(task))]
    lacks = [None if grounder.matches(c) else causes.lack(c, {}, [("", ())]) for c in clauses]
    lacks = [lack and lack.replace(_BLANK, " ") for lack in lacks]
    return lacks[:actions], lacks[actions:]


def _ground(task: Task, budget: float) -> Grounder | None:
    grounder = start_grounding(task, meter := Meter())
    return None if any(meter.work > budget for _ in grounder.saturate()) else grounder


def _relaxed_task(task: Task) -> Task:
    """Goals and streams become actions, in that order after the task's own."""
    updates = [u for a in (*task.actions, *_ends(task)) for u in a.updates]
    bounds = FunctionBounds(task, updates)
    unsatisfiable: dict[str, tuple[()]] = {}

    def compared(comparison: Comparison) -> Formula:
        if bounds.may_hold(comparison):
            return TRUE
        # It becomes a fact that nothing gives, named so that a hint shows the comparison.
        unsatisfiable[name := write_formula(comparison)[1:-1].replace(" ", _BLANK)] = ()
        return Atom(name)

    goals = [Action(f"goal {n}", (), goal) for n, (_, goal) in enumerate(_goals(task))]
    init = (*task.init, *(fact for _, fact, adds in task.timed if adds))
    timeless = replace(
        task, actions=(*_actions(task), *goals), duratives=(), init=init, goal=TRUE, campaigns=()
    )
    relaxed = Abstraction(timeless, compared=compared).relaxed()
    return replace(relaxed, predicates={**relaxed.predicates, **unsatisfiable})


def _without_arguments(task: Task) -> Task:
    def strip(node: Formula) -> Formula:
        match node:
            case Atom(predicate):
                return TRUE if predicate == EQUALS else Atom(predicate)
            case Not():
                return TRUE
            case Exists(_, body):
                return body
            case _:
                return node

    def bare(action: Action) -> Action:
        effects = [
            Effect(Atom(e.atom.predicate), True, (), rewrite(e.condition, strip))
            for e in action.effects
        ]
        return Action(action.name, (), rewrite(action.precondition, strip), tuple(effects))

    return replace(
        task,
        objects={},
        predicates=dict.fromkeys(task.predicates, ()),
        actions=tuple(map(bare, task.actions)),
        axioms=tuple(Axiom(a.predicate, (), rewrite(a.body, strip)) for a in task.axioms),
        init=tuple({fact[:1]: None for fact in task.init}),
    )
