"""Says which goals and attachments stood between a run and a plan."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping

from ...language.scope import count
from ..diagnosis import listing, unreachable_goals, wanted_answers
from ..explanations import reasons
from .answers import AttachmentCache
from .finite_solver import FiniteSolver

_MOST_CONFLICTS = 3


def diagnose(
    answers: AttachmentCache, finite: FiniteSolver | None, *, is_whole: bool
) -> tuple[str, ...]:
    """The findings of a run without a plan, as sentences for the user.

    The finite task `is_whole` if no draw could add to it.
    """
    if finite is None:
        return ()
    lazy, task = finite.lazy, finite.steps.task
    conflicts = list(dict.fromkeys(lazy.conflicts))[:_MOST_CONFLICTS] if lazy else []
    goals: tuple[str, ...] = ()
    if is_whole and lazy and (dead_end := lazy.dead_end):
        goals = unreachable_goals(dead_end.grounder, dead_end.ground, task.goal, is_relaxed=True)
    return (*goals, *conflicts, *_conditions(answers, wanted_answers(task)), *_effects(answers))


def _conditions(answers: AttachmentCache, wanted: Mapping[str, set[bool]]) -> Iterator[str]:
    tallies: dict[tuple[str, bool], dict[str, Counter[bool]]] = defaultdict(
        lambda: defaultdict(Counter)
    )
    for name, args, answer in answers.verdicts:
        bad = wanted[name] == {False}
        name = answers.tests[name].name if name in answers.tests else name
        tallies[name, bad][_shown(name, args)][answer.value] += 1
    for (name, bad), calls in tallies.items():
        worst = sorted(
            (c for c in calls if calls[c][bad] > calls[c][not bad]), key=lambda c: -calls[c][bad]
        )
        if worst:
            examples = [
                f"{c} in {calls[c][bad]} of {count(calls[c].total(), 'state')}" for c in worst
            ]
            verb = "must be false, but was true" if bad else "was false"
            yield f"condition '{name}' {verb}: {listing(examples)}"
            yield from _reasons(answers, name, worst)


def _effects(answers: AttachmentCache) -> Iterator[str]:
    """An effect that mostly works is no cause, unless none fails more often."""
    tallies = {call: pair for call, pair in answers.effect_tallies().items() if pair[0]}
    mostly = {call: (empty, total) for call, (empty, total) in tallies.items() if 2 * empty > total}
    barren: dict[str, dict[str, str]] = defaultdict(dict)
    for (name, args), (empty, total) in (mostly or tallies).items():
        call = _shown(name, args)
        barren[name][call] = f"{call} {empty} of {count(total, 'time')}"
    for name, examples in barren.items():
        yield f"effect '{name}' gave nothing: {listing(examples.values())}"
        yield from _reasons(answers, name, examples)


def _shown(name: str, args: Iterable[str]) -> str:
    return f"({' '.join((name, *args))})"


def _reasons(answers: AttachmentCache, name: str, calls: Iterable[str]) -> Iterator[str]:
    given = answers.runtime.explanations.items()
    by_call = {_shown(block, args): why for (block, args), why in given if block == name}
    return reasons(by_call.get(call, ()) for call in calls)
