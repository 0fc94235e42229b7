import pytest
from support import plugin, task_from

from pddlx.language import InputError
from pddlx.planning import Options, solve
from pddlx.plugins import PluginError, predicate, sampler, setup

DOMAIN = """(define (domain d) (:types jar key)
  (:predicates (fits ?j - jar ?k - key) (good ?k - key) (open ?j - jar))
  (:stream cut :inputs (?j - jar) :outputs (?k - key) :certified (fits ?j ?k))
  (:stream is-good :inputs (?k - key) :certified (good ?k))
  (:action open :parameters (?j - jar ?k - key)
    :precondition (and (fits ?j ?k) (good ?k)) :effect (open ?j)))"""
PROBLEM = """(define (problem p) (:domain d) (:objects a b - jar old - key) (:values (a 1) (old 5))
  (:plugin keys :size 3) (:goal (and (open a) (open b))))"""


def random_keys(context, jar):
    while True:
        yield context.rng.random()


def run(cut=random_keys, is_good=lambda context, key: True, options=None, **more):
    cut = cut if hasattr(cut, "check") else sampler(cut)
    keys = plugin("keys", cut=cut, is_good=predicate(is_good), **more)
    return solve(task_from(DOMAIN, PROBLEM), options, plugins=[keys])


def test_the_seed_and_the_arguments_alone_fix_the_draws():
    def keys(**options):
        plan = run(options=Options(**options)).plan
        return {step.args[0]: plan.values[step.args[1]] for step in plan.steps}

    assert keys() == keys(algorithm="incremental") != keys(seed=1)
    assert keys()["a"] != keys()["b"]


def test_an_output_equal_to_a_declared_value_is_that_object():
    plan = run(lambda context, jar: iter([None, 5.0])).plan
    assert [step.args[1] for step in plan.steps] == ["old", "old"]
    assert not plan.values


def test_setup_runs_once_and_cleans_up():
    events = []

    def workshop(context):
        events.append("opened")
        yield context.options["size"]
        events.append("closed")

    plan = run(lambda context, jar: iter([[context.resource]]), workshop=setup(workshop)).plan
    assert (list(plan.values.values()), events) == ([(3,)], ["opened", "closed"])


def test_a_plugin_that_raises_is_shown_with_its_block_arguments_and_traceback():
    def broken(context, jar):
        yield 1 / 0

    with pytest.raises(PluginError) as caught:
        run(broken)
    for words in ("domain.pddl:3:", "(cut ", "yield 1 / 0", "ZeroDivisionError"):
        assert words in str(caught.value)
    assert "runtime.py" not in str(caught.value).replace("test_runtime.py", "")


@pytest.mark.parametrize(
    ("cut", "words"),
    [
        (lambda context, jar: 3, "must yield"),
        (lambda context, jar: iter([object()]), "a value must be"),
        (lambda context, jar: iter([float("nan")]), "finite"),
        (lambda context, jar: iter(context.state.facts("open")), "read 'open'"),
    ],
)
def test_a_broken_contract_is_a_plugin_error(cut, words):
    with pytest.raises(PluginError, match=words):
        run(cut)


def test_a_sampler_that_cannot_be_replayed_gives_no_plan():
    numbers = iter(range(10, 10**6))
    with pytest.raises(PluginError, match="fails validation"):
        run(lambda context, jar: numbers)


def test_a_check_takes_the_place_of_replay():
    numbers = iter(range(10, 10**6))
    cut = sampler(lambda context, jar: numbers)
    cut.check(lambda context, jar, key: key >= 10)
    assert run(cut).status == "solved"


def test_signatures_are_checked_before_planning():
    with pytest.raises(InputError, match=r"write its parameters as \(context, k\)"):
        run(is_good=lambda key: True)


def test_a_task_cannot_name_a_module():
    domain = DOMAIN.replace("(good ?k))\n", "(good ?k) :plugin os.system)\n")
    with pytest.raises(InputError, match="unknown plugin 'os'"):
        solve(task_from(domain, PROBLEM), plugins=[plugin("keys", cut=sampler(random_keys))])
