"""`plan map abstract` and `plan learn places`, and the tasks that they lead to."""

import json
import math
import re
import shutil
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support import ROOT, plan, shipped
from support.methods import needs

from benchmarks.grid_search import grid_lengths, least_clearance, passable
from pddlx.api import load
from pddlx.methods.maps.ros_files import map_files, read_map
from pddlx.methods.places.domains import domain_text
from pddlx.methods.places.exploration import Scan, placeholders, simulated_scan
from pddlx.methods.places.free_space import FreeSpace
from pddlx.planning import Options, solve

FLOOR = ROOT / "problems/offices/floor.yaml"
QUICK = "--network", Path(__file__).with_name("format-1.json")
FILES = "domain.pddl", "problem.pddl"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp('a "task"')
    for file in FLOOR.parent.glob("floor.*"):
        shutil.copy(file, folder / file.name)
    words = "--start 1,6.5 --goal 14,10 --place Desk=2,9 -o .".split()
    done = plan("map", "abstract", "floor.yaml", *words, cwd=folder)
    assert (done.returncode, done.stderr) == (0, "")
    return folder


def solved(folder, goal="(:goal (at goal))", **options):
    """The written task with another goal, its result, and the places that the plan drives to."""
    text = (folder / "problem.pddl").read_text().replace("(:goal (at goal))", goal)
    (folder / "other.pddl").write_text(text)
    task = load(folder / "domain.pddl", folder / "other.pddl")
    result = solve(task, Options(**options))
    return task, result, [step.args[1] for step in result.plan.steps if step.action == "move"]


def assert_is_drivable(points):
    links = np.array(list(pairwise(range(len(points)))))
    assert least_clearance(read_map(FLOOR), np.array(points, float), links) > 0.2


@pytest.mark.parametrize("optimal", [False, True])
def test_the_plan_is_a_safe_route_whose_cost_is_its_length(folder, optimal):
    task, result, places = solved(folder, optimal=optimal)
    points = [task.values[name] for name in ("start", *places)]
    assert (points[0], points[-1], task.values["desk"]) == ((1, 6.5), (14, 10), (2, 9))
    assert_is_drivable(points)
    assert result.cost == pytest.approx(sum(map(math.dist, points, points[1:])), abs=0.02)
    grid = read_map(FLOOR)
    ((cells,),) = grid_lengths(passable(grid, 0.2), *grid.cell_of([[points[0]], [points[-1]]]))
    assert result.cost <= 1.2 * cells * grid.resolution


def test_a_plan_reaches_an_office(folder):
    goal = "(:goal (exists (?p - place) (and (at ?p) (category ?p large-office) (not (novel ?p)))))"
    task, _, places = solved(folder, goal)
    assert abs(task.values[places[-1]][1] - 6.5) > 1.3, "it is still in the corridor"


@needs("temporal_goals")
def test_a_temporal_goal_orders_the_places(folder):
    goal = "(:temporal-goal (eventually (and (at goal) (eventually (at desk)))))"
    places = solved(folder, goal)[2]
    assert "desk" in places[places.index("goal") :]


def test_a_campaign_visits_doorways(folder):
    goal = "(:campaign doors :for (?p - place) :where (doorway ?p) :goal (visited ?p) :max 2)"
    task, result, _ = solved(folder, goal, time_limit=3)
    visited = {step.args[0] for step in result.plan.steps if step.action == "visit"}
    assert len([name for name in visited if ("doorway", name) in task.init]) >= 2


def test_a_delivery_is_planned_and_drawn(folder, tmp_path):
    words = "--start 1,6.5 --place desk=2,9 --deliver mail:desk:start --caution 2 -o .".split()
    assert (
        plan("map", "abstract", folder / "floor.yaml", *QUICK, *words, cwd=tmp_path).returncode == 0
    )
    assert plan(*FILES, "-o", "p.plan", cwd=tmp_path).returncode == 0
    steps = re.findall(r"^\((?!move).*", (tmp_path / "p.plan").read_text(), re.M)
    assert steps == ["(pick-up mail desk)", "(drop mail start)"]
    assert plan("view", *FILES, "p.plan", "-o", "p.png", cwd=tmp_path).returncode == 0
    for name in ("p.png", "places.png"):
        red, _, blue = np.asarray(Image.open(tmp_path / name).convert("RGB"), int).T
        assert (blue > red + 80).any()


def test_a_goal_without_a_route_gets_a_warning_and_an_unsolvable_task(tmp_path):
    words = "--start 1,6.5 --goal 14,10 --radius 0.6 -o .".split()
    done = plan("map", "abstract", FLOOR, *QUICK, *words, cwd=tmp_path)
    assert done.returncode == 0 and "no route leads from 'start' to 'goal'" in done.stderr
    assert solve(load(*(tmp_path / name for name in FILES))).status == "unsolvable"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--start 1", "is not a point"),
        ("--start -200,40", "'start' at -200,40 is off the map"),
        ("--start 1,6.5 --goal 0.1,12.9", "on an unknown cell"),
        ("--start 1,6.5 --radius 9", "fits nowhere"),
        ("--start 1,6.5 --place desk=2,9 --deliver mail:dusk:start", "did you mean 'desk'"),
        ("--start 1,6.5 --place open=2,9", "already the name of a category"),
        ("--start 1,6.5 --find kitchen", "the network knows open, shut"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(tmp_path, words, message):
    done = plan("map", "abstract", FLOOR, *QUICK, *words.split(), "-o", "task", cwd=tmp_path)
    assert done.returncode == 2 and message in done.stderr
    assert not list(tmp_path.iterdir())


def test_a_maps_image_is_not_overwritten_and_a_cut_one_is_refused(tmp_path):
    image = FLOOR.with_suffix(".png").read_bytes()
    (tmp_path / "m.yaml").write_text(FLOOR.read_text().replace("floor.png", "places.png"))
    for content, message in ((image, "will not overwrite"), (image[:400], "m.yaml:1:8: error")):
        (tmp_path / "places.png").write_bytes(content)
        done = plan(
            "map", "abstract", "m.yaml", *QUICK, "--start", "1,6.5", "-o", ".", cwd=tmp_path
        )
        assert done.returncode == 2 and message in done.stderr
        assert (tmp_path / "places.png").read_bytes() == content


def test_a_partial_map_is_explored_with_the_users_own_categories(tmp_path):
    regions = "{category: room, box: [0, 0, 18, 13]}, {category: hall, box: [0, 5.1, 18, 7.9]}"
    (tmp_path / "l.yaml").write_text(f"maps: [{{map: {FLOOR}, regions: [{regions}]}}]")
    assert plan("learn", "places", "l.yaml", "-o", "n.json", cwd=tmp_path).returncode == 0
    grid = read_map(FLOOR)
    grid.cells[:120] = grid.cells[140:] = grid.cells[:, 60:] = -1
    for name, content in map_files(grid, "part").items():
        (tmp_path / name).write_bytes(content)
    words = "part.yaml --start 1,6.5 --network n.json --find room -o .".split()
    assert plan("map", "abstract", *words, cwd=tmp_path).returncode == 0
    world = f'(define (problem w) (:plugin places :map "{FLOOR}" :network "n.json"))'
    (tmp_path / "w.pddl").write_text(world)
    words = "--environment places --world w.pddl --format json".split()
    result = json.loads(plan("run", *FILES, *words, cwd=tmp_path).stdout)
    last = result["plan"][-1]
    assert (result["status"], last["action"]) == ("solved", "explore")
    values = {**load(*(tmp_path / name for name in FILES)).values, **result["values"]}
    assert abs(values[last["args"][0]][1] - 6.5) > 1, "it is still in the hall"


def test_the_shipped_robot_finds_a_large_office_over_new_places():
    files = shipped("offices", "problem")
    assert files[0].read_text() == domain_text(explores=True)
    result = json.loads(plan("run", *files, "--environment", "places", "--format", "json").stdout)
    assert result["status"] == "solved" and result["replans"] > 5
    assert {step["outcome"] for step in result["executed"]} == {"done"}
    moves = [step["args"][1] for step in result["plan"] if step["action"] == "move"]
    assert_is_drivable([(1, 6.5), *(result["values"].get(name, (1, 6.5)) for name in moves)])


def test_placeholders_can_be_driven_to_and_keep_apart_from_known_places():
    grid, rng, count = read_map(FLOOR), np.random.default_rng(0), 0
    space = FreeSpace(grid, 0.2)
    for x, y in space.grid.centre_of(rng.choice(np.argwhere(space.fits), 8)).tolist():
        scan = Scan((x, y), np.array(simulated_scan(space, (x, y))))
        found = placeholders(scan, [], 0.2, 1)
        assert all(
            space.is_clear((x, y), each) and math.dist((x, y), each) > 0.75 for each in found
        )
        assert placeholders(scan, found, 0.2, 1) == found
        count += len(found)
    assert count > 16
