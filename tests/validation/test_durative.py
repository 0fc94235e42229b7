"""The validator on durative actions, timed literals and time stamps."""

from collections import Counter
from dataclasses import replace
from fractions import Fraction

import pytest
from support import plan, plan_json, plugin, task_from, write
from support.methods import needs
from support.random_temporal import RandomTask, plan_text
from support.temporal import (
    CELLAR,
    FUSE,
    PAINT,
    ROADS,
    TRIP,
    WALL,
    competition_plans,
    durative,
    plugins,
    small_task,
)

from pddlx.api import load, solve, validate
from pddlx.language import InputError, Plan, write_domain, write_problem
from pddlx.plugins import predicate

POTS = """(define (domain d) (:predicates (full ?p) (hot ?p)) (:functions (used))
  (:action fill :parameters (?p) :effect (and (full ?p) (increase (used) 1)))
  (:action drain :parameters (?p) :effect (not (full ?p)))
  (:action heat :parameters (?p) :precondition (full ?p) :effect (hot ?p)))"""
TEA = "(define (problem p) (:domain d) (:objects a b) (:init (= (used) 0)) (:goal (hot a)) {})"


def test_random_plans_get_the_verdict_and_cost_of_brute_force():
    verdicts = Counter()
    for seed in range(120):
        random = RandomTask(seed)
        task = task_from(random.domain(), random.problem())
        assert task_from(write_domain(task), write_problem(task)) == task
        for steps in (random.random_plan() for _ in range(25)):
            verdict = validate(task, plan_text(steps))
            assert verdict.cost == random.judge(steps), (seed, steps, verdict.reason)
            kinds = ("interferes", "over all", "duration")
            verdicts[verdict.valid or next((k for k in kinds if k in verdict.reason), "")] += 1
    assert len(verdicts) == 5 and min(verdicts.values()) > 100


@pytest.mark.parametrize(("folder", "cost"), competition_plans())
def test_competition_plans_have_the_value_that_val_gives(folder, cost):
    verdict = validate(load(folder / "domain.pddl", folder / "problem.pddl"), folder / "plan.txt")
    assert verdict.valid and cost in (None, verdict.cost)


@pytest.mark.parametrize(
    ("steps", "step", "time", "words"),
    [
        (
            "2: (mend f) [4]\n0: (strike m) [5]",
            1,
            5,
            "(mend f): at time 5, its 'over all' condition fails: (light) is false, "
            "after the end of (strike m)",
        ),
        ("0: (strike m) [5]\n0: (mend f) [4]", 2, 0, "that adds (light), and this reads it"),
        ("0: (strike m) [6]", 1, 0, "its duration of 6 breaks (= ?duration 5)"),
        ("-1: (strike m) [5]", 1, None, "its time is negative"),
        ("(strike m)", 1, None, "it has no time"),
        ("0: (strike m)", 1, None, "it has no duration"),
        ("0: (strike m) [5]", None, None, "the goal is not reached: (mended f) is false"),
        ("0: (strike x) [5]", 1, 0, "there is no object 'x'"),
        ("0: (strike f) [5]", 1, 0, "'f' is not of type match"),
    ],
)
def test_a_failure_gives_the_step_the_time_and_the_condition(steps, step, time, words):
    verdict = validate(task_from(CELLAR, FUSE), steps)
    assert (verdict.valid, verdict.step, verdict.time) == (False, step, time)
    assert words in verdict.reason


def test_a_failure_gives_the_values():
    task = small_task(durative("a", "(at start (> (/ (f) (g)) 1))"), "(= (f) 1) (= (g) 2)")
    assert "since (f) is 1 and (g) is 2" in validate(task, "0: (a) [1]").reason


GROWS = "(at end (increase (f) (* 2 ?duration)))"
CLOSES = "(p) (at 5 (not (p)))"


@pytest.mark.parametrize(
    ("blocks", "init", "goal", "steps", "valid"),
    [
        (durative("a", "(over all (p))"), "", "(done)", "0: (a) [1]", False),
        (durative("a", "(over all (p))", "(at start (p))"), "", "(p)", "0: (a) [1]", True),
        (durative("a", "(over all (p))"), CLOSES, "(done)", "4: (a) [1]", True),
        (durative("a", "(over all (p))"), CLOSES, "(done)", "4.5: (a) [1]", False),
        (durative("a", "(at start (p))"), CLOSES, "(done)", "5: (a) [1]", False),
        (durative("a"), "(at 5 (not (done)))", "(done)", "0: (a) [1]", False),
        (durative("a"), "", "(done)", "0: (a) [1]\n0: (a) [1]", True),
        (durative("a", "(at start (> (/ 1 (f)) 1))"), "(= (f) 0)", "(done)", "0: (a) [1]", False),
        (durative("a", "(at start (> (f) 1))"), "(at 4 (= (f) 3))", "(done)", "5: (a) [1]", True),
        (durative("a", "(at start (> (f) 1))"), "(at 4 (= (f) 3))", "(done)", "3: (a) [1]", False),
        (
            durative("a", "", GROWS, "(<= ?duration 9)"),
            "(= (f) 0)",
            "(= (f) 8)",
            "0: (a) [4]",
            True,
        ),
        (durative("a", "", GROWS, "(<= ?duration 3)"), "(= (f) 0)", "(and)", "0: (a) [4]", False),
        (durative("a", "", GROWS, "()"), "(= (f) 0)", "(= (f) 14)", "0: (a) [7]", True),
        (
            durative("a", "", "(at start (assign (f) 5))", "(at end (<= ?duration (f)))"),
            "(= (f) 1)",
            "(and)",
            "0: (a) [3]",
            True,
        ),
        (durative("a", "", "(forall (?x) (at end (on ?x)))"), "", "(on y)", "0: (a) [1]", True),
        (durative("a", "(forall (?x) (at end (on ?x)))"), "(on x)", "(done)", "0: (a) [1]", False),
        (durative("done"), "", "(done)", "0: (done) [1]", True),
    ],
)
def test_the_forms_of_durative_actions(blocks, init, goal, steps, valid):
    task = small_task(blocks, init, goal)
    assert validate(task, steps).valid is valid
    assert task_from(write_domain(task), write_problem(task)) == task


@pytest.mark.parametrize(
    ("metric", "cost"),
    [
        ("", 3),
        ("(:metric minimize (f))", 100),
        ("(:metric maximize (- (f) (* 4 (total-time))))", 88),
        ("(:metric minimize (total-cost))", 7),
    ],
)
def test_the_cost_is_the_metric(metric, cost):
    effects = "(at end (done)) (at end (increase (f) 100)) (at start (increase (total-cost) 7))"
    task = small_task(durative("a", "", effects), "(= (f) 0) (at 9 (= (f) 1))", more=metric)
    assert validate(task, "2: (a) [1]").cost == cost


def test_a_duration_that_is_right_to_six_places_stands_for_the_exact_one():
    blocks = durative("a", "", "(at end (increase (f) (* 3 ?duration)))", "(= ?duration (/ 10 3))")
    task = small_task(blocks, "(= (f) 0)", "(= (f) 10)")
    assert validate(task, "0: (a) [3.333333]").valid
    assert "(f) is 9.999" in validate(task, "0: (a) [3.333]").reason


def test_the_tolerance_covers_rounded_durations_and_joins_near_times(tmp_path):
    third = small_task(durative("a", duration="(= ?duration (/ 10 3))"))
    assert validate(third, "0: (a) [3.333]").cost == Fraction("3.333")
    assert not validate(third, "0: (a) [3.33]").valid
    assert validate(third, "0: (a) [3.33]", tolerance=0.01).valid
    assert "off by 0.000333" in validate(third, "0: (a) [3.333]", tolerance=1e-4).reason
    with pytest.raises(InputError, match="tolerance"):
        validate(third, "", tolerance=-1)
    steps = "0: (strike m) [5]\n0.001: (mend f) [4]"
    files = write(tmp_path, domain_pddl=CELLAR, problem_pddl=FUSE, plan_txt=steps)
    assert plan("validate", *files).returncode == 0
    code, result = plan_json("validate", *files, "--tolerance", "0.01")
    assert (code, result["step"], result["time"]) == (1, 2, 0.001)
    assert plan("validate", *files, "--tolerance", "nan").returncode == 2


@pytest.mark.parametrize(
    ("operator", "inside", "outside"),
    [
        ("=", "2.0009", "2.001"),
        ("=", "1.9991", "1.999"),
        ("<=", "2.001", "2.0011"),
        (">=", "1.999", "1.9989"),
        ("<", "1.9999", "2"),
        (">", "2.0001", "2"),
    ],
)
def test_the_edge_of_each_bound_on_a_duration(operator, inside, outside):
    task = small_task(durative("a", duration=f"({operator} ?duration 2)"))
    assert validate(task, f"0: (a) [{inside}]").valid
    assert not validate(task, f"0: (a) [{outside}]").valid


def test_a_happening_is_a_tenth_of_the_tolerance_wide(tmp_path):
    task = task_from(CELLAR, FUSE)
    assert not validate(task, "0: (strike m) [5]\n0.0001: (mend f) [4]").valid
    steps = "0: (strike m) [5]\n0.00011: (mend f) [4]"
    files = write(tmp_path, domain_pddl=CELLAR, problem_pddl=FUSE, plan_txt=steps)
    view = ["view", *files, "-o", tmp_path / "out.png"]
    assert [plan(*view, *flags).returncode for flags in ([], ["--tolerance", "0.01"])] == [0, 1]


@pytest.mark.parametrize(
    ("condition", "effect", "init", "valid"),
    [
        ("(> (f) 1)", "(q)", "(= (f) 1)", False),
        ("(>= (f) 1)", "(q)", "(= (f) 0.99995)", False),
        ("(= (f) 1)", "(q)", "(= (f) 1.00005)", False),
        ("(and)", "(increase (f) 1)", "", False),
        ("(< (f) 1)", "(q)", "", False),
        ("(not (< (f) 1))", "(q)", "", True),
        ("(and)", "(when (p) (q))", "(p)", True),
    ],
)
def test_the_cases_in_which_val_differs(condition, effect, init, valid):
    task = small_task(durative("a", f"(at start {condition})", f"(at end {effect})"), init, "(and)")
    assert validate(task, "0: (a) [1]").valid is valid


def test_an_effect_that_does_not_fire_still_reads_its_condition():
    blocks = durative("a", "", "(when (at start (p)) (at start (q)))")
    task = small_task(blocks + durative("b", "", "(at start (p))"), goal="(and)")
    assert "interferes" in validate(task, "0: (a) [1]\n0: (b) [1]").reason


def test_a_conditional_effect_does_not_interfere_with_its_own_step():
    blocks = durative("a", "", "(at end (not (done))) (when (over all (p)) (at end (done)))")
    assert validate(small_task(blocks, "(p)"), "0: (a) [1]").valid


def test_a_plugin_reads_every_fact_of_the_predicates_that_it_names():
    blocks = "(:attachment (sure) :reads (on))" + durative("a", "(at start (sure))")
    task = small_task(blocks + durative("b", "", "(at start (on y))"))
    sure = [plugin("w", sure=predicate(lambda context: True))]
    assert validate(task, "0: (a) [1]\n0.5: (b) [1]", plugins=sure).valid
    assert "interferes" in validate(task, "0: (a) [1]\n0: (b) [1]", plugins=sure).reason


def test_an_empty_plan_takes_no_time():
    task = small_task(durative("a"), "(at 5 (done))", more="(:metric minimize (total-time))")
    assert validate(task, Plan(())).cost == 0


def test_without_time_durations_are_ignored_and_total_time_counts_steps():
    task = task_from(POTS, TEA.format("(:metric minimize (total-time))"))
    assert validate(task, "0: (fill a) [50]\n0: (fill b) [50]\n7: (heat a) [50]").cost == 3


@pytest.mark.parametrize(
    ("steps", "step"),
    [
        ("5: (heat a)\n1: (fill a)", None),
        ("5: (fill a)\n1: (heat a)\n0: (fill b)", 2),
        ("0: (fill a)\n0: (heat a)", 2),
        ("0: (fill a) [1]\n0: (fill b) [1]\n1: (heat a) [1]\n1: (heat b) [1]", None),
        ("0: (fill a)\n1: (heat a)\n1: (drain a)", 3),
        ("0: (fill a)\n0: (drain a)\n1: (heat a)", 2),
        ("0: (fill a)\n(heat a)", None),
    ],
)
def test_stamps_order_a_plan_without_durations(steps, step):
    verdict = validate(task_from(POTS, TEA.format("")), steps)
    assert (verdict.valid, verdict.step) == (step is None, step)


def test_constraints_see_no_state_within_a_happening():
    task = task_from(POTS, TEA.format("(:constraints (always (imply (full a) (full b))))"))
    assert validate(task, "0: (fill a)\n0: (fill b)\n1: (heat a)").valid
    assert not validate(task, "0: (fill a)\n1: (fill b)\n2: (heat a)").valid


def test_attachments_give_durations_and_conditions():
    def judge(steps):
        return validate(task_from(ROADS, TRIP), steps, plugins=plugins())

    assert judge("0: (drive a b) [2.5]\n3: (drive b c) [3]").cost == 6
    assert "since (distance a b) is 2.5" in judge("0: (drive a b) [2]").reason
    assert "(near a c) is false (its plugin says so)" in judge("0: (drive a c) [5.5]").reason


def test_drawn_and_written_values_are_confirmed_in_durative_steps():
    task = task_from(PAINT, WALL)
    found = solve(task, plugins=plugins()).plan
    fill, paint = found.steps
    assert [each.value for each in fill.writes] == [1, 2] and paint.start >= 2

    def judge(**changes):
        return validate(task, replace(found, **changes), plugins=plugins())

    assert judge().valid
    assert "does not confirm the value" in judge(values={paint.args[0]: 7}).reason
    forged = replace(fill, writes=(fill.writes[0], replace(fill.writes[1], value=5)))
    assert "does not confirm what (pour) wrote" in judge(steps=(forged, paint)).reason
    assert "(is-full) is false" in judge(steps=(fill, replace(paint, start=Fraction(1)))).reason
    more = tuple(replace(each, value=each.value + 2) for each in fill.writes)
    spoiled = judge(steps=(fill, paint, replace(fill, start=paint.start + 1, writes=more)))
    assert (spoiled.step, spoiled.time) == (2, paint.start + 1)


@needs("beliefs", "interaction", "laws")
@pytest.mark.parametrize(
    ("blocks", "init", "words"),
    [
        (durative("a", "", "(when (at end (p)) (at start (q)))"), "", "a later condition"),
        (durative("a", "", "(when (p) (at end (q)))"), "", "expected a time"),
        (durative("a", "", "(increase (f) (* #t 2))"), "", "continuous effects"),
        (durative("a", duration="(over all (= ?duration 1))"), "", "at start or at end"),
        ("(:derived (r) (p))" + durative("a", "", "(at end (r))"), "", "'r' is derived"),
        ("(:derived (r) (p))", "(at 1 (r))", "'r' is derived"),
        ("", "(at 1 (= (f) 1)) (at 1 (= (f) 2))", "two values"),
        (durative("a", "(at start (< (total-time) 3))"), "", "only in the :metric"),
        *(
            (block + durative("a"), "", "not supported together")
            for block in (
                "(:law (q) :if (p))",
                "(:constraints (always (p)))",
                "(:action b :precondition (preference z (p)) :effect (q))",
                "(:action b :parameters () :control (?n - integer) :effect (q))",
                "(:execution (:replan-within 9))",
            )
        ),
        ("(:belief (hidden))" + durative("a"), "", "beliefs and chance are not supported"),
    ],
)
def test_what_has_no_meaning_is_refused(blocks, init, words):
    with pytest.raises(InputError, match=words):
        small_task(blocks, init)


@pytest.mark.parametrize("command", ["run", "repair", "compile"])
def test_the_commands_that_know_no_time_say_so(command, tmp_path):
    *files, old = write(tmp_path, domain_pddl=CELLAR, problem_pddl=FUSE, plan_txt="")
    more = {"run": [], "repair": [old], "compile": ["-o", tmp_path / "out"]}[command]
    done = plan(command, *files, *more)
    assert done.returncode == 2 and "durative actions" in done.stderr
