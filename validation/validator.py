"""Validates a plan for a task as it is written, with the checks of its extensions."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING

from ..language.errors import input_error
from ..language.extensions import InexactCompilation
from ..language.model import Task
from ..language.plan import Plan
from ..language.plan_files import read_fraction
from ..plugins.registry import PluginFile
from ..plugins.runtime import Runtime
from ..plugins.shapes import Moment
from .happenings import TOLERANCE
from .replay import Watch, judge_in_time_order, replay
from .verdict import Verdict

if TYPE_CHECKING:
    from .checks import Monitor, Replayer


def validate(
    task: Task,
    plan: Plan,
    *,
    plugins: Iterable[PluginFile] = (),
    seed: int = 0,
    tolerance: Fraction | float = TOLERANCE,
) -> Verdict:
    """Replay a plan on a task, and return whether it is valid, with its cost or its fault.

    `plugins` are the files or modules that the task needs besides the installed ones. `seed` serves
    only when the plan does not carry its own. A duration may be off by `tolerance`, and times
    within a tenth of it count as one. Raises `InputError` if the plugins do not fit the task, and
    `PluginError` if one fails.
    """
    if (exact := read_fraction(str(tolerance))) is None or exact < 0:
        raise input_error(f"the tolerance must be a number, 0 or more, not {tolerance}")
    validator = Validator(task)
    with Runtime(validator.task, plugins, seed if plan.seed is None else plan.seed) as runtime:
        return validator.judge(plan, runtime, tolerance=exact)


def installed_checks(task: Task) -> tuple[list[type[Replayer]], list[type[Monitor]]]:
    """Import and return the replayers and the monitors of the task's extensions."""
    if not task.extensions:
        return [], []
    from ..language.seam_groups import load_entry_point
    from .checks import GROUP

    checks = [check for name in task.extensions if (check := load_entry_point(GROUP, name))]
    replayers = [check for check in checks if hasattr(check, "replay")]
    return replayers, [check for check in checks if check not in replayers]


class Validator:
    """Judges plans for one task.

    `task` is the form that is replayed. It keeps its extensions only if they cannot be compiled.
    """

    def __init__(self, written: Task) -> None:
        self._written = task = written
        self._replayers, self.monitors = installed_checks(written)
        try:
            for extension in written.extensions.values():
                task = extension.for_validator(task)
            self.task = replace(task, extensions={}) if task.extensions else task
        except InexactCompilation:
            self.task = written

    def judge(
        self,
        plan: Plan,
        runtime: Runtime,
        watch: Watch | None = None,
        *,
        tolerance: Fraction = TOLERANCE,
    ) -> Verdict:
        """Return the verdict on a plan. `watch` is as for `replay`."""
        if not (self._replayers or self.monitors):
            return replay(self.task, plan, runtime, watch, tolerance=tolerance)
        judge = partial(self._monitored, runtime=runtime, watch=watch, tolerance=tolerance)
        return judge(plan) if self.task.is_temporal else judge_in_time_order(plan, judge)

    def moments(
        self, plan: Plan, runtime: Runtime, *, tolerance: Fraction = TOLERANCE
    ) -> list[Moment]:
        """Return the initial state and each step of a valid plan that is in time order."""
        from .moments import MomentRecorder

        recorder = MomentRecorder(self.task, plan)
        if self.task.is_temporal:
            from .durative import judge_temporal

            judge_temporal(self.task, plan, runtime, tolerance, recorder.after_event)
        else:
            self.judge(plan, runtime, recorder.after_step, tolerance=tolerance)
        return recorder.whole_plan(self._written, runtime)

    def _monitored(
        self, plan: Plan, runtime: Runtime, watch: Watch | None, tolerance: Fraction
    ) -> Verdict:
        replay_plan = partial(self._replay, plan, runtime, tolerance)
        if not self.monitors:
            return replay_plan(watch)
        from .monitoring import MonitoredReplay

        monitors = [monitor(self._written, plan) for monitor in self.monitors]
        monitored = MonitoredReplay(self.task, plan, monitors)
        if self.task.is_temporal:
            return monitored.temporal(runtime, tolerance)
        return monitored.sequential(replay_plan, watch)

    def _replay(
        self, plan: Plan, runtime: Runtime, tolerance: Fraction, watch: Watch | None
    ) -> Verdict:
        from .checks import ReplayRequest

        is_compiled = not self.task.extensions
        request = ReplayRequest(self._written, plan, runtime, is_compiled, tolerance, watch)
        for replayer in self._replayers:
            if (verdict := replayer().replay(request)) is not None:
                return verdict
        return replay(self.task, plan, runtime, watch, tolerance=tolerance)
