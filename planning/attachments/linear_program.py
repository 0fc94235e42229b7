"""Linear constraints, solved by HiGHS."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import highspy

from ...plugins.linear import Constraint, Interval, Unknown

SLACK = 1e-5
"""Plugins round their values, and a plan must not be lost to that."""


class LinearProgram:
    """Each unknown also keeps within the bounds that it has now."""

    def __init__(self, constraints: Sequence[Constraint]) -> None:
        self._solver: Any = highspy.Highs()
        for option, value in {"output_flag": False, "threads": 1, "presolve": "off"}.items():
            self._solver.setOptionValue(option, value)
        self._columns: dict[Unknown, int] = {}
        self._is_void = False
        for weights, low, high in constraints:
            for each in weights:
                if each not in self._columns:
                    self._add(each, each.look_up(each))
            columns = [self._columns[each] for each in weights]
            self._is_void |= not weights and not low <= 0 <= high
            self._solver.addRow(
                low - SLACK, high + SLACK, len(columns), columns, list(weights.values())
            )

    def _add(self, unknown: Unknown, bounds: Interval) -> None:
        column = self._columns[unknown] = len(self._columns)
        self._solver.addVar(*bounds)
        if unknown.is_integer:
            self._solver.changeColIntegrality(column, highspy.HighsVarType.kInteger)

    def is_feasible(self) -> bool:
        """Only a proof counts against it."""
        self._solver.run()
        return (
            not self._is_void
            and self._solver.getModelStatus() != highspy.HighsModelStatus.kInfeasible
        )

    def intervals(self, unknowns: Iterable[Unknown]) -> dict[Unknown, Interval]:
        """The least and the greatest value of each, in a program that is feasible."""
        known = (each for each in unknowns if each in self._columns)
        return {each: (self._least(each, 1), -self._least(each, -1)) for each in known}

    def _least(self, unknown: Unknown, sign: int) -> float:
        solver, column = self._solver, self._columns[unknown]
        solver.changeColCost(column, sign)
        solver.run()
        least = -highspy.kHighsInf
        if solver.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            info = solver.getInfo()
            least = (
                info.mip_dual_bound if info.mip_node_count >= 0 else info.objective_function_value
            )
        solver.changeColCost(column, 0)
        return least
