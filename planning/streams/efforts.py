"""Estimates what the calls to each stream cost, from what is declared and how often they succeed.

Measured seconds play no part, so a seed fixes the plan.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real

from ...language.call_costs import CallCost
from ...language.model import Stream
from ...plugins.context import Object
from ...plugins.errors import PluginError
from ...plugins.procedures import Procedures
from ...plugins.runtime import Runtime
from ..result import Usage

_UNDECLARED = CallCost()
_USUAL_OVERHEAD = 0.001
"""The seconds that a call is taken to last, beside calls whose overhead is declared."""
_USUAL_CHANCE = 0.6
_PRIOR_CALLS = 4
"""A declared chance of success counts as much as so many observed calls."""
_LEAST_CHANCE = 0.001
_LEAST_FAILURE = 0.05
_MOST_EFFORT = 100
_WORK_A_SECOND = 1_000_000
_MOST_WORK = 20_000
"""Overheads are often declared only to rank streams, so none buys the planner more than this."""
_DOMINANT = 1
_BAD_LUCK = 0.24
"""A run of misses is suspicious once its chance is below this."""
_SPECULATIVE_WORK, _SPECULATIVE_CALLS = 1000, 8


class Efforts:
    """The expected cost of each stream's calls. It is false if no stream declares any."""

    def __init__(
        self, streams: Iterable[Stream], procedures: Procedures, usage: Mapping[str, Usage]
    ) -> None:
        self._usage, self._declared = usage, dict[str, CallCost]()
        for stream in streams:
            cost = stream.cost
            if isinstance(procedures, Runtime) and not stream.is_rule:
                cost = cost.over(procedures.code(stream).cost)
            if cost != _UNDECLARED:
                self._declared[stream.name] = cost
        self._barren: Counter[str] = Counter()
        """For each sampler, the repeated misses of instances that have never given anything."""
        self._speculative = 0
        self.are_dominant = any(self.overhead(name) >= _DOMINANT for name in self._declared)
        """Whether some call is so slow that planning again is cheaper than any draw may be."""

    def __bool__(self) -> bool:
        return bool(self._declared)

    def chance(self, stream: str) -> float:
        """The chance that a call succeeds. A sampler's is that for inputs on which it can."""
        declared, usage = self._declared.get(stream, _UNDECLARED).p_success, self._usage[stream]
        prior = _PRIOR_CALLS * (_USUAL_CHANCE if declared is None else declared)
        calls = max(usage.calls - self._barren[stream], usage.successes)
        return max((usage.successes + prior) / (calls + _PRIOR_CALLS), _LEAST_CHANCE)

    def overhead(self, stream: str) -> float:
        """The seconds that a call takes."""
        overhead, p_success, effort = self._declared.get(stream, _UNDECLARED)
        if overhead is None and isinstance(effort, Real):
            overhead = float(effort) * (p_success or 1)
        return _USUAL_OVERHEAD if overhead is None else min(overhead, _MOST_EFFORT)

    def price_of_failure(self, stream: str, after: Iterable[str] = ()) -> float:
        """The seconds spent for each failure, with those of the calls that it comes `after`.

        Calls with the lowest go first, so that a skeleton fails cheaply.
        """
        seconds = self.overhead(stream) + sum(map(self.overhead, after))
        return seconds / max(1 - self.chance(stream), _LEAST_FAILURE)

    def is_costly(self, stream: str) -> bool:
        """Whether a call takes longer than it takes to plan again."""
        return self.overhead(stream) * _WORK_A_SECOND >= _MOST_WORK

    def effort(self, stream: str, inputs: Sequence[Object] | None = None) -> float:
        """The seconds that one result of a sampler takes, for these inputs if they are real."""
        _, p_success, effort = self._declared.get(stream, _UNDECLARED)
        if callable(effort):
            effort = None if inputs is None else _called(stream, effort, inputs)
        if effort is None:
            usage = self._usage[stream]
            prior = _PRIOR_CALLS * (1 if p_success is None else p_success)
            rate = (usage.successes + prior) / (usage.calls + _PRIOR_CALLS)
            effort = self.overhead(stream) / max(rate, _LEAST_CHANCE)
        return min(effort, _MOST_EFFORT)

    def stride(self, stream: str) -> float:
        """How long a sampler instance waits for its next turn, where the usual wait is 1."""
        return max(self.overhead(stream) / _USUAL_OVERHEAD, 1) ** 0.5

    def speculative_work(self, stream: str) -> int:
        """What a draw that no skeleton asks for counts as, beyond any other."""
        overhead, _, effort = self._declared.get(stream, _UNDECLARED)
        if overhead is not None or effort is not None:
            return int(min(self.overhead(stream) * _WORK_A_SECOND, _MOST_WORK))
        if self.are_dominant:
            return _MOST_WORK
        # An undeclared overhead may be large, but that is allowed for only at first.
        self._speculative += 1
        return int(_SPECULATIVE_WORK * min(_SPECULATIVE_CALLS / self._speculative, 1) ** 2)

    def note_call(self, stream: str, calls: int, *, is_hit: bool) -> None:
        """Count a call of an instance that had given nothing in its earlier `calls`.

        An instance that has only missed may have inputs that can never work, so all of its misses
        count as one until it gives a value.
        """
        self._barren[stream] += -max(calls - 1, 0) if is_hit else calls > 0

    def is_suspect(self, stream: str, misses: int) -> bool:
        """Whether so many misses in a row are unlikely to be bad luck."""
        if self.are_dominant and self._declared.get(stream, _UNDECLARED).p_success is None:
            return misses > 0
        return (1 - self.chance(stream)) ** misses < _BAD_LUCK


def _called(stream: str, function: object, inputs: Sequence[Object]) -> float:
    assert callable(function)
    effort = function(*(each.value for each in inputs))
    if not isinstance(effort, Real) or not float(effort) >= 0:
        raise PluginError(f"the effort of stream '{stream}' is {effort!r:.60}, not 0 or more")
    return float(effort)
