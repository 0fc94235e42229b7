"""The seam `pddlx.checks`, through which a package has a say in whether a plan is valid.

An entry point is named for the `Extension.keyword` that it serves. It is a `Monitor` class, or for
blocks that change what a step does, a `Replayer` class.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal, NamedTuple, Protocol

from ..language.model import Formula, Task
from ..language.plan import Plan, Step
from ..plugins.context import State
from ..plugins.runtime import Runtime
from .evaluator import EvaluatorView, StateEvaluator
from .verdict import Verdict

GROUP = "pddlx.checks"


class PlanEvent(NamedTuple):
    """What has just happened in a plan. `time` is `None` in a plan without time stamps.

    A durative step has a `start` and an `end`. The kinds `initial` and `timed`, which stands for
    the timed literals of one time, have no step.
    """

    kind: Literal["initial", "step", "start", "end", "timed"]
    step: Step | None = None
    time: Fraction | None = None


class ReplayState(State):
    """The whole state of a replay. It moves on with the replay, so copy what must be kept."""

    def __init__(self, task: Task, evaluator: StateEvaluator) -> None:
        super().__init__(EvaluatorView(task, evaluator, [*task.predicates, *task.functions]))
        self._evaluator = evaluator

    def satisfies(self, condition: Formula, binding: Mapping[str, str] | None = None) -> bool:
        """Return whether a condition holds. `binding` names the object of each free variable."""
        return self._evaluator.holds(condition, binding or {})

    def members(self, types: tuple[str, ...]) -> tuple[str, ...]:
        """Return the names of the declared and generated objects that have one of the types."""
        return tuple(self._evaluator.store.members(types))


class Monitor(Protocol):
    """Follows one plan through its states. A method returns why the plan is invalid, or `None`."""

    def __init__(self, task: Task, plan: Plan) -> None:
        """Take the task as it is written, and the plan."""

    def observe(self, event: PlanEvent, state: ReplayState) -> str | None:
        """Look at the initial state, or the state after an event."""
        return None

    def finish(self) -> str | Verdict | None:
        """Judge the whole plan, once it has passed all else. A `Verdict` can name a step."""
        return None


@dataclass(frozen=True)
class ReplayRequest:
    """A plan to judge, with its steps in time order, and its task as it is written.

    `is_compiled` says whether every extension has a form in the core language. `watch`, if there is
    one, must be shown the initial state and the state after each step.
    """

    task: Task
    plan: Plan
    runtime: Runtime
    is_compiled: bool
    tolerance: Fraction
    watch: Callable[[StateEvaluator], object] | None


class Replayer(Protocol):
    """Judges whole plans in place of the core's replay. Monitors still follow its `watch`."""

    def replay(self, request: ReplayRequest) -> Verdict | None:
        """Return the verdict, or `None` to leave the plan to the core."""
        ...
