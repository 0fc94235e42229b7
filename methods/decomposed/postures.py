"""Draws balanced postures in which a link is at a point."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import count

import numpy as np

from ...plugins.bullet import SceneHandle
from .balance import Reach, Support, balanced
from .figure import BASE, Array, Figure, Z
from .planner import CLEARANCE, ROOM

_BATCH, _MOST_MISSES = 16, 12
_TRUNK = 0.4
"""How readily the root and the trunk move, beside the limb that reaches."""


def reaching_postures(
    figure: Figure,
    scene: SceneHandle,
    stance: Array,
    reach: Reach,
    rng: np.random.Generator,
    explain: Callable[[str], None],
) -> Iterator[Array | None]:
    """Yield free postures at a stance, those near the neutral one first, or `None` for a miss.

    It ends if the first batches find no way to reach so far.
    """
    robot, standing = figure.robot, figure.standing_at(stance)
    above = [joint for joint in robot.joints_to(reach.link) if joint not in BASE]
    weights = np.zeros(len(standing))
    weights[[*BASE, *above]] = _TRUNK
    limb = next((g.joints for g in figure.groups if above and above[-1] in g.joints), [])
    weights[[*figure.followers, *limb]] = 1
    weights *= figure.scales
    upper_body = [joint for group in figure.groups[1:] for joint in group.joints]
    center = robot.at([standing]).center_of_mass()[:, :2].repeat(_BATCH, axis=0)
    support = Support.of(figure, np.tile(stance, (_BATCH, 2, 1)), np.zeros((_BATCH, 2)), center)
    whole = scene.collision_checker(clearance=2 * CLEARANCE)
    links = [link for group in figure.groups[1:] for link in group.links]
    roomy = scene.collision_checker(links=links, clearance=2 * ROOM, self_collisions=False)
    legs, has_reached = figure.followers[2:], False
    for attempt in count():
        spreads = np.zeros(len(standing))
        spreads[upper_body] = min(0.04 * attempt, 0.5)
        spreads[limb] = min(0.3 + 0.1 * attempt, 1)
        seeds = standing + spreads * rng.normal(size=(_BATCH, len(standing)))
        seeds[:, Z] -= (
            rng.uniform(0.01, min(0.03 + 0.05 * attempt, 0.4), _BATCH) * figure.leg_length
        )
        seeds[:, legs] += 0.2 * ((robot.lower + robot.upper)[legs] / 2 - seeds[:, legs])
        confs, is_solved = balanced(
            figure, seeds.clip(robot.lower, robot.upper), support, weights, reach
        )
        has_reached |= is_solved.any()
        reason = f"'{reach.link}' cannot reach so far from that stance and stay in balance"
        checkers = [whole, roomy] if attempt < _MOST_MISSES / 2 or attempt % 2 else [whole]
        for conf in sorted(confs[is_solved], key=lambda each: np.linalg.norm(each - standing)):
            if not (hit := next(filter(None, (c.collision([conf]) for c in checkers)), None)):
                yield conf
                break
            reason = f"where '{reach.link}' reaches the point, {hit}"
        else:
            yield explain(reason)
            if attempt >= _MOST_MISSES and not has_reached:
                return
