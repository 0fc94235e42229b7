"""A simulated world that follows another domain, and one that is put into a state."""

from random import Random

import pytest
from support import plan, plan_json, plugin, task_from, write
from support.runs import CORRIDOR, WALK

from pddlx.execution import RunOptions, read_world, run
from pddlx.language import InputError, Source, Step
from pddlx.plugins import Observation, setup
from pddlx.seams.checks import Runtime
from pddlx.seams.executives import CheckedEnvironment, model_of, open_session
from pddlx.seams.solvers import Meter

LIGHTING = CORRIDOR.replace("(at ?b) (not (at ?a))", "(at ?b) (not (at ?a)) (lit ?b)")


def world(domain, problem=None):
    return read_world(problem, Source(CORRIDOR), Source(WALK), domain=Source(domain, "true.pddl"))


def test_an_effect_that_only_the_world_has_is_a_surprise():
    records = []
    result = run(task_from(CORRIDOR, WALK), world=world(LIGHTING), on_record=records.append)
    surprises = [record["true"] for record in records if record["event"] == "surprise"]
    assert (result.status, surprises) == ("solved", [[["lit", room]] for room in "bcd"])


def test_the_command_takes_a_domain_and_a_problem_for_the_world(tmp_path):
    dark = CORRIDOR.replace("(not (locked ?b))) :", "(lit ?b)) :")
    lit = WALK.replace("(charged) (link", "(charged) (lit b) (lit c) (lit d) (link")
    *files, true, start = write(tmp_path, d_pddl=CORRIDOR, p_pddl=WALK, t_pddl=dark, w_pddl=lit)
    code, result = plan_json("run", *files, "--world-domain", true)
    assert (code, {step["outcome"] for step in result["executed"]}) == (3, {"failed"})
    assert plan("run", *files, "--world-domain", true, "--world", start).returncode == 0
    assert plan("run", *files, "--world-domain", true, "-o", true).returncode == 2
    assert plan("run", *files, "--world-domain", true, "--environment", "x").returncode == 2


def test_a_step_fails_where_the_world_has_a_narrower_type():
    narrow = CORRIDOR.replace("(:types room)", "(:types hall - room)").replace(
        "go :parameters (?a ?b - room)", "go :parameters (?from - room ?b - hall)"
    )
    narrow = narrow.replace("(at ?a) (link ?a ?b) (not", "(not").replace("(not (at ?a))", "")
    result = run(task_from(CORRIDOR, WALK), RunOptions(max_steps=1), world=world(narrow))
    assert result.executed[0]["reason"] == "'b' is no hall"


@pytest.mark.parametrize(
    ("domain", "message"),
    [
        (CORRIDOR.replace(":action take", ":action grab"), "no action 'take' with 1 argument"),
        (CORRIDOR.replace("(lit ?r - room)", "(lit)"), "no predicate 'lit' with 1 argument"),
        (WALK, "a world follows one domain, and true.pddl holds 0"),
    ],
)
def test_a_domain_that_does_not_fit_is_refused(domain, message):
    with pytest.raises(InputError, match=f"true.pddl:1:9: error: .*{message}"):
        world(domain)


def test_the_simulator_can_be_put_into_a_state():
    task = task_from(CORRIDOR, WALK)
    with open_session(task, RunOptions(), Meter(), world(LIGHTING)) as session:
        model, environment = model_of(task, session.runtime), CheckedEnvironment(session)
        step = Step("go", ("e", "f"))
        command = model.command(model.start, step, model.effects(model.start, step))
        environment.reset(Random(0))
        wanted = Observation(true=[("at", "e"), ("link", "e", "f")], objects={"f": "room"})
        assert environment.arrange(wanted) == Observation()
        seen, _ = environment.execute(command, lambda _: None)
    assert (seen.failed, seen.true) == (None, (("at", "f"), ("lit", "f")))


def test_a_path_starts_beside_the_file_that_gives_the_plugin_its_options(tmp_path):
    (elsewhere := tmp_path / "worlds").mkdir()
    problem = WALK.replace("(:init", '(:plugin one :file "a") (:plugin Two_B :file "b") (:init')
    files = write(tmp_path, d_pddl=CORRIDOR, p_pddl=problem)
    (file,) = write(elsewhere, w_pddl='(define (problem w) (:plugin Two_B :file "c"))')
    plugins = [plugin(name, note=setup(lambda context: None)) for name in ("one", "two_b")]
    with Runtime(read_world(file, *files), plugins) as runtime:
        contexts = map(runtime.context, ("one", "two-b"))
        paths = [context.path(context.options["file"]) for context in contexts]
    assert paths == [tmp_path / "a", elsewhere / "c"]
