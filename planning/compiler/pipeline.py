"""The passes, in order."""

from __future__ import annotations

from dataclasses import replace

from ...language.model import Task
from .expand_universals import expand_universals
from .flatten_types import flatten_types
from .rename import rename
from .scale_costs import scale_costs
from .split_costs import split_costs
from .tabulate_costs import tabulate_costs
from .way_back import Compiled, chain
from .widen_signatures import widen_signatures


def compile_task(task: Task) -> Compiled:
    """Plain PDDL for a task without streams or attachments."""
    passes = (
        split_costs,
        tabulate_costs,
        scale_costs,
        expand_universals,
        flatten_types,
        widen_signatures,
        rename,
    )
    functions = {n: head for n, head in task.functions.items() if n not in task.value_functions}
    return chain(replace(task, functions=functions, initial_values={}), passes)
