"""What a package needs to add a solver, through `pddlx.solvers`."""

from ..planning.limits import BudgetSpent, Meter, TimeUp
from ..planning.result import Result, Stats
from ..planning.search.best_first import ClosedList, SearchNode, best_first
from ..planning.search.closed_lists import CheapestPaths, ExpandedStates
from ..planning.search.open_lists import PriorityQueue
from ..planning.solvers import Solver, SolveRequest

__all__ = [
    "BudgetSpent",
    "CheapestPaths",
    "ClosedList",
    "ExpandedStates",
    "Meter",
    "PriorityQueue",
    "Result",
    "SearchNode",
    "SolveRequest",
    "Solver",
    "Stats",
    "TimeUp",
    "best_first",
]
