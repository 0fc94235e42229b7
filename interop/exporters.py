"""The seam `pddlx.exporters`, through which a package adds a format to `plan export`.

An entry point is an `Exporter` class, named for its format.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Protocol

from ..language.errors import input_error, suggest
from ..language.model import Task
from ..language.plan import Plan
from ..language.seam_groups import entry_points, load_entry_point
from ..plugins.context import Context
from ..plugins.errors import PluginError, blame
from ..plugins.registry import PluginFile, normal
from ..plugins.runtime import Runtime
from ..plugins.shapes import Moment
from ..validation.happenings import TOLERANCE
from ..validation.replay import in_time_order
from ..validation.validator import Validator
from ..validation.verdict import Verdict

GROUP = "pddlx.exporters"


@dataclass(frozen=True)
class ExportRequest:
    """A valid plan with its steps in time order, its task as written, and the verdict on it.

    `options` has the value of each flag by its name. The task's plugins are set up in `runtime`.
    """

    task: Task
    plan: Plan
    verdict: Verdict
    options: Mapping[str, Any]
    runtime: Runtime
    tolerance: Fraction = TOLERANCE

    def moments(self) -> list[Moment]:
        """Replay the plan, and return the initial state and then each step with its states."""
        return Validator(self.task).moments(self.plan, self.runtime, tolerance=self.tolerance)

    def judge(self, plan: Plan) -> Verdict:
        """Return the verdict on another plan for the task, such as one that was reordered."""
        return Validator(self.task).judge(plan, self.runtime, tolerance=self.tolerance)

    def context(self, plugin: str) -> Context:
        """Return a context with the options and the resource of the named plugin."""
        return self.runtime.context(plugin)


class Exporter(Protocol):
    """Writes plans in one format."""

    flags: type | None = None
    """A class that declares the format's own flags, which `plan export` then takes."""

    def export(self, request: ExportRequest) -> str | bytes:
        """Return the file's content. Raise `BadInput` for a plan that the format cannot hold."""
        ...


def exporter_named(name: str) -> Exporter:
    """Return the exporter of a format. Raises `InputError` if none is installed."""
    if (kind := load_entry_point(GROUP, normal(name))) is None:
        known = entry_points(GROUP)
        hint = suggest(name, known, "choose " + ", ".join(known))
        raise input_error(f"unknown format '{name}'", None, hint)
    return kind()


def export_plan(
    task: Task,
    plan: Plan,
    name: str,
    options: Mapping[str, Any],
    plugins: Iterable[PluginFile],
    seed: int,
    tolerance: Fraction,
) -> tuple[Verdict, str | bytes | None]:
    """Return the verdict on a plan and, only if it is valid, the plan in the named format."""
    exporter, validator = exporter_named(name), Validator(task)
    with Runtime(validator.task, plugins, seed if plan.seed is None else plan.seed) as runtime:
        if not (verdict := validator.judge(plan, runtime, tolerance=tolerance)).valid:
            return verdict, None
        request = ExportRequest(task, in_time_order(plan), verdict, options, runtime, tolerance)
        try:
            content = exporter.export(request)
            if not isinstance(content, str | bytes):
                raise PluginError(f"it returned {type(content).__name__}, not text or bytes")
        except Exception as error:
            raise blame(error, f"in exporter '{name}'", None) from error
    return verdict, content
