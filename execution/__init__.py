"""Plan, act, observe and replan."""

from ..language.worlds import read_world
from .loop import run
from .session import RunOptions
from .summary import EpisodeResult, RunResult
from .trace import read_trace

__all__ = ["EpisodeResult", "RunOptions", "RunResult", "read_trace", "read_world", "run"]
