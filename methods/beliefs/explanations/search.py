"""The likeliest explanations of a run (Göbelbecker, 2012).

The paper has a planner choose assumptions and then replay the run. Here the replay makes an
assumption only when it asks for one, so an explanation gives values to just the variables that
mattered. Events that share no hidden fact are explained apart, and their best hypotheses combined.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from heapq import nsmallest
from typing import NamedTuple

from ....seams.solvers import Meter
from ..inference.belief import MOST_WORLDS, Belief, clusters
from ..inference.conditions import junction, negation, parts_of
from ..inference.dynamics import too_large
from .history import TraceEvent
from .hypotheses import Hypothesis, HypothesisGenerator


class RankedHypotheses(NamedTuple):
    """The likeliest hypotheses in order, and the total probability of all that there are."""

    hypotheses: Sequence[Hypothesis] = ()
    weight: float = -math.inf
    """As a logarithm, since a long run is very improbable."""


class ExplanationSearch:
    """Finds the likeliest hypotheses for the events of an episode."""

    def __init__(self, prior: Belief, top: int, meter: Meter) -> None:
        self._prior, self._generator, self._top, self._meter = (
            prior,
            HypothesisGenerator(prior),
            top,
            meter,
        )

    def explain(self, events: Sequence[TraceEvent]) -> RankedHypotheses | TraceEvent:
        """Return the ranked hypotheses, or the first event that none accounts for."""
        miss = next((event for event in events if event.missed is not None), None)
        pieces = [event for event in events if event is not miss]
        if miss and miss.missed is not None:
            pieces += (miss._replace(missed=part) for part in parts_of(miss.missed))
        order = {id(event): index for index, event in enumerate(pieces)}
        met, unmet, stuck = (
            RankedHypotheses([Hypothesis()], 0),
            RankedHypotheses(),
            list[TraceEvent](),
        )
        for group in clusters(pieces, self._keys):
            group.sort(key=lambda event: order[id(event)])
            if isinstance(layer := self._through(e for e in group if e.missed is None), TraceEvent):
                stuck.append(layer)
                continue
            right, wrong = self._either(layer), RankedHypotheses()
            if miss and (parts := [e.missed for e in group if e.missed is not None]):
                right, wrong = (
                    self._either(self._advance(layer, miss._replace(missed=false)))
                    for false in (negation(junction(True, parts)), junction(True, parts))
                )
            pairs = ((unmet, right), (unmet, wrong), (met, wrong))
            met, unmet = self._both(met, right), self._either(self._both(*each) for each in pairs)
        if stuck:
            return min(stuck, key=lambda event: order[id(event)])
        return met if miss is None else unmet if unmet.hypotheses else miss

    def _keys(self, event: TraceEvent) -> Iterator[Hashable]:
        return (self._prior.factor_of.get(fact, fact) for fact in self._generator.touches(event))

    def _through(self, events: Iterable[TraceEvent]) -> list[RankedHypotheses] | TraceEvent:
        layer = [RankedHypotheses([Hypothesis()], 0)]
        for event in events:
            if not (layer := self._advance(layer, event)):
                return event
        return layer

    def _advance(
        self, layer: Sequence[RankedHypotheses], event: TraceEvent
    ) -> list[RankedHypotheses]:
        """Hypotheses that leave the same hidden state go on alike, and are kept together."""
        found: dict[Hashable, list[RankedHypotheses]] = defaultdict(list)
        for hypotheses, weight in layer:
            self._meter.check()
            for continuation in self._generator.continuations(hypotheses[0], event):
                longer = [hypothesis.then(continuation) for hypothesis in hypotheses]
                found[longer[0].state].append(RankedHypotheses(longer, weight - continuation.cost))
            if len(found) > MOST_WORLDS:
                what = f"the run up to step {event.number} has over {MOST_WORLDS:,} explanations"
                raise too_large(what, "leave out the assumptions that the task does not need")
        return list(map(self._either, found.values()))

    def _best(self, hypotheses: Iterable[Hypothesis]) -> list[Hypothesis]:
        return nsmallest(self._top, hypotheses, key=lambda hypothesis: round(hypothesis.cost, 9))

    def _either(self, cases: Iterable[RankedHypotheses]) -> RankedHypotheses:
        if not (cases := [case for case in cases if case.hypotheses]):
            return RankedHypotheses()
        most = max(case.weight for case in cases)
        weight = most + math.log(sum(math.exp(case.weight - most) for case in cases))
        return RankedHypotheses(
            self._best(hypothesis for case in cases for hypothesis in case.hypotheses), weight
        )

    def _both(self, one: RankedHypotheses, other: RankedHypotheses) -> RankedHypotheses:
        """The `i`-th of one with the `j`-th of the other is no better than `i` times `j` others."""
        self._meter.check()
        hypotheses = (
            first.then(second)
            for rank, first in enumerate(one.hypotheses, 1)
            for second in other.hypotheses[: self._top // rank]
        )
        return RankedHypotheses(self._best(hypotheses), one.weight + other.weight)
