"""Plans with the stream algorithms, and draws again the values that the attachments reject.

The stream task takes on trust each attachment that it cannot run as a test. In its place stands
one test, which fails for the objects that were rejected. This finds plans and proves nothing.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace

from ...language.formulas import conjoin
from ...language.model import Atom, Stream, Task, Variable
from ...language.plan import Plan, Step
from ...plugins.runtime import Runtime
from ..compiler.conditions_as_tests import testable_conditions
from ..loop import PlanningLoop
from ..plugin_cache import PluginCache
from ..streams.algorithms import algorithm_turns
from ..streams.finite_tasks import FiniteTask
from ..streams.run import StreamRun
from .finite_solver import FiniteSolver
from .optimism import optimistic
from .transitions import attached_parameters

_ACCEPTABLE = "is not rejected"
_TEST = Stream(_ACCEPTABLE, (Variable("?x"),), certified=(Atom(_ACCEPTABLE, ("?x",)),))
_FIRST_RESOLUTION = 8
_OWN_TRIES = 6
"""How often each value of a step is drawn again before one of an earlier step is."""


class Resampler:
    """Gives one stream plan after another to the attachments. `plan` is the latest."""

    def __init__(
        self,
        loop: PlanningLoop,
        runtime: Runtime,
        solver_for: Callable[[FiniteTask], FiniteSolver],
        cache: PluginCache,
    ) -> None:
        self._loop, self._solver_for, self._cache = loop, solver_for, cache
        self._parameters = _sampled_parameters(loop.task)
        self._relaxed = _relaxation(loop.task, self._parameters)
        self._runtime = runtime.with_passing_test(_TEST)
        loop.hidden_calls.add(_ACCEPTABLE)
        self.run = self._new_run(counts_calls=True)
        """The first run. Its oracle is that of all the others."""
        self.plan: Plan | None = None
        self._failures: Counter[Step] = Counter()

    def _new_run(self, *, counts_calls: bool) -> StreamRun:
        inner = self._loop.for_relaxation(self._relaxed, self._runtime)
        if not counts_calls:
            inner.usage = []
        return StreamRun(inner, cache=self._cache)

    def turns(self) -> Iterator[None]:
        """End when the task has a plan, or when no failure can be put down to a drawn value."""
        run, loop = self.run, self._loop
        while not loop.incumbent.plan:
            yield from algorithm_turns(run, "default", 1)
            if (plan := run.incumbent.plan) is None:
                return
            self.plan = plan
            solver = self._solver_for(
                FiniteTask(loop.task, plan.draws, {**loop.task.values, **plan.values})
            )
            resolution = _FIRST_RESOLUTION + max(self._failures.values(), default=0)
            blamed = solver.try_plan(plan.steps, resolution)
            if not [steps for steps in blamed if self._reject(steps, plan)]:
                return
            yield
            run = self._new_run(counts_calls=False)

    def _reject(self, steps: list[Step], plan: Plan) -> bool:
        """Reject one value of the step that failed, or now and then of one that it depended on."""
        oracle, declared = self.run.oracle, self._loop.task.objects
        sources = {name: draw for draw in plan.draws for name in draw.outputs}

        def has_successor(name: str) -> bool:
            if name in declared or (draw := sources.get(name)) is None:
                return False
            instance = oracle.instances.get((draw.stream, draw.inputs, None))
            return not (instance and instance.done and draw == instance.hits[-1])

        values = [[step.args[i] for i in self._parameters[step.action]] for step in steps]
        own = list(filter(has_successor, values[0] if values else ()))
        earlier = [name for names in values[1:] for name in names if has_successor(name)]
        if not (own or earlier):
            return False
        kind = Step(steps[0].action, tuple(name for name in steps[0].args if name in declared))
        turn, phase = divmod(self._failures[kind], _OWN_TRIES * len(own) + 1)
        self._failures[kind] += 1
        names, index = (own, phase) if phase < _OWN_TRIES * len(own) else (earlier or own, turn)
        oracle.tests[_ACCEPTABLE, (names[index % len(names)],), None] = False
        return True


def _sampled_parameters(task: Task) -> dict[str, list[int]]:
    """For each action, the positions of the parameters that attachments get and samplers fill."""
    outputs = (variable for stream in task.streams for variable in stream.outputs)
    generated = frozenset[str]().union(*(task.types_of(variable.types) for variable in outputs))
    found: dict[str, list[int]] = {}
    for action in task.actions:
        used = attached_parameters(task, action)
        parameters = enumerate(action.parameters)
        found[action.name] = [
            i for i, v in parameters if v.name in used and generated.intersection(v.types)
        ]
    return found


def _relaxation(task: Task, parameters: dict[str, list[int]]) -> Task:
    relaxed = optimistic(task, testable_conditions(task))
    actions = []
    for action in relaxed.actions:
        names = (action.parameters[index].name for index in parameters[action.name])
        tests = [Atom(_ACCEPTABLE, (name,)) for name in names]
        actions.append(replace(action, precondition=conjoin([action.precondition, *tests])))
    return replace(
        relaxed,
        predicates={**relaxed.predicates, _ACCEPTABLE: _TEST.inputs},
        streams=(*relaxed.streams, _TEST),
        actions=tuple(actions),
    )
