"""Options that PDDLStream needs for tuning. All are kept as attributes, and a few are used."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from ...language.call_costs import CallCost, expected_range
from ...language.model import Task
from .adapters import universe_test

_UNSET = CallCost(overhead=1e-6, p_success=1 - 1e-6)
"""What PDDLStream's own classes hold when they are given nothing."""


class _Tuning:
    """`_DEFAULTS` names the positional arguments, in PDDLStream's order."""

    _DEFAULTS: ClassVar[dict[str, Any]] = {}

    def __init__(self, *args: Any, **options: Any) -> None:
        self.args = args
        vars(self).update(self._DEFAULTS | dict(zip(self._DEFAULTS, args, strict=False)) | options)


class StreamInfo(_Tuning):
    """PDDLStream's tuning of a stream. `overhead`, `p_success` and `effort` steer the search.

    The rest has no effect here: tests are always lazy and inverted.
    """

    _DEFAULTS: ClassVar = {
        "opt_gen_fn": None,
        "negate": False,
        "simultaneous": False,
        "verbose": True,
    }


class FunctionInfo(_Tuning):
    """PDDLStream's tuning of a function, which has no effect here.

    A function is called when its arguments are real, and estimated until then.
    """

    _DEFAULTS: ClassVar = {"opt_fn": None, "eager": True, "verbose": True}


class PredicateInfo(FunctionInfo):
    """PDDLStream's tuning of a predicate, which is read like a `StreamInfo`.

    A predicate is a test, and may be needed true or false.
    """


class PartialInputs(_Tuning):
    """PDDLStream's choice of shared placeholders, which has no effect here.

    Each instance always has its own placeholders.
    """

    _DEFAULTS: ClassVar = {"inputs": "", "unique": False, "test": universe_test}


@dataclass
class PlanConstraints:
    """PDDLStream's constraints on a plan. `max_cost` is honoured. `skeletons` are refused."""

    skeletons: Any = None
    groups: Any = None
    exact: bool = True
    hint: bool = False
    max_cost: float = math.inf


def with_call_costs(task: Task, stream_info: Any) -> Task:
    """Return the task with the costs that `stream_info` declares. What is no cost is ignored."""
    if not isinstance(stream_info, Mapping):
        return task
    infos = {str(name).lower(): info for name, info in stream_info.items()}

    def cost_of(name: str) -> CallCost:
        given = ((field, getattr(infos.get(name), field, None)) for field in CallCost._fields)
        valid = {field: value for field, value in given if not expected_range(field, value)}
        return CallCost(**{f: value for f, value in valid.items() if value != getattr(_UNSET, f)})

    streams = (replace(each, cost=cost_of(each.name).over(each.cost)) for each in task.streams)
    return replace(task, streams=tuple(streams))
