"""The policy `maintain`, with each kind of task, executive and world."""

import random
import time

import pytest
from support import plan, plan_json, plugin, shipped, write
from support.methods import needs
from support.runs import CORRIDOR, WALK, Run, example, walk

from pddlx.language import InputError
from pddlx.plugins import Observation, environment, policy

WALKED = ["(go a b)", "(go b c)", "(go c d)"]


def carried(seconds, room):
    return f"(:happen :at {seconds} :effect (and (not (at d)) (at {room})))"


def test_a_broken_goal_is_restored_each_time():
    script = carried(100, "c") + carried(200, "b") + "(:happen :at 300 :effect (lit e))"
    run = walk(script, policy="maintain")
    assert (run.status, run.steps()) == ("solved", WALKED + WALKED[2:] + WALKED[1:])
    assert [record["time"] for record in run.of("goal")] == [3, 101, 202]
    assert run.result.episodes[0].time == 300
    assert walk(script).steps() == WALKED


def test_the_period_counts_from_the_first_success():
    run = walk(carried(52, "c") + carried(54, "b"), maintain_for=50)
    assert (run.status, run.steps()) == ("solved", WALKED + WALKED[2:])


def test_a_goal_that_holds_from_the_start_is_watched_too():
    problem = WALK.replace("(:init (at a)", "(:init (at d)")
    run = Run([CORRIDOR, problem], f"(:script {carried(9, 'b')})", policy="maintain")
    assert (run.status, run.steps()) == ("solved", WALKED[1:])


def test_a_goal_that_cannot_be_restored_fails_the_run():
    run = walk("(:happen :at 50 :effect (not (charged)))", policy="maintain")
    assert run.status == "unsolvable" and "(charged)" in run.result.reason


def test_a_break_that_is_never_seen_is_no_success():
    run = walk("(:hide (charged) :until (lit e)) (:happen :at 50 :effect (not (charged)))",
               policy="maintain")  # fmt: skip
    assert run.status == "missed"


def test_events_of_chance_get_a_try_each_second():
    script = "(:happen :when (at d) :probability 0.05 :effect (and (not (at d)) (at c)))"
    run = walk(script, maintain_for=2000)
    assert run.status == "solved" and 70 < len(run.steps()) - 3 < 130


@pytest.mark.parametrize("seed", range(5))
def test_each_disturbance_costs_just_the_way_back(seed):
    rooms = random.Random(seed).choices("abc", k=8)
    script = "".join(carried(10 * number, room) for number, room in enumerate(rooms, 1))
    back = [step for room in rooms for step in WALKED["abc".index(room) :]]
    assert walk(script, policy="maintain", episodes=2).steps() == WALKED + back


def watched(*observations):
    @environment
    class World:
        def __init__(self, context):
            self.left = list(observations)

        def reset(self, rng):
            pass

        def execute(self, command):
            pass

        def wait(self, seconds):
            return self.left.pop(0) if self.left else time.sleep(seconds / 20)

    return {"plugins": [plugin("world", World=World)], "environment": "world", "policy": "maintain"}


MOVED = {"true": [("at", "c")], "complete": ["at"]}


def test_an_environment_is_watched_until_it_ends_the_episode():
    seen = None, Observation(**MOVED), None, Observation(ended="the shift is over")
    run = Run([CORRIDOR, WALK], **watched(*seen))
    assert (run.status, run.steps()) == ("solved", WALKED + WALKED[2:])
    run = Run([CORRIDOR, WALK], **watched(Observation(**MOVED, ended="the power is off")))
    assert (run.status, run.result.reason) == ("missed", "the power is off")


def test_the_time_limit_ends_a_watch_in_success():
    run = Run([CORRIDOR, WALK], **watched(), time_limit=2)
    assert run.status == "solved" and "time limit" in run.of("watched")[0]["says"]


def test_an_environment_that_cannot_wait_is_refused_before_any_step():
    options = watched()
    del options["plugins"][0].World.code.wait
    with pytest.raises(InputError, match=r"wait\(seconds\)"):
        Run([CORRIDOR, WALK], **options)


def test_a_plugins_own_policy_of_that_name_still_runs():
    @policy
    def maintain(context, advise):
        return advise() if context.state.holds("has-key") else ("take", "a")

    run = walk(carried(50, "c"), policy="maintain", plugins=[plugin("own", maintain=maintain)])
    assert run.steps() == ["(take a)", *WALKED]


@pytest.mark.parametrize(
    "words",
    [
        "--policy maintain",
        "--executive maintain",
        "--policy=maintain --executive replan",
        "--executive maintain --policy replan",
        "--maintain-for 60",
        pytest.param("--policy maintain --executive clips", marks=needs("rules")),
    ],
)
def test_every_spelling_works(tmp_path, words):
    world = f"(define (problem w) (:script {carried(50, 'c')}))"
    *files, world = write(tmp_path, d_pddl=CORRIDOR, p_pddl=WALK, w_pddl=world)
    code, result = plan_json("run", *files, "--world", world, *words.split())
    assert (code, len(result["executed"])) == (0, 4)


def test_two_executives_are_refused(tmp_path):
    files = write(tmp_path, d_pddl=CORRIDOR, p_pddl=WALK)
    done = plan("run", *files, "--policy", "replan", "--executive", "flat")
    assert done.returncode == 2 and "both choose the steps" in done.stderr


@needs("rules")
def test_either_flag_brings_the_executives_own():
    assert (
        "--rules" in plan("run", *shipped("zones", "problem"), "--policy", "clips", "--help").stdout
    )


@pytest.mark.parametrize("domain", ["line", "tray", "rover", "tiger", "forklifts"])
def test_in_a_still_world_any_task_runs_as_it_would_without(domain):
    kept = example(domain, policy="maintain")
    assert (kept.status, kept.steps()) == ((run := example(domain)).status, run.steps())


@needs("assumptions")
@pytest.mark.parametrize("executive", ["maintain", "flat", "optimal"])
def test_an_uncertain_task_is_maintained(executive):
    domain = """(define (domain lamp) (:predicates (lit))
      (:action press :parameters () :effect (probabilistic 0.7 (lit))))"""
    problem = "(define (problem dark) (:domain lamp) (:goal (lit)))"
    script = "(:script (:happen :at 100 :effect (not (lit))))"
    run = Run([domain, problem], script, policy=executive, maintain_for=200)
    assert run.status == "solved" and run.result.executed[-1]["time"] > 100


def test_a_task_with_streams_is_maintained():
    moved = "(and (forall (?p - pose) (not (at-pose a ?p))) (at-pose a a0))"
    run = example("line", world=f"(:script (:happen :at 900 :effect {moved}))", policy="maintain")
    assert run.status == "solved" and len(run.of("goal")) == 2
    assert run.steps()[-1].startswith("(place a ")


def test_a_task_with_preferences_is_maintained():
    wish = "(charged) (preference key (has-key)))) (:metric minimize (is-violated key))"
    problem = WALK.replace("(charged)))", wish)
    run = Run([CORRIDOR, problem], f"(:script {carried(50, 'c')})", policy="maintain")
    assert (run.status, run.steps()) == ("solved", ["(take a)", *WALKED, WALKED[2]])


@needs("temporal_goals")
def test_a_task_with_a_temporal_goal_is_maintained():
    problem = WALK.replace("(:goal", "(:temporal-goal (eventually (has-key))) (:goal")
    run = Run([CORRIDOR, problem], f"(:script {carried(50, 'c')})", policy="maintain")
    assert (run.status, run.steps()) == ("solved", ["(take a)", *WALKED, WALKED[2]])
