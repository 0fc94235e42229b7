"""What is declared about the cost of a stream's calls, and how that steers the search."""

import pytest
from support import plugin, task_from

from pddlx.interop import pddlstream as api
from pddlx.language import InputError
from pddlx.language.writer import write_domain
from pddlx.planning import Options, solve
from pddlx.plugins import PluginError, predicate, sampler

TWO_WAYS = """(define (domain d) (:predicates (item ?i) (grip ?i ?g) (suction ?i ?g) (done ?i))
  (:stream grips :inputs (?i) :domain (item ?i) :outputs (?g) :certified (grip ?i ?g) {grips})
  (:stream cups :inputs (?i) :domain (item ?i) :outputs (?g) :certified (suction ?i ?g) {cups})
  (:action pinch :parameters (?i ?g) :precondition (grip ?i ?g) :effect (done ?i))
  (:action suck :parameters (?i ?g) :precondition (suction ?i ?g) :effect (done ?i)))"""

PROBLEM = """(define (problem p) (:domain d) (:objects a b) (:init (item a) (item b))
  (:goal (and (done a) (done b))))"""


def endless(context, item):
    while True:
        yield context.rng.random()


def calls_of(domain, seed=0, **code):
    options = Options(time_limit=60, seed=seed)
    result = solve(task_from(domain, PROBLEM), options, plugins=[plugin("code", **code)])
    assert result.status == "solved"
    return {name: usage.calls for name, usage in result.stats.plugins.items()}


@pytest.mark.parametrize(("dear", "cheap"), [("grips", "cups"), ("cups", "grips")])
@pytest.mark.parametrize("declared", [":overhead 2", ":effort 5", ":p-success 0.001"])
def test_a_plan_avoids_the_sampler_that_a_block_declares_costly(dear, cheap, declared):
    domain = TWO_WAYS.format(**{dear: declared, cheap: ""})
    assert calls_of(domain, grips=sampler(endless), cups=sampler(endless)) == {dear: 0, cheap: 2}


def test_a_decorator_declares_the_same_and_a_block_overrides_it():
    code = {"grips": sampler(overhead=2)(endless), "cups": sampler(overhead=0.5)(endless)}
    assert calls_of(TWO_WAYS.format(grips="", cups=""), **code)["grips"] == 0
    assert calls_of(TWO_WAYS.format(grips=":overhead 0", cups=""), **code)["cups"] == 0


def test_stream_info_declares_the_same_and_an_effort_may_depend_on_the_inputs():
    head, *streams, pinch, suck = TWO_WAYS.format(grips="", cups="").splitlines()
    problem = api.PDDLProblem(
        "\n".join((head, pinch, suck)),
        {},
        f"(define (stream s) {' '.join(streams)})",
        dict.fromkeys(("grips", "cups"), api.from_fn(lambda item: (object(),))),
        [("item", "egg"), ("item", "box")],
        api.And(("done", "egg"), ("done", "box")),
    )

    def steps(effort):
        info = {"Grips": api.StreamInfo(effort=effort), "cups": api.StreamInfo(overhead=1)}
        plan = api.solve_adaptive(problem, stream_info=info).plan
        return {(step.name, step.args[0]) for step in plan}

    assert steps(lambda item: 9 * (item == "egg")) == {("suck", "egg"), ("pinch", "box")}
    with pytest.raises(PluginError, match="the effort of stream 'grips' is 'high'"):
        steps(lambda item: "high")


@pytest.mark.parametrize(("barren", "other"), [("grips", "cups"), ("cups", "grips")])
def test_a_sampler_that_keeps_missing_is_soon_left_for_another(barren, other):
    code = {barren: sampler(lambda context, item: iter([None] * 10**6)), other: sampler(endless)}
    assert calls_of(TWO_WAYS.format(grips="", cups=""), **code)[barren] <= 8


def test_a_declared_low_chance_buys_a_sampler_more_misses():
    rare = sampler(lambda context, item: iter([None] * 9 + [item.name]))
    domain = TWO_WAYS.format(grips=":p-success 0.05", cups=":overhead 9")
    assert calls_of(domain, grips=rare, cups=sampler(endless)) == {"grips": 20, "cups": 0}


@pytest.mark.parametrize(("dear", "cheap"), [("clear", "stable"), ("stable", "clear")])
def test_a_costly_test_runs_only_on_values_that_the_cheap_one_has_passed(dear, cheap):
    domain = """(define (domain d) (:predicates (item ?i) (grip ?i ?g) (value ?g) (clear ?g)
        (stable ?g) (done ?i))
      (:stream grips :inputs (?i) :domain (item ?i) :outputs (?g)
        :certified (and (grip ?i ?g) (value ?g)))
      (:stream is-clear :inputs (?g) :domain (value ?g) :certified (clear ?g))
      (:stream is-stable :inputs (?g) :domain (value ?g) :certified (stable ?g))
      (:action pinch :parameters (?i ?g) :precondition (and (grip ?i ?g) (clear ?g) (stable ?g))
        :effect (done ?i)))"""
    seen = []
    code = {
        f"is_{dear}": predicate(overhead=1)(
            lambda context, g: seen.append(g.value) or g.value < 0.7
        ),
        f"is_{cheap}": predicate(lambda context, g: g.value > 0.5),
    }
    counts = [calls_of(domain, seed, grips=sampler(endless), **code) for seed in (1, 2, 3, 3)]
    assert (min(seen) > 0.5, counts[2]) == (True, counts[3])


def test_declarations_are_written_back():
    task = task_from(
        TWO_WAYS.format(grips=":overhead 0.25 :p-success 0", cups=":effort 3"), PROBLEM
    )
    assert [tuple(s.cost) for s in task.streams] == [(0.25, 0, None), (None, None, 3)]
    assert task_from(write_domain(task), PROBLEM).streams == task.streams


@pytest.mark.parametrize(
    ("declared", "words"),
    [
        (":p-success 1.5", "expected a number from 0 to 1"),
        (":overhead -1", "expected a number of seconds"),
        (":effort (high)", "expected a number of seconds"),
        (":p_success 1", ":p-success"),
    ],
)
def test_a_bad_declaration_in_a_block_is_an_input_error(declared, words):
    with pytest.raises(InputError, match=words):
        task_from(TWO_WAYS.format(grips=declared, cups=""), PROBLEM)


def test_a_bad_declaration_on_a_decorator_is_named():
    with pytest.raises(ValueError, match="p_success must be a number from 0 to 1, not 30"):
        sampler(p_success=30)
    with pytest.raises(TypeError, match="only the keywords overhead, p_success and effort"):
        predicate(0.5)


def test_a_skeleton_may_rest_on_what_a_sampler_certifies_of_its_input():
    domain = """(define (domain d) (:predicates (item ?i) (near ?i ?q) (aims ?i ?q ?h) (safe ?q)
        (path ?q ?t) (done ?i))
      (:stream stands :inputs (?i) :domain (item ?i) :outputs (?q) :certified (near ?i ?q))
      (:stream looks :inputs (?i ?q) :domain (near ?i ?q) :outputs (?h)
        :certified (and (aims ?i ?q ?h) (safe ?q)))
      (:stream paths :inputs (?q) :domain (safe ?q) :outputs (?t) :certified (path ?q ?t))
      (:action scan :parameters (?i ?q ?h ?t)
        :precondition (and (near ?i ?q) (aims ?i ?q ?h) (path ?q ?t)) :effect (done ?i)))"""
    looks = sampler(lambda context, item, stand: endless(context, item))
    calls = calls_of(domain, stands=sampler(endless), looks=looks, paths=sampler(endless))
    assert calls == {"stands": 2, "looks": 2, "paths": 2}


COURIERS = """(define (domain d)
  (:predicates (robot ?r) (site ?s) (view ?r ?s ?q) (link ?r ?q) (seen ?r ?s) (sent ?s))
  (:stream views :inputs (?r ?s) :domain (and (robot ?r) (site ?s)) :outputs (?q)
    :certified (view ?r ?s ?q))
  (:stream links :inputs (?r) :domain (robot ?r) :outputs (?q) :certified (link ?r ?q) :overhead 2)
  (:action look :parameters (?r ?s ?q) :precondition (view ?r ?s ?q) :effect (seen ?r ?s))
  (:action send :parameters (?r ?s ?q) :precondition (and (seen ?r ?s) (link ?r ?q))
    :effect (sent ?s)))"""


@pytest.mark.parametrize("misses", [1, 3, 6])
def test_slow_draws_go_only_to_the_instances_that_a_plan_still_lacks(misses):
    """Each robot sees two sites, and both have to wait for a link."""
    problem = """(define (problem p) (:domain d) (:objects a b a1 a2 b1 b2)
      (:init (robot a) (robot b) (site a1) (site a2) (site b1) (site b2))
      (:goal (and (sent a1) (sent a2) (sent b1) (sent b2))))"""

    def views(context, robot, site):
        while True:
            yield context.rng.random() if site.name.startswith(robot.name) else None

    def links(context, robot):
        yield from [None] * misses
        yield from endless(context, robot)

    code = plugin("code", views=sampler(views), links=sampler(links))
    result = solve(task_from(COURIERS, problem), Options(time_limit=60), plugins=[code])
    assert result.status == "solved"
    # At worst the four barren views are tried as often as the links, and four others once.
    assert result.stats.plugins["views"].calls <= 4 * (misses + 2) + 4
    assert result.stats.plugins["links"].calls <= 2 * (misses + 2)
