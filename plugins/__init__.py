"""The plugin API: decorate plain functions, and name them in a task's blocks."""

from typing import TYPE_CHECKING

from .commands import Invocation
from .context import Context, Object, State
from .decorators import (
    cost_estimator,
    effect,
    environment,
    estimator,
    function,
    overlap,
    picture,
    policy,
    predicate,
    repair,
    sampler,
    setup,
)
from .errors import BadInput, PluginError, PluginWarning
from .files import read_text
from .linear import Linear, unknown
from .shapes import Film, Moment, Shape

if TYPE_CHECKING:
    from .environments import Command, Environment, Observation

__all__ = [
    "BadInput",
    "Command",
    "Context",
    "Environment",
    "Film",
    "Invocation",
    "Linear",
    "Moment",
    "Object",
    "Observation",
    "PluginError",
    "PluginWarning",
    "Shape",
    "State",
    "cost_estimator",
    "effect",
    "environment",
    "estimator",
    "function",
    "overlap",
    "picture",
    "policy",
    "predicate",
    "read_text",
    "repair",
    "sampler",
    "setup",
    "unknown",
]


def __getattr__(name: str) -> object:
    """A task that is only planned need not load what a run uses."""
    if name in ("Command", "Environment", "Observation"):
        from . import environments

        return getattr(environments, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
