"""Campaigns: the solvers against brute force, and the shipped tasks."""

import signal
import subprocess
import time
from fractions import Fraction

import pytest
from support import (
    ROOT,
    SHARED,
    command,
    needs_shared,
    plan,
    plan_json,
    plugin,
    shipped,
    task_from,
    write,
)
from support.random_campaigns import Courier, Lamps, Rover, value_of

from pddlx.language import InputError, Plan, Source, Step, read_plan, read_task
from pddlx.language.plan_files import plan_to_json
from pddlx.language.writer import write_formula
from pddlx.planning import Options, solve
from pddlx.planning.campaigns.goal_driven import GoalDrivenClient
from pddlx.plugins import effect, function, predicate, sampler
from pddlx.validation import validate

ROVER = shipped("rover", "problem")
DOMAIN, PROBLEM = (path.read_text() for path in ROVER)


def scores(result):
    return {campaign.name: campaign.score for campaign in result.campaigns}


@pytest.mark.parametrize("world", [Rover, Courier, Lamps])
@pytest.mark.parametrize("seed", [*range(10), 27])
def test_every_proved_optimum_is_that_of_brute_force(world, seed):
    made = world(seed)
    task, best = task_from(made.domain, made.problem()), made.best()
    for algorithm in ("default", "compile", "branch-and-bound", "local-search")[: 4 if best else 3]:
        result = solve(task, Options(algorithm=algorithm))
        proved = result.optimal or result.status == "unsolvable"
        assert proved or algorithm == "local-search"
        if proved:
            assert (result.plan and value_of(task, result)) == best, algorithm
        else:
            assert value_of(task, result) <= best
            priorities = [*sorted({c.priority for c in task.campaigns}, reverse=True), None]
            level = priorities.index(result.gap.priority)
            sign = -1 if result.gap.priority is None and world is not Courier else 1
            assert value_of(task, result)[:level] == best[:level]
            assert sign * result.gap.bound >= best[level] - 1e-6


@needs_shared
def test_the_rover_example_is_shipped_unchanged():
    assert [(SHARED / "examples/rover" / path.name).read_text() for path in ROVER] == [
        DOMAIN,
        PROBLEM,
    ]


def test_the_rover_gets_the_scores_of_its_comment(tmp_path):
    code, result = plan_json(*ROVER)
    assert (code, result["optimal"], result["cost"]) == (0, True, 620)
    assert [(c["name"], c["count"], c["score"]) for c in result["campaigns"]] == [
        ("veins", 2, 16), ("tau", 3, 3), ("clasts", 2, 2),
    ]  # fmt: skip
    assert sum(step["args"][0] for step in result["plan"] if step["action"] == "drive") == 200
    (missing,) = result["left_out"]
    assert missing["campaign"] == "veins" and missing["reason"].startswith("not enough (energy)")
    done = plan(*ROVER, "-o", tmp_path / "plan")
    assert "campaign tau (priority 1): 3 items, score 3, gaps 180, 180, 180" in done.stderr
    assert done.stderr.endswith("the plan is proved optimal\n")
    assert plan_json("validate", *ROVER, tmp_path / "plan")[1]["campaigns"] == result["campaigns"]


@pytest.mark.parametrize("seed", range(6))
def test_local_search_trades_one_periodic_item_for_two_others(seed):
    """With 320, 25 units are left after the veins: three of tau and a survey beat two surveys."""
    domain, problem = (path.read_text() for path in shipped("rover", "problem"))
    task = task_from(domain, problem.replace("(energy) 330", "(energy) 320"))
    result = solve(task, Options(algorithm="local-search", seed=seed))
    assert [campaign.score for campaign in result.campaigns] == [16, 3, 1]


def test_a_seed_fixes_the_plan():
    assert len({plan(*ROVER, env={"PYTHONHASHSEED": seed}).stdout for seed in "123"}) == 1


def test_campaigns_whose_least_counts_conflict_are_named():
    problem = PROBLEM.replace(":min 1", ":min 2").replace(":max 2", ":max 2 :min 2")
    problem = problem.replace(":max 3", ":max 3 :min 0").replace("(energy) 330", "(energy) 305")
    extra = "(:campaign link :goals ((relayed)) :min 1) (:metric"
    result = solve(task_from(DOMAIN, problem.replace("(:metric", extra)))
    assert result.status == "unsolvable"
    assert result.findings[0].startswith(
        "campaigns 'veins' (:min 2) and 'clasts' (:min 2) conflict"
    )


def test_a_hard_goal_that_fails_by_itself_blames_no_campaign():
    result = solve(task_from(DOMAIN, PROBLEM.replace("(energy) 330", "(energy) 150")))
    assert result.status == "unsolvable"
    assert "(energy)" in result.findings[0] and "campaign" not in " ".join(result.findings)


def test_the_reason_may_be_a_max_or_an_impossible_goal():
    problem = PROBLEM.replace(":min 1", ":max 1").replace("(= (milepost v3) 190)", "")
    result = solve(task_from(DOMAIN, problem))
    assert sum(step.action == "observe" for step in result.plan.steps) == 1
    reasons = [each.reason for each in result.left_out]
    assert reasons[0] == "the campaign has its :max of 1"
    assert "(= (odometer) (milepost v3)) is false" in reasons[1]


@pytest.mark.parametrize("seed", [0, 2])
def test_the_long_drive_pauses_for_everything(seed):
    result = solve(read_task(*shipped("long-drive", "problem")), Options(seed=seed))
    counts = {campaign.name: campaign.count for campaign in result.campaigns}
    assert counts == {"relays": 2, "opacity": 5, "surveys": 4}
    assert sum(scores(result).values()) > 0.98 * 11
    assert sum(step.action == "drive" for step in result.plan.steps) > 5


def test_at_the_limit_the_best_plan_comes_with_its_bound():
    code, result = plan_json(*shipped("traverse", "four-days"), "--time-limit", "6")
    assert (code, result["optimal"]) == (0, False)
    total = sum(campaign["score"] for campaign in result["campaigns"])
    assert result["gap"]["value"] == pytest.approx(total)
    assert total <= (result["gap"]["bound"] or float("inf"))


def test_ctrl_c_prints_the_best_plan():
    files = shipped("traverse", "four-days")
    with subprocess.Popen(
        command(*files, "-v"), stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as run:
        while "score" not in run.stderr.readline():
            assert run.poll() is None
        time.sleep(0.2)
        run.send_signal(signal.SIGINT)
        out, err = run.communicate(timeout=60)
    assert run.returncode == 130 and "not proved optimal: interrupted" in err
    assert validate(read_task(*files), read_plan(Source(out))).valid


def test_the_compiled_task_has_the_same_optimum(tmp_path):
    made = Courier(3)
    files = write(tmp_path, domain_pddl=made.domain, problem_pddl=made.problem())
    assert plan("compile", *files, "-o", tmp_path / "plain").returncode == 0
    plain = [tmp_path / "plain" / file.name for file in files]
    assert read_task(*plain).is_classical
    notes = (
        line.split(" ", 5)
        for line in plain[0].read_text().splitlines()
        if line.startswith("; action")
    )
    meaning = {words[2]: words[5] for words in notes}
    steps = solve(read_task(*plain), Options(optimal=True)).plan.steps
    task = read_task(*files)
    verdict = validate(task, read_plan(Source("\n".join(meaning.get(s.action, "") for s in steps))))
    assert value_of(task, verdict) == made.best()


def test_goal_sets_work_on_a_classical_domain_with_any_engine():
    domain = """(define (domain blocks) (:predicates (on ?x ?y) (clear ?x) (down ?x))
      (:action stack :parameters (?x ?y) :precondition (and (clear ?x) (down ?x) (clear ?y) (not
        (= ?x ?y)))
        :effect (and (on ?x ?y) (not (down ?x)) (not (clear ?y))))
      (:action unstack :parameters (?x ?y) :precondition (and (clear ?x) (on ?x ?y))
        :effect (and (not (on ?x ?y)) (down ?x) (clear ?y))))"""
    problem = """(define (problem p) (:domain blocks) (:objects a b c d)
      (:init (on b a) (clear b) (down a) (down c) (down d) (clear c) (clear d))
      (:campaign ring :goals ((on a b) (on b c) (on c d) (on d a)) :min 3))"""
    task = task_from(domain, problem)
    best = solve(task)
    assert (scores(best), best.cost, best.optimal) == ({"ring": 3}, 4, True)
    assert scores(solve(task, Options(engine="pyperplan"))) == {"ring": 3}


SHOP = """(define (domain shop) (:types item) (:predicates (bought ?i - item) (offered ?i - item)
  (good ?i - item))
  (:functions (money) (bag) - number (load) - value)
  (:stream offers :outputs (?i - item) :certified (offered ?i))
  (:stream fresh :inputs (?i - item) :domain (offered ?i) :certified (good ?i))
  (:attachment (price ?i - item) - number :reads (bought))
  (:attachment (size ?i - item) - number)
  (:attachment (solvent) :reads (money))
  (:attachment (pack ?i - item) :reads (load) :writes ((load)))
  (:action buy :parameters (?i - item) :precondition (and (good ?i) (not (bought ?i)) (solvent))
    :effect (and (bought ?i) (pack ?i) (decrease (money) (price ?i)))))"""


def test_campaigns_work_with_streams_and_every_kind_of_attachment():
    def pack(context, item):
        if (load := (context.state.value("load") or 0) + item.value) <= 12:
            yield load

    code = plugin(
        "shop",
        offers=sampler(lambda _: [2, 3, 4, 6, 7, 9]),
        fresh=predicate(lambda _, item: item.value != 9),
        price=function(lambda c, item: item.value / 10 + len(c.state.facts("bought"))),
        size=function(lambda _, item: item.value),
        solvent=predicate(lambda c: c.state.value("money") >= 1),
        pack=effect(pack),
    )
    problem = """(define (problem p) (:domain shop) (:init (= (money) 2.3))
      (:campaign full :for (?i - item) :goal (bought ?i) :weight (size ?i)) (:metric maximize
        (money)))"""
    result = solve(task_from(SHOP, problem), plugins=[code])
    # Two items leave less than 1, so there is no third; 7 and 4 are the best pair that fits.
    assert (scores(result), result.cost) == ({"full": 11}, Fraction("0.2"))
    assert sorted(result.plan.values.values()) == [4, 7]


def test_pybullet_decides_what_the_drone_can_photograph():
    files = [*shipped("patrol", "problem"), "--plugin", ROOT / "domains/patrol/patrol.py"]
    code, result = plan_json(*files)
    assert code == 0 and result["campaigns"][0]["count"] >= 3
    reasons = {each["item"]: each["reason"] for each in result["left_out"]}
    assert "(sees" in reasons["(photographed seal)"]
    for step in (step for step in result["plan"] if step["action"] == "photograph"):
        part, (x, _, _) = step["args"][0], result["values"][step["args"][1]]
        assert {"valve": x > 0, "pump": x < 0}.get(part, True), "a wall stands in between"


def test_goal_sets_choose_among_task_and_motion_goals(monkeypatch):
    monkeypatch.setattr(GoalDrivenClient, "patience", 100_000)
    line = shipped("line", "problem")
    domain, problem = (path.read_text() for path in line)
    goal = read_task(*line).goal
    start = problem.index("(:goal")
    rest = problem[problem.index("(:metric", start) :] if "(:metric" in problem else ")"
    block = f"(:campaign tidy :goals ({write_formula(goal)} (and (hand-empty) (not (hand-empty)))))"
    result = solve(
        task_from(domain, problem[:start] + block + rest), plugins=[ROOT / "domains/line/line.py"]
    )
    assert scores(result) == {"tidy": 1} and len(result.left_out) == 1
    assert validate(read_task(*line), result.plan, plugins=[ROOT / "domains/line/line.py"]).valid


@pytest.mark.parametrize(
    ("steps", "step", "words"),
    [
        ("(wait 100) (measure-tau)", 2, "needs a gap between 150 and 210, not 100"),
        ("(drive 1.5)", 1, "'1.5' is not an integer"),
        ("(drive)", 1, "takes 1 argument"),
        ("(drive 400)", 1, "(>= (energy) 400) is false, since (energy) is 330"),
        ("(drive 70) (survey) (drive 70) (survey) (survey)", 5, "allows at most 2 items"),
        ("(drive 200) (wait 200) (relay)", None, "campaign 'veins' needs 1 item, and has 0"),
    ],
)
def test_the_validator_names_what_a_campaign_forbids(steps, step, words):
    verdict = validate(read_task(*ROVER), read_plan(Source(steps)))
    assert (verdict.valid, verdict.step) == (False, step) and words in verdict.reason


def test_the_validator_scores_by_the_definition():
    steps = (
        "(drive 20) (observe v1) (drive 45) (measure-tau) (survey) (drive 85) (survey)"
        " (drive 50) (wait 130) (relay)"
    )
    verdict = validate(read_task(*ROVER), read_plan(Source(steps)))
    assert scores(verdict) == {"veins": 10, "tau": Fraction(160, 180), "clasts": Fraction(130, 75)}


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (":every 180", "", "needs :every"),
        (":max 3)", ")", "needs :max"),
        ("(measure-tau)", "(measure-tao)", "did you mean 'measure-tau'"),
        (":min 1", ":min 1 :every 3", "cannot have :every"),
        (":min 1", ":min 3 :max 2", ":min is 3, but :max is 2"),
        ("(150 210)", "(210 150)", "the least gap, then the greatest"),
        ("(10 6 2)", "(10 -6)", "a utility of 0 or more"),
        (":campaign tau", ":campaign veins", "defined twice"),
        (":every 180", ":every 0", "a number above 0"),
    ],
)
def test_a_wrong_campaign_gets_a_positioned_error(old, new, words):
    with pytest.raises(InputError) as caught:
        task_from(DOMAIN, PROBLEM.replace(old, new))
    assert words in str(caught.value) and str(caught.value).startswith("problem.pddl:")


def test_an_object_with_a_numeric_name_stays_a_string_in_json():
    assert plan_to_json(Plan((Step("go", ("75",)),)))["plan"][0]["args"] == ["75"]
