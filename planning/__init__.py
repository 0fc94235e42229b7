"""Finds plans: the compiler, the engines, and planning with streams."""

from .engines.protocol import EngineError
from .result import Result
from .solver import Options, solve

__all__ = ["EngineError", "Options", "Result", "solve"]
