"""The vehicle and its controller, against the paper's figures and step-by-step integration."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy.integrate import solve_ivp

from benchmarks import avoidance as benchmark
from benchmarks.avoidance import REFERENCE, SLOPES, VEHICLE, open_ground, simulate
from pddlx.methods.avoidance.conflicts import Conflicts, Samples, Track, standard_noise
from pddlx.methods.avoidance.controller import CYCLE, Tuning
from pddlx.methods.avoidance.risk import path_risk
from pddlx.methods.avoidance.simulation import Scenario
from pddlx.methods.avoidance.traffic import Mover
from pddlx.methods.avoidance.vehicle import Course, Slope, Vehicle, grades, subdivided
from pddlx.methods.roadmaps.base_graph import BaseGraph
from pddlx.methods.roadmaps.floor import Floor, FreeSpace, as_xy
from pddlx.methods.roadmaps.roadmap import Roadmap

STRAIGHT = subdivided(np.array([0, 40 + 0j]), 0.02)
EVERYWHERE = shapely.box(-99, -99, 99, 99)


def drive(*traffic, **tuning):
    scenario = Scenario(VEHICLE, Tuning(**tuning), (), traffic, (0, 0))
    outcome, simulation = simulate(scenario, REFERENCE, open_ground(), 0)
    return outcome, simulation.log


def crossing(time, speed=1):
    """It crosses the reference at x = 20 then."""
    return Mover("disc", 0.5, speed, np.array([20 - 1j * speed * time, 20 + 999j]))


def test_braking_from_top_speed_on_the_level_takes_8_1_metres_and_9_seconds():
    course = Course(STRAIGHT, Vehicle(), ())
    slowest, _ = course.band(1.8)
    stop = np.count_nonzero(slowest > 1e-6)
    assert course.along[stop] == pytest.approx(8.1, rel=0.01)
    assert course.times(slowest[None])[0, stop] == pytest.approx(9, rel=0.01)
    speeds = [1.8]
    while speeds[-1] > 1e-9:
        speeds.append(Vehicle().next_speed(speeds[-1], 0, 0, CYCLE))
    assert (CYCLE * (sum(speeds) - 0.9), CYCLE * (len(speeds) - 1)) == pytest.approx((8.1, 9))


@pytest.mark.parametrize("angle", [0, 1, math.pi / 2, 3])
@pytest.mark.parametrize("sign", [-1, 0, 1])
def test_the_limits_are_those_of_the_papers_table(sign, angle):
    grade = grades([Slope(EVERYWHERE, 10 * sign)], np.array([0, np.exp(1j * angle)]))
    c = sign * math.cos(angle)
    assert np.ravel(Vehicle().on(grade)) == pytest.approx(
        [1.8 - 0.2 * c, 0.3 - 0.2 * c, 0.2 + 0.1 * c]
    )


@pytest.mark.parametrize("speed", [0, 1.7])
def test_full_throttle_over_slopes_agrees_with_an_integrator(speed):
    def rates(_, state):
        up = next(
            (
                slope.rise / 10
                for slope in SLOPES
                if slope.area.intersects(shapely.Point(state[0], 0))
            ),
            0,
        )
        return state[1], (0.3 - 0.2 * up) * (1.8 - 0.2 * up - state[1])

    truth = solve_ivp(rates, (0, 16), (0, speed), max_step=0.05)
    course = Course(STRAIGHT, Vehicle(), SLOPES)
    times = course.times(course.band(speed)[1][None])[0]
    assert np.interp(truth.y[0], course.along, times)[20:] == pytest.approx(truth.t[20:], abs=0.03)


def test_the_risk_is_the_share_of_samples_that_a_replay_hits():
    rng, course = np.random.default_rng(0), Course(STRAIGHT[:500], Vehicle(), ())
    times = course.times(course.speeds(0.8, np.array([0, 0.4, 1, 1.5])))
    clock, risks = np.arange(0, 10, 0.01), []
    for _ in range(10):
        spots = rng.uniform(1, 9, 2) + 1j * rng.uniform(2, 4, 2)
        tracks = [
            Track("", spot, complex(*rng.uniform(-0.9, -0.2, 2)), 0.4, 0.3, 0.1) for spot in spots
        ]
        samples = Samples.of(tracks, standard_noise(rng), 0, 0.25, 0.1)
        discs = samples.positions[..., None] + samples.velocities[..., None] * clock
        for row, risk in zip(times, Conflicts(course, samples, 10).risks(times)[0], strict=True):
            gaps = np.abs(discs - np.interp(clock, row.clip(max=1e9), course.points)).min(
                axis=(1, 2)
            )
            assert (gaps < 0.72).mean() <= risk <= (gaps < 0.78).mean()
            risks.append(risk)
    assert sum(0 < risk < 1 for risk in risks) > 5


@pytest.mark.parametrize(("late", "strategy"), [(-0.8, "yield"), (1.2, "pass")])
def test_it_yields_to_what_comes_first_and_passes_before_what_comes_later(late, strategy):
    meeting = next(each.time for each in drive()[1] if each.position.real >= 20)
    outcome, log = drive(crossing(meeting + late))
    assert outcome.arrived and {each.strategy for each in log} == {"keep", strategy}
    assert not any(each.position.imag for each in log)
    assert 0.1 <= min(each.clearance for each in log) < 0.6
    # It sees the disc some seven seconds ahead, and holds its speed for as long as it can.
    assert next(each.time for each in log if each.strategy != "keep") > meeting - 6


@pytest.mark.parametrize("route", [[20], [45, -999], [6, 999]])
def test_it_goes_round_what_stands_comes_head_on_or_crawls_ahead(route):
    outcome, log = drive(Mover("disc", 0.5, 0.2 if route[0] == 6 else 1, np.array(route, complex)))
    assert outcome.arrived and not outcome.requests and outcome.seconds < 55
    assert 1 < max(abs(each.position.imag) for each in log) < 3 and log[-1].position == 36


@pytest.mark.parametrize("noise", benchmark.NOISES)
def test_nothing_that_is_seen_early_is_hit(noise):
    assert all(benchmark.early(seed, noise).arrived for seed in range(3))


def test_when_seen_late_both_ways_to_avoid_do_better_than_either():
    hits = {m: sum(benchmark.late(seed, m).collided for seed in range(8)) for m in benchmark.MODES}
    assert hits["both"] < min(hits["speed"], hits["path"]) and hits["off"] == 8


def test_overstated_limits_cause_collisions():
    def hits(margin):
        tuning = Tuning(margin=margin, changes_path=False)
        scenarios = (Scenario(VEHICLE, tuning, (), [crossing(t, 0.5)]) for t in (20, 21, 22))
        return sum(simulate(each, REFERENCE, open_ground(), 0)[0].collided for each in scenarios)

    assert hits(0.2) == 0 < hits(-3)


@pytest.mark.parametrize("seed", range(6))
def test_among_walls_it_keeps_to_its_limits_and_touches_none(seed):
    rng, walls = np.random.default_rng(seed), [shapely.box(3, 0, 4, 4), shapely.box(6, 2, 7, 6)]
    space = FreeSpace(Floor.of_rectangle(0, 0, 10, 6).less(walls), 0.22)
    roadmap = Roadmap(BaseGraph(space, 100, seed))
    traffic = [Mover("", 0.2, 0.4, roadmap.path(9 + 5j, end)) for end in space.sample(3, rng)]
    scenario = replace(benchmark.INDOORS, traffic=traffic)
    log = simulate(scenario, roadmap.path(1 + 1j, 9 + 1j), roadmap, seed)[1].log
    points, speeds = (
        np.array([each.position for each in log]),
        np.array([each.speed for each in log]),
    )
    solid = shapely.GeometryCollection([*walls, shapely.box(0, 0, 10, 6).exterior])
    assert shapely.distance(shapely.points(as_xy(points)), solid).min() >= 0.22
    assert (np.abs(np.diff(points)) <= (speeds[1:] + speeds[:-1]) / 2 * CYCLE + 1e-5)[:-1].all()
    assert speeds.max() <= 1 and (np.diff(speeds) >= -CYCLE - 1e-9).all()
    assert (np.diff(speeds) <= 1.5 * (1 - speeds[:-1]) * CYCLE).all()


@pytest.mark.parametrize(
    "routes",
    [[[9 - 6j, 9 + 6j]], [[2, 14 + 3j, 14 - 3j, 2], [20 + 5j, 25 - 9j]], [[9 + 0.9j]], [[9 + 2j]]],
)
def test_the_collision_risk_is_how_often_a_blind_drive_collides(routes):
    traffic = [Mover("", 0.5, 0.8, np.array(route, complex)) for route in routes]
    scenario, rng = Scenario(VEHICLE, Tuning(), SLOPES, traffic), np.random.default_rng(0)
    log = simulate(replace(scenario, traffic=()), REFERENCE, open_ground(), 0)[1].log
    times, points = np.array([each.time for each in log]), np.array([each.position for each in log])
    gaps = [np.abs(m.position(times + rng.uniform(0, 1e5, (3000, 1))) - points) for m in traffic]
    assert path_risk(scenario, REFERENCE) == pytest.approx(
        (np.min(gaps, (0, 2)) < 1).mean(), abs=0.03
    )
