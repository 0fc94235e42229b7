"""Evaluates a temporal formula on a trace by its definition, and names the part that fails.

No automaton is used here, so that a mistake in the compilation cannot hide.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

from ...language.model import Formula
from .syntax import Temporal, TraceFormula, conditions_in, substituted, text

Members = Callable[[tuple[str, ...]], Sequence[str]]
"""Gives the objects that have one of some types."""


class Failure(NamedTuple):
    """Why a trace fails. `position` is that of the state that breaks the formula, if one does."""

    reason: str
    position: int | None


class Trace:
    """The truth of a formula's conditions in each state so far."""

    def __init__(self, formula: TraceFormula, members: Members) -> None:
        self._formula = _grounded(formula, members)
        self._truths: dict[TraceFormula, list[bool]] = {
            condition: [] for condition in conditions_in(self._formula)
        }
        self._length = 0

    def append(self, holds: Callable[[Formula], bool]) -> None:
        """Add a state, in which `holds` evaluates a condition without free variables."""
        for condition, truths in self._truths.items():
            assert not isinstance(condition, Temporal)
            truths.append(holds(condition))
        self._length += 1

    def failure(self, when: Callable[[int], str]) -> Failure | None:
        """Return why the trace does not satisfy the formula, or `None` if it does.

        `when` gives the words for a position, such as "after step 3".
        """
        judge = _Judge(dict(self._truths), self._length, when)
        if judge.truths(self._formula)[0]:
            return None
        part = self._formula
        while isinstance(part, Temporal) and part.operator == "and":
            part = next(each for each in part.operands if not judge.truths(each)[0])
        why, position = judge.why(part, 0, True)
        named = f" {text(part)}" if isinstance(part, Temporal) else ""
        return Failure(f"the temporal goal{named} fails: {why}", position)


def _grounded(formula: TraceFormula, members: Members) -> TraceFormula:
    """Quantifiers around temporal operators are written out. Those within a condition stay."""
    if not isinstance(formula, Temporal):
        return formula
    if formula.operator not in ("forall", "exists"):
        return Temporal(formula.operator, tuple([_grounded(f, members) for f in formula.operands]))
    instances = tuple([_grounded(each, members) for each in _instances(formula, members)])
    return Temporal("and" if formula.operator == "forall" else "or", instances)


def _instances(formula: Temporal, members: Members) -> Iterator[TraceFormula]:
    names = [variable.name for variable in formula.variables]
    for row in product(*(members(variable.types) for variable in formula.variables)):
        yield substituted(formula.operands[0], dict(zip(names, row, strict=True)))


class _Judge:
    def __init__(
        self, truths: dict[TraceFormula, list[bool]], length: int, when: Callable[[int], str]
    ) -> None:
        self._known, self._length, self._when = truths, length, when

    def truths(self, formula: TraceFormula) -> list[bool]:
        """The formula's truth at each position."""
        if formula not in self._known:
            assert isinstance(formula, Temporal)
            self._known[formula] = self._evaluate(formula)
        return self._known[formula]

    def _evaluate(self, formula: Temporal) -> list[bool]:
        operands, positions = [self.truths(f) for f in formula.operands], range(self._length)
        match formula.operator:
            case "and":
                return [all(each[i] for each in operands) for i in positions]
            case "or":
                return [any(each[i] for each in operands) for i in positions]
            case "not":
                return [not truth for truth in operands[0]]
            case "imply":
                return [not operands[0][i] or operands[1][i] for i in positions]
            case "next":
                return [*operands[0][1:], False]
            case operator:
                truths = [operator == "always"] * (self._length + 1)
                for i in reversed(positions):
                    now, later = operands[-1][i], truths[i + 1] and operands[0][i]
                    if operator == "eventually":
                        truths[i] = now or truths[i + 1]
                    else:
                        truths[i] = later if operator == "always" else now or later
                return truths[:-1]

    def _first(self, formula: TraceFormula, start: int, value: bool) -> int | None:
        truths = self.truths(formula)
        return next((i for i in range(start, self._length) if truths[i] == value), None)

    def why(self, formula: TraceFormula, at: int, wanted: bool) -> Failure:
        """Why the formula does not have the `wanted` value at a position."""
        if not isinstance(formula, Temporal):
            return Failure(
                f"{text(formula)} {'is false' if wanted else 'holds'} {self._when(at)}", at
            )
        operator, operands = formula.operator, formula.operands
        match operator, wanted:
            case "not", _:
                return self.why(operands[0], at, not wanted)
            case ("and", True) | ("or", False):
                culprit = next(f for f in operands if self.truths(f)[at] != wanted)
                return self.why(culprit, at, wanted)
            case (("and" | "or"), _):
                return self._all_of([(f, wanted) for f in operands], at)
            case "imply", True:
                why, position = self.why(operands[1], at, True)
                return Failure(f"{text(operands[0])} holds {self._when(at)}, but {why}", position)
            case "imply", False:
                holds = self.truths(operands[1])[at]
                return (
                    self.why(operands[1], at, False) if holds else self.why(operands[0], at, True)
                )
            case "next", _:
                if at + 1 == self._length:
                    return Failure(f"no state follows for {text(formula)}", None)
                return self.why(operands[0], at + 1, wanted)
            case ("always", True) | ("eventually" | "until", False):
                position = self._first(operands[-1], at, not wanted)
                assert position is not None
                return self.why(operands[-1], position, wanted)
            case "until", True if (broken := self._first(operands[0], at, False)) is not None:
                why, position = self.why(operands[0], broken, True)
                return Failure(f"{why}, before {text(operands[1])} has held", position)
            case _:
                return self._never(operands[-1], at, wanted)

    def _all_of(self, options: list[tuple[TraceFormula, bool]], at: int) -> Failure:
        """Any one of the options would have done."""
        if not options:
            return Failure("a quantifier has no object to choose", None)
        failures = [self.why(formula, at, wanted) for formula, wanted in options[:3]]
        reason = ", and ".join(failure.reason for failure in failures)
        return Failure(reason + ", and so on" * (len(options) > 3), None)

    def _never(self, formula: TraceFormula, at: int, wanted: bool) -> Failure:
        """For a sequence of visits, this follows the trace as far as it got."""
        if wanted and isinstance(formula, Temporal) and formula.operator == "and":
            now = [f for f in formula.operands if not isinstance(f, Temporal)]
            if now and (start := self._first(Temporal("and", tuple(now)), at, True)) is not None:
                why, _ = self.why(formula, start, True)
                met = " ".join(map(text, now))
                return Failure(f"{met} holds {self._when(start)}, but {why}", None)
            formula = now[0] if len(now) == 1 else Temporal("and", tuple(now)) if now else formula
        since = " from then on" * bool(at)
        return Failure(
            f"{text(formula)} {'never holds' if wanted else 'always holds'}{since}", None
        )
