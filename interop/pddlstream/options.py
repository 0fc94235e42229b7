"""Options that PDDLStream needs for tuning. They are kept as attributes, and not used."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any


class _Tuning:
    def __init__(self, *args: Any, **options: Any) -> None:
        self.args = args
        vars(self).update(options)


class StreamInfo(_Tuning):
    """Tests are always lazy and inverted, and success rates are measured."""


class FunctionInfo(_Tuning):
    """A function is called when its arguments are real, and estimated until then."""


class PredicateInfo(_Tuning):
    """A predicate is a test, and may be needed true or false."""


class PartialInputs(_Tuning):
    """Each instance always has its own placeholders."""


@dataclass
class PlanConstraints:
    """`max_cost` is honoured. `skeletons` are refused."""

    skeletons: Any = None
    groups: Any = None
    exact: bool = True
    hint: bool = False
    max_cost: float = math.inf
