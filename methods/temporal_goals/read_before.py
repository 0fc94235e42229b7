"""Encodes an automaton so that each step reads the state before it, and the goal reads the last.

This serves any condition, since the planner evaluates it as it does a precondition.
"""

from __future__ import annotations

from ...language.model import TRUE, Effect, Forall, Formula, Not
from ...language.rewriting import all_of, any_of, negated
from .additions import Additions, is_costly_to_negate
from .decision_diagrams import NEVER
from .decomposition import Part

_MOST_CASES = 4
"""More ways into a state than this are gathered in a derived predicate."""


def read_before(part: Part, name: str, additions: Additions) -> Formula:
    """Add a part's automaton to every action, and return the goal that says that it accepts."""
    automaton, scope = part.automaton, part.parameters

    def conjunctive(condition: Formula, suffix: str) -> Formula:
        return additions.conjunctive(condition, name + suffix, scope)

    def cases(guard: int) -> list[Formula]:
        return [conjunctive(case, "-condition") for case in automaton.cases(guard)]

    if part.is_invariant:
        invariant = any_of(*automaton.cases(automaton.edges[0].get(0, NEVER)))
        invariant = additions.conjunctive(Forall(scope, invariant) if scope else invariant, name)
        for needs in additions.needs.values():
            needs.append(invariant)
        return invariant

    states = range(len(automaton.edges))
    changing = states[automaton.stays_active(0) :]
    facts = {state: additions.declare(f"{name}-state-{state}", scope) for state in changing}
    active: list[Formula] = [facts.get(state, TRUE) for state in states]
    if 0 in facts and scope:
        # Objects may come later than `:init`, so for them the start is the absence of a fact.
        active[0] = Not(facts[0])
    elif 0 in facts:
        additions.init.append((facts[0].predicate,))

    def ways_into(state: int, *, but_from: int | None = None) -> list[Formula]:
        sources = (each for each in automaton.sources[state].items() if each[0] != but_from)
        return [all_of(active[source], case) for source, guard in sources for case in cases(guard)]

    effects: list[Effect] = []
    for state, fact in facts.items():
        enters = ways_into(state, but_from=state)
        leaves = cases(automaton.diagrams.negation(automaton.edges[state].get(state, NEVER)))
        if len(enters) > _MOST_CASES or (leaves and is_costly_to_negate(enters)):
            enters = [conjunctive(any_of(*enters), f"-enters-{state}")]
        if active[state] != fact:
            enters, leaves = [conjunctive(negated(any_of(*ways_into(state))), "-starts")], enters
        effects += [Effect(fact, True, scope, case) for case in enters]
        effects += [Effect(fact, False, scope, case) for case in leaves]
    for own in additions.effects.values():
        own += effects
    accepts = any_of(*(way for state in sorted(automaton.accepting) for way in ways_into(state)))
    return conjunctive(negated(accepts) if automaton.is_complemented else accepts, "")
