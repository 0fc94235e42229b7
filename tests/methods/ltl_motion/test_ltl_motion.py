"""The car with trailers: its motions, their check, and bad input."""

import math
import random
import re
from dataclasses import replace
from itertools import groupby

import pytest
import shapely
from support import plan, plan_json, shipped, task_from, write
from support.methods import needs

from pddlx.api import solve, validate
from pddlx.language import Draw, InputError, Plan, Step

pytestmark = needs("ltl_motion")

REGIONS = {"a": (14, 1, 17, 4), "b": (2, 9, 5, 12), "c": (14, 9, 17, 12), "lane": (4, 1, 5, 3)}
WALL = (8, 5, 9, 14)
IN_ORDER = "(eventually (and (in a) (eventually (and (in b) (eventually (in c))))))"


def texts(mission=IN_ORDER, options="", start="(3 2 0)", wall=WALL):
    values = " ".join(f"({name} {box})".replace(",", "") for name, box in REGIONS.items())
    problem = f"""(define (problem yard) (:domain trailers)
  (:plugin ltl-motion :bounds (0 0 20 14) {options})
  (:objects {" ".join(REGIONS)} wall - area m - mission start - state)
  (:values (start {start}) (m "{mission}") (wall {str(wall).replace(",", "")}) {values})
  (:init (at start) (mission m) (obstacle wall) {" ".join(f"(region {r})" for r in REGIONS)})
  (:goal (done m)) (:metric minimize (total-cost)))"""
    return shipped("trailers", "in-order")[0].read_text(), problem


def yard(*args, **kwargs):
    return task_from(*texts(*args, **kwargs))


def midpoint_states(start, controls, hitch=1, interval=0.002):
    """A third integration, which moves each trailer's axle towards its hitch as a tractrix does."""
    x, y, heading, speed, steering, *towed = start
    axles = [(x, y)]
    for own in towed:
        axles.append((axles[-1][0] - hitch * math.cos(own), axles[-1][1] - hitch * math.sin(own)))
    for acceleration, turning, seconds in controls:
        for _ in range(count := math.ceil(seconds / interval)):
            h = seconds / count
            mean = speed + acceleration * h / 2
            turn = mean * math.tan(steering + turning * h / 2) * h
            x += mean * h * math.cos(heading + turn / 2)
            y += mean * h * math.sin(heading + turn / 2)
            heading, speed, steering = (
                heading + turn,
                speed + acceleration * h,
                steering + turning * h,
            )
            axles[0] = x, y
            for i in range(1, len(axles)):
                share = hitch / math.dist(axles[i - 1], axles[i])
                axles[i] = tuple(
                    p + share * (q - p) for p, q in zip(*axles[i - 1 : i + 1], strict=True)
                )
            yield list(axles), speed, steering


def inside(point, box):
    return box[0] <= point[0] <= box[2] and box[1] <= point[1] <= box[3]


@pytest.mark.parametrize(("trailers", "seed"), [*((0, seed) for seed in range(10)), (2, 0), (2, 1)])
def test_the_car_visits_three_regions_in_order(trailers, seed):
    result = solve(yard(options=f":trailers {trailers}"), seed=seed, time_limit=100)
    _, _, trajectory, end = result.plan.steps[0].args
    start, controls = result.plan.values[trajectory]
    states = list(midpoint_states(start, controls))
    assert all(abs(a) <= 1 and abs(w) <= 1 for a, w, _ in controls)
    assert all(abs(speed) <= 2 and abs(steering) <= 1 for _, speed, steering in states)
    near_wall = (WALL[0] - 0.2, WALL[1] - 0.2, WALL[2] + 0.2, WALL[3])
    points = [axle for axles, *_ in states for axle in axles]
    assert all(inside(p, (0, 0, 20, 14)) and not inside(p, near_wall) for p in points)
    labels = ("".join(r for r in "abc" if inside(axles[0], REGIONS[r])) for axles, *_ in states)
    assert re.search("a.*b.*c", "".join(label for label, _ in groupby(labels)))
    last, (axles, speed, _) = result.plan.values[end], states[-1]
    assert math.dist(axles[0], last[:2]) < 1e-3 and abs(speed) < 1e-9
    for ahead, own, heading in zip(axles, axles[1:], last[5:], strict=False):
        angle = math.atan2(ahead[1] - own[1], ahead[0] - own[0])
        assert abs(math.remainder(angle - heading, math.tau)) < 0.02
    assert result.cost == pytest.approx(sum(seconds for *_, seconds in controls), abs=1e-3)


def test_a_seed_fixes_the_motion():
    first, again, other = (solve(yard(), seed=seed).plan.values for seed in (3, 3, 4))
    assert first == again != other


def test_a_motion_in_the_wrong_order_is_rejected():
    found = solve(yard("(until (not (in a)) (and (in b) (eventually (in a))))"))
    verdict = validate(yard("(until (not (in b)) (in a))"), found)
    assert not verdict.valid
    assert re.search(
        r"the mission .* \(not \(in b\)\) is false at [\d.]+ s, before", verdict.reason
    )


def straight(metres):
    """Controls that drive so far at 1 m/s, and stop."""
    return (1, 0, 1), (0, 0, metres - 1), (-1, 0, 1)


def verdict_on(controls, end, mission="(eventually (in a))", first=(3, 2, 0, 0, 0), **more):
    values = {"t": (first, controls), "s": end}
    steps, draws = (
        (Step("drive", ("start", "m", "t", "s")),),
        (Draw("plan-drive", ("start", "m"), ("t", "s"), 1),),
    )
    return validate(yard(mission, **more), Plan(steps, values, draws))


AT_A = (15, 2, 0, 0, 0)


def test_controls_worked_out_by_hand_are_valid():
    assert verdict_on(straight(12), AT_A).cost == 13
    arc = ((0, 1, math.pi / 4), *straight(math.pi / 2))
    assert verdict_on(arc, (4, 3, math.pi / 2, 0, math.pi / 4), "(eventually (in lane))").reason
    assert verdict_on(arc, (4, 3, math.pi / 2, 0, math.pi / 4), "(always (not (in a)))").valid


@pytest.mark.parametrize(
    ("controls", "more", "words"),
    [
        (((2, 0, 1), (-2, 0, 1)), {}, "control 1 has an acceleration of 2, beyond 1"),
        (((1, 0, 3),), {}, "control 1 has a speed of 3, beyond 2"),
        (((0, 1, 0.5), (0, 1, 0.6)), {}, "control 2 has a steering angle of 1.1"),
        (((0, -3, 0.1),), {}, "a steering rate of -3"),
        (straight(17), {}, "at 16.50 s, the car leaves the bounds"),
        (straight(12), {"wall": (8, 2.29, 8.001, 5)}, "at 4.50 s, the car touches 'wall'"),
        (straight(12), {"mission": "(always (not (in lane)))"}, "is false at 1.5"),
        (straight(10), {}, "(in a) never holds"),
        (straight(12)[:2], {}, "ends at 1 m/s, and not at rest"),
        (straight(12.5), {}, "the controls end in another state, at (15.500 2.000)"),
        (straight(12), {"first": (4, 2, 0, 0, 0)}, "must be its first state"),
        (((0, 0, 9e6),), {}, "too long to check"),
        (((0, 0, -1),), {}, "each control must be"),
        ("forward", {}, "each control must be"),
    ],
)
def test_the_check_names_the_fault(controls, more, words):
    verdict = verdict_on(controls, AT_A, **more)
    assert not verdict.valid and words in verdict.reason


@pytest.mark.parametrize(
    ("controls", "options", "words"),
    [
        (((0, 0.3, 1), (-1, 0, 1), (0, 0, 2.5)), ":trailers 1", "trailer 1 folds"),
        (((0, 1, 0.9), *straight(9)), ":trailers 2 :width 1.7", "the car touches trailer 2"),
    ],
)
def test_the_check_watches_the_trailers(controls, options, words):
    first = (13, 6, 0, 0, 0, *[0] * int(options.split()[1]))
    assert (
        words in verdict_on(controls, AT_A, first=first, options=options, start="(13 6 0)").reason
    )


@pytest.mark.parametrize(
    "mission",
    [
        "(not (in a))",
        "(and (always (not (in lane))) (eventually (always (in a))))",
        "(and (next (in lane)) (next (next (next (in a)))))",
        "(eventually (and (in a) (next (eventually (in a)))))",
        "(and (eventually (in b)) (always (imply (in b) (eventually (in lane)))))",
        "(eventually (exists (?r - region) (and (in ?r) (not (= ?r lane)))))",
        "(and (eventually (in c)) (or (until (not (in c)) (in b)) (always (not (in c)))))",
    ],
)
def test_any_formula_may_be_a_mission(mission):
    assert solve(yard(mission), time_limit=100).status == "solved"


def test_the_car_backs_out_of_a_bay():
    bay = "((1 0.5) (4.3 0.5) (4.3 3.5) (1 3.5) (1 2.6) (4.1 2.6) (4.1 1.4) (1 1.4))"
    task = yard("(eventually (in b))", start="(13 2 0)", wall=re.sub(r"\((\d)", r"(1\1", bay))
    result = solve(task, time_limit=100)
    assert min(speed for _, speed, _ in midpoint_states(*result.plan.values["trajectory-1"])) < 0


def test_a_mission_that_the_start_has_broken_is_unsolvable():
    result = solve(yard("(and (in a) (eventually (in b)))"))
    assert result.status == "unsolvable" and "no sequence of regions" in " ".join(result.findings)


def test_a_mission_that_the_yard_rules_out_says_so_at_each_miss():
    from pddlx.methods.ltl_motion.car import CarSystem
    from pddlx.methods.ltl_motion.missions import read_mission
    from pddlx.methods.ltl_motion.planner import MotionPlanner
    from pddlx.methods.ltl_motion.scene import Car, Scene

    regions = {name: shapely.box(*box) for name, box in REGIONS.items()}
    planner = MotionPlanner(CarSystem(Scene(Car(), (0, 0, 20, 14), {}, regions)))
    mission = read_mission("(eventually (and (in a) (in b)))", regions)
    assert next(planner.motions((3, 2, 0, 0, 0), mission, random.Random(0))) is None
    assert "need regions together" in planner.obstacle


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"mission": "(eventualy (in a))"}, "in mission 'm', at 'eventualy (in a))': 'eventualy'"),
        ({"mission": "(eventually (in z))"}, "at 'z))': undeclared object 'z'"),
        ({"mission": "(eventually (in a)"}, "unbalanced"),
        ({"mission": "(in a)) (:goal (in b)"}, "unbalanced"),
        ({"mission": "(< 1 2)"}, "cannot compare numbers"),
        ({"mission": ""}, "in mission 'm'"),
        ({"options": ":trailer 1"}, "did you mean 'trailers'"),
        ({"options": ":trailers 1.5"}, ":trailers must be a whole number from 0 to 50"),
        ({"options": ":speed 0"}, ":speed must be a number"),
        ({"start": "(3 2)"}, "the value of 'start' must be 3 or 5 numbers"),
        ({"start": "(8 7 0)"}, "the car cannot start at 'start': the car touches 'wall'"),
        ({"options": ":trailers 4"}, "trailer 3 leaves the bounds"),
        ({"wall": "((0 0) (1 1) (1 0) (0 1))"}, "'wall' crosses itself"),
        ({"wall": "3"}, "must be a rectangle or a polygon"),
    ],
)
def test_bad_input_is_named_with_its_place(changes, words):
    with pytest.raises(InputError, match=r"(problem.pddl:2|domain.pddl:11):\d+: error") as caught:
        solve(yard(**changes))
    assert words in str(caught.value)


def test_mutated_scenes_and_plans_get_a_message_or_a_verdict():
    from support.fuzz import mutate

    domain, problem = texts("(eventually (in a))")
    found, rng, outcomes = solve(task_from(domain, problem)).plan, random.Random(0), set()
    odd = [0, -1, 1e300, "a", (), (1,), ((1, 2),), None, True]
    for _ in range(150):
        try:
            outcomes.add(validate(task_from(domain, mutate(problem, rng)), found).valid)
        except InputError as error:
            outcomes.add(all(each.position for each in error.diagnostics) and "error")
    start, controls = found.values["trajectory-1"]
    for value in odd:
        for trajectory in (value, (start, value), (start, (value,)), (start, ((value,) * 3,))):
            changed = replace(found, values={**found.values, "trajectory-1": trajectory})
            assert not validate(task_from(domain, problem), changed).valid
    assert {True, "error"} <= outcomes and controls


def test_without_shapely_the_extra_is_named(tmp_path):
    write(tmp_path, sitecustomize_py="import sys; sys.modules['shapely'] = None")
    done = plan(*shipped("trailers", "in-order"), env={"PYTHONPATH": str(tmp_path)})
    assert done.returncode == 2 and "the extra 'ltl-motion'" in done.stderr


def test_missions_are_steps_of_a_task_with_a_temporal_goal(tmp_path):
    files, found = shipped("trailers", "eight-regions"), tmp_path / "found.plan"
    assert plan(*files, "-o", found).returncode == 0
    assert re.findall(r"^\(drive \S+ (\w+)", found.read_text(), re.M) == ["survey", "park"]
    assert plan_json("validate", *files, found)[1]["valid"]
    assert plan("view", *files, found, "-o", tmp_path / "page.html").returncode == 0


def test_a_step_that_cuts_a_regions_corner_between_two_states_is_ruled_out():
    from pddlx.methods.ltl_motion.car import CarSystem
    from pddlx.methods.ltl_motion.scene import Car, Scene

    system = CarSystem(Scene(Car(), (0, 0, 20, 14), {}, {"a": shapely.box(*REGIONS["a"])}))
    outside = (13.95, 3.9), (14.1, 4.05)
    assert system.grazes(*outside) and not any(system.holds(*end) for end in outside)
    assert not system.grazes((13.9, 3.95), (14.05, 4.1))
    assert not system.grazes((13.9, 3), (14.1, 3))
