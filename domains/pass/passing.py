"""A pass on a field of 9 by 6 m: whether it is open, two repairs, and a simulator.

Options: `:threshold`, the least chance at which a pass counts as open (0.15), and `:marked`, the
chance that the receiver is marked in an episode (1).
"""

import math
from random import Random

from pddlx.plugins import Command, Context, Object, Observation, environment, predicate, repair

Point = complex

LENGTH, WIDTH = 9.0, 6.0
BALL, RUNNING, DRIBBLING, DEFENDING = 6.5, 3.0, 1.2, 1.2  # Metres a second.
REACH = 0.11  # A robot's radius and the ball's.
LEAD = 0.5  # How far beside the receiver a pass may go.
REACTION = 0.3
TICK, MOVE = 0.05, 0.75
TACKLES = 0.15  # A second, while the ball is dribbled.


def margin(start: Point, end: Point, opponent: Point, reaction: float) -> float:
    """The seconds by which an opponent comes too late to the ball's line."""
    length = abs(end - start)
    local = (opponent - start) * length / (end - start) if length else 0j
    along = min(max(local.real, 0), length)
    gap = abs(local - along) - REACH
    return -1.0 if gap <= 0 else reaction + gap / DEFENDING - along / BALL


def best_pass(start: Point, receiver: Point, opponents: list[Point]) -> tuple[float, Point]:
    """The smallest margin of the best pass, and where it goes."""
    side = 1j * (receiver - start) / (abs(receiver - start) or 1)
    aims = [receiver + lead * side for lead in (0, -LEAD, LEAD)]
    margins = [min((margin(start, a, o, REACTION) for o in opponents), default=1) for a in aims]
    return max(margins), aims[margins.index(max(margins))]


def places(context: Context, *players: Object) -> list[Point]:
    """Of the players, and then of everyone else."""
    others = (each for each in context.objects.values() if each not in players)
    return [complex(*context.state.value("position", each)) for each in (*players, *others)]


def on_field(point: Point) -> tuple[float, float]:
    x, y = min(max(point.real, 0.2), LENGTH - 0.2), min(max(point.imag, 0.2), WIDTH - 0.2)
    return round(x, 3), round(y, 3)


@predicate
def is_open(context: Context, passer: Object, receiver: Object) -> bool:
    start, end, *opponents = places(context, passer, receiver)
    chance = 1 / (1 + math.exp(-best_pass(start, end, opponents)[0] / 0.1))
    return chance > context.options.get("threshold", 0.15)


def around(start: Point, end: Point, opponents: list[Point]) -> Point:
    """A way past the nearest opponent, on the side away from it."""
    forward = (end - start) / (abs(end - start) or 1)
    nearest = min(opponents, key=lambda opponent: abs(opponent - start))
    return start + forward * complex(0.3, -1 if ((nearest - start) / forward).imag > 0 else 1)


@repair
def dribble(context: Context, passer: Object, receiver: Object) -> tuple[float, float]:
    start, end, *opponents = places(context, passer, receiver)
    return on_field(around(start, end, opponents))


@repair
def call_closer(context: Context, passer: Object, receiver: Object) -> list[tuple[float, float]]:
    """The receiver makes for a window 2 m deep just ahead of the passer, on its free side."""
    start, end, *opponents = places(context, passer, receiver)
    heading = around(start, end, opponents)
    window = complex(start.real + 2, heading.imag + math.copysign(1, heading.imag - start.imag))
    return [on_field(heading), on_field(window)]


def towards(here: Point, there: Point, speed: float) -> Point:
    return here + (there - here) * min(1, speed * TICK / (abs(there - here) or 1))


@environment
class Field:
    """The opponents hold the passing line as they saw it a moment ago."""

    def __init__(self, context: Context) -> None:
        self.marked = context.options.get("marked", 1)

    def reset(self, rng: Random) -> Observation:
        self.rng, self.is_marked = rng, rng.random() < self.marked
        spots = {"passer": 2 + 3j, "receiver": 7 + 3j, "presser": 2.4 + 3j}
        spots["marker"] = 6 + 3j if self.is_marked else 8.5 + 5.5j
        self.at = {n: p + complex(rng.gauss(0, 0.02), rng.gauss(0, 0.02)) for n, p in spots.items()}
        self.seen = [(self.at["passer"], self.at["receiver"])] * rng.randint(1, 4)
        return self.observe()

    def observe(self, duration: float = 0, ended: str | None = None) -> Observation:
        values = {("position", name): on_field(point) for name, point in self.at.items()}
        return Observation(values=values, duration=duration, failed=ended, ended=ended)

    def execute(self, command: Command) -> Observation:
        at = self.at
        if command.action == "kick":
            start, opponents = at["passer"], [at["presser"], at["marker"]]
            aim = best_pass(start, at["receiver"], opponents)[1]
            aim = start + (aim - start) * complex(1, self.rng.gauss(0, 0.02))
            late = all(
                margin(start, aim, o, self.rng.uniform(0, 2 * REACTION)) > 0 for o in opponents
            )
            return self.observe(
                abs(aim - start) / BALL, None if late else "the pass was intercepted"
            )
        for tick in range(round(MOVE / TICK)):
            for (_, name), heading in command.writes.items():
                speed = DRIBBLING if name == "passer" else RUNNING
                at[name] = towards(at[name], complex(*heading), speed)
            self.seen.append((at["passer"], at["receiver"]))
            start, end = self.seen.pop(0)
            line = (end - start) / (abs(end - start) or 1)
            at["presser"] = towards(at["presser"], start + 0.27 * line, DEFENDING)
            if self.is_marked:
                at["marker"] = towards(at["marker"], end - 0.5 * line, DEFENDING)
            if self.rng.random() < TACKLES * TICK:
                return self.observe(tick * TICK, "the ball was lost in a tackle")
        return self.observe(MOVE)
