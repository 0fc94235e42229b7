"""What is learned from demonstrations, and whether it plans and runs."""

import json
import random
import re
import shutil
from itertools import pairwise

import numpy as np
import pytest
from support import plan, plugin, shipped
from support.file_fuzz import assert_reads_as_saved, fuzz_file

from benchmarks import demonstrations as trials
from benchmarks import teacher
from pddlx.api import load, solve, validate
from pddlx.execution import RunOptions, run
from pddlx.language import InputError, Source, write_domain, write_problem
from pddlx.methods.demonstrations.clusters import are_one, cluster
from pddlx.methods.demonstrations.evidence import TOLERANCES
from pddlx.methods.demonstrations.manual_rules import ManualRules
from pddlx.methods.demonstrations.operators import learn_operators
from pddlx.methods.demonstrations.recordings import read_demonstrations
from pddlx.methods.demonstrations.writer import domain_text
from pddlx.plugins import Observation, PluginError, environment

DOMAIN, PROBLEM = shipped("taught", "problem")
SHOWN, RULES = (PROBLEM.parent / name for name in ("demonstrations.csv", "manual.rules"))
BOTH = teacher.TOP, teacher.SIDEWAYS

TRUE_DOMAIN = """(define (domain taught) (:types block spot)
  (:predicates (on ?a ?b) (around ?a) (holding ?a) (hand-open) (aloft ?a))
  (:derived (free ?b) (not (exists (?a - block) (on ?a ?b))))
  (:action reach :parameters (?a - block) :precondition (and (hand-open) (free ?a))
    :effect (and (forall (?x) (not (around ?x))) (around ?a)))
  (:action grasp :parameters (?a - block) :precondition (and (hand-open) (around ?a))
    :effect (and (holding ?a) (not (hand-open))))
  (:action unstack :parameters (?a ?b - block) :precondition (and (holding ?a) (on ?a ?b))
    :effect (and (aloft ?a) (not (on ?a ?b))))
  (:action stack :parameters (?a - block ?b)
    :precondition (and (holding ?a) (free ?b) (not (= ?a ?b)))
    :effect (and (forall (?x) (not (on ?a ?x))) (on ?a ?b) (not (aloft ?a))))
  (:action release :parameters (?a - block) :precondition (and (holding ?a) (not (aloft ?a)))
    :effect (and (hand-open) (not (holding ?a)) (not (around ?a)))))"""


def test_the_exact_conditions_are_found_with_both_grasps(tmp_path):
    """The benchmark has twenty trials."""
    assert [trials.wrong_actions(tmp_path, seed, 10, BOTH) for seed in range(4)] == [set()] * 4


def test_many_demonstrations_do_not_cut_a_scatter_into_clusters():
    rng = np.random.default_rng(0)
    assert cluster(rng.uniform(0, 0.25, (100, 1)), False, 0.02) is None
    levels = rng.integers(3, size=60)
    labels = cluster(0.1 * levels[:, None] + rng.normal(0, 0.005, (60, 3)), False, 0.02)
    assert len(set(labels)) == len(set(zip(labels, levels, strict=True))) == 3


def test_a_large_cluster_does_not_swallow_a_small_one():
    rng = np.random.default_rng(0)
    many, few, alike = (
        rng.normal(x, 0.005, (n, 1)) for x, n in ((0.08, 80), (0.045, 8), (0.08, 8))
    )
    assert np.concatenate([many, few]).std() < 0.02
    assert are_one(many, alike, False, 0.02) and not are_one(many, few, False, 0.02)


def test_the_shipped_domain_is_what_the_command_learns(tmp_path):
    done = plan("learn", "actions", SHOWN, "--rules", RULES, "-o", tmp_path, "--format", "json")
    assert (done.returncode, done.stderr) == (0, "")
    assert (tmp_path / "domain.pddl").read_text() == DOMAIN.read_text()
    new, old = ((folder / "primitives.json").read_text() for folder in (tmp_path, DOMAIN.parent))
    numbers = [np.array(re.findall(r"-?\d+\.\d+", text), float) for text in (new, old)]
    assert np.allclose(*numbers, atol=1e-3)
    assert solve(load(tmp_path / "domain.pddl", tmp_path / "problem.pddl")).cost == 1

    reach = next(each for each in json.loads(done.stdout)["operators"] if each["name"] == "reach")
    why = {e["condition"]: e["why"] for key in ("preconditions", "left_out") for e in reach[key]}
    assert "in 10 of 10" in why["(hand-open)"] and "manual" in why["(within-reach ?block)"]
    assert "spread" in why["(battery)"] and "entropy" in why["(lamp)"]
    assert "leaves out (battery)" in (tmp_path / "report.txt").read_text()


def towers(rng):
    names, stacks = rng.sample("abcd", 4), []
    for name in names:
        if stacks and rng.random() < 0.5:
            rng.choice(stacks).append(name)
        else:
            stacks.append([name])
    return stacks


@pytest.mark.parametrize("seed", range(4))
def test_plans_for_towers_are_valid_in_the_true_domain(tmp_path, seed):
    rng = random.Random(seed)
    domain = DOMAIN
    if seed == 0:
        rules = re.sub(r"\(gripper-offset-.*| :drop \(aligned\)", "", RULES.read_text())
        domain = trials.learn(tmp_path, teacher.demonstrations(7, grasps=BOTH), rules)
        assert {"reach-1", "reach-2"} <= {each.name for each in load(domain, PROBLEM).actions}
    start, (top, middle, base) = towers(rng), rng.sample("abcd", 3)
    poses = [
        f"(= (pose {name}) (0.4 {0.15 * place - 0.2:.2f} {0.1225 + 0.045 * level:.4f} {level}))"
        for place, stack in enumerate(start)
        for level, name in enumerate(stack)
    ]
    poses += (f"(clear {stack[-1]})" for stack in start)
    poses += (f"(clear s{n}) (= (pose s{n}) (0.6 0.{n} 0.1))" for n in (1, 2, 3))
    facts = [f"(on {b} {a})" for stack in start for a, b in pairwise(stack)]
    problem = f"""(define (problem p) (:domain taught) (:objects a b c d - block s1 s2 s3 - spot)
      (:init {{}}) (:goal (and (on {top} {middle}) (on {middle} {base}) (hand-open))))"""
    task = load(domain, Source(problem.format(" ".join(poses) + " (= (opening gripper) 0.08)")))
    assert {f"({' '.join(fact)})" for fact in task.init if fact[0] == "on"} == set(facts)
    steps = [
        f"({re.sub(r'-[12]$', '', s.action).replace('set-down', 'stack')} {' '.join(s.args[:-1])})"
        for s in solve(task, time_limit=60).plan.steps
    ]
    true = load(Source(TRUE_DOMAIN), Source(problem.format(" ".join(facts) + " (hand-open)")))
    assert validate(true, "\n".join(steps)).valid


def test_the_panda_builds_the_tower_and_builds_it_again(tmp_path):
    pytest.importorskip("pybullet")
    result = trials.knocked_tower(tmp_path, DOMAIN, 1)
    goals = [record["step"] for record in result.records if record["event"] == "goal"]
    assert result.status == "solved" and 8 <= goals[0] < goals[1] and trials.is_tower(result)


@pytest.fixture(scope="module")
def door(tmp_path_factory):
    shown = teacher.demonstrations(0, teacher.DOOR)
    return trials.learn(tmp_path_factory.mktemp("door"), shown, trials.DOOR_RULES)


OPENING = ["reach-handle", "grasp-handle", "unlatch", "pull"]


def test_a_door_that_is_shut_again_is_opened_again(door):
    script = f"(:happen :after pull :effect {trials.swung('closed')})"
    result = trials.door_run(door, "(passed lab)", script)
    assert (result.status, result.replans) == ("solved", 1)
    steps = [step["action"] for step in result.executed]
    assert steps == [*OPENING, "let-go", *OPENING, "let-go", "drive-through"]


def test_a_measured_shift_of_the_door_breaks_the_grasp(door):
    """Only values are reported, so the tests must find what no longer holds."""
    values = "((pose gripper) (2 1 1 0.5 1.57 0)) ((pose lab) (2.3 1 1 0.5))"
    result = trials.door_run(
        door, "(passed lab)", f"(:happen :after reach-handle :values ({values}))"
    )
    assert [step["action"] for step in result.executed][:3] == ["reach-handle", *OPENING[:2]]


def test_a_door_is_kept_open(door):
    states = {600: "ajar", 1200: "closed"}
    script = "".join(f"(:happen :at {t} :effect {trials.swung(s)})" for t, s in states.items())
    result = trials.door_run(door, "(state-open lab)", script, policy="maintain")
    again = ["let-go", *OPENING[:2], "pull", "let-go", *OPENING]
    assert (result.status, [step["action"] for step in result.executed]) == (
        "solved",
        OPENING + again,
    )


def learned_from(path):
    return learn_operators(read_demonstrations([path], print), TOLERANCES)


def test_relations_chain_whichever_way_the_objects_are_listed(tmp_path):
    (tmp_path / "shown.csv").write_text(SHOWN.read_text().replace("unstack a b", "unstack b a"))
    operators = {each.name: each for each in learned_from(tmp_path / "shown.csv").operators}
    made = {each.predicate: each.args for each in operators["stack"].changes()}
    needed = {each.predicate: each.args for each in operators["unstack"].preconditions}
    (on,) = (each for each in made.keys() & needed if each.feature.name == "offset-of")
    assert made[on] == needed[on][::-1] == ("?block1", "?block2")


SWITCHES = "action,time,a.lit,a.level,b.lit,b.level\n" + "".join(
    f"{step},{time},{lit},{level + n / 1000},{lit},{level + n / 1000}\n"
    for n in range(5)
    for step, lits in (("light a - lamp", "01"), ("dim a", "10"), ("light b - stove", "01"))
    for time, lit in enumerate(lits)
    for level in [0.5 * int(lit)]
)


@pytest.fixture
def overlay(tmp_path):
    (tmp_path / "shown.csv").write_text(SWITCHES)

    def overlay(path):
        learned, rules = learned_from(tmp_path / "shown.csv"), ManualRules.read(path)
        rules.ignored({"lit", "level"})
        rules.apply(learned)
        return domain_text(learned, {}, rules)

    return overlay


OVERLAY = """(:rename (level-after-dim cold))
(:predicates (wired ?a ?b - body) (fused))
(:action light :parameters (?x)
  :precondition (exists (?lamp - lamp) (wired ?lamp ?x)) :effect (fused))
(:action dim :drop (lit))
(:action mend :parameters () :effect (not (fused)))
"""


def test_rules_amend_each_variant_and_add_actions(tmp_path, overlay):
    (tmp_path / "rules").write_text(OVERLAY)
    problem = """(define (problem p) (:domain learned) (:objects a b - lamp)
      (:init (cold a) (cold b) (wired b a)) (:goal (and (lit {}) (not (fused)))))"""
    results = [solve(load(Source(overlay(tmp_path / "rules")), problem.format(n))) for n in "ab"]
    assert list(map(str, results[0].plan.steps)) == ["(light-lamp a)", "(mend)"]
    assert results[1].status == "unsolvable"
    assert_reads_as_saved(overlay, tmp_path / "rules")


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("(:action ligth :precondition (and))", "did you mean 'light'"),
        ("(:action dim :precondition (hot ?lamp))", "undeclared predicate 'hot'"),
        ("(:action dim :precondition (lit ?x))", "?x"),
        ("(:action dim :parameters (?a ?b) :effect (and))", "has 1 parameter"),
        ("(:action dim :drop (warm))", "no precondition of 'dim' called 'warm'"),
        ("(:action dim :precondtion (and))", "did you mean ':precondition'"),
        ("(:rename (level-after-dim lit))", "'lit' is taken"),
        ("(:ignore levl)", "did you mean 'level'"),
        ("(:cluster-test (hot ?a) :feature (heat ?a) :center 1 :radius 1)", "cannot be measured"),
        ("(:cluster-test (hot ?a) :feature (level ?a) :center (1 2) :radius 1)", "1 number"),
        ("(:cluster-test (hot ?a) :feature (level ?a) :center 1)", "no :radius"),
        ("(:nonsense)", ":nonsense"),
    ],
)
def test_a_faulty_rule_is_shown_in_its_own_file(tmp_path, overlay, rule, message):
    (tmp_path / "my.rules").write_text(f"; Mine.\n{rule}")
    with pytest.raises(InputError) as caught:
        overlay(tmp_path / "my.rules")
    assert "my.rules:2:" in str(caught.value) and message in str(caught.value)


def test_fuzzed_rules_are_laid_over_or_refused(tmp_path, overlay):
    test = "(:cluster-test (hot ?a - lamp) :feature (level ?a) :center 1 :radius 0.1)"
    (tmp_path / "rules").write_text(f"(define (domain d) {OVERLAY} (:ignore lit) {test})")
    fuzz_file(overlay, tmp_path / "rules", 100, words=("()", ":drop", ":primitives", "offset-of"))


def test_flags_and_rules_change_what_is_kept(tmp_path):
    (tmp_path / "shown.csv").write_text(SWITCHES)
    (tmp_path / "rules").write_text("(:ignore lit)")

    def report(*words):
        return plan("learn", "actions", "shown.csv", "-o", "out", *words, cwd=tmp_path)

    assert "needs (level-" not in report("--tolerance", "level=0,0001").stdout
    assert "leaves out (lit ?lamp), since the rules say" in report("--rules", "rules", "-v").stdout
    assert "did you mean 'level'" in report("--tolerance", "levle=1").stderr


def test_nothing_of_the_users_is_overwritten(tmp_path):
    (tmp_path / "shown.csv").write_text(SWITCHES)
    (tmp_path / "problem.pddl").write_text("mine")
    assert plan("learn", "actions", ".", "-o", ".", cwd=tmp_path).returncode == 0
    (tmp_path / "domain.pddl").write_text("mine")
    done = plan("learn", "actions", ".", "-o", ".", cwd=tmp_path)
    assert done.returncode == 2 and "will not overwrite" in done.stderr
    assert {path.read_text() for path in tmp_path.glob("*.pddl")} == {"mine"}


def test_a_bad_measurement_is_blamed_on_where_it_came_from():
    text = PROBLEM.read_text().replace("(0.52 0 0.1225 0)", "(1 2 3 4 5)")
    with pytest.raises(InputError, match=r"(?s)p.pddl:9:.*\(pose blue\) has a value of the wrong"):
        load(DOMAIN, Source(text, "p.pddl"))

    @environment
    class Blind:
        def __init__(self, context):
            pass

        def reset(self, rng):
            return Observation(values={("opening", "gripper"): "wide"})

        execute = reset

    with pytest.raises(PluginError, match=r"environment broke.*must be a number"):
        run(load(DOMAIN, PROBLEM), RunOptions(environment="e"), plugins=[plugin("e", Blind=Blind)])


def test_a_learned_task_is_written_back_whole(tmp_path):
    task = load(DOMAIN, PROBLEM)
    again = load(Source(write_domain(task)), Source(write_problem(task)))
    assert (again.extensions, set(again.init)) == (task.extensions, set(task.init))
    done = plan(shutil.copy(DOMAIN, tmp_path), PROBLEM)
    assert done.returncode == 2 and "primitives.json" in done.stderr


def test_a_plan_is_validated_and_drawn(tmp_path):
    files = DOMAIN, PROBLEM
    assert plan(*files, "-o", tmp_path / "p").returncode == 0
    assert plan("view", *files, tmp_path / "p", "-o", tmp_path / "p.html").returncode == 0
    (tmp_path / "q").write_text(
        (tmp_path / "p").read_text().replace('"stack", "blue"', '"stack", "red"')
    )
    assert [plan("validate", *files, tmp_path / name).returncode for name in "pq"] == [0, 1]
