"""Makes the default executive of `plan run` allocate, at first and whenever it replans."""

from __future__ import annotations

from typing import Any

from ...language import Task
from ...planning import Result
from ...seams.blocks import lowered
from ...seams.checks import Runtime
from ...seams.executives import ExecutionModel, RunHooks
from .model import Allocation
from .solver import allocate, allocation_of


class AllocationHooks(RunHooks):
    """The run hooks of `(:allocate ...)`."""

    def model(self, runtime: Runtime) -> ExecutionModel:
        """Return a model whose plans are allocations."""
        return _AllocatingModel(lowered(self.task), runtime, allocation_of(self.task))


class _AllocatingModel(ExecutionModel):
    def __init__(self, task: Task, runtime: Runtime, allocation: Allocation) -> None:
        super().__init__(task, runtime)
        self._allocation = allocation

    def plan(self, planner: Any, task: Task, optimal: bool, old: object = None) -> Result:
        model = ExecutionModel(task, self.runtime)
        return allocate(model, self._allocation, planner.options, planner.meter)
