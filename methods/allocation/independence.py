"""Proves that agents cannot help or hinder each other, and divides the goal into jobs.

A *job* is a fact of the goal that no action deletes, and that none reads except to avoid achieving
it twice. Every other fact or number that matters must be changed and read by one agent alone. The
task's plans are then exactly the interleavings of the agents' own plans, which is what lets the
solver call an allocation optimal.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

from ...language import InputError, Task
from ...language.formulas import conjoin, conjuncts, mentioned, substitute
from ...language.model import (
    EQUALS,
    TOTAL_COST,
    TRUE,
    Action,
    And,
    Atom,
    Comparison,
    Exists,
    Fact,
    Forall,
    Formula,
    Imply,
    Not,
    Variable,
    function_terms,
    subformulas,
)
from ...language.rewriting import members, rows
from ...seams.blocks import Place, input_error
from ...seams.executives import ExecutionModel
from .model import Allocation

_Use = tuple[str, tuple[str, ...], tuple[Variable, ...]]
"""A predicate or a function, its arguments, and the quantified variables among them."""
_INDEPENDENT = "(:allocate ...) needs agents that cannot help or hinder each other"


@dataclass(frozen=True)
class Division:
    """A task as independent agents and the jobs that they share.

    `doers` gives each action the parameter that is its agent, and `guards` the atoms that it adds
    and needs to be false. `tracked` has the predicates and functions of an agent's own state.
    `own_goals` has the rest of the goal by agent, and under `None` what no agent can change.
    """

    agents: Sequence[str]
    doers: Mapping[str, str]
    guards: Mapping[str, Sequence[Atom]]
    tracked: frozenset[str]
    jobs: Sequence[Fact]
    own_goals: Mapping[str | None, Formula]


def show(fact: Fact) -> str:
    """Return a fact as PDDL."""
    return f"({' '.join(fact)})"


def divide(model: ExecutionModel, allocation: Allocation) -> Division:
    """Return the division of the model's task. Raises `InputError` if its agents interact."""
    task, agents = model.task, allocation.agents(model.task)
    changing = task.fluents | task.updated | {TOTAL_COST}
    _require_fixed_definitions(task, changing)
    doers = {action.name: _doer(task, action, allocation) for action in task.actions}
    goals = list(_ground_conjuncts(model, task.goal, changing))
    tracked = _tracked(task, goals) & changing
    if TOTAL_COST in tracked:
        message = "the agents interact through (total-cost)"
        raise input_error(message, allocation.place, _INDEPENDENT)
    owners = _owners(task, agents, doers, tracked)
    jobs: dict[Fact, None] = {}
    own: dict[str | None, list[Formula]] = {agent: [] for agent in (None, *agents)}
    for goal in goals:
        if isinstance(goal, Atom) and goal.predicate in task.fluents - tracked:
            jobs[goal.predicate, *goal.args] = None
            continue
        facts = [(n, *row) for n, args, vs in _reads(goal) for row in _rows(task, vs, args, TRUE)]
        found = sorted({owners[fact] for fact in facts if fact in owners})
        if found[1:]:
            message = f"one part of the goal depends on both {found[0]} and {found[1]}"
            raise input_error(message, allocation.place, _INDEPENDENT)
        own[found[0] if found else None].append(goal)
    guards = {a.name: [g for g in _guards(a) if g.predicate not in tracked] for a in task.actions}
    left = [job for job in jobs if job not in model.start.facts]
    own_goals = {agent: conjoin(parts) for agent, parts in own.items()}
    return Division(agents, doers, guards, frozenset(tracked), left, own_goals)


def _require_fixed_definitions(task: Task, changing: frozenset[str]) -> None:
    hint = "with (:allocate ...), it may depend only on what no action changes"
    for axiom in task.axioms:
        used = mentioned(task, [axiom.predicate]) | {name for name, _, _ in _reads(axiom.body)}
        if used & changing:
            message = f"'{axiom.predicate}' depends on '{min(used & changing)}'"
            raise input_error(message, axiom.place, hint)
    for each in task.attachments:
        used = mentioned(task, [*each.reads, *(atom.predicate for atom in each.domain)])
        if each.kind == "effect" or used & changing:
            raise input_error(f"'{each.name}' reads or writes the state", each.place, hint)


def _doer(task: Task, action: Action, allocation: Allocation) -> str:
    kinds = set(allocation.types)
    if allocation.is_predicate:
        atoms = (part for part in conjuncts(action.precondition) if isinstance(part, Atom))
        names = {atom.args[0] for atom in atoms if atom.predicate in kinds}
        found = [v.name for v in action.parameters if v.name in names]
    else:
        found = [
            v.name for v in action.parameters if all(task.supertypes[t] & kinds for t in v.types)
        ]
    if len(found) != 1:
        message = f"'{action.name}' has {len(found) or 'no'} parameters that are agents"
        hint = f"with (:allocate ...), each action is done by one {' or '.join(allocation.types)}"
        raise input_error(message, action.place, hint)
    return found[0]


def _ground_conjuncts(
    model: ExecutionModel, goal: Formula, changing: frozenset[str]
) -> Iterator[Formula]:
    match goal:
        case And(parts):
            for part in parts:
                yield from _ground_conjuncts(model, part, changing)
        case Forall(variables, body):
            for names in product(*(members(model.task, v.types) for v in variables)):
                binding = {v.name: name for v, name in zip(variables, names, strict=True)}
                yield from _ground_conjuncts(model, substitute(body, binding), changing)
        case Imply(premise, then) if changing.isdisjoint(use[0] for use in _reads(premise)):
            if model.holds(model.start, premise):
                yield from _ground_conjuncts(model, then, changing)
        case _:
            yield goal


def _guards(action: Action) -> list[Atom]:
    added = [e.atom for e in action.effects if e.adds and not e.variables and e.condition == TRUE]
    return [atom for atom in added if Not(atom) in conjuncts(action.precondition)]


def _reads(formula: Formula, outer: tuple[Variable, ...] = ()) -> Iterator[_Use]:
    nodes = [node for node, _ in subformulas(formula)]
    bound = (*outer, *(v for n in nodes if isinstance(n, Exists | Forall) for v in n.variables))
    # Quantifiers side by side may give one name different types.
    variables = tuple(
        Variable(name, tuple(kind for v in bound if v.name == name for kind in v.types))
        for name in dict.fromkeys(v.name for v in bound)
    )
    for node in nodes:
        if isinstance(node, Atom):
            yield node.predicate, node.args, variables
        elif isinstance(node, Comparison):
            for term in (*function_terms(node.left), *function_terms(node.right)):
                yield term.function, term.args, variables


def _action_reads(action: Action, skipped: Sequence[Atom] = ()) -> Iterator[_Use]:
    guards = [Not(atom) for atom in skipped]
    yield from _reads(conjoin(p for p in conjuncts(action.precondition) if p not in guards))
    for effect in action.effects:
        yield from _reads(effect.condition, effect.variables)
    for part in (*action.costs, *action.updates):
        variables = getattr(part, "variables", ())
        yield from _reads(part.condition, variables)
        yield from ((term.function, term.args, variables) for term in function_terms(part.amount))


def _action_writes(action: Action) -> Iterator[_Use]:
    yield from ((e.atom.predicate, e.atom.args, e.variables) for e in action.effects)
    yield from ((u.term.function, u.term.args, u.variables) for u in action.updates)


def _tracked(task: Task, goals: Sequence[Formula]) -> set[str]:
    """What is read, other than as a job's guard, or is wanted or guarded and may be undone."""
    names = {use[0] for a in task.actions for use in _action_reads(a, _guards(a))}
    names |= {use[0] for goal in goals if not isinstance(goal, Atom) for use in _reads(goal)}
    wanted = {goal.predicate for goal in goals if isinstance(goal, Atom)}
    wanted |= {atom.predicate for action in task.actions for atom in _guards(action)}
    names |= wanted & {e.atom.predicate for a in task.actions for e in a.effects if not e.adds}
    updates = (update for action in task.actions for update in action.updates)
    return names | {u.term.function for u in updates if u.operator == "assign"}


def _rows(
    task: Task, variables: Sequence[Variable], terms: Sequence[str], condition: Formula
) -> list[tuple[str, ...]]:
    computed = {EQUALS, *task.derived, *(each.name for each in task.attachments)}
    return rows(task, variables, terms, condition, task.predicates.keys() - task.fluents - computed)


def _owners(
    task: Task, agents: Sequence[str], doers: Mapping[str, str], tracked: set[str]
) -> dict[Fact, str]:
    """The one agent that may change each tracked fact or term."""
    users: dict[Fact, dict[str, Place | None]] = defaultdict(dict)
    written: dict[Fact, str] = {}
    for action in task.actions:
        for is_write, uses in ((True, _action_writes(action)), (False, _action_reads(action))):
            for name, args, variables in (use for use in uses if use[0] in tracked):
                terms, bound = (doers[action.name], *args), (*action.parameters, *variables)
                for agent, *row in _rows(task, bound, terms, action.precondition):
                    if agent in agents:
                        users[name, *row].setdefault(agent, action.place)
                        if is_write:
                            written[name, *row] = agent
    for fact in written:
        if len(users[fact]) > 1:
            raise _interaction(fact, users[fact])
    return written


def _interaction(fact: Fact, users: Mapping[str, Place | None]) -> InputError:
    one, other, *_ = users
    message = f"{one} and {other} may interact through {show(fact)}"
    return input_error(message, users[other], _INDEPENDENT)
