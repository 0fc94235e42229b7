"""Greedy local repair (Gaines et al., PlanRob 2017).

Take the campaign that loses most, make one change for it, and repeat. Here a change also drops the
activities that it leaves no room for. The plan then gets a short, cold round of
annealing, for the exchanges that no single change finds.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations, islice
from operator import gt
from random import Random

from ..limits import Resumable
from ..numeric.machine import Move
from .achievers import GoalCandidate, PeriodicActivity
from .annealing import Annealing
from .drafts import Draft, Drafter
from .local_search import tour_search
from .neighbourhood import Neighbourhood
from .problem import ScoredProblem
from .schedule_builder import Activity, Timing, activity_for

_MOST_GOALS_TRIED = 12
_LONG_PLAN = 100
"""A longer plan is mended as a tour if it can be, since each change to a draft replays it."""
_MOST_PLACES = 4
_MOST_DROPPED = 3
_DROPS_TRIED = 4
_MOST_POLISH, _POLISH_WORK = 3000, 2_000_000
_POLISH_HEAT = (0.1, 0.02)
_WORTH_A_CHANGE = 0.01
"""The share by which annealing must beat a plan that needs no change."""


def _rank(draft: Draft) -> tuple[object, ...]:
    """The cost is left out: a cheaper plan is not worth a changed one."""
    return -draft.short, draft.value[:-1]


class GreedyRepair:
    """Adapts the moves of an old plan to a problem. `draft` is the best so far."""

    def __init__(self, problem: ScoredProblem, moves: Sequence[Move]) -> None:
        self._problem, self._drafter = problem, Drafter(problem)
        self._neighbourhood = Neighbourhood(
            self._drafter, Random(0), len(problem.objective.priorities)
        )
        self._moves, self._tried = moves, set[int]()
        self._wanted: tuple[float, ...] = ()
        self.draft = self._drafter.literally(moves)

    def turns(self) -> Iterator[None]:
        """The steps as they are come first. Their activities alone must do better to be kept."""
        problem = self._problem
        is_long = len(self._moves) > _LONG_PLAN and problem.model.goal_sets
        if is_long and not problem.model.cadences and (tours := tour_search(problem, 0)):
            self._keep(self.draft)
            yield from tours.repair(self._moves)
            if problem.best:
                return
        literal = self._fitted(self.draft, len(self.draft.moves))
        self._keep(literal)
        if not literal.short and not self._problem.task.campaigns:
            return
        timings = (Timing.NEAREST, Timing.EXACT)
        drafts = (draft for t in timings for draft in self._drafter.loose_ways(self._moves, t))
        loose = max((self._fitted(draft, len(draft.moves)) for draft in drafts), key=_rank)
        if literal.short or _rank(literal) >= _rank(loose):
            yield from self._improve(literal)
            self._tried.clear()
        loose = yield from self._improve(loose, is_loose=True)
        if self.draft.moves != [*self._problem.done, *self._moves]:
            self._tried.clear()
            loose = yield from self._improve(loose, is_loose=True)
        elif not self.draft.short:
            self._wanted = tuple(x * (1 + _WORTH_A_CHANGE) for x in self.draft.value[:-1])
        for _ in self._problem.meter.at_most(_POLISH_WORK, self._polish(loose)):
            yield

    def _keep(self, draft: Draft) -> None:
        if _rank(draft) > _rank(self.draft) and self._is_wanted(draft):
            self.draft = draft
        if not draft.short and self.draft is draft:
            self._problem.offer(draft.value, draft.moves)

    def _is_wanted(self, draft: Draft) -> bool:
        return not self._wanted or any(map(gt, draft.value, self._wanted))

    def _polish(self, draft: Draft) -> Iterator[None]:
        annealing, levels = Annealing(self._problem, 0), len(self._problem.objective.priorities)
        length = min(len(self._moves) ** 3 // 150, _MOST_POLISH)
        for level in range(levels):
            for tried in annealing.round(draft, level, length // levels, _POLISH_HEAT):
                if _rank(tried) > _rank(draft):
                    self._keep(draft := tried)
                yield

    def _improve(self, draft: Draft, *, is_loose: bool = False) -> Resumable[Draft]:
        better: Draft | None = draft
        while better:
            self._keep(draft := better)
            better = None
            for neighbour in islice(
                self._neighbours(draft), None if is_loose else _MOST_GOALS_TRIED
            ):
                yield
                if _rank(neighbour) > _rank(draft):
                    better = neighbour
                    break
        return draft

    def _neighbours(self, draft: Draft) -> Iterator[Draft]:
        problem = self._problem
        scores, best = problem.objective.scores(draft.end), problem.objective.ceilings
        campaigns = sorted(
            problem.task.campaigns, key=lambda c: (-c.priority, scores[c.name] - best[c.name])
        )
        for campaign in (c for c in campaigns if draft.short or scores[c.name] < best[c.name]):
            for periodic in (b for b in problem.guide.periodics if b.cadence.campaign is campaign):
                yield from self._retimed(draft, periodic)
            yield from self._added(
                draft, [w for w in problem.guide.candidates if w.campaign == campaign.name]
            )
        if draft.short:
            yield from self._moved(draft)

    def _added(self, draft: Draft, candidates: list[GoalCandidate]) -> Iterator[Draft]:
        """Each goal is tried once, at the best of the places that need the least detour."""
        options: list[tuple[float, list[int], Activity]] = []
        for candidate in candidates:
            if id(candidate) not in self._tried and not candidate.need.holds(*draft.end, ()):
                detours = self._neighbourhood.detours(draft, activity := activity_for(candidate))
                own = self._problem.guide.effort[activity.operator] if activity.operator else 1
                places = [at for at, detour in enumerate(detours) if detour == min(detours)]
                worth = self._drafter.worth(candidate, draft)
                if worth or draft.short:
                    options.append((worth / (own + max(min(detours), 0)), places, activity))
        options.sort(key=lambda option: -option[0])
        for _, places, activity in options[:_MOST_GOALS_TRIED]:
            self._tried.add(id(activity.candidate))
            spread = places[:: 1 + len(places) // _MOST_PLACES]
            drafts = {at: self._neighbourhood.spliced(draft, at, at, [activity]) for at in spread}
            at = max(drafts, key=lambda at: (drafts[at].value[:-1], -drafts[at].short))
            yield self._fitted(drafts[at], _MOST_DROPPED * bool(draft.short), activity)
            yield from self._exchanged(draft, at, activity)
        self._tried.update(id(activity.candidate) for *_, activity in options)

    def _exchanged(self, draft: Draft, at: int, new: Activity) -> Iterator[Draft]:
        """With a goal added at a place, and one or two that are worth less dropped."""
        assert new.candidate
        worth, activities = self._drafter.worth, draft.activities
        gain = (-new.candidate.level, worth(new.candidate, draft))
        weakest = self._weakest(draft)[: 2 * _DROPS_TRIED]
        losses = {i: (-w.level, worth(w, draft)) for i in weakest if (w := activities[i].candidate)}
        lesser = sorted((i for i in weakest if losses[i] < gain), key=lambda i: abs(i - at))
        choices: list[tuple[int, ...]] = [(i,) for i in lesser[:_DROPS_TRIED]]
        choices += [
            (i, j)
            for i, j in combinations(lesser[: _DROPS_TRIED - 1], 2)
            if (max(losses[i], losses[j])[0], losses[i][1] + losses[j][1]) < gain
        ]
        for dropped in choices:
            start = min(at, *dropped)
            before, after = (
                [activities[i] for i in span if i not in dropped]
                for span in (range(start, at), range(at, len(activities)))
            )
            yield self._neighbourhood.spliced(draft, start, len(activities), [*before, new, *after])

    def _weakest(self, draft: Draft, keep: Activity | None = None) -> list[int]:
        """The places of the goals, from that which is worth least for its effort."""
        ranked: list[tuple[int, float, int]] = []
        for at, activity in enumerate(draft.activities):
            if activity is not keep and activity.candidate and activity.candidate.level >= 0:
                worth = self._drafter.worth(activity.candidate, draft)
                ranked.append((-activity.candidate.level, worth / self._spent(draft, at), at))
        return [at for *_, at in sorted(ranked)]

    def _retimed(self, draft: Draft, periodic: PeriodicActivity) -> Iterator[Draft]:
        if id(periodic) in self._tried:
            return
        timings, count = draft.schedule[periodic.number], draft.end[1][periodic.cadence.count]
        most, last = periodic.cadence.campaign.most or 0, len(draft.activities)
        if count < most:
            more = (*timings, *(Timing.NEAREST,) * (count + 1))[: count + 1]
            yield self._fitted(
                self._neighbourhood.rescheduled(draft, periodic.number, more, 0), _MOST_DROPPED
            )
            yield self._neighbourhood.spliced(draft, last, last, [Activity(periodic=periodic)])
        for at in range(min(count, len(timings))):
            other = Timing.NEAREST if timings[at] is Timing.EXACT else Timing.EXACT
            yield self._neighbourhood.rescheduled(
                draft, periodic.number, (*timings[:at], other, *timings[at + 1 :]), at
            )
        self._tried.add(id(periodic))

    def _moved(self, draft: Draft) -> Iterator[Draft]:
        """Each part of the hard goal at each earlier place."""
        for at, activity in enumerate(draft.activities):
            for place in range(at) if activity.candidate and activity.candidate.level < 0 else ():
                yield self._neighbourhood.spliced(
                    draft, place, at + 1, [activity, *draft.activities[place:at]]
                )

    def _thinned(self, draft: Draft, periodic: PeriodicActivity) -> Draft:
        """Without the campaign's last item."""
        own = [
            at
            for at, each in enumerate(draft.activities)
            if each.operator in periodic.cadence.operators
        ]
        if own:
            return self._neighbourhood.spliced(draft, own[-1], own[-1] + 1, [])
        fewer = draft.schedule[periodic.number][: draft.end[1][periodic.cadence.count] - 1]
        return self._neighbourhood.rescheduled(draft, periodic.number, fewer, 0)

    def _fitted(self, draft: Draft, most: int, keep: Activity | None = None) -> Draft:
        """Drop what is worth least for its effort, until the hard requirements are met."""
        start, effort = draft, self._problem.guide.effort
        for _ in range(most):
            if not draft.short:
                break
            fewer = [
                (self._neighbourhood.spliced(draft, at, at + 1, []), self._spent(draft, at))
                for at in self._weakest(draft, keep)[:_DROPS_TRIED]
            ]
            fewer += [
                (self._thinned(draft, periodic), effort[periodic.cadence.operators[0]])
                for periodic in self._problem.guide.periodics
                if draft.end[1][periodic.cadence.count] > periodic.cadence.campaign.least
            ]
            if not fewer:
                break
            # Of those that are still too full, the one that has lost least for its effort goes on.
            draft = max(fewer, key=lambda pair, old=draft: _merit(old, *pair))[0]
        return max((start, draft), key=_rank)

    def _spent(self, draft: Draft, at: int) -> float:
        moves = draft.moves[draft.marks[at][1] : draft.marks[at + 1][1]]
        return sum(self._problem.guide.effort[move.operator] for move in moves)


def _merit(old: Draft, new: Draft, saved: float) -> tuple[object, ...]:
    changes = (a - b for a, b in zip(new.value[:-1], old.value[:-1], strict=True))
    return not new.short, *(change / (saved if new.short else 1) for change in changes)
