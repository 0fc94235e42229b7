import heapq
import itertools
import random
import re

import pytest
from support import SHARED, needs_shared, plan, plugin, shipped, task_from, write
from support.runs import Run

from benchmarks.allocation import EXPLORING, hall, optimum, problem
from pddlx.language import InputError, Step, read_task, write_domain, write_problem
from pddlx.language.rewriting import members
from pddlx.methods.allocation import cpsat, smt, solver
from pddlx.planning import Options, solve
from pddlx.plugins import function
from pddlx.seams.checks import Runtime
from pddlx.seams.executives import ExecutionModel
from pddlx.validation import validate

FILES = shipped("zones", "problem")
DOMAIN = FILES[0].read_text()
ENGINES = pytest.mark.parametrize("engine", ["z3", "cp-sat"])


@pytest.fixture
def unaided(monkeypatch):
    """The engines start without the routes of the local search."""
    monkeypatch.setattr(solver, "insert_and_improve", lambda *_: None)


def value(result):
    return tuple(map(float, re.findall(r"[\d.]+", result.notes[-1])[:2]))


def every_allocation(distances, robots):
    zones = range(1, len(distances))
    for owners in itertools.product(range(robots), repeat=len(zones)):
        lengths = [
            min(
                sum(distances[a][b] + EXPLORING for a, b in itertools.pairwise([0, *order]))
                for order in itertools.permutations(z for z in zones if owners[z - 1] == robot)
            )
            for robot in range(robots)
        ]
        yield max(lengths), sum(lengths)


@ENGINES
def test_three_robots_and_six_zones_equal_brute_force(engine, unaided):
    differing = 0
    for seed in range(10):
        values = list(every_allocation(distances := hall(seed, 6), 3))
        result = solve(task_from(DOMAIN, problem(distances, [0] * 3)), Options(engine=engine))
        assert (value(result), result.cost, result.optimal) == (min(values), min(values)[1], True)
        differing += min(total for _, total in values) < min(values)[1]
    assert differing


def test_twelve_zones_are_proved_and_equal_dynamic_programming():
    task = hall(0, 12), [0, 0, 0]
    result = solve(task_from(DOMAIN, problem(*task)))
    assert (value(result), result.optimal) == (optimum(*task), True)


def random_task(rng):
    """One-way roads, fuel, tools, ways home, and jobs that are done in passing or only once."""
    places, robots = ["p0", "p1", "p2", "p3"], ["r0", "r1"]
    passing, once, fuel = (rng.random() < 0.4 for _ in range(3))
    guard = "(not (seen ?b))" * once
    domain = f"""(define (domain d) (:types robot place)
      (:predicates (at ?r - robot ?p - place) (seen ?p - place) (can ?r - robot ?p - place)
        (warm ?r - robot))
      (:functions (far ?a ?b - place) (fuel ?r - robot) (total-cost)) (:allocate :agents robot)
      (:action go :parameters (?a ?b - place ?r - robot)
        :precondition (and (at ?r ?a) {guard * passing} {"(>= (fuel ?r) 1)" * fuel})
        :effect (and (not (at ?r ?a)) (at ?r ?b) {"(seen ?b)" * passing}
          {"(decrease (fuel ?r) 1)" * fuel} (increase (total-cost) (far ?a ?b))))
      (:action warm-up :parameters (?r - robot) :effect (and (warm ?r) (increase (total-cost) 2)))
      (:action look :parameters (?r - robot ?b - place)
        :precondition (and (at ?r ?b) (can ?r ?b) (warm ?r) {guard})
        :effect (and (seen ?b) (increase (total-cost) 0.5))))"""
    pairs = itertools.permutations(places, 2)
    init = [f"(= (far {a} {b}) {rng.randint(0, 9)})" for a, b in pairs if rng.random() < 0.6]
    init += [f"(can {r} {p})" for r in robots for p in places if rng.random() < 0.8]
    init += [f"(at {r} {rng.choice(places[:2])}) (= (fuel {r}) 3)" for r in robots]
    home = rng.choice(["", "(at r0 p0)", "(forall (?r - robot) (or (at ?r p0) (at ?r p1)))"])
    return task_from(
        domain,
        f"""(define (problem p) (:domain d) (:objects r0 r1 - robot p0 p1 p2 p3 - place)
          (:init (seen p0) {" ".join(init)}) (:goal (and (forall (?p - place) (seen ?p)) {home}))
          (:metric minimize (total-cost)))""",
    )


def joint_search(task):
    """The best value over all plans, by a search in which the robots share one state."""
    model = ExecutionModel(task, Runtime(task, (), 0))
    steps = [
        Step(action.name, args)
        for action in task.actions
        for args in itertools.product(*(members(task, v.types) for v in action.parameters))
    ]
    queue, seen, ties = [(0, 0, 0, (0, 0), model.start)], {}, itertools.count(1)
    while queue:
        longest, total, _, costs, state = heapq.heappop(queue)
        known = seen.setdefault((state.facts, frozenset(state.terms.items())), [])
        if any(a <= costs[0] and b <= costs[1] for a, b in known):
            continue
        known.append(costs)
        if model.reaches_goal(state):
            return longest, total
        for step in steps:
            action, binding = model.bind(step)
            if model.holds(state, action.precondition, binding):
                for change in model.outcomes(state, step):
                    paid = [c + change.cost * (f"r{i}" in step.args) for i, c in enumerate(costs)]
                    entry = max(paid), sum(paid), next(ties), paid, state.changed(change)
                    heapq.heappush(queue, entry)
    return None


@pytest.mark.parametrize("seed", range(16))
def test_optimal_and_unsolvable_hold_among_all_plans(seed, monkeypatch):
    task = random_task(random.Random(seed))
    results = [solve(task)]
    monkeypatch.setattr(solver, "insert_and_improve", lambda *_: None)
    results += [solve(task, Options(engine=engine)) for engine in solver.ENGINES]
    best = joint_search(task)
    for result in results:
        found = (value(result), result.optimal) if result.plan else result.status
        assert found == ((best, True) if best else "unsolvable")


@ENGINES
def test_a_spent_budget_gives_a_valid_plan_that_is_flagged(engine, monkeypatch):
    monkeypatch.setattr(smt, "_BUDGET", 1000)
    monkeypatch.setattr(cpsat, "_BUDGET", 0.001)
    task = task_from(DOMAIN, problem(hall(1, 12), [0] * 3))
    result = solve(task, Options(engine=engine))
    assert validate(task, result.plan).valid and not result.optimal
    assert "not proved optimal" in result.notes[-1]


def test_the_time_limit_keeps_the_best_plan(monkeypatch):
    def until_the_limit(incumbent, meter, _):
        meter.deadline = 0

    monkeypatch.setattr(smt, "search", until_the_limit)
    result = solve(read_task(*FILES))
    assert (result.status, result.optimal, "time limit" in result.reason) == ("solved", False, True)


def test_distances_may_come_from_a_plugin_and_rounding_them_is_no_proof():
    @function
    def distance(context, a, b):
        return abs(int(a.name[1:]) - int(b.name[1:])) * 2**0.5

    attached = "(:attachment (distance ?a ?b - place) - number :plugin line.distance) (:allocate"
    text = re.sub(r"\(= \(distance.*?\) \d+\)", "", problem(hall(0, 3), [0, 3]))
    task = task_from(DOMAIN.replace("(:allocate", attached), text)
    result = solve(task, plugins=[plugin("line", distance=distance)])
    assert value(result) == pytest.approx((10 + 2**0.5, 15 + 2 * 2**0.5))


def test_a_zone_out_of_reach_is_named():
    text = FILES[1].read_text().replace("z12 - zone", "z12 attic - zone")
    result = solve(task_from(DOMAIN, text))
    assert (result.status, result.findings) == (
        "unsolvable",
        ("no agent can achieve (explored attic)",),
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (":agents robot", ":agents robt", "7:22: error: undeclared type 'robt'"),
        (":agents robot", "", "has no :agents"),
        (":agents robot", ":agents place", "'move' has 2 parameters that are agents"),
        ("(:allocate", "(:allocate :agents robot) (:allocate", "only one"),
        (
            "(at ?r ?from)\n",
            "(forall (?o - robot) (not (at ?o ?to)))",
            "may interact through \\(at",
        ),
        ("(at ?r ?to)", "(at ?r ?to) (forall (?z - zone) (explored ?z))", "achieves both"),
        ("(at ?r ?to)", "(at ?r ?to) (explored ?to)", "may hinder"),
        ("(:allocate", "(:constraints (sometime (and))) (:allocate", "not supported together"),
    ],
)
def test_what_cannot_be_allocated_is_refused_with_its_place(old, new, message):
    with pytest.raises(InputError, match=message) as caught:
        solve(task_from(DOMAIN.replace(old, new), FILES[1].read_text()))
    assert caught.value.diagnostics[0].position


def test_the_block_is_written_back_and_compiled_away(tmp_path):
    task = read_task(*FILES)
    assert task_from(write_domain(task), write_problem(task)).extensions == task.extensions
    assert plan("compile", *FILES, "-o", tmp_path).returncode == 0
    assert "allocate" not in (tmp_path / "domain.pddl").read_text()


def test_an_engine_that_cannot_allocate_is_refused(tmp_path):
    done = plan(*write(tmp_path, d_pddl=DOMAIN), FILES[1], "--engine", "fast-downward")
    assert (done.returncode, "choose z3 or cp-sat" in done.stderr) == (2, True)


def test_without_a_solver_the_extra_is_named(monkeypatch):
    monkeypatch.setattr(solver, "find_spec", lambda _: None)
    with pytest.raises(InputError, match=r"pddlx\[allocation\]"):
        solve(read_task(*FILES))


def test_the_default_executive_allocates_too():
    run = Run(FILES)
    assert (run.status, run.result.cost) == ("solved", solve(run.task).cost)


@needs_shared
def test_a_competition_domain_without_types_is_allocated_at_its_known_optimum():
    domain, text = ((SHARED / f"ipc/satellite/{n}.pddl").read_text() for n in ("domain", "problem"))
    task = task_from(domain, text.replace("(:goal", "(:allocate :agents satellite) (:goal"))
    assert (value(result := solve(task)), result.optimal) == ((9, 9), True)
