"""What a package needs to take part in a run, through `pddlx.executives` or `pddlx.run_hooks`."""

from ..execution.catalog import executive_names
from ..execution.concurrent import ConcurrentExecutive, Dispatch
from ..execution.documents import read_document, save_document
from ..execution.hooks import RunHooks, model_of
from ..execution.observations import observe
from ..execution.replanning import Replanning
from ..execution.session import Episode, Executive, Outcome, Session, Stop
from ..execution.state import Change, ExecutionModel, Snapshot
from ..execution.trace import Record

__all__ = [
    "Change",
    "ConcurrentExecutive",
    "Dispatch",
    "Episode",
    "ExecutionModel",
    "Executive",
    "Outcome",
    "Record",
    "Replanning",
    "RunHooks",
    "Session",
    "Snapshot",
    "Stop",
    "executive_names",
    "model_of",
    "observe",
    "read_document",
    "save_document",
]
