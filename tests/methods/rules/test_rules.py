import json
import random
from itertools import combinations

import pytest
from support import SHARED, needs_shared, plan, shipped, write
from support.runs import Run

from pddlx.execution.run_view import run_view
from pddlx.language import InputError, Plan, Step
from pddlx.validation import validate

FILES = shipped("zones", "problem")
MONITOR, WORLD = (FILES[1].with_name(name) for name in ("monitor.clp", "world.pddl"))
RELAY = [
    """(define (domain relay) (:types robot)
      (:predicates (first ?r - robot) (passed) (warm ?r - robot) (home)) (:functions (laps))
      (:action pass :parameters (?r - robot) :precondition (first ?r)
        :effect (and (passed) (increase (laps) 1)))
      (:action warm-up :parameters (?r - robot) :effect (warm ?r))
      (:action finish :parameters (?r - robot)
        :precondition (and (passed) (warm ?r) (not (first ?r))) :effect (home)))""",
    """(define (problem p) (:domain relay) (:objects a b - robot)
      (:init (first a) (= (laps) 0)) (:goal (home)))""",
]


@pytest.fixture
def run(tmp_path):
    def run(rules="", script="", files=FILES, robots=(), **options):
        (path := tmp_path / "rules.clp").write_text(rules)
        own = {"rules": [path], "robots": robots}
        return Run(files, f"(:script {script})", policy="clips", executive_options=own, **options)

    return run


def done_steps(run):
    done = (record for record in run.result.executed if record["outcome"] == "done")
    return Plan(tuple(Step(record["action"], tuple(record["args"])) for record in done))


def test_the_robots_overlap_and_end_when_the_longest_route_does(run):
    done = run(episodes=2)
    assert [(each.status, each.time, each.cost) for each in done.result.episodes] == [
        ("solved", 46, 133)
    ] * 2
    assert validate(done.task, done_steps(done)).valid
    for one, other in combinations(run_view(done.records).episodes[0].actor_steps, 2):
        assert one.actor != other.actor or one.end <= other.start


def test_a_failure_stops_only_its_own_task(run):
    failed = run(script="(:fail (explore ?r z4))")
    (failure,) = (record for record in failed.of("step") if record["outcome"] == "failed")
    steps = [record["actor"] for record in failed.of("start")]
    assert sorted(map(steps.count, set(steps))) == [4, 8, 8]
    assert (steps.count(failure["actor"]), failed.status) == (4, "missed")
    assert "z4) failed: the world's script" in failed.result.findings[0]


def test_the_shipped_rules_skip_at_a_deadline_try_again_and_replan(tmp_path):
    trace = tmp_path / "run.jsonl"
    flags = ["--world", WORLD, "--executive", "clips", "--rules", MONITOR, "--trace", trace]
    done = plan("run", *FILES, *flags, "-o", tmp_path / "done.plan")
    records = list(map(json.loads, trace.read_text().splitlines()))
    troubles = [
        (r["args"][1], r["outcome"], r["duration"])
        for r in records
        if r.get("outcome") in ("failed", "interrupted")
    ]
    assert (done.returncode, troubles) == (0, [("z6", "interrupted", 10), ("z4", "failed", 5)])
    assert plan("validate", *FILES, tmp_path / "done.plan").returncode == 0
    assert plan("view", trace, "-o", tmp_path / "run.html").returncode == 0
    assert "steps of each actor" in (tmp_path / "run.html").read_text()


def test_a_rule_aborts_a_task_on_what_is_observed(run):
    rules = """(defrule retreat (holds (fact explored z12)) ?t <- (task (robot r1) (state running))
      => (printout t "r1 retreats" crlf) (modify ?t (state aborted)))"""
    aborted = run(rules, "(:happen :at 3 :effect (explored z12))")
    assert [(r["outcome"], r["time"]) for r in aborted.of("step") if r["actor"] == "r1"] == [
        ("interrupted", 3)
    ]
    assert aborted.of("rule")[0]["says"] == "r1 retreats"


def test_a_step_waits_for_the_steps_of_others_that_it_needs(run):
    rules = '(defrule lap (value (term laps) (is ?n&:(> ?n 0))) => (printout t "lap " ?n crlf))'
    done = run(rules, "(:duration pass 7)", RELAY, ["robot"])
    starts = {r["action"]: r["time"] for r in done.of("start")}
    assert (starts, done.of("rule")[0]["says"]) == (
        {"pass": 0, "warm-up": 0, "finish": 7},
        "lap 1.0",
    )
    failed = run("", "(:fail pass)", RELAY, ["robot"])
    assert "(finish b) failed: it waits for a step that a gave up" in failed.result.findings


def test_a_held_step_goes_on_when_a_rule_releases_it(run):
    rules = """(deffacts alarm (wake-at 20))
      (defrule hold (time ?t&:(< ?t 20)) ?s <- (step (state pending)) => (modify ?s (state held)))
      (defrule go (time ?t&:(>= ?t 20)) ?s <- (step (state held)) => (modify ?s (state pending)))"""
    assert run(rules).result.episodes[0].time == 66


def test_a_step_that_cannot_work_after_a_skip_is_not_sent(run):
    skip = "(defrule s ?s <- (step (action pass) (state pending)) => (modify ?s (state skipped)))"
    done = run(skip, files=RELAY)
    assert (done.steps(), done.status) == (["(warm-up b)"], "missed")


def test_names_are_data_to_the_rules(run):
    odd = [text.replace(" a b -", " a b&|<c -").replace("(home)", "(ho~me)") for text in RELAY]
    assert run(files=odd, robots=["robot"]).status == "solved"


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ("; first\n(defrule a (step (state lazy)) => )", r"rules.clp:2:1: .*allowed values"),
        ("\n\n  (defrule a (step) => (no-such-function))", r"rules.clp:3:3: .*no-such-function"),
        ("(defrule a (step (colour red)) => )", r"rules.clp:1:1: .*colour"),
        ("(defrule a\n (step) =>", r"rules.clp:2:2: "),
        ("hello", r"rules.clp:1:1: "),
        ("\n(defrule a (step (id ?i)) => (div ?i 0))", r"rules.clp:2:1: error: rule 'a' fails"),
        ("\n(defrule a (step (args ?r&:(> ?r 1))) => )", r"rules.clp:2:1: error: rule 'a' fails"),
        ("(deffacts n (n 0))\n(defrule a ?f <- (n ?n) => (retract ?f) (assert (n (+ ?n 1))))",
         r"rules.clp:2:1: error: rule 'a' still applies"),
        ("(deffacts w (wake-at soon))", "must hold a number"),
        ("(defrule s => (assert (step (id 99) (robot x) (state ready))))", "made up step 99"),
    ],
)  # fmt: skip
def test_a_fault_in_the_rules_is_bad_input(run, rules, message):
    with pytest.raises(InputError, match=message):
        run(rules, files=RELAY)


def test_damaged_rules_give_a_run_or_an_input_error(run):
    text, outcomes = MONITOR.read_text(), set()
    for seed in range(60):
        words, rng = text.split(" "), random.Random(seed)
        words[rng.randrange(len(words))] = rng.choice([*words, "", '"', "(", "\xe9"])
        try:
            outcomes.add(run(" ".join(words), "(:fail pass :times 1)", RELAY).status)
        except InputError as error:
            assert error.diagnostics[0].position, error
            outcomes.add("refused")
    assert {"solved", "refused"} <= outcomes


def test_rules_come_only_from_the_flag(tmp_path):
    mark = tmp_path / "ran"
    rule = f'(defrule touch => (open "{mark}" file "w") (close file))'
    domain, problem, rules = write(tmp_path, d_pddl=RELAY[0], p_pddl=RELAY[1], p_clp=rule)
    command = ["run", domain, problem, "--executive", "clips"]
    for block in ('(:plugin clips :rules "p.clp")', '(:rules "p.clp")', ""):
        problem.write_text(RELAY[1].replace("(:goal", f"{block} (:goal"))
        plan(*command, cwd=tmp_path)
        assert not mark.exists()
    assert plan(*command, "--rules", rules, "--trace", rules).returncode == 2
    rules.write_text(rule.replace(" ", "\r\n", 2), "utf-16")
    assert plan(*command, "--rules", rules).returncode == 0 and mark.exists()


def test_without_clipspy_the_extra_is_named(tmp_path):
    write(tmp_path, clips_py="raise ImportError")
    done = plan("run", *FILES, "--executive", "clips", env={"PYTHONPATH": str(tmp_path)})
    assert (done.returncode, "pddlx[rules]" in done.stderr) == (2, True)


@needs_shared
@pytest.mark.parametrize(
    ("name", "robots"), [("logistics00", ["truck", "airplane"]), ("depot", ["truck", "hoist"])]
)
def test_competition_plans_stay_valid_whatever_the_timing(run, name, robots):
    files = [SHARED / "ipc" / name / f"{part}.pddl" for part in ("domain", "problem")]
    actions = run(files=files).task.actions
    script = " ".join(f"(:duration {action.name} 1 :noise 0.9)" for action in actions)
    done = run("", script, files, robots, episodes=3)
    assert done.status == "solved" and validate(done.task, done_steps(done)).valid
    assert done.result.episodes[-1].time < sum(r["duration"] for r in done.result.executed)
