import random
import warnings
from dataclasses import replace

import pytest
from support import LINE, task_from
from support.random_tasks import BruteForce, random_task

from pddlx.language import Plan, Step, read_task
from pddlx.planning import solve
from pddlx.validation import validate


def damaged_plans(task, rng):
    """Random walks, most with a step dropped, repeated, moved or given another object."""
    brute = BruteForce(task)
    for _ in range(6):
        state, steps = brute.start, []
        while len(steps) < 5 and (options := sorted(brute.successors(state), key=lambda o: o[0])):
            step, state, _ = rng.choice(options)
            steps.append(step)
            if brute.holds(task.goal, brute.closed(state), {}):
                break
        if steps and rng.random() < 0.7:
            step = steps.pop(rng.randrange(len(steps)))
            if len(step) > 1 and rng.random() < 0.4:
                step = (*step[:-1], rng.choice(sorted(task.objects)))
            for _ in range(rng.randrange(3)):
                steps.insert(rng.randrange(len(steps) + 1), step)
        yield steps


def verdict_of(task, steps):
    return validate(task, Plan(tuple(Step(step[0], step[1:]) for step in steps)))


@pytest.mark.parametrize("seed", range(80))
def test_names_the_same_step_as_brute_force(seed):
    model = random_task(seed)
    task, brute = task_from(model.domain(), model.problem()), BruteForce(model)
    for steps in damaged_plans(model, random.Random(seed)):
        verdict = verdict_of(task, steps)
        assert (None if verdict.valid else verdict.step or 0) == brute.first_fault(steps)


def test_agrees_with_unified_planning_on_damaged_plans():
    from unified_planning.engines import SequentialPlanValidator, ValidationResultStatus
    from unified_planning.exceptions import UPConflictingEffectsException, UPTypeError
    from unified_planning.io import PDDLReader

    answers = []
    for seed in range(40):
        model = random_task(seed, plain=True)
        task, reader = task_from(model.domain(), model.problem()), PDDLReader()
        try:
            problem = reader.parse_problem_string(model.domain(), model.problem())
        except UPConflictingEffectsException:
            continue
        for steps in damaged_plans(model, random.Random(seed)):
            text = "\n".join(f"({' '.join(step)})" for step in steps)
            try:
                with warnings.catch_warnings(action="ignore"):
                    theirs = reader.parse_plan_string(problem, text)
                    status = SequentialPlanValidator().validate(problem, theirs).status
            except UPTypeError:
                status = ValidationResultStatus.INVALID
            answers.append(status is ValidationResultStatus.VALID)
            assert verdict_of(task, steps).valid == answers[-1], (seed, steps)
    assert min(answers.count(True), answers.count(False)) > 20


def test_names_the_false_part_of_a_condition():
    task = task_from(
        """(define (domain d) (:predicates (box ?x) (shut ?x) (ready) (gone))
           (:action go :precondition (and (ready) (forall (?x) (imply (box ?x) (shut ?x))))
                       :effect (gone)))""",
        """(define (problem p) (:domain d) (:objects a b)
           (:init (ready) (box a) (box b) (shut a)) (:goal (gone)))""",
    )
    verdict = verdict_of(task, [("go",)])
    assert verdict.step == 1
    assert "(shut b)" in verdict.reason
    assert "(ready)" not in verdict.reason
    assert "(gone)" in verdict_of(task, []).reason


class TestGeneratedValues:
    @pytest.fixture
    def line(self):
        task = read_task(*LINE[:2])
        return task, solve(task, plugins=LINE[3:]).plan

    def test_every_altered_value_is_found_out(self, line):
        task, plan = line
        assert validate(task, plan, plugins=LINE[3:]).valid
        for name, value in plan.values.items():
            other = value + 20 if isinstance(value, float) else (value[0] + 0.001, value[1])
            altered = replace(plan, values={**plan.values, name: other})
            assert not validate(task, altered, plugins=LINE[3:]).valid

    def test_a_value_without_its_draw_is_invalid(self, line):
        task, plan = line
        for draw in plan.draws:
            rest = tuple(other for other in plan.draws if other is not draw)
            assert not validate(task, replace(plan, draws=rest), plugins=LINE[3:]).valid

    def test_tests_are_run_again(self, line):
        task, plan = line
        steps = [step for step in plan.steps if step.action != "move" and "a" in step.args]
        (_, _, first), (_, _, second) = (step.args for step in steps)
        direct = (Step("move", ("home", first)), steps[0], Step("move", (first, second)), steps[1])
        verdict = validate(task, replace(plan, steps=direct), plugins=LINE[3:])
        assert verdict.step == 4
        assert "(apart a" in verdict.reason
