"""The plugin API: decorate plain functions, and name them in a task's blocks."""

from .context import Context, Object, State
from .decorators import (
    cost_estimator,
    effect,
    environment,
    estimator,
    function,
    picture,
    policy,
    predicate,
    repair,
    sampler,
    setup,
)
from .environments import Command, Environment, Observation
from .errors import BadInput, PluginError
from .files import read_text
from .linear import Linear, unknown
from .shapes import Moment, Shape

__all__ = [
    "BadInput",
    "Command",
    "Context",
    "Environment",
    "Linear",
    "Moment",
    "Object",
    "Observation",
    "PluginError",
    "Shape",
    "State",
    "cost_estimator",
    "effect",
    "environment",
    "estimator",
    "function",
    "picture",
    "policy",
    "predicate",
    "read_text",
    "repair",
    "sampler",
    "setup",
    "unknown",
]
