"""Solves a task with campaigns, numbers or preferences, by the client of the loop that suits it."""

from __future__ import annotations

import math
from collections.abc import Callable

from ...language.model import Goals, Task
from ...plugins.runtime import Runtime
from ..limits import Meter
from ..loop import PlanningLoop
from ..options import Options
from ..result import Result
from .client import CampaignClient


def solve_scored(
    task: Task,
    runtime: Runtime,
    options: Options,
    meter: Meter,
    on_progress: Callable[[Result], None] | None,
    keep: Callable[[Task], None] | None = None,
    solve_hard: Callable[[Task, Meter], Result] | None = None,
) -> Result:
    """Raises `NotCompilable` if the task was to be compiled, and cannot be.

    `keep` is given the run's last finite task. `solve_hard` solves a task without campaigns.
    """
    loop = PlanningLoop(task, runtime, options, meter, on_progress, good_enough=-math.inf)
    if task.is_temporal and solve_hard:
        from .temporal import TemporalCampaignClient

        client = TemporalCampaignClient(loop, runtime, solve_hard)
    elif task.has_plugins or any(isinstance(campaign.items, Goals) for campaign in task.campaigns):
        from .goal_driven import GoalDrivenClient

        client = GoalDrivenClient(loop, runtime, solve_hard)
    else:
        client = CampaignClient(loop, runtime)
    result = loop.solve(client)
    if keep and (finite := client.finite_task()):
        keep(finite)
    return result
