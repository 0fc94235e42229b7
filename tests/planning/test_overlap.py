"""A plugin's `@overlap`, with painters who may not work on one wall at the same time."""

from itertools import combinations

import pytest
from support import plugin, task_from

from pddlx import api
from pddlx.plugins import PluginError, effect, overlap

DOMAIN = """(define (domain painters) (:types painter job)
  (:predicates (idle ?p - painter) (next ?p - painter ?j - job) (after ?j ?k - job) (done ?j - job))
  (:functions (spot ?p - painter) - value)
  (:attachment (walk ?p - painter ?j - job) :reads (spot) :writes ((spot ?p)) :plugin walls.walk)
  (:durative-action paint :parameters (?p - painter ?j - job) :duration (= ?duration 1)
    :condition (and (at start (idle ?p)) (at start (next ?p ?j)))
    :effect (and (at start (not (idle ?p))) (at end (idle ?p)) (at end (walk ?p ?j))
      (at end (done ?j)) (at end (not (next ?p ?j)))
      (forall (?k - job) (at end (when (after ?j ?k) (next ?p ?k)))))))"""


def task(first, second, more=""):
    """Each letter is the wall of a painter's next job."""
    jobs = {
        f"{p}{i}": wall for p, row in (("a", first), ("b", second)) for i, wall in enumerate(row)
    }
    chain = (f"(after {j} {k})" for j in jobs if (k := f"{j[0]}{int(j[1]) + 1}") in jobs)
    return task_from(
        DOMAIN,
        f"""(define (problem p) (:domain painters) (:objects a b - painter {" ".join(jobs)} - job)
          (:values {" ".join(f'({job} "{wall}")' for job, wall in jobs.items())})
          (:init (idle a) (idle b) (next a a0) (next b b0) {" ".join(chain)} {more})
          (:goal (and {" ".join(f"(done {job})" for job in jobs)})))""",
    )


@effect
def walk(context, painter, job):
    yield job.value


@effect
def walk_and_stay(context, painter, job):
    """The painter stays at the wall, where nobody else can then work."""
    if job.value not in [context.state.value("spot", p) for p in "ab" if p != painter.name]:
        yield job.value


@overlap
def apart(context, one, other):
    context.explain(f"both are at wall {one.args[1].value}")
    return one.args[1].value != other.args[1].value


WALLS = plugin("walls", walk=walk, apart=apart)


@pytest.mark.parametrize(
    ("first", "second", "least"),
    [("xxx", "yyy", 3), ("xx", "xx", 4), ("xwx", "ywy", 4), ("wxxw", "ywyy", 4), ("xxw", "wyy", 3)],
)
def test_steps_overlap_wherever_the_plugin_allows(first, second, least):
    result = api.solve(problem := task(first, second), plugins=[WALLS])
    assert least <= result.cost < least + 0.2
    for one, other in combinations(result.plan.steps, 2):
        if abs(one.start - other.start) < 1:
            assert problem.values[one.args[1]] != problem.values[other.args[1]]


def test_steps_keep_their_order_where_another_would_be_invalid():
    plugins = [plugin("walls", walk=walk_and_stay, apart=apart)]
    result = api.solve(problem := task("xwx", "ww"), plugins=plugins)
    assert api.validate(problem, result, plugins=plugins).valid
    assert 4 <= result.cost < 4.2


def test_timed_entries_do_not_hide_a_clash():
    problem = task("w", "w", "(at 9 (not (idle a)))")
    assert 2 <= api.solve(problem, plugins=[WALLS]).cost < 2.2


@pytest.mark.parametrize(("start", "valid"), [("0.5", False), ("0.999", False), ("1", True)])
def test_the_validator_asks_of_steps_that_overlap(start, valid):
    line = '{0}: (paint {1} {1}0) [1]\n; write (spot {1}) #1 = "w"\n'
    steps = "; pddlx plan, format 1, seed 0\n" + line.format(start, "b") + line.format(0, "a")
    verdict = api.validate(task("w", "w"), steps, plugins=[WALLS])
    assert verdict.valid == valid, verdict.reason
    reason = f"(paint b b0): at time {start}, it may not overlap (paint a a0): both are at wall w"
    assert valid or (verdict.step, verdict.reason) == (1, reason)


def test_one_that_raises_is_named():
    broken = plugin("walls", walk=walk, apart=overlap(lambda context, one, other: 1 / 0))
    with pytest.raises(PluginError, match=r"in the overlap of \(paint . .0\) and \(paint"):
        api.solve(task("x", "y"), plugins=[broken])
