"""Plain tasks that take Fast Downward ten times as long as a small competition task, or more."""

from __future__ import annotations

import random
from pathlib import Path

_PORTER = """(define (domain porter) (:requirements :typing) (:types room crate hand)
  (:predicates (in ?r - room) (at ?c - crate ?r - room) (free ?h - hand) (has ?h - hand ?c - crate))
  (:action walk :parameters (?a ?b - room) :precondition (in ?a)
    :effect (and (not (in ?a)) (in ?b)))
  (:action lift :parameters (?h - hand ?c - crate ?r - room)
    :precondition (and (in ?r) (at ?c ?r) (free ?h))
    :effect (and (has ?h ?c) (not (at ?c ?r)) (not (free ?h))))
  (:action drop :parameters (?h - hand ?c - crate ?r - room)
    :precondition (and (in ?r) (has ?h ?c))
    :effect (and (at ?c ?r) (free ?h) (not (has ?h ?c)))))"""
_MOWER = """(define (domain mower) (:predicates (at ?c) (cut ?c) (next ?a ?b))
  (:action mow :parameters (?a ?b) :precondition (and (at ?a) (next ?a ?b))
    :effect (and (not (at ?a)) (at ?b) (cut ?b))))"""
_BUS = """(define (domain bus) (:requirements :adl) (:types stop rider)
  (:predicates (at ?s - stop) (waits ?r - rider ?s - stop) (wants ?r - rider ?s - stop)
    (aboard ?r - rider) (home ?r - rider))
  (:action drive :parameters (?a ?b - stop) :precondition (at ?a)
    :effect (and (not (at ?a)) (at ?b)))
  (:action open :parameters (?s - stop) :precondition (at ?s)
    :effect (forall (?r - rider)
      (and (when (and (aboard ?r) (wants ?r ?s)) (and (home ?r) (not (aboard ?r))))
           (when (waits ?r ?s) (and (aboard ?r) (not (waits ?r ?s))))))))"""


def _names(stem: str, count: int) -> list[str]:
    return [f"{stem}{i}" for i in range(count)]


def write_large_tasks(folder: Path) -> None:
    rng = random.Random(0)

    def write(name: str, domain: str, objects: list[str], init: list[str], goal: list[str]) -> None:
        (folder / name).mkdir()
        (folder / name / "domain.pddl").write_text(domain)
        (folder / name / "problem.pddl").write_text(
            f"(define (problem large) (:domain {name}) (:objects {' '.join(objects)})\n"
            f"(:init {' '.join(init)})\n(:goal (and {' '.join(goal)})))"
        )

    rooms, crates = _names("r", 20), _names("c", 120)
    write(
        "porter",
        _PORTER,
        [*rooms, "- room", *crates, "- crate left right - hand"],
        ["(in r0) (free left) (free right)", *(f"(at {c} {rng.choice(rooms)})" for c in crates)],
        [f"(at {c} {rng.choice(rooms)})" for c in crates],
    )
    cells = {(x, y): f"c{x}-{y}" for x in range(36) for y in range(36)}
    edges = [
        f"(next {name} {cells[x + dx, y + dy]})"
        for (x, y), name in cells.items()
        for dx, dy in ((0, 1), (1, 0), (0, -1), (-1, 0))
        if (x + dx, y + dy) in cells
    ]
    goal = [f"(cut {name})" for name in cells.values()]
    write("mower", _MOWER, list(cells.values()), ["(at c0-0)", *edges], goal)
    stops, riders = _names("s", 120), _names("p", 300)
    trips = [f"(waits {r} {rng.choice(stops)}) (wants {r} {rng.choice(stops)})" for r in riders]
    objects = [*stops, "- stop", *riders, "- rider"]
    write("bus", _BUS, objects, ["(at s0)", *trips], [f"(home {r})" for r in riders])
