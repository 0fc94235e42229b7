"""The plugin `ugv` in runs, and in the validator."""

from itertools import pairwise

import pytest
from PIL import Image
from support import plan, plugin, shipped, task_from
from support.runs import Run

from pddlx.api import solve, validate
from pddlx.language import InputError, Source, read_plan
from pddlx.plugins import PluginWarning, policy

GRAPH = """(define (domain graph) (:types place wall)
  (:predicates (at ?p - place) (link ?a ?b - place) (obstacle ?w - wall) (seen ?p - place))
  (:action move :parameters (?a ?b - place) :precondition (and (at ?a) (link ?a ?b))
    :effect (and (not (at ?a)) (at ?b)))
  (:action look :parameters (?p - place) :precondition (at ?p) :effect (seen ?p)))"""
SPOTS = {"a": (1, 1), "b": (3, 1), "c": (5, 1), "d": (7, 1), "e": (9, 1)}
SPOTS |= {"f": (1, 5), "g": (3, 5), "h": (5, 5), "i": (7, 5), "j": (9, 5)}
INDOORS = ":speed 0.6 :top-speed 1 :gain 1.5 :braking 1 :range 5 "


def ring(
    traffic,
    options="",
    lane=2,
    ways=("abcde", "afghije"),
    goal="(seen e)",
    domain=GRAPH,
    init="",
    **flags,
):
    """Two corridors go round a block. The lower one is the shorter way, and `lane` metres wide."""
    pairs = [pair for way in ways for pair in pairwise(way)]
    problem = f"""(define (problem p) (:domain graph)
      (:objects {" ".join(SPOTS)} - place w1 w2 - wall)
      (:values {" ".join(f"({name} ({x} {y}))" for name, (x, y) in SPOTS.items())}
        (w1 (2 {1 + lane / 2} 8 4)) (w2 (2 -1 8 {1 - lane / 2})))
      (:init (at a) (obstacle w1) (obstacle w2) {init}
        {" ".join(f"(link {a} {b}) (link {b} {a})" for a, b in pairs)}) (:goal {goal}))"""
    world = f"""(:plugin roadmap :bounds (0 -1 10 6) :radius 0.2 :vertices 100)
      (:plugin ugv {INDOORS} :traffic ({traffic}) {options})"""
    return Run([domain, problem], world, environment="ugv", optimal=True, **flags)


def test_the_vehicle_of_the_yard_replans_round_the_van_and_is_drawn(tmp_path):
    assert plan("examples", "yard", "-o", tmp_path).returncode == 0
    words = "run domain.pddl problem.pddl --world world.pddl --environment ugv"
    done = plan(*words.split(), cwd=tmp_path)
    assert done.returncode == 0 and "failed: van has blocked the way for 10 s" in done.stdout
    assert "\n(drive stop-1 path-" in done.stdout and "5 steps, 1 replan" in done.stdout
    assert Image.open(tmp_path / "drive.png").width == 900


def test_it_does_not_stop_between_moves_but_does_before_another_step():
    times = [step["duration"] for step in ring("").of("step")]
    assert times[1:3] == pytest.approx([2 / 0.6] * 2, abs=0.21) and times[4] == 0
    assert min(times[0], times[3]) > 2 / 0.6 + 0.21


@pytest.mark.parametrize("traffic", ['("Ann" 0.25 0.8 ((9.5 1) (-30 1)))', '("box" 0.3 0 ((5 1)))'])
def test_it_steps_aside_in_a_wide_corridor_where_a_blind_vehicle_collides(traffic):
    run, blind = ring(traffic), ring(traffic, ':avoid "off"')
    assert (run.status, run.replans, run.steps("failed")) == ("solved", 0, [])
    assert blind.status == "missed" and "collided at" in blind.result.reason


def test_a_blocked_link_is_reported_for_the_rest_of_the_trip():
    run = ring('("box" 0.3 0 ((6 1)))', lane=1)
    assert (run.status, run.replans) == ("solved", 1) and "(move j e)" in run.steps("done")
    cut, mended = run.of("surprise")
    assert sorted(map(list, cut["false"])) == [["link", "c", "d"], ["link", "d", "c"]]
    assert mended["true"] == cut["false"]


def test_it_asks_for_a_replan_when_every_manoeuvre_has_a_risk():
    run = ring('("cart" 0.3 0.3 ((8 1) (2.5 1) (2.5 -99)))', ":patience 30", lane=1)
    assert "every manoeuvre risks hitting cart" in str(run.of("step"))
    assert run.status == "solved" and run.replans and "(move j e)" in run.steps("done")


def test_the_only_way_is_never_withdrawn():
    run = ring('("box" 0.3 0 ((6 1)))', lane=1, ways=["abcde"], max_steps=6)
    assert run.status == "limit" and "box has blocked the way" in str(run.result)
    assert not run.of("surprise")
    waits = ring('("snail" 0.3 0.01 ((6 1) (6 -9)))', lane=1, ways=["abcde"])
    assert waits.status == "solved" and waits.steps("failed") and not waits.replans


def test_a_place_that_a_later_trip_needs_is_not_cut_off():
    """The snail is on d, which the vehicle passes on its way to e, and must come back to."""
    domain = GRAPH.replace(":precondition (at ?p)", ":precondition (and (at ?p) (next ?p))")
    domain = domain.replace(
        ":effect (seen ?p)", ":effect (and (seen ?p) (forall (?q - place) (next ?q)))"
    )
    domain = domain.replace("(:predicates", "(:predicates (next ?p - place)")
    snail = '("snail" 0.3 0.01 ((7 1) (7 -9)))'
    run = ring(snail, lane=1, goal="(and (seen e) (seen d))", domain=domain, init="(next e)")
    assert run.status == "solved" and run.steps("failed")


def test_a_link_to_where_the_vehicle_does_not_fit_is_withdrawn():
    run = ring("", lane=0.3)
    assert run.status == "solved" and "(3 1) is too near to a wall" in run.of("step")[0]["reason"]


def test_a_start_where_the_vehicle_does_not_fit_is_bad_input():
    with pytest.raises(InputError, match=r"cannot start: \(0.5 1.5\) is off the free floor"):
        Run(shipped("field", "problem"), "(:plugin roadmap :bounds (1 0 5 3))", environment="ugv")


def test_a_step_in_place_of_a_move_is_done_at_rest_at_the_place():
    """The run expects to drive on from b, but a policy has it look there first."""

    def choose(context, advise):
        is_due = context.state.holds("at", "b") and not context.state.holds("seen", "b")
        step = advise()
        return ("look", "b") if is_due else step

    run = ring("", plugins=[plugin("own", own=policy(choose))], policy="own")
    assert run.status == "solved" and run.steps()[1] == "(look b)"
    assert run.of("step")[1]["duration"] > 1 and run.of("step")[2]["duration"] > 2 / 0.6 + 0.21


def test_a_seed_fixes_the_run_and_later_episodes_meet_the_traffic_elsewhere():
    def times():
        run = ring('("Ann" 0.25 0.5 ((9 -0.5) (9 2.5)))', episodes=4)
        return [each["time"] for each in run.of("result")]

    assert (found := times()) == times() and len(set(found)) > 1


def test_moves_without_a_path_go_round_the_obstacles_of_the_task():
    world = "(:plugin ugv :speed 0.5 :braking 2 :gain 2 :range 2 :gap 0.02)"
    run = Run(shipped("field", "problem"), world, environment="ugv")
    assert (run.status, run.replans) == ("solved", 0)
    assert run.of("result")[0]["time"] > 6 / 0.5


RISKY = """(define (domain d) (:types place path)
  (:predicates (at ?p - place) (route ?a - place ?p - path ?b - place))
  (:stream find :inputs (?a ?b - place) :outputs (?p - path)
    :certified (route ?a ?p ?b) :plugin roadmap.path)
  (:attachment (collision-risk ?p - path) - number :plugin ugv.collision-risk)
  (:attachment (safe ?p - path) :plugin ugv.safe)
  (:action go :parameters (?a - place ?p - path ?b - place)
    :precondition (and (at ?a) (route ?a ?p ?b) LIMIT) :effect (and (not (at ?a)) (at ?b))))"""


def risky(options, limit="(safe ?p)"):
    return task_from(
        RISKY.replace("LIMIT", limit),
        f"""(define (problem p) (:domain d) (:objects a b - place) (:values (a (1 5)) (b (19 5)))
          (:plugin roadmap :bounds (0 0 20 10)) (:plugin ugv {options})
          (:init (at a)) (:goal (at b)))""",
    )


@pytest.mark.parametrize("limit", ["(safe ?p)", "(<= (collision-risk ?p) 0.1)"])
def test_the_validator_rejects_a_risky_path_and_the_planner_takes_another(limit):
    task = risky(':traffic (("cart" 0.5 1 ((10 3.8) (10 6.2))))', limit)
    text = "(go a t b)\n; pddlx plan, format 1, seed 0\n"
    text += "; value t = [[1, 5], [19, 5]]\n; draw (find a b) #1 -> t"
    verdict = validate(task, read_plan(Source(text, "plan")))
    assert verdict.step == 1 and "risk" in verdict.reason
    (path,) = solve(task).plan.values.values()
    assert max(abs(y - 5) for _, y in path) > 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (":sped 1", "did you mean 'speed'"),
        (":speed 0", ":speed of 'ugv' must be a number from 0.05 to 50"),
        (":risk 2", ":risk of 'ugv' must be a number from 0 to 1"),
        (':avoid "all"', '"both", "speed", "path" or "off"'),
        (":noise 0.1", "two numbers"),
        (":slopes (((0 0 5 5) 20 0))", "slope 1 needs an angle of at most 14 degrees"),
        (":slopes ((0 0 5 5) 10 0)", "a list of entries"),
        (":slopes ((7 10 0))", "slope 1 must be a rectangle or a polygon"),
        (':traffic ("cart" 1 1 ((0 0)))', "a list of entries"),
        (":traffic ((1 1 1 ((0 0))))", "must start with a name"),
        (':traffic (("cart" 0 1 ((0 0))))', "'cart' needs a radius above 0"),
        (':traffic (("cart" 1 1 (0 0)))', "the route of 'cart' must be a list of points"),
        (':traffic (("cart" 1 1 ()))', "the route of 'cart' must be a list of points"),
    ],
)
def test_bad_options_are_named_with_their_place(options, message):
    with pytest.raises(InputError) as raised:
        solve(risky(options))
    assert message in str(raised.value) and "problem.pddl:2" in str(raised.value)


@pytest.mark.parametrize("file", ["drive.pddl", "no/such/folder.png"])
def test_a_picture_that_cannot_be_written_is_refused_before_the_drive(file):
    with pytest.raises(InputError, match="picture"):
        ring("", f':picture "{file}"')


def test_a_picture_replaces_an_earlier_drive_but_no_other_file(tmp_path):
    option = f':picture "{(file := tmp_path / "floor.png")}"'
    assert ring("", option).status == ring("", option).status == "solved"
    Image.new("L", (3, 3)).save(file)
    with pytest.raises(InputError, match="will not overwrite"):
        ring("", option)
    assert Image.open(file).size == (3, 3)


def test_it_warns_of_a_vehicle_that_cannot_stop_within_its_range():
    with pytest.warns(PluginWarning, match="needs 3.12 m to stop, and senses only 2 m"):
        solve(risky(":range 2"))
