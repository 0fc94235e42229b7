"""Encodes an automaton so that each step reads the state that it makes, by regression.

Only the actions that matter to the automaton get effects, and the goal is a plain fact. Once the
actions are ground, few of those effects still have a condition, which suits every heuristic.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ...language.formulas import conjuncts
from ...language.model import EQUALS, TRUE, Action, Atom, Effect, Formula
from ...language.rewriting import all_of, any_of, as_literal, negated
from .additions import Additions, is_costly_to_negate
from .automata import Automaton
from .decision_diagrams import NEVER, TooLarge
from .decomposition import Part
from .regression import ClosedWorld

_MOST_CASES = 32
"""The most conditions on one fact in one action, besides those that name an argument."""


class _Change(NamedTuple):
    """When an action makes a state active, coming from each source, and when it makes it not."""

    enters: list[tuple[int, Formula]]
    leaves: list[Formula]


def read_after(
    part: Part, declare: Callable[[str], Atom], world: ClosedWorld, additions: Additions
) -> Formula:
    """Add a part's automaton to the actions, and return the goal that says that it accepts.

    `declare` gives a new fact, whose name has the given ending. Raises `TooLarge`, with nothing
    added, if the effects would be too many.
    """
    automaton, task = part.automaton, additions.task
    first = automaton.step([0], world.holds_initially)
    reached = sorted(first)
    for state in reached:
        reached += [target for target in automaton.edges[state] if target not in reached]
    changing = [s for s in reached if not (s in first and automaton.stays_active(s))]
    changes = {
        state: _changes(automaton, state, reached, task.actions, world) for state in changing
    }

    accepting = [state for state in reached if state in automaton.accepting]
    goal_state = accepting[0] if len(accepting) == 1 and not automaton.is_complemented else None
    facts = {s: declare("" if s == goal_state else f"-state-{s}") for s in changing}
    for state, fact in facts.items():
        additions.init += [(fact.predicate, *fact.args)] * (state in first)
        for action, (enters, leaves) in zip(task.actions, changes[state], strict=True):
            if part.is_invariant and (all(map(as_literal, leaves)) or not task.is_classical):
                additions.needs[action.name] += map(negated, leaves)
                continue
            additions.effects[action.name] += [
                *(Effect(fact, True, (), all_of(facts.get(q, TRUE), case)) for q, case in enters),
                *(Effect(fact, False, (), case) for case in leaves),
            ]
    active = [facts.get(state, TRUE) for state in accepting]
    if automaton.is_complemented:
        return all_of(*map(negated, active))
    # A fact that nothing gives has a name, by which a diagnosis can tell the part.
    return any_of(*active) if active else declare("")


def _changes(
    automaton: Automaton,
    state: int,
    reached: list[int],
    actions: Sequence[Action],
    world: ClosedWorld,
) -> list[_Change]:
    """A state is active only if the letters of one of its incoming edges hold now."""
    diagrams = automaton.diagrams

    def condition(guard: int) -> Formula:
        return any_of(*automaton.cases(guard))

    entries: list[tuple[int, Formula, Formula]] = []
    for source, guard in automaton.sources[state].items():
        if source != state and source in reached:
            now = diagrams.any(automaton.sources[source].values())
            if automaton.stays_active(state) and _is_taken_at_once(automaton, source, state):
                now = diagrams.without(now, guard)
            entries.append((source, condition(guard), condition(now)))
    leaving = condition(diagrams.negation(automaton.edges[state].get(state, NEVER)))
    present = condition(diagrams.any(automaton.sources[state].values()))

    found: list[_Change] = []
    for action in actions:
        enters = [(q, c) for q, after, now in entries for c in world.cases(action, after, now)]
        leaves = world.cases(action, leaving, present)
        general = [case for _, case in enters if not _names_argument(case)]
        if len(general) + sum(not _names_argument(case) for case in leaves) > _MOST_CASES:
            raise TooLarge
        if leaves and is_costly_to_negate([all_of(Atom("source"), case) for case in general]):
            raise TooLarge
        found.append(_Change(enters, leaves))
    return found


def _is_taken_at_once(automaton: Automaton, source: int, target: int) -> bool:
    """Whether a state that leads to `source`, and would lead on to `target`, leads there too."""
    diagrams, onward = automaton.diagrams, automaton.edges[source][target]
    return not any(
        diagrams.without(diagrams.both(guard, onward), automaton.edges[before].get(target, NEVER))
        for before, guard in automaton.sources[source].items()
    )


def _names_argument(case: Formula) -> bool:
    return any(isinstance(part, Atom) and part.predicate == EQUALS for part in conjuncts(case))
