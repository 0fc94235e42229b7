"""The temporal network and the scheduler, beside Floyd-Warshall, brute force and a dense replay."""

import itertools
import random

import numpy as np
import pytest
import shapely

from benchmarks.fleet_tasks import circle, direct_steps, problem, task_of
from pddlx.execution import RunOptions, run
from pddlx.language import Plan
from pddlx.methods.fleets.coordination import Failure, coordinate
from pddlx.methods.fleets.envelopes import Stay, critical_sections
from pddlx.methods.fleets.heuristics import SPAN, turning_costs
from pddlx.methods.fleets.primitives import DIRECTIONS, HEADINGS, primitives
from pddlx.methods.fleets.scheduler import orders_of, schedule
from pddlx.methods.fleets.temporal_network import Constraint, TemporalNetwork
from pddlx.planning.limits import Meter
from pddlx.validation import validate


def least_solution(points, constraints):
    """The earliest times by Floyd-Warshall, or None."""
    weights = np.full((points, points), np.inf)
    for earlier, later, gap in [
        *((0, p, 0) for p in range(1, points)),
        *(c[:3] for c in constraints),
    ]:
        if earlier == later and gap > 0:
            return None
        weights[earlier, later] = min(weights[earlier, later], -gap)
    np.fill_diagonal(weights, 0)
    for middle in range(points):
        weights = np.minimum(weights, weights[:, [middle]] + weights[[middle]])
    return None if weights.diagonal().min() < 0 else (-weights[0]).tolist()


@pytest.mark.parametrize("seed", range(30))
def test_the_network_agrees_with_floyd_warshall(seed):
    rng, network, kept = random.Random(seed), TemporalNetwork(), []
    for _ in range(7):
        network.add_point()
    for label in range(30):
        new = Constraint(*rng.sample(range(8), 2), rng.randint(-25, 10), label)
        if (labels := network.add(new)) is None:
            kept.append(new)
        else:
            assert least_solution(8, [c for c in (*kept, new) if c.label in labels]) is None
        assert network.earliest == least_solution(8, kept)


@pytest.mark.parametrize("seed", range(10))
def test_delays_agree_with_floyd_warshall_and_leave_no_records(seed):
    rng, network = random.Random(seed), TemporalNetwork()
    points = [network.add_point() for _ in range(9)]
    kept = [Constraint(*sorted(rng.sample(points, 2)), rng.randrange(9)) for _ in range(20)]
    for each in kept:
        network.add(each)
    mark = network.mark()
    for _ in range(10):
        kept.append(Constraint(0, rng.choice(points), rng.randrange(60)))
        network.delay(kept[-1].later, kept[-1].gap)
        assert network.earliest == least_solution(10, kept)
    assert network.mark() == mark


def random_stays(rng):
    """Three vehicles walk over a small grid of squares, some of them against the clock."""
    network, stays = TemporalNetwork(), []
    for vehicle in "abc":
        x, y, since = rng.randrange(4), rng.randrange(4), 0
        for _ in range(rng.randint(2, 4)):
            until = network.add_point()
            network.add(Constraint(since, until, rng.randint(2, 9)))
            stays.append(Stay(vehicle, shapely.box(x, y, x + 0.9, y + 0.9), since, until))
            x, y = rng.choice([(x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)])
            since = until
        stays.append(Stay(vehicle, shapely.box(x, y, x + 0.9, y + 0.9), since, None))
        network.add(Constraint(since, 0, -network.earliest[since] - rng.choice([0, 6, 100])))
    return network, stays


def test_the_scheduler_agrees_with_trying_both_orders_of_every_pair():
    answers = []
    for seed in range(250):
        network, stays = random_stays(random.Random(seed))
        fixed, points = list(network.constraints), len(network.earliest)
        ways = [
            [(a.end, b.start, 1) for a, b in (pair, pair[::-1]) if a.end is not None]
            for pair in itertools.combinations(stays, 2)
            if pair[0].vehicle != pair[1].vehicle and pair[0].polygon.intersects(pair[1].polygon)
        ]
        if not 0 < len(ways) <= 6:
            continue
        exists = any(least_solution(points, [*fixed, *each]) for each in itertools.product(*ways))
        sections = [orders_of(stays, own, i) for i, own in enumerate(critical_sections(stays))]
        fault, times = schedule(network, sections, np.inf, lambda: None), network.earliest
        assert (fault is None) == exists, seed
        assert fault or all(any(times[a] + gap <= times[b] for a, b, gap in own) for own in ways)
        answers.append(exists)
    assert 20 < sum(answers) < len(answers) - 20


@pytest.mark.parametrize("radius", [1.0, 8.0, 12.5])
def test_each_motion_joins_two_states_and_turns_no_more_tightly_than_allowed(radius):
    for heading, motions in enumerate(primitives(radius)):
        for columns, rows, end, _, poses in motions:
            assert poses[[0, -1], :2] == pytest.approx(np.array([(0, 0), (columns, rows)]))
            assert np.cos(poses[[0, -1], 2] - (HEADINGS[heading], HEADINGS[end])) == pytest.approx(
                1
            )
            hops = np.diff(poses, axis=0)
            assert (np.hypot(*hops.T[:2]) >= 0.999 * radius * abs(hops[:, 2])).all()


@pytest.mark.parametrize("heading", [0, 5, 10, 15])
def test_driving_straight_at_a_goal_costs_no_turning(heading):
    x, y = DIRECTIONS[heading]
    table = turning_costs(4.0, heading)
    assert (
        table[SPAN - 9 * y, SPAN - 9 * x, heading]
        < 1e-4
        < table[SPAN + 9 * y, SPAN + 9 * x, heading]
    )


def overlaps(motions):
    """Whether two footprints of 3 by 1.45 m meet at any 10 ms. A motion has rows of t, x, y, h."""
    times = np.arange(0, max(rows[-1][0] for rows in motions) + 0.02, 0.01)
    shapes = []
    for rows in map(np.array, motions):
        x, y, h = (np.interp(times, rows[:, 0], rows[:, i]) for i in (1, 2, 3))
        points = (x + 1j * y)[:, None] + np.exp(1j * h)[:, None] * np.array(
            [1.5 + 0.725j, -1.5 + 0.725j, -1.5 - 0.725j, 1.5 - 0.725j]
        )
        shapes.append(shapely.polygons(np.stack([points.real, points.imag], -1)))
    return any(shapely.intersects(a, b).any() for a, b in itertools.combinations(shapes, 2))


def driven(records, delay):
    """Each vehicle's true motion in a run, in which `v0` stands still for 2 s from `delay`."""
    motions = {}
    for record in (each for each in records if each["event"] == "step"):
        name, began = record["actor"], record["time"] - record["duration"]
        rows = np.array(
            next(w["value"] for w in record["expected"]["values"] if w["term"][0] == "trajectory")
        )
        rows[:, 0] += began - rows[0, 0]
        if name == "v0" and (lost := record["time"] - rows[-1, 0]) > 1e-3:
            halt = max(delay, began)
            pose = [np.interp(halt, rows[:, 0], rows[:, i]) for i in (1, 2, 3)]
            later = rows[rows[:, 0] > halt] + (lost, 0, 0, 0)
            rows = np.vstack([rows[rows[:, 0] < halt], (halt, *pose), (halt + lost, *pose), later])
        motions.setdefault(name, []).extend(rows.tolist())
    return list(motions.values())


def test_on_the_circle_no_footprints_overlap_even_after_a_delay():
    scheduled = 0
    for vehicles, seed in itertools.product(range(2, 7), range(6)):
        task = task_of(
            circle(vehicles, seed).replace(
                "(:position at)", "(:position at) (:delay v0 :at 0.5 :for 2)"
            )
        )
        if isinstance(mission := coordinate(task, direct_steps(vehicles), Meter()), Failure):
            continue
        steps, records = mission.timed_steps(), []
        assert validate(task, Plan(steps)).valid
        assert not overlaps([step.writes[0].value for step in steps])
        assert run(task, RunOptions(engine="built-in"), on_record=records.append).status == "solved"
        assert any(record["event"] == "retime" for record in records)
        assert not overlaps(driven(records, 0.5))
        scheduled += 1
    assert scheduled >= 27


SWAP = [((3, 5, 0), (27, 5, 0)), ((27, 5, np.pi), (3, 5, np.pi))]
CAR = "(:vehicle vehicle :footprint (3 1.45) :turning-radius 2.5 :speed 5)"


def test_a_head_on_swap_is_unschedulable_in_one_lane_and_takes_a_detour_in_the_open():
    lane = coordinate(
        task_of(problem(SWAP, f"(:area (0 3.8) (30 6.2)) {CAR}")), direct_steps(2), Meter()
    )
    assert "unschedulable" in lane.reason
    assert "'v0' and 'v1' are in each other's way" in lane.findings[0]
    task = task_of(problem(SWAP, f"(:area (0 0) (30 10)) {CAR}"))
    steps = coordinate(task, direct_steps(2), Meter()).timed_steps()
    assert validate(task, Plan(steps)).valid
    assert not overlaps([step.writes[0].value for step in steps])
