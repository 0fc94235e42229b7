"""Random campaign tasks of seven shapes, each also written out in Python for a brute force."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from itertools import permutations
from random import Random
from typing import Any, NamedTuple

State = tuple[Any, ...]


class SmallTask(NamedTuple):
    """`steps` gives a state's successors. `value` is the scores and minus the cost, or `None`."""

    text: str
    start: State
    steps: Callable[[State], Iterable[State]]
    value: Callable[[State, int], tuple[float, ...] | None]


def brute_force(task: SmallTask) -> tuple[tuple[float, ...] | None, int]:
    """The best value and the number of states. Each state is expanded once, in breadth."""
    steps, value = task.steps, task.value
    best, seen, layer, length = None, {task.start}, [task.start], 0
    while layer:
        following = []
        for state in layer:
            if (own := value(state, length)) is not None and (best is None or own > best):
                best = own
            for after in steps(state):
                if after not in seen:
                    seen.add(after)
                    following.append(after)
        layer, length = following, length + 1
    return best, len(seen)


def _text(domain: str, names: int, init: Iterable[str], rest: str) -> str:
    objects = " ".join(f"x{i}" for i in range(names))
    return (
        f"(define (domain d) (:types x) {domain})\n"
        f"(define (problem p) (:domain d) (:objects {objects} - x) (:init {' '.join(init)}) {rest})"
    )


def _table(name: str, values: Iterable[int]) -> list[str]:
    return [f"(= ({name} x{i}) {value})" for i, value in enumerate(values)]


def _distances(rng: Random, size: int, side: int) -> tuple[list[list[int]], list[str]]:
    points = [(rng.uniform(0, side), rng.uniform(0, side)) for _ in range(size)]
    far = [[1 + round(math.dist(a, b)) for b in points] for a in points]
    return far, [f"(= (far x{a} x{b}) {far[a][b]})" for a, b in permutations(range(size), 2)]


_ALL = "(:campaign all :for (?x - x) :goal (done ?x) :weight (worth ?x))"


def knapsack(rng: Random, size: int) -> SmallTask:
    """Items that take mass and power."""
    worth, mass, power = ([rng.randint(5, 40) for _ in range(size)] for _ in range(3))
    limits = sum(mass) // 2, sum(power) // 2
    domain = """(:predicates (done ?x - x))
      (:functions (mass) (power) (worth ?x - x) (kg ?x - x) (watts ?x - x))
      (:action take :parameters (?x - x)
        :precondition (and (not (done ?x)) (>= (mass) (kg ?x)) (>= (power) (watts ?x)))
        :effect (and (done ?x) (decrease (mass) (kg ?x)) (decrease (power) (watts ?x))))"""
    init = [*_table("worth", worth), *_table("kg", mass), *_table("watts", power)]
    init += [f"(= (mass) {limits[0]}) (= (power) {limits[1]})"]

    def steps(state: State) -> Iterable[State]:
        done, kg, watts, score = state
        for i in range(size):
            if not done >> i & 1 and kg >= mass[i] and watts >= power[i]:
                yield done | 1 << i, kg - mass[i], watts - power[i], score + worth[i]

    text = _text(domain, size, init, _ALL)
    return SmallTask(text, (0, *limits, 0), steps, lambda state, length: (state[3], -length))


def tour(rng: Random, size: int) -> SmallTask:
    """Orienteering: a round trip within a time limit."""
    (far, init), limit = _distances(rng, size, 30), 90
    worth = [0, *(rng.randint(1, 20) for _ in range(size - 1))]
    domain = """(:predicates (at ?x - x) (done ?x - x))
      (:functions (time) (far ?a ?b - x) (worth ?x - x))
      (:action go :parameters (?a ?b - x)
        :precondition (and (at ?a) (not (done ?b)) (<= (+ (time) (far ?a ?b)) 90))
        :effect (and (not (at ?a)) (at ?b) (done ?b) (increase (time) (far ?a ?b))))"""
    init += [*_table("worth", worth), "(at x0) (= (time) 0)"]

    def steps(state: State) -> Iterable[State]:
        at, done, time, score = state
        for to, way in enumerate(far[at]):
            if to != at and not done >> to & 1 and time + way <= limit:
                yield to, done | 1 << to, time + way, score + worth[to]

    text = _text(domain, size, init, f"(:goal (at x0)) {_ALL} (:metric minimize (time))")
    return SmallTask(text, (0, 0, 0, 0), steps, lambda s, _: None if s[0] else (s[3], -s[2]))


def windows(rng: Random, size: int) -> SmallTask:
    """Observations within time windows, with slews and waiting."""
    (far, init), limit = _distances(rng, size, 5), 50
    worth, opens = ([rng.randint(1, most) for _ in range(size)] for most in (20, 35))
    closes = [start + rng.randint(5, 20) for start in opens]
    domain = """(:predicates (at ?x - x) (done ?x - x))
      (:functions (time) (far ?a ?b - x) (worth ?x - x) (opens ?x - x) (closes ?x - x))
      (:action slew :parameters (?a ?b - x)
        :precondition (and (at ?a) (<= (+ (time) (far ?a ?b)) 50))
        :effect (and (not (at ?a)) (at ?b) (increase (time) (far ?a ?b))))
      (:action wait :precondition (< (time) 50) :effect (increase (time) 1))
      (:action look :parameters (?x - x)
        :precondition (and (at ?x) (not (done ?x)) (>= (time) (opens ?x)) (<= (time) (closes ?x)))
        :effect (and (done ?x) (increase (time) 2)))"""
    init += [*_table("worth", worth), *_table("opens", opens), *_table("closes", closes)]

    def steps(state: State) -> Iterable[State]:
        at, done, time, score = state
        for to, way in enumerate(far[at]):
            if time + way <= limit:  # The way to the same place is a wait of 1.
                yield to, done, time + way, score
        if not done >> at & 1 and opens[at] <= time <= closes[at]:
            yield at, done | 1 << at, time + 2, score + worth[at]

    text = _text(domain, size, [*init, "(at x0) (= (time) 0)"], _ALL + "(:metric minimize (time))")
    return SmallTask(text, (0, 0, 0, 0), steps, lambda state, _: (state[3], -state[2]))


def refuelling(rng: Random, size: int) -> SmallTask:
    """Deliveries on a sparse graph, with a tank that is filled at the depot."""
    roads = [rng.sample([b for b in range(size) if b != a], 4) for a in range(size)]
    far = [{b: rng.randint(1, 4) for b in own} for own in roads]
    worth = [rng.randint(1, 9) for _ in range(size)]
    domain = """(:predicates (at ?x - x) (done ?x - x) (pump ?x - x))
      (:functions (time) (fuel) (far ?a ?b - x) (worth ?x - x))
      (:action go :parameters (?a ?b - x)
        :precondition (and (at ?a) (>= (fuel) (far ?a ?b)) (< (time) 20))
        :effect (and (not (at ?a)) (at ?b) (decrease (fuel) (far ?a ?b)) (increase (time) 1)))
      (:action fill :parameters (?x - x) :precondition (and (at ?x) (pump ?x) (< (time) 20))
        :effect (and (assign (fuel) 14) (increase (time) 1)))
      (:action hand :parameters (?x - x) :precondition (and (at ?x) (not (done ?x)) (< (time) 20))
        :effect (and (done ?x) (increase (time) 1)))"""
    init = [f"(= (far x{a} x{b}) {way})" for a in range(size) for b, way in far[a].items()]
    init += [*_table("worth", worth), "(at x0) (pump x0) (= (time) 0) (= (fuel) 14)"]

    def steps(state: State) -> Iterable[State]:
        at, done, time, fuel, score = state
        if time < 20:
            for to, way in far[at].items():
                if way <= fuel:
                    yield to, done, time + 1, fuel - way, score
            if at == 0:
                yield at, done, time + 1, 14, score
            if not done >> at & 1:
                yield at, done | 1 << at, time + 1, fuel, score + worth[at]

    text = _text(domain, size, init, _ALL + "(:metric minimize (time))")
    return SmallTask(text, (0, 0, 0, 14, 0), steps, lambda state, _: (state[4], -state[2]))


def cadence(rng: Random, size: int) -> SmallTask:
    """Jobs that compete for time with a measurement that is due every 8 units."""
    worth, takes = ([rng.randint(2, most) for _ in range(size)] for most in (9, 7))
    domain = """(:predicates (done ?x - x)) (:functions (time) (worth ?x - x) (takes ?x - x))
      (:action work :parameters (?x - x)
        :precondition (and (not (done ?x)) (<= (+ (time) (takes ?x)) 40))
        :effect (and (done ?x) (increase (time) (takes ?x))))
      (:action measure :precondition (<= (time) 38) :effect (increase (time) 2))"""
    init = [*_table("worth", worth), *_table("takes", takes), "(= (time) 0)"]
    periodic = "(:campaign tau :action (measure) :every 8 :of (time) :between (6 11) :max 4"

    def steps(state: State) -> Iterable[State]:
        done, time, last, count, score = state
        for i in range(size):
            if not done >> i & 1 and time + takes[i] <= 40:
                yield done | 1 << i, time + takes[i], last, count, score + worth[i]
        if time <= 38 and count < 4 and 6 <= time - last <= 11:
            yield done, time + 2, time, count + 1, score + 8 - abs(time - last - 8)

    text = _text(domain, size, init, f"{_ALL} {periodic} :utility (8)) (:metric minimize (time))")
    return SmallTask(text, (0, 0, 0, 0, 0), steps, lambda state, _: (state[4], -state[1]))


def jobs(rng: Random, size: int) -> SmallTask:
    """Jobs that need set-ups, in two priorities, with diminishing returns at the higher one."""
    takes, setup = [rng.randint(2, 9) for _ in range(size)], [rng.randrange(4) for _ in range(size)]
    worth, limit = [rng.randint(1, 9) for _ in range(size)], sum(takes) * 3 // 5
    domain = """(:predicates (done ?x - x) (set ?x - x) (uses ?x ?t - x) (tool ?t - x) (hot ?x - x))
      (:functions (time) (worth ?x - x) (takes ?x - x))
      (:action prepare :parameters (?t - x)
        :precondition (and (tool ?t) (not (set ?t)) (>= (time) 4))
        :effect (and (set ?t) (decrease (time) 4)))
      (:action work :parameters (?x ?t - x)
        :precondition (and (uses ?x ?t) (set ?t) (not (done ?x)) (>= (time) (takes ?x)))
        :effect (and (done ?x) (decrease (time) (takes ?x))))"""
    init = [*_table("worth", worth), *_table("takes", takes), f"(= (time) {limit})"]
    init += [f"(uses x{i} x{tool})" for i, tool in enumerate(setup)]
    init += [f"(tool x{i}) (hot x{i})" for i in range(4)]
    urgent = "(:campaign hot :for (?x - x) :where (hot ?x) :goal (done ?x) :utility (5 2 0)"

    def steps(state: State) -> Iterable[State]:
        done, ready, time, score = state
        for tool in range(4):
            if not ready >> tool & 1 and time >= 4:
                yield done, ready | 1 << tool, time - 4, score
        for i in range(size):
            if ready >> setup[i] & 1 and not done >> i & 1 and time >= takes[i]:
                yield done | 1 << i, ready, time - takes[i], score + worth[i]

    def value(state: State, length: int) -> tuple[float, ...]:
        return (0, 5, 7, 7, 7)[(state[0] & 15).bit_count()], state[3], -length

    text = _text(domain, size, init, f"{_ALL} {urgent} :priority 2)")
    return SmallTask(text, (0, 0, limit, 0), steps, value)


def lamps(rng: Random, size: int) -> SmallTask:
    """No numbers: each switch lights two lamps and puts out one, so the goals undo each other."""
    switches = [rng.sample(range(size), 4) for _ in range(3 * size)]
    worth = [rng.randint(1, 9) for _ in range(size)]
    domain = """(:predicates (done ?x - x) (wired ?a ?b ?c ?d - x)) (:functions (worth ?x - x))
      (:action press :parameters (?a ?b ?c ?d - x)
        :precondition (and (wired ?a ?b ?c ?d) (not (done ?a)))
        :effect (and (done ?b) (done ?c) (not (done ?d))))"""
    init = [f"(wired x{a} x{b} x{c} x{d})" for a, b, c, d in switches]
    masks = [(1 << a, 1 << b | 1 << c, ~(1 << d)) for a, b, c, d in switches]

    def steps(state: State) -> Iterable[State]:
        (lit,) = state
        return [(lit & off | on,) for dark, on, off in masks if not lit & dark]

    def value(state: State, length: int) -> tuple[float, ...]:
        return sum(each for i, each in enumerate(worth) if state[0] >> i & 1), -length

    return SmallTask(_text(domain, size, init + _table("worth", worth), _ALL), (0,), steps, value)


SHAPES: dict[Callable[[Random, int], SmallTask], int] = {
    knapsack: 20,
    tour: 15,
    windows: 13,
    refuelling: 13,
    cadence: 15,
    jobs: 20,
    lamps: 19,
}
"""Each shape, with the size at which the brute force takes about a second or more."""
