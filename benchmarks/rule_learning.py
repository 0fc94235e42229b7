"""Learning the office's six rules, and rules that were deleted from competition domains."""

from __future__ import annotations

import statistics
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations, product
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from pddlx import domains, problems
from pddlx.execution import RunOptions, read_world, run
from pddlx.language import Source, Task, read_task, write_domain, write_problem
from pddlx.language.formulas import conjoin, conjuncts, literals
from pddlx.language.model import TRUE, Action, And, Atom, Effect, Formula, Not
from pddlx.methods.rule_learning.job import learn
from pddlx.planning import Options, solve
from pddlx.planning.limits import Meter
from pddlx.seams.checks import Runtime
from pddlx.seams.executives import ExecutionModel, Snapshot
from pddlx.validation import validate

from .tables import table

OFFICE = Path(domains.__file__).parent / "office/domain.pddl"
DELIVERIES = Path(problems.__file__).parent / "office/problem.pddl"
TRUE_OFFICE = DELIVERIES.with_name("world-domain.pddl")
DOMAINS = (
    *("blocks", "depot", "driverlog", "elevators", "gripper"),
    *("logistics00", "miconic-simpleadl", "rovers", "satellite", "transport"),
)
WAYS = {
    "experiments": {},
    "q-learning": {"learner": "q-learning"},
    "walks": {"no_arrange": True},
    "traces": {},
}

Part = tuple[str, Formula | Effect]
"""An action's name, and one conjunct of its precondition or one of its effects."""


@dataclass
class Arguments:
    """The flags of `plan learn rules`."""

    files: list[str]
    world_domain: str | None = None
    environment: str | None = None
    world: str | None = None
    output: str | None = None
    plugins: list[Any] = field(default_factory=list)
    learner: Any = "experiments"
    no_arrange: bool = False
    patience: int = 64
    max_trials: int | None = None
    seed: int = 0
    quiet: bool = True


def parts_of(task: Task) -> list[Part]:
    found = ((a.name, p) for a in task.actions for p in (*conjuncts(a.precondition), *a.effects))
    return list(dict.fromkeys(found))


def without(task: Task, parts: Sequence[Part]) -> Task:
    def reduced(action: Action) -> Action:
        gone = [part for name, part in parts if name == action.name]
        needs = conjoin(part for part in conjuncts(action.precondition) if part not in gone)
        effects = tuple(effect for effect in action.effects if effect not in gone)
        return replace(action, precondition=needs, effects=effects)

    return replace(task, actions=tuple(map(reduced, task.actions)))


def learned(
    broken: Task, true: Path, problem: Path, way: str, limit: float = 60, **more: Any
) -> tuple[str, dict[str, Any]]:
    """Return the patched domain and the result's fields. Traces are of five problems."""
    with TemporaryDirectory() as folder:
        domain = Path(folder, "domain.pddl")
        domain.write_text(write_domain(broken))
        args = Arguments([str(domain), str(problem)], str(true), **WAYS[way], **more)
        if way == "traces":
            args.world_domain = None
            first = read_task(true, problem)
            for number, task in enumerate([first, *variations(first, 4, Random("traces"))]):
                start, trace = Path(folder, f"{number}.pddl"), Path(folder, f"{number}.jsonl")
                start.write_text(write_problem(task))
                options = RunOptions(trace=trace, max_steps=100, time_limit=10)
                world = read_world(None, domain, start, domain=true)
                run(read_task(domain, start), options, world=world)
                args.files += [str(start), str(trace)] if number else [str(trace)]
        fields, data = learn(args, Meter(limit))
    return data.decode(), fields


# The office


def are_equivalent(task: Task, one: Part, other: Part) -> bool:
    """Compare two rules by truth tables, over the states that the action of `task` allows."""
    if one[0] != other[0] or isinstance(one[1], Effect) != isinstance(other[1], Effect):
        return False
    action = next(action for action in task.actions if action.name == one[0])
    formulas = []
    for _, part in (one, other):
        if isinstance(part, Effect):
            changes = Not(part.atom) if part.adds else part.atom
            formulas.append(And((action.precondition, part.condition, changes)))
        else:
            formulas.append(And((action.precondition, part)))
    if isinstance(one[1], Effect) and replace(one[1], condition=TRUE) != replace(
        other[1], condition=TRUE
    ):
        return False
    atoms = {(atom.predicate, *atom.args) for each in formulas for atom, _ in literals(each)}
    model = ExecutionModel(task, Runtime(task))
    for size in range(len(atoms) + 1):
        for true in combinations(atoms, size):
            state = replace(model.start, facts=frozenset(true))
            if model.holds(state, formulas[0]) != model.holds(state, formulas[1]):
                return False
    return True


class Score(NamedTuple):
    hidden: int
    found: int
    learned: int
    right: int
    trials: int


def office_score(hidden: Sequence[Part], way: str, seed: int, **more: Any) -> Score:
    true = read_task(TRUE_OFFICE, DELIVERIES)
    broken = without(true, hidden)
    text, fields = learned(broken, TRUE_OFFICE, DELIVERIES, way, seed=seed, **more)
    new = [p for p in parts_of(read_task(Source(text), DELIVERIES)) if p not in parts_of(broken)]
    pairs = [pair for pair in product(hidden, new) if are_equivalent(broken, *pair)]
    found, right = ({pair[side] for pair in pairs} for side in (0, 1))
    return Score(len(hidden), len(found), len(new), len(right), fields["trials"])


def six_rules() -> list[Part]:
    known = parts_of(read_task(OFFICE, DELIVERIES))
    return [part for part in parts_of(read_task(TRUE_OFFICE, DELIVERIES)) if part not in known]


def _row(scores: Sequence[Score]) -> list[object]:
    hidden, found, made, right, trials = map(sum, zip(*scores, strict=True))
    return [len(scores), found / hidden, right / max(made, 1), round(trials / len(scores))]


def office(runs: int, ways: Iterable[str], noise: float, alone: bool) -> Iterator[str]:
    rules, rows = six_rules(), []
    with TemporaryDirectory() as folder:
        world = Path(folder, "world.pddl")
        fails = (
            f"(:fail {a.name} :probability {noise})" for a in read_task(OFFICE, DELIVERIES).actions
        )
        world.write_text(f"(define (problem noisy) (:script {' '.join(fails)}))")
        for way in ways:
            scores = [
                office_score(hidden, way, seed, world=str(world) if noise else None)
                for hidden in ([[rule] for rule in rules] if alone else [rules])
                for seed in range(runs)
            ]
            rows.append([way, "one" if alone else "all six", f"{noise:.0%}", *_row(scores)])
    header = ["Learner", "Rules hidden", "Noise", "Runs", "Recall", "Precision", "Mean trials"]
    yield table(header, rows)


def curves(runs: int, path: Path) -> Iterator[str]:
    """Draw the recall of both learners when their trials are limited."""
    from matplotlib.figure import Figure

    figure, rules, rows = Figure((6.4, 3.2), layout="constrained"), six_rules(), []
    axes = figure.subplots()
    for way in ("experiments", "q-learning"):
        limits = [25 * 2**power for power in range(6 if way == "experiments" else 8)]
        points = [
            _row([office_score(rules, way, s, max_trials=n) for s in range(runs)]) for n in limits
        ]
        axes.plot(limits, [point[1] for point in points], "o-", label=way)
        rows += [[way, limit, *point[1:3]] for limit, point in zip(limits, points, strict=True)]
    axes.set(xscale="log", xlabel="Trials allowed", ylabel="Share of the six rules found")
    axes.set_xticks(limits, map(str, limits))
    axes.minorticks_off()
    axes.legend()
    figure.savefig(path, dpi=100)
    yield table(["Learner", "Trials allowed", "Recall", "Precision"], rows)


# Deletions


def _walk(model: ExecutionModel, state: Snapshot, steps: int, rng: Random) -> Snapshot:
    for _ in range(steps):
        for action in rng.sample(model.task.actions, len(model.task.actions)):
            found = model.evaluator(state).solutions(
                action.parameters, action.precondition, True, {}
            )
            if bindings := sorted(tuple(sorted(each.items())) for each in found):
                state = state.changed(model.change(state, action, dict(rng.choice(bindings))))
                break
    return state


def variations(task: Task, count: int, rng: Random) -> list[Task]:
    """Return problems that start where a random walk ends, and ask for what another made true."""
    model, found = ExecutionModel(task, Runtime(task)), list[Task]()
    for _ in range(5 * count):
        start = _walk(model, model.start, rng.randint(0, 15), rng)
        if len(found) < count and (new := sorted(_walk(model, start, 40, rng).facts - start.facts)):
            goal = conjoin(Atom(fact[0], fact[1:]) for fact in rng.sample(new, min(5, len(new))))
            found.append(replace(model.task_from(start), goal=goal, name=f"walk-{len(found)}"))
    return found


def causes_surprise(broken: Task, true: Task) -> bool:
    """Whether a run has a step that fails or does something else, or has no plan at all."""
    records: list[dict[str, Any]] = []
    run(broken, RunOptions(max_steps=100, time_limit=5), world=true, on_record=records.append)
    odd = (r["event"] == "surprise" or r.get("outcome") == "failed" for r in records)
    return any(odd) or records[-1]["status"] != "solved"


class Judge:
    """Plans with a patched domain on other problems, and validates in the true domain."""

    def __init__(self, true: Path, problem: Path, others: Sequence[Path], count: int) -> None:
        first = read_task(true, problem)
        self.tasks = [first, *variations(first, count, Random(0))]
        self.tasks += (read_task(true, other) for other in others)
        self._verdicts: dict[object, bool] = {}

    def is_sound(self, patched: Task) -> bool:
        """Every problem has a plan, so finding none counts against the patch."""
        if (key := frozenset(parts_of(patched))) not in self._verdicts:
            self._verdicts[key] = all(self._solves(patched, task) for task in self.tasks)
        return self._verdicts[key]

    def _solves(self, patched: Task, true: Task) -> bool:
        plan = solve(replace(true, actions=patched.actions), Options(time_limit=20)).plan
        return plan is not None and validate(true, plan).valid


def _other_problems(folder: Path | None, name: str, problem: Path) -> list[Path]:
    """The three smallest files of the same domain, other than the one that is learned on."""
    files = (folder / name).glob("*.pddl") if folder else ()
    own = [f for f in files if "domain" not in f.name and f.read_bytes() != problem.read_bytes()]
    return sorted(own, key=lambda file: (file.stat().st_size, file.name))[::3][:3]


def deletions(
    tasks: Path, more: Path | None, names: Sequence[str], cases: int, way: str, seed: int
) -> Iterator[str]:
    """Delete one, two and three parts in turn."""
    rows = []
    for name in names:
        domain, problem = tasks / name / "domain.pddl", tasks / name / "problem.pddl"
        true, rng = read_task(domain, problem), Random(f"{seed} {name}")
        judge = Judge(domain, problem, _other_problems(more, name, problem), 4)
        surprising, before, sound, exact, trials, seconds = 0, 0, 0, 0, [0], [0.0]
        for case in range(cases):
            broken = without(true, rng.sample(parts_of(true), 1 + case % 3))
            if not causes_surprise(broken, true):
                continue
            started = time.process_time()
            text, fields = learned(broken, domain, problem, way, seed=case)
            seconds.append(time.process_time() - started)
            patched = read_task(Source(text), problem)
            surprising, before = surprising + 1, before + judge.is_sound(broken)
            sound += judge.is_sound(patched)
            exact += set(parts_of(patched)) == set(parts_of(true))
            trials.append(fields["trials"])
        medians = [statistics.median(each[1:] or each) for each in (trials, seconds)]
        rows.append([name, cases, surprising, before, sound, exact, round(medians[0]), medians[1]])
    rows.append(["All", *(sum(row[i] for row in rows) for i in range(1, 6)), None, None])
    header = ["Domain", "Cases", "With a surprise", "Valid unpatched", "Valid patched"]
    yield table([*header, "As the original", "Median trials", "Median CPU, s"], rows)
