"""Proves bounds on integer linear programs, in exact arithmetic.

HiGHS works in floating point, so its answers are only suggestions. Any multipliers for the rows
give a true bound when they are summed exactly (Neumaier and Shcherbina, 2004). Those that HiGHS
suggests are first corrected so that unbounded columns drop out, and whole numbers are handled by a
branch and bound in which every leaf has such a certificate (Cook, Koch, Steffy and Wolter, 2013).
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from .limits import Meter

Exact = int | Fraction
End = Exact | float
"""An exact number, or an infinite float."""
Weights = Mapping[int, Exact]
Limits = Mapping[int, tuple[End, End]]

_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",  # It would find a program infeasible without a certificate.
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}
_NOISE = 1e-9
_LARGEST_DENOMINATOR = 10**6
_MOST_ELIMINATION_STEPS = 200_000


class Row(NamedTuple):
    """The constraint that a weighted sum of some columns lies from `low` to `high`."""

    weights: Weights
    low: End
    high: End


class IntegerProgram:
    """A mixed-integer linear program, to whose `columns` and `rows` the caller appends.

    A column is a variable, given by its bounds. Those whose indices are in `whole` are integers.
    """

    def __init__(self, meter: Meter) -> None:
        self.columns: list[tuple[End, End]] = []
        self.whole: list[int] = []
        self.rows: list[Row] = []
        self._meter = meter
        self._solver: Any = None
        self._loaded = (0, 0)
        self._limits: Limits = {}

    def relaxed_maximum(self, objective: Weights, seconds: float = 2) -> End:
        """Return a number that the objective provably never exceeds, even with fractional columns.

        It is minus infinity if the rows cannot all hold, and infinity if no bound was proved.
        """
        if self._is_void():
            return -math.inf
        self._load(objective)
        return self._certified(objective, self._solve({}, seconds))

    def is_infeasible(self, most_nodes: int) -> bool:
        """Return whether `most_nodes` of branch and bound prove that there is no solution."""
        return self.never_exceeds({}, -1, most_nodes)

    def never_exceeds(
        self, objective: Weights, value: Exact, most_nodes: int, grain: Exact = 0
    ) -> bool:
        """Return whether it is proved that the objective is at most `value`.

        With a `grain`, the caller knows that any greater value is greater by at least that much.
        """
        if self._is_void():
            return True
        self._load(objective)
        open_nodes: list[Limits] = [{}]
        threshold = float(value + grain) + (-1 if grain else 1) * _NOISE * max(1, abs(value))
        for _ in range(most_nodes):
            self._meter.check()
            estimate = self._solve(limits := open_nodes.pop())
            point = self._solver.getSolution().col_value if math.isfinite(estimate) else None
            bound = self._certified(objective, estimate) if estimate <= threshold else math.inf
            if bound > value and bound >= value + grain:
                if point is None or not (halves := self._branches(limits, point)):
                    return False
                open_nodes += halves
            if not open_nodes:
                return True
        return False

    def _is_void(self) -> bool:
        """HiGHS gives no certificate for a fault in one column or row."""
        return any(low > high for low, high in self.columns) or any(
            low > high or (not any(weights.values()) and not low <= 0 <= high)
            for weights, low, high in self.rows
        )

    def _load(self, objective: Weights) -> None:
        import highspy

        if self._loaded != (size := (len(self.columns), len(self.rows))) or not self._solver:
            self._solver, self._loaded, self._limits = highspy.Highs(), size, {}
            for option, value in _OPTIONS.items():
                self._solver.setOptionValue(option, value)
            self._solver.addVars(size[0], *_ends(self.columns))
            starts, indices, weights = list[int](), list[int](), list[float]()
            for row in self.rows:
                starts.append(len(indices))
                indices += row.weights
                weights += map(float, row.weights.values())
            ends = _ends([(row.low, row.high) for row in self.rows])
            self._solver.addRows(size[1], *ends, len(indices), starts, indices, weights)
        costs = [-float(objective.get(column, 0)) for column in range(size[0])]
        self._solver.changeColsCost(size[0], list(range(size[0])), costs)

    def _solve(self, limits: Limits, seconds: float = 2) -> float:
        """HiGHS's estimate of the maximum, with some columns held within narrower limits."""
        from highspy import HighsModelStatus

        solver = self._solver
        for column in self._limits.keys() | limits.keys():
            if limits.get(column) != self._limits.get(column):
                solver.changeColBounds(
                    column, *map(float, limits.get(column, self.columns[column]))
                )
        self._limits = limits
        # The solver hears no signal, so one call may not take long.
        seconds = min(self._meter.remaining() or seconds, seconds)
        solver.setOptionValue("time_limit", solver.getRunTime() + seconds)
        solver.run()
        status = solver.getModelStatus()
        if status == HighsModelStatus.kOptimal:
            return -solver.getObjectiveValue()
        return -math.inf if status == HighsModelStatus.kInfeasible else math.inf

    def _branches(self, limits: Limits, point: Sequence[float]) -> list[Limits]:
        """Split on the most fractional column, taking those with finite bounds first."""
        fractional = [
            (self.columns[column][1] != math.inf, distance, column)
            for column in self.whole
            if (distance := abs(point[column] - round(point[column]))) > _NOISE
        ]
        for _, _, column in sorted(fractional, reverse=True):
            (low, high), below = limits.get(column, self.columns[column]), math.floor(point[column])
            if low < point[column] < high:
                halves = ((low, below), (below + 1, high))
                return [{**limits, column: half} for half in halves if half[0] <= half[1]]
        return []

    def _certified(self, objective: Weights, estimate: float) -> End:
        """The bound that the last solve's multipliers prove."""
        if estimate == math.inf:
            return math.inf
        if estimate > -math.inf:
            duals = [-dual for dual in self._solver.getSolution().row_dual]
            return self._bound_from(objective, duals, estimate + _NOISE * max(1, abs(estimate)))
        _, has_ray, ray = self._solver.getDualRay()
        if has_ray and (largest := max(map(abs, ray), default=0)):
            for sign in (-1, 1):
                if self._bound_from({}, [float(sign * each / largest) for each in ray], 0) < 0:
                    return -math.inf
        return math.inf

    def _bound_from(self, objective: Weights, estimates: Sequence[float], hoped: float) -> End:
        """The best bound from exact multipliers near the estimates. It stops below `hoped`."""
        bound, largest = math.inf, max(map(abs, estimates), default=0)
        tried: dict[int, float] | None = None
        # A tiny multiplier is mostly noise, but in a badly scaled program it may be needed.
        for least in (_NOISE * largest, 0):
            usable = {
                index: estimate
                for index, (estimate, row) in enumerate(zip(estimates, self.rows, strict=False))
                if least < abs(estimate) < math.inf
                and abs(row.high if estimate > 0 else row.low) != math.inf
            }
            if bound < hoped or usable == tried:
                break
            simplest = {index: _simplest(estimate) for index, estimate in usable.items()}
            bound, tried = min(bound, self._weak_duality(objective, simplest)), usable
            # A long fraction shows that the simplest multipliers were not the true ones.
            if bound >= hoped or bound.as_integer_ratio()[1] > _LARGEST_DENOMINATOR:
                corrected = self._corrected(objective, usable)
                bound = min(bound, self._weak_duality(objective, corrected))
        return bound

    def _weak_duality(self, objective: Weights, multipliers: Weights) -> End:
        """All trust rests here: this is a true bound, whatever the multipliers are."""
        rest, terms = defaultdict[int, Exact](int, objective), list[tuple[Exact, End]]()
        for index, multiplier in multipliers.items():
            weights, low, high = self.rows[index]
            terms.append((multiplier, high if multiplier > 0 else low))
            for column, weight in weights.items():
                rest[column] -= multiplier * weight
        for column, weight in rest.items():
            low, high = self._limits.get(column, self.columns[column])
            terms.append((weight, high if weight > 0 else low))
        if any(weight and isinstance(end, float) for weight, end in terms):
            return math.inf
        return sum(weight * end for weight, end in terms if weight and end)

    def _corrected(self, objective: Weights, estimates: Mapping[int, float]) -> Weights:
        """Multipliers with which each column that nearly cancels does so exactly."""
        entries: dict[int, dict[int, Exact]] = defaultdict(dict)
        for index in estimates:
            for column, weight in self.rows[index].weights.items():
                if weight:
                    entries[column][index] = weight
        equations: list[tuple[float, int, dict[int, Exact], Exact]] = []
        for column, weights in entries.items():
            parts = [float(weight) * estimates[index] for index, weight in weights.items()]
            wanted = objective.get(column, 0)
            error = abs(sum(parts) - float(wanted)) / (sum(map(abs, parts)) or 1)
            if error < 100 * _NOISE:
                equations.append((max(error, _NOISE**1.5), len(weights), weights, wanted))
        equations.sort(key=lambda equation: equation[:2])
        guess = {index: _simplest(estimate) for index, estimate in estimates.items()}
        return _solved([equation[2:] for equation in equations], guess)


def _ends(pairs: Sequence[tuple[End, End]]) -> tuple[list[float], list[float]]:
    return [float(low) for low, _ in pairs], [float(high) for _, high in pairs]


def _simplest(estimate: float) -> Exact:
    """A simple fraction that differs from the estimate only by noise, or else the estimate."""
    if abs(estimate - (nearest := round(estimate))) < _NOISE * abs(estimate):
        return nearest
    simple = Fraction(estimate).limit_denominator(_LARGEST_DENOMINATOR)
    return simple if abs(simple - estimate) < _NOISE * abs(estimate) else Fraction(estimate)


def _solved(equations: Sequence[tuple[Weights, Exact]], guess: Weights) -> Weights:
    """Gaussian elimination. Free unknowns keep their guess, and a contradiction is left out."""
    pivots: list[tuple[int, dict[int, Exact], Exact]] = []
    steps = 0
    for given, total in equations:
        weights = dict(given)
        for pivot, others, value in pivots:
            if factor := weights.pop(pivot, 0):
                total -= factor * value
                steps += len(others)
                for unknown, weight in others.items():
                    weights[unknown] = weights.get(unknown, 0) - factor * weight
        if steps > _MOST_ELIMINATION_STEPS:
            return guess
        if weights := {unknown: weight for unknown, weight in weights.items() if weight}:
            pivot = max(weights, key=lambda unknown: abs(weights[unknown] * guess[unknown]))
            scale = Fraction(1) / weights.pop(pivot)
            pivots.append((pivot, {u: w * scale for u, w in weights.items()}, total * scale))
    solution = dict(guess)
    for pivot, others, value in reversed(pivots):
        solution[pivot] = value - sum(weight * solution[u] for u, weight in others.items())
    return solution
