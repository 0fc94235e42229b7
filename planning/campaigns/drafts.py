"""A plan as the intentions behind it, which is what local search and repair change."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from ..numeric.machine import Move, State
from ..numeric.terms import Lit
from .guide import Wish
from .objective import Value
from .problem import Problem
from .walker import Intent, Obstacle, Schedule, Timing, Walker

_MOST_ITEMS = 10_000


@dataclass(slots=True)
class Draft:
    """`marks` has the state before each intention and after the last, with the moves so far.

    `short` counts the hard requirements that are unmet.
    """

    intents: list[Intent]
    schedule: Schedule
    marks: list[tuple[State, int]]
    moves: list[Move]
    end: State
    short: int
    value: Value
    obstacle: Obstacle | None = None
    worths: dict[int, float] = field(default_factory=dict)


class Drafter:
    """Every draft starts with the moves that are already done."""

    def __init__(self, problem: Problem) -> None:
        assert problem.start
        self.problem, self._done, self._start = problem, list(problem.done), problem.start

    def draft(
        self,
        intents: Sequence[Intent],
        schedule: Schedule,
        like: Draft | None = None,
        same: int = 0,
        patience: float = math.inf,
    ) -> Draft:
        """The first `same` intentions are those of `like`. Any that adds no step is dropped.

        Once more than `patience` have failed, the draft is left unfinished.
        """
        marks = like.marks[: same + 1] if like else [(self._start, len(self._done))]
        state, count = marks[-1]
        walker = Walker(self.problem, schedule, state, (like.moves if like else self._done)[:count])
        kept, obstacle = list(intents[:same]), None
        for intent in intents[same:]:
            if not walker.follow(intent):
                obstacle = obstacle or walker.obstacle
                if (patience := patience - 1) < 0:
                    break
            if len(walker.moves) > count or (intent.wish and intent.wish.level < 0):
                count = len(walker.moves)
                kept.append(intent)
                marks.append((walker.state, count))
        if patience >= 0:
            walker.finish()
        self.problem.meter.work += 30
        short, value = self.problem.objective.judge(walker.state)
        obstacle = obstacle or (walker.obstacle if short else None)
        return Draft(kept, schedule, marks, walker.moves, walker.state, short, value, obstacle)

    def worth(self, wish: Wish, draft: Draft) -> float:
        """What a goal adds to the score of the draft's other goals."""
        if (worth := draft.worths.get(id(wish))) is None:
            worth, goal = wish.worth, wish.need.condition
            if wish.campaign and isinstance(goal, Lit) and goal.positive:
                worth = float(self.problem.objective.margin(wish.campaign, goal.atom, draft.end))
            draft.worths[id(wish)] = worth
        return worth

    def schedule(self, timing: Timing, *, full: bool) -> Schedule:
        """As many items as each campaign allows, or as it needs."""
        campaigns = (cadence.campaign for cadence in self.problem.model.cadences)
        return tuple(
            (timing,) * min((c.most or 0) if full else c.least, _MOST_ITEMS) for c in campaigns
        )

    def literally(self, moves: Sequence[Move]) -> Draft:
        """The moves as they are, with whatever each now needs done first."""
        none = tuple(() for _ in self.problem.model.cadences)
        return self.draft([Intent(None, *move) for move in moves], none)

    def loosely(self, moves: Sequence[Move], timing: Timing) -> Draft:
        return max(self.loose_ways(moves, timing), key=rank)

    def loose_ways(self, moves: Sequence[Move], timing: Timing) -> list[Draft]:
        """Only the moves that achieve something, and as many periodic items as there were."""
        guide = self.problem.guide
        wishes = {o: wish for wish in (*guide.wishes, *guide.duties) for o in wish.achievers}
        last = {id(wishes[o]): at for at, (o, _) in enumerate(moves) if o in wishes}
        intents = [
            Intent(wishes[moves[at].operator], moves[at].operator) for at in sorted(last.values())
        ]
        listed = {id(intent.wish) for intent in intents}
        rest = [Intent(duty) for duty in guide.duties if id(duty) not in listed]
        hard = next((i for i, x in enumerate(intents) if x.wish and x.wish.level < 0), len(intents))
        counts = [
            sum(beat.cadence.count in move.operator.updates for move in (*self._done, *moves))
            for beat in guide.beats
        ]
        schedule = tuple((timing,) * count for count in counts)
        orders = [intents + rest]
        orders += [intents[:hard] + rest + intents[hard:]] * bool(rest and intents[hard:])
        orders += [[each._replace(fills=True) for each in orders[0]]] * guide.can_fill
        return [self.draft(order, schedule) for order in orders]


def rank(draft: Draft) -> tuple[int, Value]:
    return -draft.short, draft.value
