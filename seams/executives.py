"""What a package needs to take part in a run, through `pddlx.executives` or `pddlx.run_hooks`."""

from ..execution.catalog import executive_names
from ..execution.checked_environment import CheckedEnvironment
from ..execution.concurrent import ConcurrentExecutive, Dispatch
from ..execution.documents import read_document, save_document
from ..execution.hooks import RunHooks, hooks_of, model_of
from ..execution.observations import observe
from ..execution.planner import Planner
from ..execution.replanning import Replanning
from ..execution.session import Episode, Executive, Outcome, Session, Stop, open_session
from ..execution.state import Change, ExecutionModel, Snapshot
from ..execution.trace import Record, readable
from ..validation.numbers import Undefined

__all__ = [
    "Change",
    "CheckedEnvironment",
    "ConcurrentExecutive",
    "Dispatch",
    "Episode",
    "ExecutionModel",
    "Executive",
    "Outcome",
    "Planner",
    "Record",
    "Replanning",
    "RunHooks",
    "Session",
    "Snapshot",
    "Stop",
    "Undefined",
    "executive_names",
    "hooks_of",
    "model_of",
    "observe",
    "open_session",
    "read_document",
    "readable",
    "save_document",
]
