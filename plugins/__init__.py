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
from .notices import Notice, nearest
from .shapes import Film, Moment, Shape
from .silence import silenced

if TYPE_CHECKING:
    from .environments import Command, Environment, Observation
    from .yaml_files import YamlEntry, read_yaml

__all__ = [
    "BadInput",
    "Command",
    "Context",
    "Environment",
    "Film",
    "Invocation",
    "Linear",
    "Moment",
    "Notice",
    "Object",
    "Observation",
    "PluginError",
    "PluginWarning",
    "Shape",
    "State",
    "YamlEntry",
    "cost_estimator",
    "effect",
    "environment",
    "estimator",
    "function",
    "nearest",
    "overlap",
    "picture",
    "policy",
    "predicate",
    "read_text",
    "read_yaml",
    "repair",
    "sampler",
    "setup",
    "silenced",
    "unknown",
]


def __getattr__(name: str) -> object:
    """A task that is only planned need not load what a run uses, nor the YAML library."""
    if name in ("Command", "Environment", "Observation"):
        from . import environments

        return getattr(environments, name)
    if name in ("YamlEntry", "read_yaml"):
        from . import yaml_files

        return getattr(yaml_files, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
