"""Replays a plan on the task as written. It shares no code with the compiler or the search."""

from .replay import Verdict, validate

__all__ = ["Verdict", "validate"]
