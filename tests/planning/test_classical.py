"""Plain tasks, with each kind of engine."""

import shlex
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from support import ROOT, task_from
from support.random_tasks import BruteForce, random_task

from pddlx.language import InputError, read_task
from pddlx.planning import EngineError, Options, solve

DRIVER = Path(find_spec("up_fast_downward").origin).parent / "downward/fast-downward.py"


def case(name):
    return read_task(*(ROOT / "tests/cases" / name / f for f in ("domain.pddl", "problem.pddl")))


def small_task(seed, plain=False):
    model = random_task(seed, plain)
    if (best := BruteForce(model).cheapest()) is ...:
        pytest.skip("too many states for brute force")
    return task_from(model.domain(), model.problem()), best


@pytest.mark.parametrize("seed", range(100))
def test_agrees_with_brute_force(seed):
    task, best = small_task(seed)
    assert solve(task).status == ("unsolvable" if best is None else "solved")
    result = solve(task, Options(optimal=True))
    assert (result.cost, result.optimal) == (best, best is not None)


@pytest.mark.parametrize("seed", range(40))
def test_pyperplan_agrees_with_brute_force_or_says_what_it_lacks(seed):
    task, best = small_task(seed, plain=True)
    try:
        result = solve(task, Options(engine="pyperplan", optimal=not task.minimizes_cost))
    except InputError as error:
        assert "pyperplan" in str(error)
    else:
        assert result.status == ("unsolvable" if best is None else "solved")
        assert task.minimizes_cost or result.cost == best


@pytest.mark.parametrize(
    "engine",
    [
        "pyperplan",
        "up:fast-downward",
        "fast-downward-opt",
        shlex.join([sys.executable, "-m", "pyperplan"]) + " {domain} {problem}",
        shlex.join([sys.executable, str(DRIVER), "--alias", "lama-first"])
        + " --plan-file {plan} {domain} {problem}",
    ],
    ids=["pyperplan", "up", "up-without-prefix", "command", "command-with-plan-file"],
)
def test_each_engine_solves_and_leaves_no_file(engine, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    task = case("parse-either-type")
    assert solve(task, Options(engine=engine)).cost == solve(task, Options(optimal=True)).cost
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("script", "words"),
    [("echo '(nonsense)' > $2", "invalid plan"), (": > $2", "goal"), ("echo ouch; exit 7", "ouch")],
)
def test_a_wrong_or_failing_engine_is_an_error(script, words):
    engine = f"sh -c {shlex.quote(script)} {{domain}} {{problem}} {{plan}}"
    with pytest.raises(EngineError, match=words):
        solve(case("parse-either-type"), Options(engine=engine))


def test_a_command_that_finds_nothing_proves_nothing():
    assert (
        solve(case("parse-either-type"), Options(engine="true {domain} {problem}")).status
        == "limit"
    )


def test_an_unknown_engine_gets_the_nearest_name():
    with pytest.raises(InputError, match="did you mean 'pyperplan'"):
        solve(case("parse-either-type"), Options(engine="piperplan"))


def test_an_unsolvable_task_names_what_the_goal_lacks():
    task = task_from(
        """(define (domain d) (:predicates (key) (open) (lit))
           (:action unlock :precondition (key) :effect (open)) (:action light :effect (lit)))""",
        "(define (problem p) (:domain d) (:goal (and (lit) (open))))",
    )
    (finding,) = solve(task).findings
    assert "(open)" in finding
    assert "(key)" in finding


@pytest.mark.parametrize("optimal", [False, True])
def test_a_small_road_map_gets_its_shortest_route_and_not_its_fewest_steps(optimal):
    roads = [(0, 30, 1000), *((n, n + 1, n + 1) for n in range(30))]
    facts = " ".join(f"(road p{a} p{b}) (= (length p{a} p{b}) {cost})" for a, b, cost in roads)
    task = task_from(
        """(define (domain d) (:predicates (at ?p) (road ?a ?b)) (:functions (length ?a ?b))
           (:action go :parameters (?a ?b) :precondition (and (at ?a) (road ?a ?b))
            :effect (and (not (at ?a)) (at ?b) (increase (total-cost) (length ?a ?b)))))""",
        f"""(define (problem p) (:domain d) (:objects {" ".join(f"p{n}" for n in range(31))})
            (:init (at p0) {facts}) (:goal (at p30)) (:metric minimize (total-cost)))""",
    )
    assert solve(task, Options(optimal=optimal)).cost == sum(range(31))
