"""Implements `plan export`, which validates a plan and writes it for another system."""

from collections.abc import Sequence
from typing import Annotated

from ..interop.exporters import export_plan, exporter_named
from ..language.errors import Diagnostic, InputError, input_error
from ..language.plan_files import read_plan
from ..language.reader import read_task
from ..planning.limits import Meter
from ..plugins.registry import installed
from ..validation.verdict import Verdict
from . import flags
from .declarations import Option
from .exits import Exit
from .output import deliver, require_writable, say, warn
from .planning_job import fail
from .supervisor import Send, supervise
from .validation_job import sort_files


class Flags(flags.OutputFlag, flags.PlanFlags, flags.TaskFlags):
    """The arguments of `plan export`, to which the chosen format may add its own."""

    files: Annotated[list[str], flags.files("DOMAIN PROBLEM [STREAMS] PLAN")]
    to: Annotated[
        str,
        Option(
            "--to FORMAT",
            "json, or a format that a plugin or a package adds",
            words=lambda: installed("pddlx.exporters"),
        ),
    ]


def chosen_flags(words: Sequence[str]) -> type | None:
    """Return the flags of the format that the command line names."""
    name = flags.value_in(words, "--to")
    return exporter_named(name).flags if name else None


def run(args: Flags) -> Exit:
    """Write the plan in the chosen format. An invalid plan is not written, and gives `NO`."""

    def work(_: Meter, __: Send) -> tuple[Verdict, str | bytes | None]:
        require_writable(args.output, [*args.files, *args.plugins, *flags.added_texts(args, Flags)])
        parts, plans = sort_files(args.files)
        if len(plans) != 1:
            hint = "write plan export DOMAIN PROBLEM PLAN --to FORMAT"
            raise input_error(f"give one plan to export, not {len(plans)}", None, hint)
        if isinstance(source := plans[0][1], InputError):
            raise source
        task = read_task(*parts)
        plan = read_plan(source, task)
        warn([*task.warnings, *plan.warnings], args.quiet)
        return export_plan(task, plan, args.to, vars(args), args.plugins, args.seed, args.tolerance)

    outcome = supervise(work, args.time_limit, args.memory_limit)
    if outcome.value is None:
        fail(outcome.message, outcome.code)
    verdict, content = outcome.value
    if content is None:
        where = f" at step {verdict.step}" if verdict.step else ""
        say(Diagnostic(f"the plan is invalid{where}: {verdict.reason}", verdict.position))
        return Exit.NO
    return Exit.YES if deliver(content, args.output) else Exit.BAD_INPUT
