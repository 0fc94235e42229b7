"""Compiles a classical task to plain PDDL. Each pass returns a task and the way back for plans."""

from .pipeline import compile_task
from .way_back import Compiled

__all__ = ["Compiled", "compile_task"]
