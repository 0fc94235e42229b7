"""Guesses which value keeps a step from working, so that the next plan changes it first.

Without such guesses the rounds would try every order of every set of other steps, shortest first,
before they came to the plan that moves two obstacles away.
"""

from __future__ import annotations

import re
from collections.abc import Container, Iterable, Iterator
from typing import NamedTuple

from ...language.model import Fact
from .learned_constraints import Nogood
from .timeline import Timeline, TimelineEvent
from .views import VALUE, StateView

_WORD = re.compile(r"[\w-]+")


class Failure(NamedTuple):
    """An event that failed in a view, with the reasons that its plugin gave, the latest first."""

    event: TimelineEvent
    view: StateView
    reasons: tuple[str, ...]


class Obstruction(NamedTuple):
    """A `guess` that a step fails until another has written one term.

    It `is_likely` if the plugin named the term's object, or gave up as soon as it had read it.
    """

    guess: Nogood
    is_likely: bool


def obstruction(
    timeline: Timeline, failure: Failure, used: Container[Nogood]
) -> Obstruction | None:
    """Return the best guess at what caused a failure, leaving out those that were `used`."""
    link = timeline.link(failure.event.index, ())
    for term, is_likely in _suspects(failure, link.step.args if link.step else ()):
        guess = Nogood((link,), frozenset([term]), False)
        if term not in failure.event.writers and guess not in used:
            return Obstruction(guess, is_likely)
    guesses = (guess for guess in _detours(timeline, failure) if guess not in used)
    return next((Obstruction(guess, False) for guess in guesses), None)


def _detours(timeline: Timeline, failure: Failure) -> Iterator[Nogood]:
    """Guesses that the step's own object must get there by other steps, as with a regrasp.

    That is so if the plugin names the object, and read what the step that last moved it wrote.
    """
    event, words = failure.event, {w for r in failure.reasons[:1] for w in _WORD.findall(r.lower())}
    read = timeline.sources(event, failure.view)
    for term in event.call.terms if event.call else ():
        if term in event.writers and read >> event.writers[term][0] & 1 and words & set(term[1:]):
            calls = (e for e in timeline.events if e.call and term in e.call.terms)
            indices = sorted({e.index for e in calls if e.index <= event.index})
            yield Nogood(tuple(timeline.link(i, ()) for i in indices), frozenset([term]), False)


def _suspects(failure: Failure, arguments: Iterable[str]) -> Iterator[tuple[Fact, bool]]:
    """The terms that were read, the most suspect first. The step's own objects are last."""
    own = set(arguments)
    terms = [(name, *args) for kind, name, args in reversed(failure.view.seen) if kind is VALUE]
    others = [term for term in terms if not own.issuperset(term[1:])]
    if failure.reasons:
        words = (word for reason in failure.reasons for word in _WORD.findall(reason.lower()))
        for word in dict.fromkeys(word for word in words if word not in own):
            yield from ((term, True) for term in others if word in term[1:])
    else:
        yield from ((term, term is others[0]) for term in others)
        yield from ((term, False) for term in terms if term not in others)
