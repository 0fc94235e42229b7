"""A named engine does the rounds of every kind of task, and `engine_calls` says who did them."""

import random
import sys
from itertools import permutations

import pytest
from support import ROOT, TRAY, plan, plan_json, plugin, shipped, task_from
from support.random_attachments import random_attachment_task
from support.random_campaigns import Courier, Lamps, Rover, value_of
from support.random_mixed import Inspection

from pddlx.language import InputError
from pddlx.planning import Options, solve
from pddlx.plugins import predicate

LINE = [*shipped("line", "problem"), "--plugin", ROOT / "domains/line/line.py"]
TASKS = {"line": LINE, "tray": TRAY}
CRATES = """(define (domain crates) (:types crate)
  (:predicates (loaded ?c - crate) (dented ?c - crate) (shipped ?c - crate))
  (:functions (weight ?c - crate) (load))
  (:attachment (fits ?c - crate) :reads (loaded))
  (:attachment (gentle) :reads (load))
  (:action load :parameters (?c - crate)
    :precondition (and (not (loaded ?c)) (fits ?c) (<= (+ (load) (weight ?c)) 9))
    :effect (and (loaded ?c) (increase (load) (weight ?c))
      (when (gentle) (shipped ?c)) (when (not (gentle)) (dented ?c)))))"""


@pytest.mark.parametrize("engine", ["fast-downward", "built-in"])
@pytest.mark.parametrize("name", ["line", "tray"])
def test_the_named_engine_is_the_only_one_called(name, engine):
    code, result = plan_json(*TASKS[name], "--engine", engine)
    assert (code, list(result["stats"]["engine_calls"])) == (0, [engine])


def test_each_call_that_is_counted_is_a_run_of_the_command(tmp_path):
    wrapper, log = tmp_path / "wrapper", tmp_path / "log"
    solver = f"{sys.executable.rpartition('/')[0]}/plan"
    wrapper.write_text(f'#!/bin/sh\necho >> {log}\n{solver} "$1" "$2" -o "$3"\nexit 0\n')
    wrapper.chmod(0o700)
    code, result = plan_json(*LINE, "--engine", f"{wrapper} {{domain}} {{problem}} {{plan}}")
    assert (code, result["stats"]["engine_calls"]) == (0, {"wrapper": len(log.read_text())})


def test_the_default_keeps_short_rounds_and_gives_a_plain_task_away():
    assert list(plan_json(*LINE)[1]["stats"]["engine_calls"]) == ["built-in"]
    domain = "(define (domain d) (:predicates (p)) (:action a :effect (p)))"
    task = task_from(domain, "(define (problem p) (:domain d) (:goal (p)))")
    for engine, called in ((None, "fast-downward"), ("built-in", "built-in")):
        result = solve(task, Options(engine=engine, optimal=True))
        assert (result.cost, result.optimal, result.stats.engine_calls) == (1, True, {called: 1})


def test_the_statistics_list_the_engines():
    lines = [line.split() for line in plan(*TRAY, "--stats").stderr.splitlines()]
    assert lines[lines.index(["engine", "calls"]) + 1][0] == "built-in"


@pytest.mark.parametrize("seed", range(12))
def test_an_engine_plans_streams_with_attachments_as_brute_force_does(seed):
    model = random_attachment_task(seed, True)
    if (best := model.cheapest()) is ...:
        pytest.skip("too many states for brute force")
    options = Options(engine="fast-downward", time_limit=60)
    try:
        result = solve(task_from(*model.texts()), options, plugins=model.plugins())
    except InputError as error:
        assert "recursion through a forall" in str(error)
        return
    assert result.status == ("unsolvable" if best is None else "solved")
    assert best is None or "built-in" not in result.stats.engine_calls


@pytest.mark.parametrize("world", [Rover, Courier, Lamps])
@pytest.mark.parametrize("seed", range(3))
def test_the_built_in_engine_proves_campaigns_alone(world, seed):
    made = world(seed)
    task = task_from(made.domain, made.problem())
    result = solve(task, Options(engine="built-in", optimal=True))
    assert (result.plan and value_of(task, result)) == made.best()
    assert set(result.stats.engine_calls) <= {"built-in"}


@pytest.mark.parametrize("seed", range(8))
def test_an_engine_proves_a_campaign_behind_conditions_that_read_the_state(seed):
    rng, names = random.Random(seed), "abcd"
    weight, worth = ({name: rng.randint(1, 4) for name in names} for _ in range(2))
    blocks = {pair for pair in permutations(names, 2) if rng.random() < 0.3}
    rough = set(rng.sample(range(1, 8), 3))

    def fits(context, crate):
        if seed % 2:
            loaded = [each.name for (each,) in context.state.facts("loaded")]
            return not any((other, crate.name) in blocks for other in loaded)
        return not any(context.state.holds("loaded", a) for a, b in blocks if b == crate.name)

    def score(order):
        loads = [sum(weight[name] for name in order[:i]) for i in range(len(order) + 1)]
        if loads[-1] > 9 or any((a, b) in blocks for i, b in enumerate(order) for a in order[:i]):
            return 0
        return sum(
            worth[name] for name, load in zip(order, loads[:-1], strict=True) if load not in rough
        )

    numbers = " ".join(f"(= (weight {n}) {weight[n]}) (= (worth {n}) {worth[n]})" for n in names)
    problem = f"""(define (problem p) (:domain crates) (:objects a b c d - crate)
      (:init (= (load) 0) {numbers})
      (:campaign ship :for (?c - crate) :goal (shipped ?c) :weight (worth ?c)))"""
    task = task_from(CRATES.replace("(:functions", "(:functions (worth ?c - crate)"), problem)
    gentle = predicate(lambda context: context.state.value("load") not in rough)
    code = plugin("crates", fits=predicate(fits), gentle=gentle)
    result = solve(task, Options(engine="fast-downward", optimal=True), plugins=[code])
    best = max(score(order) for size in range(5) for order in permutations(names, size))
    assert (result.campaigns[0].score, result.optimal) == (best, True)
    assert list(result.stats.engine_calls) == ["fast-downward"]


@pytest.mark.parametrize("engine", ["fast-downward", "pyperplan"])
@pytest.mark.parametrize("seed", [6, 12, 19, 23])
def test_an_engine_does_every_round_with_numbers_effects_and_costs_that_read(engine, seed):
    made = Inspection(seed)
    assert "battery" in made.on and made.on & {"store", "toll"}
    task = task_from(made.domain(), made.problem())
    result = solve(task, Options(engine=engine), plugins=[made.plugin()])
    assert (value_of(task, result), result.optimal) == (made.best(), True)
    assert list(result.stats.engine_calls) == [engine]


@pytest.mark.parametrize("world", [Courier, Lamps])
@pytest.mark.parametrize("seed", range(3))
def test_an_engine_that_minimises_nothing_goes_on_to_the_best_plan(world, seed):
    made = world(seed)
    task = task_from(made.domain, made.problem())
    result = solve(task, Options(engine="pyperplan"))
    assert (result.plan and value_of(task, result)) == made.best()


@pytest.mark.parametrize("engine", ["fast-downward", "pyperplan"])
def test_an_engine_plans_a_goal_set_with_effect_attachments(engine):
    domain, problem = (file.read_text() for file in TRAY[:2])
    campaign = "(:campaign trays :for (?t - tray) :goal (served ?t)) (:goal"
    task = task_from(domain, problem.replace(" (served small)", "").replace("(:goal", campaign))
    result = solve(task, Options(engine=engine), plugins=[TRAY[3]])
    assert result.campaigns == solve(task, plugins=[TRAY[3]]).campaigns
    assert list(result.stats.engine_calls) == [engine]


@pytest.mark.parametrize("engine", [None, "fast-downward"])
def test_a_named_engine_gets_rounds_that_the_default_leaves_to_the_forward_search(engine):
    domain = """(define (domain d) (:predicates (on) (lit ?l))
      (:attachment (works ?l) :reads (on))
      (:action power :effect (on))
      (:action flip :effect (forall (?l) (when (works ?l) (lit ?l)))))"""
    problem = "(define (problem p) (:domain d) (:objects a b c d e) (:goal (and (lit a) (lit e))))"
    code = plugin("lamps", works=predicate(lambda context, _: context.state.holds("on")))
    result = solve(task_from(domain, problem), Options(engine=engine, optimal=True), plugins=[code])
    assert (result.cost, result.optimal) == (2, True)
    assert list(result.stats.engine_calls) == [engine or "built-in"]
