"""What the learners find, judged against the domains that they may not read."""

from dataclasses import replace
from itertools import product
from random import Random

import pytest
from support import SHARED, needs_shared, plugin, shipped, write
from support.methods import needs

from benchmarks.rule_learning import (
    DELIVERIES,
    OFFICE,
    TRUE_OFFICE,
    Arguments,
    Judge,
    learned,
    office_score,
    parts_of,
    six_rules,
    without,
)
from pddlx.execution import read_world, run
from pddlx.language import InputError, Source, Step, read_task
from pddlx.language.model import Effect
from pddlx.methods.rule_learning.job import learn
from pddlx.plugins import Observation, PluginError, environment
from pddlx.seams.checks import Runtime
from pddlx.seams.executives import ExecutionModel
from pddlx.seams.solvers import Meter

HALL = """(define (domain hall) (:types room box)
  (:constants home - room)
  (:predicates (at ?r - room) (lit ?r - room) (in ?b - box ?r - room) (shut ?b - box) (tired))
  (:functions (fuel) (far ?a ?b - room) (total-cost))
  (:action go :parameters (?a ?b - room) :precondition (and (at ?a) {})
    :effect (and (at ?b) (not (at ?a)) {})))"""
TRIP = """(define (problem trip) (:domain hall) (:objects a b - room x y - box)
  (:init (at home) (lit a) (in x a) (shut x) (= (fuel) 9) (= (far home a) 2) (= (far a b) 3))
  (:goal (at a)) (:metric minimize (total-cost)))"""


def texts(fields):
    return [rule["text"] for rule in fields["rules"]]


def learn_in(folder, domain, true, problem=TRIP, **flags):
    *files, world = map(str, write(folder, d_pddl=domain, p_pddl=problem, t_pddl=true))
    return learn(Arguments(files, world, **flags), Meter(100))


@pytest.mark.parametrize("seed", range(2))
def test_experiments_find_the_six_rules_of_the_office(seed):
    assert office_score(six_rules(), "experiments", seed)[:4] == (6, 6, 6, 6)


def test_q_learning_finds_them_with_more_trials():
    ours, papers = (office_score(six_rules(), way, 1) for way in ("experiments", "q-learning"))
    assert papers.found >= 5 and papers.right >= 0.7 * papers.learned
    assert ours.trials < papers.trials / 2


def test_the_judge_of_equivalence_tells_rules_apart():
    assert office_score(six_rules(), "experiments", 0, max_trials=20).found < 6


@pytest.mark.parametrize("way", ["experiments", "q-learning", "walks", "traces"])
def test_a_complete_domain_gets_no_rule(way):
    _, fields = learned(read_task(TRUE_OFFICE, DELIVERIES), TRUE_OFFICE, DELIVERIES, way)
    assert (fields["rules"], fields["unexplained"], fields["diff"]) == ([], [], "")
    assert fields["trials"] > 10


@pytest.mark.parametrize("way", ["experiments", "walks"])
def test_the_patched_office_runs_without_a_surprise(way):
    text, fields = learned(read_task(OFFICE, DELIVERIES), TRUE_OFFICE, DELIVERIES, way)
    world, records = read_world(None, OFFICE, DELIVERIES, domain=TRUE_OFFICE), []
    result = run(read_task(Source(text), DELIVERIES), world=world, on_record=records.append)
    assert (result.status, result.replans, fields["plan_worked"]) == ("solved", 0, True)
    assert not [r for r in records if r["event"] == "surprise" or r.get("outcome") == "failed"]


@pytest.mark.parametrize("walks", [False, True])
def test_chance_failures_give_no_rules(tmp_path, walks):
    script = "(define (problem w) (:script (:fail go :probability 0.2)))"
    noise, complete = str(write(tmp_path, w_pddl=script)[0]), HALL.format("", "")
    flags = {"world": noise, "no_arrange": walks}
    fields, _ = learn_in(tmp_path, complete, complete, **flags)
    assert (fields["rules"], fields["noisy"]) == ([], True)
    fields, _ = learn_in(tmp_path, complete, HALL.format("(lit ?b)", ""), **flags)
    assert texts(fields) == ["(lit ?b)"]


@pytest.mark.parametrize(
    ("needed", "done"),
    [
        ("(not (= ?a ?b))", ""),
        ("(not (= ?b home))", ""),
        ("(lit home)", "(not (lit home))"),
        ("(not (and (lit ?a) (lit ?b) (tired)))", ""),
        ("(forall (?other - box) (imply (in ?other ?a) (shut ?other)))", ""),
        ("(exists (?other - box) (in ?other ?b))", ""),
        ("", "(when (and (lit ?a) (not (lit ?b))) (tired))"),
        ("", "(forall (?each - box) (when (in ?each ?b) (not (shut ?each))))"),
        ("", "(increase (total-cost) (far ?a ?b))"),
        ("", "(decrease (fuel) (* 2 (far ?a ?b)))"),
    ],
)
def test_each_kind_of_rule_is_found_as_it_was_written(tmp_path, needed, done):
    fields, _ = learn_in(tmp_path, HALL.format("", ""), HALL.format(needed, done))
    assert (texts(fields), fields["unexplained"]) == (list(filter(None, [needed, done])), [])


@pytest.mark.parametrize("enough", ["(>= (fuel) (far ?a ?b))", "(>= (fuel) 4)"])
def test_a_comparison_is_found(tmp_path, enough):
    burns = "(decrease (fuel) (far ?a ?b))"
    fields, _ = learn_in(tmp_path, HALL.format("", burns), HALL.format(enough, burns))
    assert texts(fields) == [enough]


def test_effects_that_do_not_always_happen_are_guarded_or_removed(tmp_path):
    true = HALL.format("", "(when (lit ?a) (lit ?b))")
    _, patched = learn_in(tmp_path, HALL.format("", "(lit ?b) (tired)"), true)
    assert patched.decode() == true.replace(
        "(:t", "(:requirements :strips :typing :conditional-effects) (:t"
    )


def test_what_no_rule_explains_is_reported(tmp_path):
    fields, _ = learn_in(tmp_path, HALL.format("", ""), HALL.format("(> (fuel) 1000)", ""))
    assert (fields["rules"], fields["untested"]) == ([], ["go"])
    assert [each["action"] for each in fields["unexplained"]] == ["go"]


def random_domain(rng):
    atoms = ["(p ?x)", "(p ?y)", "(q ?x)", "(q ?y)", "(r ?x ?y)", "(r ?y ?x)", "(s)", "(q c)"]

    def literals(count):
        return [a if rng.random() < 0.6 else f"(not {a})" for a in rng.sample(atoms, count)]

    def action(name):
        first, second, *plain = literals(5)
        needs = " ".join([*plain[:2], f"(or {first} {second})"])
        effect, *plain = literals(3)
        effects = " ".join([*plain, f"(when (and {' '.join(literals(2))}) {effect})"])
        parts = f":precondition (and {needs}) :effect (and {effects})"
        return f"(:action {name} :parameters (?x ?y) {parts})"

    head = "(define (domain d) (:constants c) (:predicates (p ?x) (q ?x) (r ?x ?y) (s))"
    return f"{head} {action('one')} {action('two')})"


@pytest.mark.parametrize("seed", range(8))
def test_a_patched_random_domain_does_what_the_true_one_does(tmp_path, seed):
    rng, problem = Random(seed), "(define (problem e) (:objects a b) (:init) (:goal (s)))"
    domain, problem = write(tmp_path, d_pddl=random_domain(rng), p_pddl=problem)
    true = read_task(domain, problem)
    text, _ = learned(without(true, rng.sample(parts_of(true), 4)), domain, problem, "experiments")
    models = [ExecutionModel(t, Runtime(t)) for t in (true, read_task(Source(text), problem))]
    facts = [("s",), *product("pq", "abc"), *product("r", "abc", "abc")]
    for _ in range(400):
        state = replace(models[0].start, facts=frozenset(f for f in facts if rng.random() < 0.5))
        step = Step(rng.choice(["one", "two"]), ("a", "b"))
        ends = [[state.changed(c).facts for c in model.outcomes(state, step)] for model in models]
        assert ends[0] == ends[1]


@needs_shared
@pytest.mark.parametrize("name", ["blocks", "depot", "miconic-simpleadl", "transport"])
def test_plans_are_valid_after_deletions_from_a_competition_domain(name):
    domain, problem = (SHARED / "ipc" / name / f"{kind}.pddl" for kind in ("domain", "problem"))
    true = read_task(domain, problem)
    broken = without(true, Random(1).sample(parts_of(true), 4))
    text, _ = learned(broken, domain, problem, "experiments")
    judge = Judge(domain, problem, [], 2)
    assert judge.is_sound(read_task(Source(text), problem)) and not judge.is_sound(broken)


@pytest.mark.parametrize(
    ("name", "gone"),
    [("line", {"kin", "holding"}), ("tray", {"balanced", "hand-empty"})],
)
def test_rules_are_found_in_domains_with_plugins(name, gone):
    domain, problem = shipped(name, "problem")
    true = read_task(domain, problem)

    def predicate(part):
        return getattr(part.atom if isinstance(part, Effect) else part, "predicate", None)

    broken = without(true, [part for part in parts_of(true) if predicate(part[1]) in gone][-3:])
    code = [domain.with_name(f"{name}.py")]
    text, _ = learned(broken, domain, problem, "experiments", plugins=code)
    assert set(parts_of(read_task(Source(text), problem))) == set(parts_of(true))


def test_a_missing_effect_attachment_is_found(tmp_path):
    domain, problem = shipped("tray", "problem")
    text, code = domain.read_text(), [domain.with_name("tray.py")]
    broken = text.replace(" (put ?c ?t)", "").replace(" (not (on-table ?c))", "")
    fields, _ = learn_in(tmp_path, broken, text, problem.read_text(), plugins=code)
    assert (texts(fields), fields["plan_worked"]) == (["(put ?c ?t)", "(not (on-table ?c))"], True)


def lamp_world(*, arranges, log):
    """A plugin's world in which an unlit room cannot be entered, and a step tires."""

    class Hall:
        def __init__(self, context):
            self.lit = set()

        def reset(self, rng):
            self.lit = {"a", "home"}
            return Observation(true=[("lit", room) for room in self.lit], complete=["lit"])

        def execute(self, command):
            log.append(str(command))
            if command.args[1].name not in self.lit:
                return Observation(failed="(shut x) is to blame")
            return Observation(true=[("tired",)])

        def close(self):
            log.append("closed")

    def arrange(self, wanted):
        self.lit |= {fact[1] for fact in wanted.true if fact[0] == "lit"}
        self.lit -= {fact[1] for fact in wanted.false if fact[0] == "lit"}

    if arranges:
        Hall.arrange = arrange
    return plugin("hall", Hall=environment(Hall))


@pytest.mark.parametrize("arranges", [False, True])
def test_rules_are_found_in_an_environment(tmp_path, arranges):
    files, log = list(map(str, write(tmp_path, d_pddl=HALL.format("", ""), p_pddl=TRIP))), []
    args = Arguments(files, environment="hall", plugins=[lamp_world(arranges=arranges, log=log)])
    fields, _ = learn(args, Meter(100))
    assert texts(fields) == ["(lit ?b)", "(tired)"]
    assert (len(log) - 1, log[-1]) == (fields["trials"], "closed")


def test_an_environment_that_raises_is_blamed_and_closed(tmp_path):
    files, log = list(map(str, write(tmp_path, d_pddl=HALL.format("", ""), p_pddl=TRIP))), []

    class Broken:
        def __init__(self, context): ...
        def reset(self, rng): ...
        def execute(self, command):
            raise OSError("unplugged")

        def close(self):
            log.append("closed")

    args = Arguments(files, environment="b", plugins=[plugin("b", Broken=environment(Broken))])
    with pytest.raises(PluginError, match="unplugged"):
        learn(args, Meter(100))
    with pytest.raises(InputError, match="q-learning needs a world that can be arranged"):
        learn(replace(args, learner="q-learning"), Meter(100))
    assert log == ["closed", "closed"]


@needs("beliefs")
def test_a_task_with_chance_is_refused():
    files = list(map(str, shipped("tiger", "problem")))
    with pytest.raises(InputError, match="beliefs and chance are not supported"):
        learn(Arguments(files, files[0]), Meter(100))
