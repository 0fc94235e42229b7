"""Finds plans: the compiler, the engines, and planning with streams."""

from .engines.protocol import Answer, EngineError, Request
from .result import Result
from .solver import Options, repair, solve

__all__ = ["Answer", "EngineError", "Options", "Request", "Result", "repair", "solve"]
