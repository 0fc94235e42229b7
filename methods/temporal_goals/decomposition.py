"""Splits a temporal formula into parts that each get an automaton of their own."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from ...language import InputError
from ...language.formulas import conjuncts, free_variables
from ...language.model import TRUE, Atom, Exists, Forall, Formula, Variable
from ...language.rewriting import FALSE, all_of, any_of
from ...seams.blocks import Place, input_error
from .automata import MOST_STATES, Automaton, MutexGroups, automaton
from .decision_diagrams import TooLarge
from .normal_form import Variables, build, expanded, factors, normal, quantifiers_in
from .syntax import Temporal, TraceFormula, conditions_in, text

_SMALL_DISJUNCTION = 8
"""A disjunction stays whole if so few states serve it, since planners do best on a plain goal."""


class Part(NamedTuple):
    """A part of the formula, with one copy of its automaton for each binding of `parameters`.

    It `is_required` if no trace satisfies the whole formula without it.
    """

    formula: TraceFormula
    parameters: Variables
    automaton: Automaton
    is_required: bool

    @property
    def is_invariant(self) -> bool:
        """Whether the part only asks that one condition hold in every state of every plan."""
        automaton = self.automaton
        is_plain = len(automaton.edges) == 1 and not automaton.is_complemented
        return self.is_required and is_plain and bool(automaton.accepting)


class Decomposition:
    """The `parts` of a normal form, and the `goal` that says which of them must hold.

    In the goal, each part is an atom whose predicate is the part's index. Quantifiers that cannot
    be moved out to the goal are written out over their `members`. Raises `InputError` for one that
    has none to list, and for a part whose automaton is too large.
    """

    def __init__(
        self,
        formula: TraceFormula,
        members: Callable[[Variable], Sequence[str] | None],
        groups: MutexGroups,
        place: Place | None = None,
    ) -> None:
        self._members, self._groups, self._place = members, groups, place
        self._atoms: dict[tuple[TraceFormula, Variables, bool], Atom] = {}
        self.parts: list[Part] = []
        self.goal = self._goal(formula, (), True)

    def _goal(self, formula: TraceFormula, scope: Variables, is_required: bool) -> Formula:
        if not isinstance(formula, Temporal):
            return formula if formula in (TRUE, FALSE) else self._part(formula, scope, is_required)
        if formula.operator != "or" and (found := _factors(formula)) != [((), formula)]:
            return all_of(*[self._bound(Forall, *each, scope, is_required) for each in found])
        terms = [(variables, normal(f, False)) for variables, f in factors(normal(formula, False))]
        quantifier = next(quantifiers_in(formula), None)
        if terms[1:] or terms[0][0]:
            with suppress(TooLarge):
                if quantifier is None:
                    return self._part(formula, scope, is_required, _SMALL_DISJUNCTION)
            if formula.operator == "or":
                terms = [((), operand) for operand in formula.operands]
            return any_of(*[self._bound(Exists, *each, scope, False) for each in terms])
        if quantifier is None:
            return self._part(formula, scope, is_required)
        written_out = expanded(formula, self._members, lambda condition: condition)
        for each in quantifiers_in(written_out):
            message = (
                f"{each.variables[0].name} ranges over generated objects, so it cannot be here"
            )
            hint = "move its quantifier to the outside of the temporal goal, or into a condition"
            raise input_error(message, each.place, hint)
        return self._goal(written_out, scope, is_required)

    def _bound(
        self,
        quantifier: type[Forall | Exists],
        variables: Variables,
        formula: TraceFormula,
        scope: Variables,
        is_required: bool,
    ) -> Formula:
        goal = self._goal(formula, scope + variables, is_required)
        return quantifier(variables, goal) if variables else goal

    def _part(
        self, formula: TraceFormula, scope: Variables, is_required: bool, most: int = MOST_STATES
    ) -> Atom:
        free = {name for each in conditions_in(formula) for name in free_variables(each)}
        parameters = tuple(variable for variable in scope if variable.name in free)
        # A variable that the part does not mention may have no objects to range over.
        key = formula, parameters, is_required and parameters == scope
        if key not in self._atoms:
            try:
                found = automaton(formula, self._groups, most)
            except TooLarge:
                if most < MOST_STATES:
                    raise
                raise too_large(formula, self._place) from None
            self._atoms[key] = Atom(str(len(self.parts)), tuple(v.name for v in parameters))
            self.parts.append(Part(formula, parameters, found, key[2]))
        return self._atoms[key]


def too_large(formula: TraceFormula, place: Place | None) -> InputError:
    """Return the error for a part whose automaton cannot be built or written."""
    hint = "state the temporal goal as a conjunction of smaller formulas"
    return input_error(f"the automaton of {text(formula, 100)} is too large", place, hint)


def _factors(formula: Temporal) -> list[tuple[Variables, TraceFormula]]:
    """The factors. What must always hold is taken apart too, since no automaton grows by that."""
    match formula:
        case Temporal("and", operands):
            return [((), operand) for operand in operands]
        case Temporal("forall", (body,), variables):
            return [(variables, body)]
        case Temporal("release", (first, last)) if first == FALSE and not isinstance(
            last, Temporal
        ):
            return [((), build("release", (FALSE, part))) for part in conjuncts(last)]
        case _:
            return factors(formula)
