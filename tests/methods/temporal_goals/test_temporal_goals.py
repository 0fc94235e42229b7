"""The block, its check, and how it goes with the commands and the other features."""

import dataclasses
import re
from itertools import pairwise

import pytest
from support import LINE, TRAY, plan, plan_json, shipped, task_from, write
from support.methods import needs
from support.runs import CORRIDOR, Run

from pddlx.api import solve, validate
from pddlx.language import InputError, Source, read_plan, read_task, write_domain, write_problem
from pddlx.planning.plan_repair import repair

pytestmark = needs("temporal_goals")

RING = """(define (problem ring) (:domain corridor) (:objects a b c d - room)
  (:init (at a) (key-in c) (link a b) (link b c) (link c d) (link d a)
    (link b a) (link c b) (link d c) (link a d))
  (:temporal-goal {}))"""
B_THEN_A = "(eventually (and (at b) (eventually (at a))))"
EVERY_ROOM = "(forall (?r - room) (eventually (at ?r)))"


def ring(formula, domain=CORRIDOR):
    return task_from(domain, RING.format(formula))


def walk(rooms):
    return "".join(f"(go {a} {b})\n" for a, b in pairwise(rooms)) or "\n"


def steps(result):
    return [str(step) for step in result.plan.steps]


def with_goal(files, formula):
    """A shipped task with a temporal goal beside its own."""
    problem = files[1].read_text().rstrip()[:-1] + f" (:temporal-goal {formula}))"
    task = read_task(files[0], Source(problem, "problem.pddl"))
    return dataclasses.replace(task, folder=files[1].parent)


def thirty_rooms(formula):
    domain, problem = shipped("inspection", "thirty-rooms")
    return task_from(domain.read_text(), problem.read_text().replace(EVERY_ROOM, formula))


@pytest.mark.parametrize(
    ("formula", "cost"),
    [
        ("(at a)", 0),
        ("(at b)", None),
        ("(next (and))", 1),
        ("(not (next (and)))", 0),
        ("(always (next (and)))", None),
        ("(until (at a) (has-key))", None),
        ("(until (not (at d)) (has-key))", 3),
        ("(eventually (always (at c)))", 2),
        ("(and (always (eventually (at a))) (eventually (at c)))", 4),
        ("(next (next (next (at b))))", 3),
        (EVERY_ROOM, 3),
        ("(exists (?r - room) (and (next (at ?r)) (next (next (at ?r)))))", None),
        ("(always (imply (at a) (next (eventually (has-key)))))", 3),
    ],
)
@pytest.mark.parametrize("engine", ["fast-downward", "pyperplan"])
def test_the_cheapest_plan_is_the_one_worked_out_by_hand(formula, cost, engine):
    result = solve(ring(formula), optimal=True, engine=engine)
    assert (result.status, result.cost) == ("unsolvable" if cost is None else "solved", cost)
    assert result.optimal == (cost is not None)


@pytest.mark.parametrize("engine", ["fast-downward", "built-in", "pyperplan"])
def test_thirty_rooms_in_any_order_take_one_fact_each(engine):
    result = solve(thirty_rooms(EVERY_ROOM), engine=engine, optimal=engine == "fast-downward")
    assert len({"a1", *(step.args[-1] for step in result.plan.steps)}) == 30
    assert engine != "fast-downward" or (result.cost, result.optimal) == (2 * 29, True)


@pytest.mark.parametrize(
    "formula",
    [
        f"(eventually (and (at e6) {EVERY_ROOM}))",
        f"(and (eventually (at c3)) (always (imply (at c3) {EVERY_ROOM})))",
        f"(until (not (at b2)) (and (at c1) (next {EVERY_ROOM})))",
        f"(and (eventually (at c3)) (always (imply (at c3) {'(next ' * 14}(at a3){')' * 14})))",
        "(exists (?r - room) (and (not (at ?r)) (eventually (and (at ?r) (next (next (at ?r)))))))",
    ],
)
def test_goals_whose_one_deterministic_automaton_is_huge_are_solved(formula):
    assert solve(thirty_rooms(formula), time_limit=60).status == "solved"


def test_no_condition_is_left_for_an_engine_to_multiply_out():
    domain = CORRIDOR[:-1] + "(:derived (here ?r - room) (at ?r)))"
    rooms = [f"r{number}" for number in range(30)]
    clauses = " ".join(f"(or (not (here {room})) (has-key) (here c))" for room in rooms)
    for formula in (
        f"(next (and (here b) {clauses}))",
        f"(not (eventually (not (and {clauses}))))",
    ):
        problem = RING.format(formula).replace("d - room", f"d {' '.join(rooms)} - room")
        assert solve(task_from(domain, problem), time_limit=60).status == "solved"


def test_an_engine_for_strips_says_when_the_parts_are_too_many():
    task = thirty_rooms("(forall (?r - room) (eventually (and (at ?r) (next (next (at ?r))))))")
    with pytest.raises(InputError, match="this engine takes only STRIPS"):
        solve(task, engine="pyperplan")


def test_compile_writes_plain_pddl_with_the_same_plans(tmp_path):
    files = shipped("inspection", "lab")
    assert plan("compile", *files, "-o", tmp_path).returncode == 0
    compiled = [tmp_path / "domain.pddl", tmp_path / "problem.pddl"]
    assert not read_task(*compiled).extensions
    found = plan(*compiled, "--optimal", "-o", tmp_path / "found.plan")
    assert found.returncode == 0
    assert plan_json("validate", *files, tmp_path / "found.plan")[1]["cost"] == 20


def test_the_compiled_thirty_rooms_stay_small(tmp_path):
    files = shipped("inspection", "thirty-rooms")
    assert plan("compile", *files, "-o", tmp_path).returncode == 0
    task, written = read_task(*sorted(tmp_path.iterdir())), read_task(*files)
    assert len(task.predicates) - len(written.predicates) == 2 and not task.axioms
    assert [len(action.effects) for action in task.actions] == [3 + 1, 2, 1]


@pytest.mark.parametrize(
    ("formula", "rooms", "step", "words"),
    [
        (
            "(and (eventually (at b)) (always (not (at c))))",
            "abcd",
            2,
            "(go b c): the temporal goal (always (not (at c))) fails: "
            "(not (at c)) is false after step 2",
        ),
        (EVERY_ROOM, "abc", None, "goal (eventually (at d)) fails: (at d) never holds"),
        (B_THEN_A, "adab", None, "(at b) holds after step 3, but (at a) never holds from then on"),
        (
            "(until (not (at d)) (has-key))",
            "ad",
            1,
            "(not (at d)) is false after step 1, before (has-key) has held",
        ),
        ("(until (not (at d)) (has-key))", "ab", None, "(has-key) never holds"),
        (
            "(always (imply (at b) (next (at c))))",
            "abcb",
            None,
            "(at b) holds after step 3, but no state follows for (next (at c))",
        ),
        ("(not (eventually (at b)))", "ab", 1, "(at b) holds after step 1"),
        ("(at b)", "ab", None, "the temporal goal fails: (at b) is false in the initial state"),
        (
            "(or (eventually (at c)) (always (at a)))",
            "ab",
            None,
            "(at c) never holds, and (at a) is false after step 1",
        ),
    ],
)
def test_the_validator_names_the_part_that_fails(formula, rooms, step, words):
    verdict = validate(ring(formula), walk(rooms))
    assert not verdict.valid and verdict.step == step and words in verdict.reason


def test_the_validator_builds_no_automaton(monkeypatch):
    from pddlx.methods.temporal_goals import decision_diagrams

    monkeypatch.delattr(decision_diagrams.Diagrams, "letter")
    assert validate(ring(B_THEN_A), walk("aba")).valid


def test_an_unsolvable_part_is_named():
    task = task_from(CORRIDOR, RING.format(EVERY_ROOM).replace("d - room", "d attic - room"))
    assert "(goal-eventually-at attic) is out of reach" in solve(task).findings[0]


@pytest.mark.parametrize(
    ("formula", "message", "hint", "marked"),
    [
        ("(until (at a))", "", "(until FORMULA FORMULA)", "(until"),
        ("(eventually (at a) (at b))", "", "(eventually FORMULA)", "(eventually"),
        ("(eventualy (at a))", "'eventualy' is no operator", "eventually", "eventualy"),
        ("(sometime (at a))", "'sometime' is no operator", "(eventually F)", "sometime"),
        ("(always (att a))", "undeclared predicate 'att'", "at", "att"),
        ("(always (at z))", "undeclared object 'z'", "", "z"),
        ("(always (at ?r))", "undeclared variable", "", "?r"),
        ("(always at)", "expected a condition", "", "at)"),
        ("(forall (?r - rom) (next (at ?r)))", "undeclared type", "room", "rom"),
        ("(at a)) (:temporal-goal (at a)", "a second", "(and ...)", "(:temporal-goal"),
    ],
)
def test_a_malformed_formula_is_an_error_with_its_place(formula, message, hint, marked):
    with pytest.raises(InputError) as caught:
        ring(formula)
    (error,) = caught.value.diagnostics
    assert message in error.message and hint in f"{error.message} {error.hint}"
    line = RING.format(formula).splitlines()[error.position.line - 1]
    assert line[error.position.column - 1 :].startswith(marked)


def test_an_automaton_that_is_too_large_is_an_error_of_plan_and_check(tmp_path):
    def later(atom):
        return f"{'(next ' * 16}{atom}{')' * 16}"

    same = f"(always (imply (at b) {later('(at a)')}))"
    other = f"(eventually (and (at c) {later('(has-key)')}))"
    text = RING.format(f"(until {same} {other})")
    files = write(tmp_path, domain_pddl=CORRIDOR, problem_pddl=text, empty_plan="\n")
    done = plan("check", *files[:2])
    assert done.returncode == 2 and re.search(r"problem.pddl:4:19: .* is too large", done.stderr)
    assert plan("validate", *files).returncode == 1


def test_a_predicate_called_next_or_always_stays_one():
    domain = CORRIDOR.replace("link", "next").replace("(charged)", "(always)")
    problem = RING.format("(and (not (always)) (next (and (at d) (next a d))))")
    assert steps(solve(task_from(domain, problem.replace("link", "next")))) == ["(go a d)"]


def test_object_fluents_may_stand_in_it():
    task = task_from(
        """(define (domain d) (:types place) (:predicates (next ?p - place))
          (:functions (here) - place)
          (:action go :parameters (?p - place) :effect (assign (here) ?p)))""",
        """(define (problem p) (:domain d) (:objects a b c - place) (:init (= (here) a) (next b))
          (:temporal-goal (next (and (next (here)) (next (= (here) c))))))""",
    )
    assert steps(solve(task, optimal=True)) == ["(go b)", "(go c)"]


def test_a_formula_may_be_nested_as_deep_as_any_list():
    formula = "(and)"
    for room in "ba" * 120:
        formula = f"(eventually (and (at {room}) {formula}))"
    assert solve(ring(formula), engine="built-in").cost >= 239


def test_the_task_is_written_back_as_it_was_read():
    task = read_task(*shipped("inspection", "lab"))
    assert task_from(write_domain(task), write_problem(task)) == task


def test_with_streams_a_block_visits_regions_in_order():
    task = with_goal(LINE, "(eventually (and (in a shelf) (eventually (in b shelf))))")
    result = solve(task, plugins=LINE[3])
    assert [s.args[0] for s in result.plan.steps if s.action == "place"].count("a") >= 3
    assert not validate(task, solve(read_task(*LINE[:2]), plugins=LINE[3]), plugins=LINE[3]).valid


def test_a_quantifier_on_the_outside_ranges_over_generated_objects():
    formula = "(forall (?p - pose) (always (imply (at-pose a ?p) (eventually (holding b)))))"
    assert solve(with_goal(LINE, formula), plugins=LINE[3]).plan.steps[-1].args[0] == "b"
    inner = with_goal(LINE, "(eventually (forall (?p - pose) (next (not (at-pose a ?p)))))")
    with pytest.raises(InputError, match=r"problem.pddl:\d+:\d+: .* over generated objects"):
        solve(inner, plugins=LINE[3])


def test_an_attachment_is_asked_in_every_state():
    task = with_goal(TRAY, "(eventually (and (not (on c1 small)) (not (balanced small))))")
    assert steps(solve(task, plugins=TRAY[3]))[:2] == ["(pick c2)", "(place c2 small)"]
    never = with_goal(TRAY, "(always (balanced small))")
    assert solve(never, plugins=TRAY[3]).status == "unsolvable"


def test_campaigns_do_their_best_within_it():
    formula = "(and (always (not (observed v2))) (eventually (= (odometer) 50)))"
    result = solve(with_goal(shipped("rover", "problem"), formula), optimal=True)
    assert result.optimal and [each.score for each in result.campaigns] == [16, 3, 2]
    assert {"(observe v1)", "(observe v3)"} <= set(steps(result))


@pytest.mark.parametrize("bound", ["(< (x) 9)", "(and)"])
def test_numbers_may_be_compared(bound):
    task = task_from(
        f"""(define (domain d) (:functions (x))
          (:action up :precondition {bound} :effect (increase (x) 2))
          (:action down :precondition (> (x) 0) :effect (decrease (x) 1)))""",
        """(define (problem p) (:domain d) (:init (= (x) 0)) (:temporal-goal (and
          (always (<= (x) 5)) (eventually (and (= (x) 5) (eventually (= (x) 1)))))))""",
    )
    result = solve(task, optimal=bound != "(and)", time_limit=60)
    assert result.cost == 8 if result.optimal else result.cost >= 8


def test_the_cost_so_far_may_be_compared_without_a_metric():
    domain = CORRIDOR.replace("(not (at ?a))", "(not (at ?a)) (increase (total-cost) 5)")
    task = ring("(eventually (and (at a) (>= (total-cost) 20)))", domain)
    assert validate(task, walk("abcda")).valid and not validate(task, walk("aba")).valid
    assert len(solve(task, optimal=True).plan.steps) == 4


def test_constraints_count_the_same_steps():
    problem = RING.format("(eventually (at c))")[:-1] + "(:constraints (within 1 (at d))))"
    assert steps(solve(task_from(CORRIDOR, problem), optimal=True)) == ["(go a d)", "(go d c)"]


def test_durative_actions_are_refused():
    domain = CORRIDOR[:-1] + "(:durative-action rest :duration (= ?duration 1)))"
    with pytest.raises(InputError, match="temporal goals are not supported together with durat"):
        ring(B_THEN_A, domain)


@pytest.mark.parametrize(
    ("files", "feature"), [(("tiger", "problem"), "beliefs"), (("zones", "problem"), "alloc")]
)
def test_the_blocks_that_it_cannot_go_with_are_refused(files, feature):
    with pytest.raises(InputError, match=f"temporal goals are not supported .* with {feature}"):
        with_goal(shipped(*files), "(next (and))")


LAWS = {
    "compiled": "(:law (lit ?r) :if (at ?r))",
    "left to clingo": """(:law (lit ?r) :if (at ?r))
      (:law (lit ?s) :if (and (lit ?r) (link ?r ?s) (has-key)))""",
}


@needs("laws")
@pytest.mark.parametrize("kind", LAWS)
def test_it_sees_what_laws_make_true(kind):
    task = ring(
        "(until (not (lit b)) (and (lit c) (next (at d))))", CORRIDOR[:-1] + LAWS[kind] + ")"
    )
    assert steps(solve(task, optimal=True)) == ["(go a d)", "(go d c)", "(go c d)"]
    assert not validate(task, walk("abcd")).valid


def test_repair_counts_what_the_executed_steps_did():
    task = ring(f"(and {B_THEN_A} (eventually (at d)))")
    old = read_plan(Source(walk("abcd"), "old.plan"), task)
    mended = repair(task, old, executed=3)
    assert steps(mended) == ["(go a b)", "(go b c)", "(go c d)", "(go d a)"]
    assert repair(ring("(always (not (at b)))"), old, executed=1).plan is None


def run(formula, script, domain=CORRIDOR, **options):
    return Run([domain, RING.format(formula)], f"(:script {script})", **options)


TO_C_AND_BACK = "(and (always (not (at d))) (eventually (and (at b) (eventually (has-key)))))"
WITH_EXTRAS = {
    "alone": CORRIDOR,
    "laws": CORRIDOR[:-1] + LAWS["compiled"] + ")",
    "learned_costs": CORRIDOR.replace(
        "(:action go", "(:learned-cost (far ?a ?b - room) :initial 1) (:action go"
    ).replace("(not (at ?a))", "(not (at ?a)) (increase (total-cost) (far ?a ?b))"),
}


@pytest.mark.parametrize(
    "extra", [pytest.param(name, marks=needs(*{name} - {"alone"})) for name in WITH_EXTRAS]
)
def test_a_replan_remembers_what_has_been_done(extra):
    """The road closes behind the robot, which is a static fact that has the task lowered again."""
    formula = "(eventually (and (at b) (eventually (and (has-key) (eventually (at a))))))"
    script = "(:happen :after (take c) :effect (and (not (link c b)) (not (link a b))))"
    ran = run(formula, script, WITH_EXTRAS[extra], optimal=True)
    assert ran.status == "solved"
    assert ran.steps() == ["(go a b)", "(go b c)", "(take c)", "(go c d)", "(go d a)"]


def test_a_run_counts_states_that_the_world_brings_about():
    script = "(:happen :after (go b c) :effect (and (not (at c)) (at d)))"
    ran = run(f"(and {EVERY_ROOM} (next (at b)))", script, optimal=True)
    assert ran.status == "solved" and ran.steps() == ["(go a b)", "(go b c)", "(go d c)"]


def test_a_run_stops_when_the_world_breaks_the_goal():
    ran = run(TO_C_AND_BACK, "(:happen :after (go a b) :effect (and (not (at b)) (at d)))")
    assert ran.status == "unsolvable" and ran.steps() == ["(go a b)"]


def test_a_run_covers_objects_that_appear():
    world = "(:objects e - room) (:init (at a) (link a b) (link b c) (link c d) (link d e))"
    ran = Run([CORRIDOR, RING.format(EVERY_ROOM)], world + "(:temporal-goal (at a))")
    assert ran.status == "solved" and ran.steps()[-1] == "(go d e)"
