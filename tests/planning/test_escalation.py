"""The default algorithm on samplers and tasks that would stall a simpler one."""

import itertools
import math
import runpy

import pytest
from support import LINE, plan, plugin, shipped, task_from, write

from pddlx.planning import Options, solve
from pddlx.plugins import sampler

DOMAIN = LINE[0].read_text()
CODE = runpy.run_path(LINE[3])


def problem(blocks, regions, goal):
    """`blocks` maps each block of width 1 to its position."""
    values = [f"({b} 1.0) ({b}-start {x})" for b, x in blocks.items()]
    values += [f"({name} ({low} {high}))" for name, (low, high) in regions.items()]
    return f"""(define (problem p) (:domain line)
      (:objects {" ".join(blocks)} - block {" ".join(f"{b}-start" for b in blocks)} - pose
        {" ".join(regions)} - region home - conf)
      (:values (home (0 3)) {" ".join(values)})
      (:init (hand-empty) (at-conf home)
        {" ".join(f"(pose-of {b} {b}-start) (at-pose {b} {b}-start)" for b in blocks)})
      (:goal {goal}) (:metric minimize (total-cost)))"""


def run(text, time_limit=60, optimal=False, **changes):
    line = plugin("line", **{k: v for k, v in (CODE | changes).items() if not k.startswith("_")})
    options = Options(time_limit=time_limit, optimal=optimal)
    return solve(task_from(DOMAIN, text), options, plugins=[line])


def moved(result):
    return [step.args[0] for step in result.plan.steps if step.action == "place"]


def calls(result):
    return sum(usage.calls for usage in result.stats.plugins.values())


def test_a_crowded_region_does_not_starve_a_free_one():
    regions = {f"full{i}": (10 * i, 10 * i + 1.5) for i in range(6)} | {"free": (80, 83)}
    blocks = {f"in{i}": 10 * i + 0.75 for i in range(6)} | {"a": -5}
    result = run(problem(blocks, regions, "(in a full0)"))
    assert moved(result)[-1] == "a"
    assert len(moved(result)) <= 3
    assert calls(result) < 5000


@pytest.mark.parametrize(
    "bad", [itertools.repeat(None), itertools.repeat(12.75)], ids=["misses", "repeats"]
)
def test_a_sampler_that_misses_or_repeats_for_ever_does_not_stall_the_run(bad):
    def poses(context, block, region):
        return bad if region.name == "bad" else CODE["sample_pose"](context, block, region)

    regions = {"bad": (12, 13.5), "shelf": (12, 13.5), "table": (0, 9)}
    result = run(
        problem({"a": -2, "b": 12.75}, regions, "(in a shelf)"), sample_pose=sampler(poses)
    )
    assert moved(result) == ["b", "a"]
    assert calls(result) < 5000


def test_a_sampler_that_rarely_hits_is_waited_for():
    def poses(context, block, region):
        for pose in CODE["sample_pose"](context, block, region):
            yield from [None] * 3000
            yield pose

    assert moved(
        run(problem({"a": -2}, {"r": (0, 5)}, "(in a r)"), sample_pose=sampler(poses))
    ) == ["a"]


def test_two_spots_in_one_region_are_found_for_one_block():
    """a must wait on the table twice, and b takes its first spot in between."""
    goal = "(and (at-pose a b-start) (at-pose b a-start))"
    text = problem({"a": 0, "b": 5}, {"table": (10, 12)}, goal)
    text = text.replace("(hand-empty)", "(hand-empty) (pose-of a b-start) (pose-of b a-start)")
    assert len(moved(run(text))) == 3


def test_irrelevant_objects_are_tested_but_never_sampled():
    blocks = {"a": 2, "b": 12.75} | {f"x{i}": 100 + 2 * i for i in range(200)}
    result = run(problem(blocks, {"table": (0, 10), "shelf": (12, 13.5)}, "(in a shelf)"))
    assert moved(result) == ["b", "a"]
    assert result.stats.plugins["inverse-kinematics"].calls < 50


def test_optimal_keeps_improving_without_claiming_a_proof():
    text = problem({"a": 0}, {"r": (10, 20)}, "(in a r)")
    first, best = run(text), run(text, 1, optimal=True)
    infimum = 2 + 1 + 10.5 + 1
    assert infimum <= best.cost < min(first.cost, infimum + 0.2)
    assert not best.optimal


def test_optimal_is_proved_when_the_samplers_end():
    spots = sampler(lambda context, block, region: iter([17.0, 11.0, 14.0]))
    result = run(problem({"a": 0}, {"r": (10, 20)}, "(in a r)"), optimal=True, sample_pose=spots)
    assert result.optimal
    assert math.isclose(result.cost, 2 + 1 + 11 + 1)


@pytest.mark.parametrize("name", ["problem-1", "problem-2-8"])
def test_more_jobs_give_the_same_plan(name):
    one, three = (plan(*shipped("panda", name), "--jobs", jobs).stdout for jobs in (1, 3))
    assert "(place green" in one
    assert three == one


@pytest.mark.parametrize(
    ("shelf", "edit", "code", "findings"),
    [
        (
            (12, 12.5),
            "",
            3,
            ["(in a shelf) is out of reach", "never produced for (sample-pose a shelf)"],
        ),
        ((12, 13.5), "(not (= ?b ?b))", 3, ["(in a shelf)"]),
        (
            (12, 13.5),
            "(not (pose-of ?b b-start))",
            3,
            ["(test-apart a ?p1 b b-start)", "kept failing"],
        ),
    ],
    ids=["sampler", "goal", "test"],
)
def test_explain_names_the_goal_the_stream_or_the_test(tmp_path, shelf, edit, code, findings):
    domain = DOMAIN.replace("(at-pose ?b ?p) (at-conf ?q)", f"(at-pose ?b ?p) {edit} (at-conf ?q)")
    domain = domain.replace("(:predicates", "(:constants b-start - pose) (:predicates")
    text = problem({"a": 2, "b": 12.75}, {"table": (0, 10), "shelf": shelf}, "(in a shelf)")
    files = write(tmp_path, domain_pddl=domain, problem_pddl=text)
    done = plan("explain", *files, *LINE[2:], "--time-limit", 2)
    assert done.returncode == code
    assert ("no stream has given" in done.stdout) == (shelf == (12, 12.5))
    for finding in findings:
        assert finding in done.stdout
