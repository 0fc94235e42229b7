"""Local changes to a draft: add, drop or move activities, and retime periodic ones."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import islice
from random import Random

from .achievers import GoalCandidate, Subgoal
from .drafts import Draft, Drafter
from .schedule_builder import Activity, Timing, activity_for

_SAMPLE = 12
_LONGEST_RUN = 6
_RIVALS = 6


class Neighbourhood:
    """The moves of local search. Only what counts at `level` or before is added."""

    def __init__(
        self, drafter: Drafter, rng: Random, level: int, patience: float = math.inf
    ) -> None:
        self._patience = patience
        self._drafter, self._rng, self._level = drafter, rng, level
        problem = drafter.problem
        self._guide = guide = problem.guide
        self._operators = problem.model.operators
        needed = {c.name for c, _ in problem.model.goal_sets if c.least}
        self.candidates = [
            candidate
            for candidate in guide.candidates
            if (candidate.level <= level or candidate.campaign in needed)
            and candidate.need.condition is not False
        ]
        shares: list[tuple[Callable[[Draft], Draft | None], float]] = [
            (self._add, 4 * bool(self.candidates)),
            (self._exchange, 8 * bool(self.candidates)),
            (self._drop, 1.5),
            (self._move, 3),
            (self._reverse, 1.5),
            (
                self._reroute,
                0.5 * (guide.can_fill or any(w.achievers[1:] for w in self.candidates)),
            ),
            (self._retime, 3 * bool(guide.periodics)),
            (self._recount, 1 * bool(guide.periodics)),
            (self._trade, 0.7 * (len(guide.periodics) > 1)),
            (self._add_item, 0.5 * bool(guide.periodics)),
            (self._add_step, 0.7 * bool(self._operators)),
        ]
        self._kinds, self._shares = zip(*shares, strict=True)

    def any(self, draft: Draft) -> Draft | None:
        """A random neighbour of the draft, or `None` if the chosen change does not apply."""
        return self._rng.choices(self._kinds, self._shares)[0](draft)

    def spliced(self, draft: Draft, start: int, end: int, new: Sequence[Activity]) -> Draft:
        """The draft with `new` in the place of its activities from `start` up to `end`."""
        activities = [*draft.activities[:start], *new, *draft.activities[end:]]
        patience = math.inf if draft.short else self._patience
        return self._drafter.draft(activities, draft.schedule, draft, start, patience)

    def activity(self, candidate: GoalCandidate) -> Activity:
        """A randomly chosen way to achieve a goal."""
        fills = self._guide.can_fill and self._rng.random() < 0.5
        if candidate.achievers[1:] and self._rng.random() < 0.5:
            return Activity(candidate, self._rng.choice(candidate.achievers), fills=fills)
        return activity_for(candidate, fills=fills)

    def _need(self, activity: Activity) -> Subgoal | None:
        if activity.operator:
            return self._guide.precondition(activity.operator)
        return activity.candidate.need if activity.candidate else None

    def detours(self, draft: Draft, activity: Activity) -> list[float]:
        """For each place in the draft, an estimate of the effort that the activity would add.

        It is negative where the activity also does some of the next one's work.
        """
        route, need = self._guide.route, self._need(activity)
        assert need
        there = [route(need, state).effort for state, _ in draft.marks]
        found = there[-1:] * len(there)
        for at, following in enumerate(draft.activities):
            direct = (
                route(next_, draft.marks[at][0]).effort if (next_ := self._need(following)) else 0
            )
            # The way back is taken to cost as much as the way there.
            found[at] = there[at] + there[at + 1] - direct if direct < math.inf else there[at]
        self._drafter.problem.meter.work += len(there)
        return found

    def _missing(self, draft: Draft, count: int) -> list[GoalCandidate]:
        sample = self._rng.sample(self.candidates, min(count, len(self.candidates)))
        return [candidate for candidate in sample if not candidate.need.holds(*draft.end, ())]

    def _gain(self, draft: Draft, activity: Activity, detour: float) -> float:
        """Worth for effort, with some noise."""
        assert activity.candidate
        own = self._guide.effort[activity.operator] if activity.operator else 1
        worth = self._drafter.worth(activity.candidate, draft) + 1e-9
        if len(self.candidates) <= 3 * _SAMPLE and self._rng.random() < 0.1:
            return math.inf  # Each sample has them all, so the best would always hide the rest.
        return worth / (own + max(detour, 0)) * (0.3 + self._rng.random())

    def _near(self, draft: Draft, start: int, end: int, count: int) -> list[Activity]:
        """Missing goals that lie well between two places of the draft."""
        route, before, after = self._guide.route, draft.marks[start][0], draft.marks[end][0]
        ranked: list[tuple[float, float, Activity]] = []
        for activity in map(self.activity, self._missing(draft, 3 * _SAMPLE * count)):
            if need := self._need(activity):
                there, back = route(need, before).effort, route(need, after).effort
                gain = self._gain(draft, activity, min(there + back, 2 * there) / 2)
                ranked.append((gain, there, activity))
        self._drafter.problem.meter.work += 3 * len(ranked)
        ranked.sort(key=lambda each: -each[0])
        return [activity for *_, activity in sorted(ranked[:count], key=lambda each: each[1])]

    def _cheapest_place(self, draft: Draft, activity: Activity) -> int:
        noise = self._rng.random
        detours = [detour + 0.3 * noise() for detour in self.detours(draft, activity)]
        return detours.index(min(detours))

    def _add(self, draft: Draft) -> Draft | None:
        if self._rng.random() < 0.5:
            at = self._rng.randint(0, len(draft.activities))
            return self.spliced(
                draft, at, at, self._near(draft, at, at, self._rng.choice((1, 1, 2)))
            )
        if not (missing := self._missing(draft, _SAMPLE)):
            return None
        activity = self.activity(
            max(missing[:3], key=lambda candidate: self._drafter.worth(candidate, draft))
        )
        at = self._cheapest_place(draft, activity)
        return self.spliced(draft, at, at, [activity])

    def _run(self, draft: Draft) -> tuple[int, int]:
        start = self._rng.randrange(len(draft.activities))
        length = 1 + int(_LONGEST_RUN * self._rng.random() ** 3)
        return start, min(start + length, len(draft.activities))

    def _weak_run(self, draft: Draft) -> tuple[int, int]:
        """The one of a few runs that is worth least for its effort."""

        def merit(run: tuple[int, int]) -> float:
            candidates = (each.candidate for each in draft.activities[run[0] : run[1]])
            worth = sum(
                self._drafter.worth(candidate, draft) for candidate in candidates if candidate
            )
            moves = draft.moves[draft.marks[run[0]][1] : draft.marks[run[1]][1]]
            return worth / (1e-9 + sum(self._guide.effort[move.operator] for move in moves))

        return min((self._run(draft) for _ in range(self._rng.randint(1, _RIVALS))), key=merit)

    def _drop(self, draft: Draft) -> Draft | None:
        if not draft.activities:
            return None
        start, end = self._weak_run(draft)
        return self.spliced(draft, start, end, self._hard_goals(draft.activities[start:end]))

    def _hard_goals(self, activities: list[Activity]) -> list[Activity]:
        return [
            each
            for each in activities
            if any(each.candidate is hard_goal for hard_goal in self._guide.hard_goals)
        ]

    def _exchange(self, draft: Draft) -> Draft | None:
        """Drop a run, and add about as many goals, there or elsewhere."""
        if not draft.activities:
            return self._add(draft)
        (start, end), rng, activities = self._weak_run(draft), self._rng, draft.activities
        count, kept = (
            max(1, end - start + rng.choice((-1, 0, 0, 1))),
            self._hard_goals(activities[start:end]),
        )
        if rng.random() < 0.3:
            return self.spliced(draft, start, end, self._near(draft, start, end, count) + kept)
        at = rng.choice([*range(start + 1), *range(end, len(activities) + 1)])
        new = self._near(draft, at, at, count)
        if at <= start:
            return self.spliced(draft, at, end, [*new, *activities[at:start], *kept])
        return self.spliced(draft, start, at, [*kept, *activities[end:at], *new])

    def _move(self, draft: Draft) -> Draft | None:
        if len(activities := draft.activities) < 2:
            return None
        (start, end), rng = self._run(draft), self._rng
        run = activities[start:end][:: rng.choice((1, -1))]
        if rng.random() < 0.5:
            at = rng.choice(
                (max(start - rng.randint(1, 3), 0), min(end + rng.randint(1, 3), len(activities)))
            )
        else:
            at = rng.randint(0, len(activities))
        if at < start:
            return self.spliced(draft, at, end, run + activities[at:start])
        return self.spliced(draft, start, at, activities[end:at] + run) if at > end else None

    def _reverse(self, draft: Draft) -> Draft | None:
        if len(draft.activities) < 2:
            return None
        start, end = sorted(self._rng.sample(range(len(draft.activities) + 1), 2))
        return self.spliced(draft, start, end, draft.activities[start:end][::-1])

    def _reroute(self, draft: Draft) -> Draft | None:
        at = self._rng.randrange(len(draft.activities)) if draft.activities else None
        if at is None or (candidate := draft.activities[at].candidate) is None:
            return None
        return self.spliced(draft, at, at + 1, [self.activity(candidate)])

    def rescheduled(
        self, draft: Draft, number: int, timings: tuple[Timing, ...], first: int
    ) -> Draft:
        """The timings are the old ones before item `first`."""
        count = self._guide.periodics[number].cadence.count
        same = sum(state[1][count] < first for state, _ in draft.marks[1:])
        schedule = (*draft.schedule[:number], timings, *draft.schedule[number + 1 :])
        return self._drafter.draft(draft.activities, schedule, draft, same)

    def _retime(self, draft: Draft) -> Draft | None:
        number, cadence, _, _ = self._rng.choice(self._guide.periodics)
        timings = draft.schedule[number]
        if not timings:
            return None
        at = self._rng.randrange(min(len(timings), draft.end[1][cadence.count] + 1))
        other = self._rng.choice([timing for timing in Timing if timing is not timings[at]])
        return self.rescheduled(draft, number, (*timings[:at], other, *timings[at + 1 :]), at)

    def _recount(self, draft: Draft) -> Draft | None:
        number, cadence, _, _ = self._rng.choice(self._guide.periodics)
        timings, count = draft.schedule[number], draft.end[1][cadence.count]
        wanted = self._rng.choice((count - 1, count + 1, count + 2, 2 * count + 8, 0))
        wanted = min(max(wanted, 0), cadence.campaign.most or 0)
        if wanted == len(timings):
            return None
        more = (self._rng.choice((Timing.NEAREST, Timing.EXACT)),) * wanted
        return self.rescheduled(draft, number, (timings + more)[:wanted], min(wanted, len(timings)))

    def _trade(self, draft: Draft) -> Draft | None:
        """One item less of one periodic campaign, and one or two more of another."""
        giver, taker = self._rng.sample(self._guide.periodics, 2)
        fewer, more = (draft.end[1][periodic.cadence.count] for periodic in (giver, taker))
        most = taker.cadence.campaign.most or 0
        if not fewer or more == most:
            return None
        schedule, timing = list(draft.schedule), self._rng.choice((Timing.NEAREST, Timing.EXACT))
        schedule[giver.number] = schedule[giver.number][: fewer - 1]
        wanted = min(more + self._rng.randint(1, 2), most)
        schedule[taker.number] = (schedule[taker.number] + (timing,) * wanted)[:wanted]
        return self._drafter.draft(draft.activities, tuple(schedule))

    def _add_item(self, draft: Draft) -> Draft:
        at = self._rng.choice((len(draft.activities), self._rng.randint(0, len(draft.activities))))
        return self.spliced(
            draft, at, at, [Activity(periodic=self._rng.choice(self._guide.periodics))]
        )

    def _add_step(self, draft: Draft) -> Draft | None:
        """Any step that applies, which finds what no route or numeric achiever would."""
        rng, problem = self._rng, self._drafter.problem
        at = rng.randint(0, len(draft.activities))
        state = draft.marks[at][0]
        for operator in rng.sample(self._operators, min(len(self._operators), 5 * _SAMPLE)):
            need = self._guide.precondition(operator)
            if need.target is None or state[0] & need.target.asked == need.target.true:
                choices = list(islice(problem.chooser.choices(operator, state, 8), 40))
                if choices and problem.machine.step[operator](
                    *state, amounts := rng.choice(choices)
                ):
                    end = at + (rng.random() < 0.3)
                    return self.spliced(draft, at, end, [Activity(None, operator, amounts)])
        return None
