"""The `pddlx` fixture, and the three functions of `pddlx.api` under it."""

import random
import subprocess
import sys

import pytest
from support import LINE, TRAY, write

from pddlx import api
from pddlx.language import InputError
from pddlx.plugins import Object, PluginError, effect, predicate, sampler, setup

DOMAIN = "(define (domain d) (:predicates (p) (q)) (:action a :effect (p)))"
PROBLEM = "(define (problem p) (:domain d) (:goal ({})))"
TRAY_CODE, LINE_CODE = (str(task[3].with_suffix("")) for task in (TRAY, LINE))


@setup
def open_store(context):
    yield context.options.get("stock", ())


@predicate
def in_stock(context, thing):
    return thing.value in context.resource


def test_the_api_takes_paths_and_text():
    task = api.load(PROBLEM.format("p"), DOMAIN)
    result = api.solve(task, optimal=True)
    assert [api.validate(task, plan).valid for plan in (result, "(a)", "")] == [True, True, False]
    line = api.load(*LINE[:2])
    result = api.solve(line, plugins=str(LINE[3]), seed=2)
    assert api.validate(line, result.plan, plugins=LINE[3:]).cost == result.cost
    with pytest.raises(InputError, match=r"cannot read missing\.pddl"):
        api.load("missing.pddl")
    with pytest.raises(TypeError, match=r"pass load\(DOMAIN, PROBLEM\)"):
        api.solve("domain.pddl")


def test_solve_and_assert_valid_fail_with_the_reason(pddlx):
    assert pddlx.solve(DOMAIN, PROBLEM.format("q"), expect="unsolvable").plan is None
    with pytest.raises(AssertionError, match=r"the goal \(q\) is out of reach"):
        pddlx.solve(DOMAIN, PROBLEM.format("q"))
    with pytest.raises(AssertionError, match=r"invalid at step 2: .* no action 'b'"):
        pddlx.assert_valid(DOMAIN, PROBLEM.format("p"), plan="(a) (b)")
    case = "../cases/validate-no-precondition/"
    files = [case + "domain.pddl", case + "problem.pddl"]
    assert pddlx.assert_valid(*files, plan=case + "plan.txt").cost == 2


def test_call_gives_a_function_a_made_up_state(pddlx):
    state = {"objects": {"c1": 3, "c2": 3, "small": 14}, "facts": {"on": [("c1", "small")]}}
    middle, edge = ({("pose", "c1"): spot} for spot in (7, 3))
    assert pddlx.call(f"{TRAY_CODE}.balanced", "small", values=middle, **state) is True
    assert pddlx.call(f"{TRAY_CODE}.balanced", "small", values=edge, **state) is False
    assert pddlx.call(f"{TRAY_CODE}.put", "c2", "small", values=edge, **state) == [9, 10, 11]
    assert pddlx.call(f"{LINE_CODE}.distance", (0, 0), Object("far", (3, 4))) == 5
    with pytest.raises(PluginError, match="read 'pose'"):
        pddlx.call(f"{TRAY_CODE}.balanced", "small", **state)


def test_call_runs_the_set_up_unless_it_is_given_a_resource(pddlx):
    assert pddlx.call(in_stock, 5, options={"stock": [5]})
    assert not pddlx.call(in_stock, 5, options={"stock": [5]}, resource=[6])
    scene = {"scene": "../../problems/panda/scene-1.yaml"}
    assert pddlx.check_sampler("bullet.top-grasps", "green", options=scene, draws=2, seeds=1)


def test_check_sampler_finds_bad_outputs_and_outside_randomness(pddlx):
    assert len(pddlx.check_sampler(f"{LINE_CODE}.sample-pose", 1, (0, 10), draws=7)) == 21
    assert pddlx.check_sampler("planar.kinematic-pairs", draws=1, seeds=1) == [(0, 0)]
    counting = sampler(lambda context: iter([None, 1, 2, 3]))
    counting.check(lambda context, number: number < 3)
    failures = {
        "fails its check: with seed 0, draw 4 was 3": counting,
        "does not repeat": sampler(lambda context: iter(random.random, None)),
        "no output": sampler(lambda context: iter([None])),
        "must yield": sampler(lambda context: 1),
        "not a @sampler": in_stock,
    }
    for words, function in failures.items():
        with pytest.raises(AssertionError, match=words):
            pddlx.check_sampler(function)


def test_an_effect_is_checked_after_its_costly_part(pddlx):
    put = effect(lambda context: iter([(1, None), (2, None)]))
    put.refine(lambda context, spot, _: (spot, "path") if spot == 2 else None)
    put.check(lambda context, spot, path: path == "path")
    assert pddlx.check_sampler(put, seeds=1) == [(2, "path")]


def test_a_project_that_does_not_use_it_imports_nothing_more(tmp_path):
    test = """import sys
def test():
    ours = {name for name in sys.modules if name.partition(".")[0] in ("pddlx", "numpy")}
    assert ours == {"pddlx", "pddlx.interop", "pddlx.interop.pytest_plugin"}
"""
    write(tmp_path, test_py=test)
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "test.py"], cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 0, done.stdout
