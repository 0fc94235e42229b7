"""The plugin API: decorate plain functions, and name them in a task's blocks."""

from .context import Context, Object, State
from .decorators import effect, function, predicate, sampler, setup
from .errors import BadInput, PluginError

__all__ = [
    "BadInput",
    "Context",
    "Object",
    "PluginError",
    "State",
    "effect",
    "function",
    "predicate",
    "sampler",
    "setup",
]
