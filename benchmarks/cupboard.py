"""Cups stand in rows in a cupboard, and some must go on a tray that stays balanced."""

from __future__ import annotations

import random
from collections.abc import Iterator

from pddlx.language import Source, Task, read_task
from pddlx.plugins import Context, Object, effect, predicate

TRAY = 40
_DOMAIN = """(define (domain cupboard) (:types cup)
  (:predicates (stored ?c - cup) (holding ?c - cup) (on-tray ?c - cup) (empty))
  (:functions (spot ?c - cup) - value)
  (:attachment (reachable ?c - cup) :reads (stored))
  (:attachment (balanced) :reads (on-tray spot))
  (:attachment (put ?c - cup) :reads (on-tray spot) :writes ((spot ?c)))
  (:action pick :parameters (?c - cup) :precondition (and (stored ?c) (empty) (reachable ?c))
    :effect (and (holding ?c) (not (stored ?c)) (not (empty))))
  (:action serve :parameters (?c - cup) :precondition (holding ?c)
    :effect (and (put ?c) (on-tray ?c) (empty) (not (holding ?c))))
  (:action set-aside :parameters (?c - cup) :precondition (holding ?c)
    :effect (and (empty) (not (holding ?c)))))"""


def problem(rows: int, wanted: int, seed: int) -> Task:
    """A cup's value is its row, and how many of the three there stand before it."""
    cups = {f"c{row}-{depth}": f"({row} {depth})" for row in range(rows) for depth in range(3)}
    goals = (f"(on-tray {cup})" for cup in random.Random(seed).sample(list(cups), wanted))
    text = f"""(define (problem serve) (:domain cupboard) (:objects {" ".join(cups)} - cup)
      (:values {" ".join(f"({cup} {value})" for cup, value in cups.items())})
      (:init (empty) {" ".join(f"(stored {cup})" for cup in cups)})
      (:goal (and (balanced) {" ".join(goals)})))"""
    return read_task(Source(_DOMAIN, "domain"), Source(text, "problem"))


def _spots(context: Context) -> list[int]:
    return [context.state.value("spot", cup) for (cup,) in context.state.facts("on-tray")]


@predicate
def reachable(context: Context, cup: Object) -> bool:
    row, depth = cup.value
    return not any(context.state.holds("stored", f"c{row}-{nearer}") for nearer in range(depth))


@predicate
def balanced(context: Context) -> bool:
    return abs(sum(spot - TRAY / 2 for spot in _spots(context))) <= 4


@effect
def put(context: Context, cup: Object) -> Iterator[int]:
    taken = _spots(context)
    for spot in context.rng.sample(range(2, TRAY - 1), TRAY - 3):
        if all(abs(spot - other) >= 4 for other in taken):
            yield spot
