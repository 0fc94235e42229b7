import random
from dataclasses import replace
from fractions import Fraction

import pytest
from support import plugin, shipped, task_from
from support.runs import CORRIDOR, WALK, Run, example, walk

from pddlx.execution.monitor import PlanMonitor, regress
from pddlx.execution.progression import progressed
from pddlx.execution.state import ExecutionModel
from pddlx.language import Plan, Step, read_task
from pddlx.language.extensions import lowered
from pddlx.language.model import Atom, Constraint, Or
from pddlx.planning import solve
from pddlx.plugins import environment
from pddlx.plugins.runtime import Runtime
from pddlx.validation import validate
from pddlx.validation.trajectory import first_breach

STRAIGHT = ["(go a b)", "(go b c)", "(go c d)"]


def test_a_change_that_does_not_matter_is_noted_and_ignored():
    run = walk("(:happen :at 1 :effect (and (lit e) (locked a)))")
    assert (run.steps(), run.replans, len(run.of("surprise"))) == (STRAIGHT, 0, 1)


def test_a_harmless_failure_is_retried_without_the_planner():
    run = walk("(:fail (go b c) :times 2)")
    assert (run.steps("done"), run.steps("failed"), run.replans) == (STRAIGHT, ["(go b c)"] * 2, 0)


def test_luck_skips_steps_and_a_setback_repeats_them():
    lucky = walk(
        "(:happen :at 0.5 :effect (lit a))"
        " (:happen :after (go a b) :effect (and (at d) (not (at b))))"
    )
    assert (lucky.steps(), lucky.replans) == (STRAIGHT[:1], 0)
    unlucky = walk("(:happen :after (go b c) :effect (and (at a) (not (at c))))")
    assert (unlucky.steps(), unlucky.replans) == (STRAIGHT[:2] + STRAIGHT, 0)


def test_a_later_step_that_will_fail_causes_a_replan_at_once():
    run = walk("(:happen :after (go a b) :effect (locked d))")
    assert (run.status, run.replans, run.steps()[1]) == ("solved", 1, "(go b a)")
    assert "(go c d) cannot be done" in run.of("plan")[1]["reason"]


def test_a_hidden_fact_is_found_by_trying_or_by_looking():
    tried = walk("(:happen :at 0 :effect (locked d)) (:hide (locked ?r))")
    assert (tried.status, tried.steps("failed")) == ("solved", ["(go c d)"])
    seen = walk(
        "(:happen :at 0 :effect (locked d))"
        " (:hide (locked ?r) :until (exists (?h - room) (and (at ?h) (link ?h ?r))))"
    )
    assert (seen.status, seen.steps("failed"), seen.steps()[:3]) == (
        "solved",
        [],
        [*STRAIGHT[:2], "(go c b)"],
    )


def test_a_goal_that_is_lost_for_good_is_unsolvable_and_one_that_only_seems_reached_is_missed():
    lost = walk("(:happen :at 1 :effect (not (charged)))")
    assert lost.status == "unsolvable" and "(charged)" in lost.result.reason
    assert walk("(:happen :at 1 :effect (not (charged))) (:hide (charged))").status == "missed"


def test_a_step_that_keeps_failing_is_avoided_if_it_can_be():
    detour = WALK.replace("(key-in a)", "(link c e) (link e d)")
    run = Run([CORRIDOR, detour], "(:script (:fail (go c d)))")
    assert (run.status, run.steps()[2:]) == ("solved", [*["(go c d)"] * 3, "(go c e)", "(go e d)"])
    stuck = walk("(:fail (go c d))")
    assert (stuck.status, stuck.replans) == (
        "limit",
        0,
    ) and "failed 25 times" in stuck.result.reason


def test_a_world_may_have_objects_that_the_problem_lacks():
    world = "(:objects f - room) (:init (at f) (link f c) (link c d) (charged))"
    assert Run([CORRIDOR, WALK], world).steps() == ["(go f c)", "(go c d)"]


def test_a_seed_fixes_a_run_and_episodes_differ():
    script = "(:fail go :probability 0.3) (:duration go 10 :noise 0.5)"
    one, again, other = (walk(script, episodes=6, seed=seed).result.episodes for seed in (1, 1, 2))
    assert one == again != other and len({episode.time for episode in one}) == 6


def test_regression_gives_the_textbook_conditions():
    steps = [Step("take", ("a",)), Step("unlock", ("a", "b")), Step("go", ("a", "b"))]
    task = task_from(CORRIDOR, WALK.replace("(at d)", "(at b)"))
    first, _, last, goal = regress(task, steps)
    assert goal == ({("at", "b"), ("charged",)}, set())
    assert last == ({("at", "a"), ("link", "a", "b"), ("charged",)}, {("locked", "b")})
    assert first == (last.true | {("key-in", "a")}, set())


@pytest.mark.parametrize(("domain", "problem"), [("mail", "handed"), ("interview", "problem")])
def test_the_furthest_step_is_the_last_from_which_the_validator_accepts_the_plan(domain, problem):
    task, rng = lowered(read_task(*shipped(domain, problem))), random.Random(0)
    model, steps = ExecutionModel(task, Runtime(task)), solve(task).plan.steps
    monitor, states = PlanMonitor(model, steps, {}), [model.start]
    for step in steps:
        states.append(states[-1].changed(model.effects(states[-1], step)))
    changing = sorted({fact for state in states for fact in state.facts if fact[0] in task.fluents})
    answers = set()
    for _ in range(25):
        state = rng.choice(states)
        state = replace(state, facts=state.facts ^ set(rng.sample(changing, 2)))
        now = model.task_from(state)
        valid = (i for i in reversed(range(len(states))) if validate(now, Plan(steps[i:])).valid)
        answers.add(answer := next(valid, None))
        assert monitor.furthest(state) == answer
    assert None in answers and len(answers) > 5


def test_a_replan_with_streams_keeps_the_steps_and_draws_only_for_what_moved():
    moved = "(and (not (at-pose a a0)) (at-pose a a1) (pose-of a a1))"
    script = f"(:script (:happen :after (place b ?p ?q) :effect {moved}))"
    world = f"(:objects a1 - pose) (:values (a1 4.0)) {script}"
    run = example("line", world=world)
    first, second = run.of("plan")
    assert run.status == "solved" and second["plan"][-1] == first["plan"][-1]
    assert [d["inputs"] for d in second["draws"] if d not in first["draws"]] == [["a1"]]


def test_an_object_may_turn_out_to_have_another_value():
    run = example(
        "line", world="(:script (:happen :after (place b ?p ?q) :values ((a0 5.0))))", episodes=2
    )
    assert (run.status, run.replans) == ("solved", 2)
    pick = next(step for step in run.result.executed if step["args"][:2] == ["a", "a0"])
    assert run.of("plan")[-1]["values"][pick["args"][2]] == [5.0, 1.0]


def test_a_written_value_that_is_disturbed_is_planned_around():
    run = example("tray", world="(:script (:happen :after (place ?c ?t) :values (((pose ?c) 11))))")
    spots = [w["value"] for step in run.result.executed for w in step["expected"].get("values", ())]
    assert (run.status, run.replans) == ("solved", 1) and abs(spots[-1] + 11 - 14) <= 1


def test_a_campaign_run_earns_the_plans_scores_and_a_loss_is_mended_locally():
    calm = example("rover")
    planned = solve(calm.task)
    assert calm.replans == 0 and calm.result.cost == planned.cost
    assert {c["name"]: c["score"] for c in calm.of("scores")[0]["campaigns"]} == {
        "veins": 16,
        "tau": 3,
        "clasts": 2,
    }
    sand = example("rover", world="world.pddl")
    assert sand.status == "solved" and [plan.get("mended") for plan in sand.of("plan")] == [
        None,
        True,
    ]
    # The loss comes with the first drive, so the whole run is a plan for a rover that never had it.
    domain, problem = (file.read_text() for file in shipped("rover", "problem"))
    steps = tuple(Step(s["action"], tuple(map(str, s["args"]))) for s in sand.result.executed)
    verdict = validate(task_from(domain, problem.replace("330", "285")), Plan(steps))
    assert [float(c.score) for c in verdict.campaigns] == [
        c["score"] for c in sand.of("scores")[0]["campaigns"]
    ]


def test_spare_energy_is_spent_and_items_that_are_done_still_count():
    run = example(
        "rover", world="(:script (:happen :after measure-tau :effect (increase (energy) 100)))"
    )
    scores = {c["name"]: c["count"] for c in run.of("scores")[0]["campaigns"]}
    assert run.status == "solved" and scores["veins"] >= 2 and scores["tau"] <= 3


def test_a_replan_keeps_a_constraint_with_its_history():
    problem = WALK.replace(
        "(:goal", "(:constraints (and (sometime (at b)) (at-most-once (at a)))) (:goal"
    )
    onward = Run(
        [CORRIDOR, problem], "(:script (:happen :after (go b c) :effect (and (locked b) (lit a))))"
    )
    assert (onward.status, onward.steps()) == ("solved", STRAIGHT)
    assert (
        Run([CORRIDOR, problem], "(:script (:happen :after (go a b) :effect (locked d)))").status
        == "unsolvable"
    )


KINDS = {
    "always": 0, "sometime": 0, "at-most-once": 0, "sometime-before": 0, "sometime-after": 0,
    "within": 1, "always-within": 1, "hold-after": 1, "hold-during": 2,
}  # fmt: skip


@pytest.mark.parametrize("kind", KINDS)
def test_what_is_left_of_a_constraint_holds_just_if_the_whole_does(kind):
    rng, names = random.Random(kind), (Atom("one"), Atom("other"))
    for _ in range(1500):
        length, times = (
            rng.randint(1, 6),
            sorted(Fraction(t) for t in rng.sample(range(6), KINDS[kind])),
        )
        truths = {name: [rng.random() < 0.6 for _ in range(length)] for name in names}
        cut, own = (
            rng.randrange(length),
            names[: 1 + (kind in ("sometime-before", "sometime-after", "always-within"))],
        )

        def rest(formula, truths=truths, cut=cut, length=length):
            if formula == Or():
                return [False] * (length - cut)
            return (
                truths[formula][cut:] if formula in truths else [not t for t in rest(formula.body)]
            )

        left = progressed(
            Constraint(kind, own, tuple(times)), [truths[n][:cut] for n in own], truths[own[0]][cut]
        )
        holds = all(
            first_breach(c.kind, c.times, list(map(rest, c.conditions))) is None for c in left
        )
        assert holds == (first_breach(kind, times, [truths[n] for n in own]) is None), (
            times,
            truths,
            cut,
        )


def test_an_environment_is_told_the_steps_that_are_planned_to_follow():
    told = []

    class Robot:
        def reset(self, rng):
            return None

        def execute(self, command):
            told.append([(name, *(o.name for o in args)) for name, args in command.later_steps()])

    robot = plugin("robot", robot=environment(lambda context: Robot()))
    assert Run([CORRIDOR, WALK], None, [robot], environment="robot").status == "solved"
    assert told == [[("go", "b", "c"), ("go", "c", "d")], [("go", "c", "d")], []]
