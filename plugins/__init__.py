"""The plugin API: decorate plain functions, and name them in a task's blocks."""

from .context import Context, Object, State
from .decorators import effect, function, picture, predicate, sampler, setup
from .errors import BadInput, PluginError
from .linear import Linear, unknown
from .shapes import Moment, Shape

__all__ = [
    "BadInput",
    "Context",
    "Linear",
    "Moment",
    "Object",
    "PluginError",
    "Shape",
    "State",
    "effect",
    "function",
    "picture",
    "predicate",
    "sampler",
    "setup",
    "unknown",
]
