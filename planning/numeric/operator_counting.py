"""A linear model of how often a plan uses each operator (Pommerening et al., 2014).

Every plan satisfies it, so its optimum bounds what plans can do. It ignores the order of steps.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable

from ..certificates import IntegerProgram, Row, Weights
from ..limits import Meter
from .model import NumericModel, Operator
from .ranges import End, Range, Ranges
from .terms import (
    All,
    Condition,
    ControlParameter,
    Exact,
    Lit,
    NumericTest,
    Slot,
    Some,
    Sum,
    When,
    negate,
    parts_of,
    slot,
)

_MOST_NODES = 300
_MOST_WHOLE_COLUMNS = 1800
_LARGEST = 1e9
"""Beyond this, the solver's tolerances would not hold."""


class OperatorCounting:
    """The operator-counting program of a model, to which a caller adds goals and objectives.

    `uses` has the column of each operator's count, and `final` that of each slot's last value.
    `amounts` has the columns of an operator's control parameters, and `boxes` its intervals.
    `program` holds it exactly, for proofs, and `estimate` solves it in floating point.
    """

    def __init__(self, model: NumericModel, ranges: Ranges, meter: Meter) -> None:
        import highspy

        self._model, self._ranges, self._meter = model, ranges, meter
        self._highs = highs = highspy.Highs()
        options = {
            "output_flag": False,
            "threads": 1,
            "mip_rel_gap": 0.0,
            "mip_max_nodes": _MOST_NODES,
        }
        for name, value in options.items():
            highs.setOptionValue(name, value)
        self.program = IntegerProgram(meter)
        self._sure: dict[Condition, int] = {}
        self.adders: dict[int, list[Operator]] = defaultdict(list)
        self._deleters: dict[int, list[Operator]] = defaultdict(list)
        self._unknown = {atom for stratum in model.axioms for atom, _ in stratum}
        self._unknown.update(atom for c in model.watch for atom in (*c.adds, *c.deletes))
        self.uses = {operator: self.column(0, math.inf, whole=True) for operator in model.operators}
        self.final = [self.column(*each) for each in ranges.slots]
        self.boxes = {operator: ranges.box(operator) for operator in model.operators}
        self.amounts: dict[Operator, list[int]] = {}
        self.once: set[Operator] = set()
        """The operators that no plan uses twice."""
        self._truth: dict[int, int] = {}
        self._atoms()
        self._numbers()

    @property
    def is_large(self) -> bool:
        """Whether the program is only solved with fractional counts."""
        return len(self.program.columns) > _MOST_WHOLE_COLUMNS

    def column(self, low: End, high: End, *, whole: bool = False) -> int:
        """Add a variable with these bounds, an integer if `whole`, and return its index."""
        self._highs.addVar(float(low), float(high))
        column = len(self.program.columns)
        self.program.columns.append((low, high))
        self.program.whole += [column] * whole
        return column

    def row(self, weights: Weights, low: End = -math.inf, high: End = math.inf) -> None:
        """Add the constraint that a weighted sum of columns lies from `low` to `high`.

        A row that floats cannot hold well is left out, which only loosens the bound.
        """
        values = [float(weight) for weight in weights.values()]
        if all(not value or 1 / _LARGEST < abs(value) < _LARGEST for value in values):
            self._highs.addRow(float(low), float(high), len(values), list(weights), values)
            self.program.rows.append(Row(weights, low, high))

    def _atoms(self) -> None:
        model, uses = self._model, self.uses
        consumers: dict[int, list[Operator]] = defaultdict(list)
        producers: dict[int, list[Operator]] = defaultdict(list)
        needs = {o: [p for p in parts_of(o.precondition) if isinstance(p, Lit)] for o in uses}
        for operator in uses:
            adds = {atom for change in operator.changes for atom in change.adds}
            sure = {
                a for change in operator.changes if change.condition is True for a in change.adds
            }
            gone = {
                a for change in operator.changes if change.condition is True for a in change.deletes
            }
            for atom in adds:
                if Lit(atom) not in needs[operator]:
                    self.adders[atom].append(operator)
                if atom in sure and Lit(atom, False) in needs[operator]:
                    producers[atom].append(operator)
            for atom in {a for change in operator.changes for a in change.deletes} - sure:
                self._deleters[atom].append(operator)
                if atom in gone - adds and Lit(atom) in needs[operator]:
                    consumers[atom].append(operator)
        once = self.once
        for atom in range(len(model.atoms)):
            self._truth[atom] = truth = self.column(0, 1, whole=True)
            if atom not in self._unknown:
                given, adders, deleters = (
                    atom in model.init,
                    self.adders[atom],
                    self._deleters[atom],
                )
                self.row(self._net(adders, consumers[atom]) | {truth: -1}, low=-given)
                self.row(self._net(producers[atom], deleters) | {truth: -1}, high=-given)
                once.update([] if adders else consumers[atom], [] if deleters else producers[atom])
        for operator in (operator for operator in uses if operator in once):
            for need in needs[operator]:
                if need.positive and need.atom not in model.init and need.atom not in self._unknown:
                    self.row(self._net(self.adders[need.atom], [operator]), low=0)

    def _net(self, gains: Iterable[Operator], losses: Iterable[Operator]) -> dict[int, Exact]:
        weights: dict[int, Exact] = {self.uses[operator]: 1 for operator in gains}
        for operator in losses:
            weights[self.uses[operator]] = weights.get(self.uses[operator], 0) - 1
        return weights

    def summed(self, uses: int, each: Range) -> int:
        """Return a column for the total of something that lies in `each` at every use."""
        column = self.column(0 if each.low >= 0 else -math.inf, 0 if each.high <= 0 else math.inf)
        if not isinstance(each.low, float):
            self.row({column: 1, uses: -each.low}, low=0)
        if not isinstance(each.high, float):
            self.row({column: 1, uses: -each.high}, high=0)
        return column

    def _numbers(self) -> None:
        rows = [defaultdict[int, Exact](int, {final: -1}) for final in self.final]
        for operator, uses in self.uses.items():
            self._meter.check()
            if (box := self.boxes[operator]).is_empty:
                self.row({uses: 1}, high=0)
                continue
            controls = self.amounts[operator] = [
                self.summed(uses, box.factor(ControlParameter(i)))
                for i in range(len(operator.controls))
            ]
            self.program.whole += [
                control for control, whole in zip(controls, operator.controls, strict=True) if whole
            ]
            for index, step in operator.increments.items():
                rest = Sum(
                    step.constant,
                    tuple(t for t in step.terms if not isinstance(t[0], ControlParameter)),
                )
                for factor, weight in step.terms:
                    if isinstance(factor, ControlParameter):
                        rows[index][controls[factor.index]] += weight
                if rest.terms:
                    rows[index][self.summed(uses, box.of(rest))] += 1
                else:
                    rows[index][uses] += rest.constant
        for row, value in zip(rows, self._model.values, strict=True):
            self.row(row, -value, -value)

    def after(self, operators: list[Operator], flag: int) -> None:
        """Bound the final values for the case that one of the operators was used.

        The column `flag` is 1 in that case. A slot that moves only one way cannot go back from the
        value that the operator gave it.
        """
        ranges, values = self._ranges, self._model.values
        for index in set(operators[0].updates) if operators else ():
            ends = [self.boxes[o].of(o.updates.get(index, slot(index))) for o in operators]
            least, most = min(end.low for end in ends), max(end.high for end in ends)
            if index in ranges.rising and not isinstance(least, float) and least > values[index]:
                self.row({self.final[index]: 1, flag: values[index] - least}, low=values[index])
            if index in ranges.falling and not isinstance(most, float) and most < values[index]:
                self.row({self.final[index]: 1, flag: values[index] - most}, high=values[index])

    def sure(self, condition: Condition) -> int:
        """Return a column that can be 1 only if the condition holds at the end."""
        if condition not in self._sure:
            self._sure[condition] = flag = self.column(0, condition is not False, whole=True)
            match condition:
                case Lit(atom, positive):
                    self.row({flag: 1, self._truth[atom]: -1 if positive else 1}, high=not positive)
                    if positive is not (atom in self._model.init) and atom not in self._unknown:
                        self.after((self.adders if positive else self._deleters)[atom], flag)
                case All(parts):
                    for part in parts:
                        self.row({flag: 1, self.sure(part): -1}, high=0)
                case Some(parts):
                    self.row({flag: -1} | {self.sure(part): 1 for part in parts}, low=0)
                case NumericTest(amount, operator):
                    (closed,) = self._ranges.closed([condition])
                    for side in (amount, amount * -1) if operator == "=" else (closed.amount,):
                        least = self._ranges.box(Operator("")).of(side).low
                        if not isinstance(least, float):
                            self.row(
                                self.linear(side) | {flag: min(least, 0)},
                                low=min(least, 0) - side.constant,
                            )
                case _:
                    pass
        return self._sure[condition]

    def require(self, condition: Condition) -> None:
        """Add rows that every plan satisfies if the condition holds at its end."""
        for part in parts_of(condition):
            if isinstance(part, NumericTest):
                amount = self._ranges.closed([part])[0].amount
                low = -amount.constant
                self.row(self.linear(amount), low, low if part.operator == "=" else math.inf)
            else:
                self.row({self.sure(part): 1}, low=1)

    def linear(self, amount: Sum) -> dict[int, Exact]:
        """Return the column weights for a sum's value at the end of a plan, less its constant."""
        weights: dict[int, Exact] = {}
        for factor, weight in amount.terms:
            if isinstance(factor, Slot):
                column = self.final[factor.index]
            elif isinstance(factor, When) and factor.amount == Sum(1):
                column = self.sure(factor.condition)
                self.row({column: 1, self.sure(negate(factor.condition)): 1}, 1, 1)
            else:
                column = self.column(*self._ranges.box(Operator("")).factor(factor))
            weights[column] = weights.get(column, 0) + weight
        return weights

    def estimate(self, objective: Weights, *, whole: bool = True) -> float:
        """Return HiGHS's upper bound on the objective, which proves nothing.

        Minus infinity stands for no solution, and infinity for no bound. Unless `whole`, and in
        a large program, the integer columns may be fractional.
        """
        import numpy as np
        from highspy import HighsModelStatus, HighsVarType, ObjSense

        highs, columns = self._highs, list(range(len(self.program.columns)))
        integers = self.program.whole
        whole = whole and not self.is_large
        costs = [float(objective.get(column, 0)) for column in columns]
        if max(map(abs, costs), default=0) > _LARGEST:
            return math.inf
        highs.changeColsCost(len(columns), columns, costs)
        highs.changeObjectiveSense(ObjSense.kMaximize)
        kinds = [HighsVarType.kInteger if whole else HighsVarType.kContinuous] * len(integers)
        highs.changeColsIntegrality(len(kinds), integers, np.array(kinds, np.uint8))
        # The solver hears no signal, so one call may not take long.
        seconds = min(self._meter.remaining() or math.inf, 15 if self.is_large else 2)
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds)
        highs.run()
        status = highs.getModelStatus()
        if status == HighsModelStatus.kInfeasible:
            return -math.inf
        if status == HighsModelStatus.kOptimal and not (whole and integers):
            return highs.getObjectiveValue()
        stopped = (
            HighsModelStatus.kOptimal,
            HighsModelStatus.kSolutionLimit,
            HighsModelStatus.kTimeLimit,
        )
        bound = highs.getInfo().mip_dual_bound
        return bound if whole and integers and status in stopped and abs(bound) < 1e20 else math.inf
