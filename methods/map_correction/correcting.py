"""Applies corrections to a pose graph: snaps each, closes its loop, and optimises the whole."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from .corrections import Correction
from .graph import PoseGraph, odometry_information
from .objective import Relation, optimise_jointly
from .poses import Floats, between, composed, rotated
from .snapping import snap


class CorrectedGraph(NamedTuple):
    """The poses that the graph's own edges give, and those after the corrections.

    There is a relation for each correction, and `errors` has what each was off by when drawn.
    """

    before: Floats
    after: Floats
    relations: list[Relation]
    errors: list[Floats]
    has_converged: bool


def correct(graph: PoseGraph, corrections: Sequence[Correction]) -> CorrectedGraph:
    """Apply the corrections in order. Raises `BadInput` for a stroke that marks no wall."""
    poses = optimise_jointly(graph, graph.poses, [], is_robust=False).frames
    optimum = optimise_jointly(graph, poses, [], is_robust=True)
    before, relations, errors = optimum.frames, [], []
    for _, drawn_together in groupby(corrections, lambda each: each.round):
        poses = shown = optimum.frames
        points = graph.points_at(shown)
        for relation in [_snapped(graph, shown, points, each) for each in drawn_together]:
            relations.append(relation)
            errors.append(relation.error_at(shown))
            poses = close_loop(graph, poses, relation)
            poses = optimise_jointly(graph, poses, relations, is_robust=False).frames
        # The robust cost converges slowly from afar, so it only ends each round.
        optimum = optimise_jointly(graph, poses, relations, is_robust=True)
    return CorrectedGraph(before, optimum.frames, relations, errors, optimum.has_converged)


def _snapped(graph: PoseGraph, poses: Floats, points: Floats, correction: Correction) -> Relation:
    pair = (snap(graph, poses, points, s, correction.pointing_error) for s in correction.strokes)
    earlier, later = sorted(pair, key=lambda segment: segment.poses.mean())
    shared = len(np.intersect1d(earlier.members, later.members, assume_unique=True))
    if 2 * shared > min(len(earlier.members), len(later.members)):
        hint = "give each stroke the 'poses' of its own pass, or lower the 'pointing-error'"
        message = "both strokes snap to the same points"
        raise correction.place._replace(message=message, hint=hint).error()
    return Relation(correction.mode, earlier, later)


def close_loop(graph: PoseGraph, poses: Floats, relation: Relation) -> Floats:
    """Return poses at which a relation holds, as a start for the optimiser.

    The later segment moves rigidly with its poses and all after them. The break is spread over the
    links back to the earlier segment as COP-SLAM does: first the rotation, and then the translation
    that remains, each link taking a share in proportion to its variance.
    """
    first, last = int(relation.earlier.poses[-1]), int(relation.later.poses[0])
    if first >= last:
        first, last = relation.earlier.anchor, relation.later.anchor
    if first >= last:
        return poses
    error, frame = relation.error_at(poses), relation.later.frame_at(poses)
    shift = rotated(error[:2], relation.earlier.frame_at(poses)[2])
    target = composed(frame - (*shift, error[2]), between(frame, poses[last]))
    variances = _link_variances(graph)[first:last]
    shares = np.cumsum(variances, axis=0) / variances.sum(axis=0)
    turns = -error[2] * shares[:, 1]
    links = rotated(np.diff(poses[first : last + 1, :2], axis=0), np.append(0, turns[:-1]))
    positions = poses[first, :2] + np.cumsum(links, axis=0)
    if relation.mode in ("colocated", "collinear"):
        positions += shares[:, :1] * (target[:2] - positions[-1])
    bent = np.column_stack([positions, poses[first + 1 : last + 1, 2] + turns])
    rest = composed(bent[-1], between(poses[last], poses[last + 1 :]))
    return np.concatenate([poses[: first + 1], bent, rest])


def _link_variances(graph: PoseGraph) -> Floats:
    """The variances of the position and of the yaw, from each pose to the next."""
    information = odometry_information(between(graph.poses[:-1], graph.poses[1:]))
    starts, ends, _, given = graph.edges
    is_link = np.abs(ends - starts) == 1
    information[np.minimum(starts, ends)[is_link]] = given[is_link]
    x, y, yaw = 1 / np.maximum(np.diagonal(information, axis1=1, axis2=2), 1e-9).T
    return np.column_stack([x + y, yaw])
