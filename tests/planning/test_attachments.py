"""Conditions, numbers and effects: against brute force, and on the tray."""

import json
import runpy
from itertools import pairwise

import pytest
from support import SHARED, TRAY, needs_shared, plan, plan_json, plugin, task_from, write
from support.random_attachments import random_attachment_task

from pddlx.language import InputError, Source, read_task, write_domain, write_problem
from pddlx.planning import Options, solve
from pddlx.plugins import PluginError, effect, predicate

DOMAIN, PROBLEM = (file.read_text() for file in TRAY[:2])
CODE = {name: code for name, code in runpy.run_path(TRAY[3]).items() if name in ("put", "balanced")}


def tray(problem=PROBLEM, domain=DOMAIN, code=None, **options):
    return solve(
        task_from(domain, problem),
        Options(**options),
        plugins=[plugin("tray", **CODE | (code or {}))],
    )


@pytest.mark.parametrize(
    ("streams", "seed"), [*((False, s) for s in range(150)), *((True, s) for s in range(40))]
)
def test_agrees_with_a_forward_search(streams, seed):
    model = random_attachment_task(seed, streams)
    if (best := model.cheapest()) is ...:
        pytest.skip("too many states for brute force")
    task = task_from(*model.texts())
    assert task_from(write_domain(task), write_problem(task)) == task
    for optimal in (False, True):
        try:
            result = solve(task, Options(optimal=optimal, time_limit=60), plugins=model.plugins())
        except InputError as error:
            assert "recursion through a forall" in str(error)
            return
        assert result.status == ("unsolvable" if best is None else "solved")
    assert best is None or (result.cost, result.optimal) == (pytest.approx(best), True)


@needs_shared
@pytest.mark.parametrize("form", ["text", "json"])
def test_the_shared_tray_example_runs_unchanged(tmp_path, form):
    files, folder = ["domain.pddl", "problem.pddl", "--plugin", "tray.py"], SHARED / "examples/tray"
    assert plan(*files, "--format", form, "-o", tmp_path / "plan", cwd=folder).returncode == 0
    assert plan_json("validate", *files, tmp_path / "plan", cwd=folder)[1]["cost"] == 5


@pytest.mark.parametrize("engine", [None, "fast-downward", "pyperplan"])
def test_two_discs_on_a_tight_tray_need_backtracking(engine):
    """Radius 3 and length 14, with the first spot in the middle."""
    problem = PROBLEM.replace(" (served small)", "")
    steps = tray(problem, engine=engine).plan.steps
    first, second = (write.value for step in steps for write in step.writes)
    assert (len(steps), abs(first - second) >= 6) == (4, True)
    assert tray(problem, refine="first").status == "limit"


def test_a_roomy_tray_causes_no_backtracking():
    result = tray(PROBLEM.replace(" (served small)", "").replace("small 14", "small 40"))
    assert (result.stats.planner_calls, result.stats.plugins["put"].calls) == (1, 2)


def test_a_tray_that_is_too_small_is_proved_unsolvable_and_explained():
    result = tray(PROBLEM.replace("small 14", "small 11"))
    assert result.status == "unsolvable"
    assert any("effect 'put' gave nothing" in finding for finding in result.findings)


def test_steps_that_can_repeat_for_ever_still_end_in_a_proof():
    lift = """(:action lift :parameters (?c - cup ?t - tray) :precondition (on ?c ?t)
      :effect (and (on-table ?c) (not (on ?c ?t)))) (:action serve"""
    domain = DOMAIN.replace("(:action serve", lift)
    assert (
        tray(PROBLEM.replace("small 14", "small 11"), domain, time_limit=60).status == "unsolvable"
    )


def test_an_endless_effect_is_sampled_finer_and_never_proves_anything():
    def put(context, cup, where):
        others = [context.state.value("pose", each) for each, _ in context.state.facts("on")]
        while True:
            spot = context.rng.uniform(3, where.value - 3)
            yield spot if all(abs(spot - other) >= 6 for other in others) else None

    assert (
        tray(PROBLEM.replace("small 14", "small 12.1"), code={"put": effect(put)}).status
        == "solved"
    )
    assert (
        tray(
            PROBLEM.replace("small 14", "small 11"), code={"put": effect(put)}, time_limit=1
        ).status
        == "limit"
    )


def test_a_failure_jumps_over_the_choices_that_it_did_not_read():
    names = [f"c{i}" for i in range(8)]
    task = task_from(
        """(define (domain d) (:predicates (due ?c) (then ?c ?d)) (:functions (dial ?c) - value)
          (:attachment (turn ?c) :writes ((dial ?c))) (:attachment (opens) :reads (dial))
          (:action set :parameters (?c ?d) :precondition (and (due ?c) (then ?c ?d))
            :effect (and ([turn ?c]) (due ?d) (not (due ?c)))))""",
        f"""(define (problem p) (:domain d) (:objects {" ".join(names)})
          (:init (due c0) {" ".join(f"(then c{i} c{i + 1})" for i in range(7))})
          (:goal (and (due c7) ([opens]))))""",
    )
    lock = plugin(
        "lock",
        turn=effect(lambda context, c: range(10)),
        opens=predicate(lambda context: context.state.value("dial", "c0") == 9),
    )
    usage = solve(task, plugins=[lock]).stats.plugins
    assert (usage["turn"].calls, usage["opens"].calls) == (10 + 6, 10)


def test_reading_what_the_block_does_not_list_is_a_plugin_error():
    peeking = predicate(lambda context, where: context.state.holds("hand-empty"))
    with pytest.raises(PluginError, match="read 'hand-empty', but its block lets it read on, pose"):
        tray(code={"balanced": peeking})


@pytest.mark.parametrize(
    ("first", "second", "step"),
    [(4, 10, None), (10, 3, None), (7, 10, 4), (2, 10, 2), (3, 9, 5), (None, 10, 2)],
)
def test_a_plan_written_by_hand_is_judged_by_the_plugin(tmp_path, first, second, step):
    steps = []
    for cup, spot in (("c1", first), ("c2", second)):
        writes = [{"term": ["pose", cup], "value": spot}] if spot else []
        steps += [
            {"action": "pick", "args": [cup]},
            {"action": "place", "args": [cup, "small"], "writes": writes},
        ]
    (file,) = write(
        tmp_path, plan_json=json.dumps({"plan": [*steps, {"action": "serve", "args": ["small"]}]})
    )
    code, verdict = plan_json("validate", *TRAY, file)
    assert (code, verdict["step"]) == (bool(step), step)


@pytest.mark.parametrize(("length", "code"), [(14, 0), (11, 1)])
def test_compile_writes_what_was_learned(tmp_path, length, code):
    (problem,) = write(tmp_path, tray_pddl=PROBLEM.replace("small 14", f"small {length}"))
    assert plan("compile", TRAY[0], problem, *TRAY[2:], "-o", tmp_path).returncode == 0
    files = tmp_path / "domain.pddl", tmp_path / "problem.pddl"
    assert read_task(*files).is_classical
    assert plan(*files).returncode == code


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (":reads (on pose) :writes", ":reads (on poze) :writes", "did you mean 'pose'"),
        ("- cup) - value", "- cup) - number", "cannot be written"),
        ("((pose ?c))", "(pose ?c)", "expected a term"),
        ("(hand-empty) (balanced ?t)", "(put ?t ?t)", "is an effect and not a condition"),
        (":effect (served ?t)", ":effect (balanced ?t)", "a plugin decides 'balanced'"),
        ("(put ?c ?t) (hand", "(not (put ?c ?t)) (hand", "cannot be negated"),
        (
            "(hand-empty) (not (holding ?c))",
            "(increase (total-cost) (pose ?c))",
            "only attachments can read",
        ),
        (":reads (on pose) :writes", ":reads (balanced) :writes", "depends on a plugin"),
    ],
)
def test_a_misused_attachment_is_an_error_with_its_place(old, new, words):
    with pytest.raises(InputError) as caught:
        read_task(Source(DOMAIN.replace(old, new), "domain"), Source(PROBLEM, "problem"))
    assert "\ndomain:" in f"\n{caught.value}"
    assert words in str(caught.value)


@pytest.mark.parametrize("is_ring", [False, True])
def test_a_derived_fact_may_rest_on_thousands_of_others(is_ring):
    names = [f"o{i}" for i in range(5000)]
    links = [*pairwise(names), *[(names[-1], names[0])] * is_ring]
    task = task_from(
        f"""(define (domain d) (:constants {" ".join(names)})
          (:predicates (next ?a ?b) (on ?a) (lit ?a) (dark) (done)) (:functions (seen) - value)
          (:derived (lit ?a) (or (on ?a) (exists (?b) (and (next ?b ?a) (lit ?b)))))
          (:attachment (look) :reads (lit) :writes ((seen)))
          (:action first :effect (and (look) (dark)) :precondition (not (on o0)))
          (:action switch :effect (on o0))
          (:action again :precondition (and (dark) (on o0)) :effect (and (look) (done))))""",
        f"""(define (problem p) (:domain d)
          (:init {" ".join(f"(next {a} {b})" for a, b in links)}) (:goal (done)))""",
    )
    look = effect(lambda context: [context.state.holds("lit", names[-1])])
    steps = solve(task, plugins=[plugin("p", look=look)]).plan.steps
    assert [write.value for step in steps for write in step.writes] == [False, True]
