"""Implements `plan solve`, which finds a plan."""

import sys
from collections.abc import Callable
from typing import Annotated

from ..language.errors import InputError
from ..language.plan_files import write_plan
from ..planning.limits import Meter
from ..planning.result import Result
from . import flags
from .declarations import Option
from .exits import Exit
from .output import deliver, require_writable, say
from .planning_job import fail, plan
from .render import no_plan_text, result_json, stats_text
from .supervisor import Send


class ResultFlags(flags.OutputFlag, flags.FormatFlag, flags.TaskFlags):
    """The flags of a command that prints a plan."""

    stats: Annotated[bool, Option("--stats", "show calls and times")] = False


class Flags(flags.PlanningFlags, ResultFlags):
    """The arguments of `plan solve`."""

    optimal: Annotated[bool, Option("--optimal", "find the best plan, and prove it")] = False


def run(args: Flags) -> Exit:
    """Solve the task, print the plan or why there is none, and return the exit code."""
    return present(args, lambda: plan(args))


def plan_and_print(args: ResultFlags, work: Callable[[Meter, Send], Result]) -> Exit:
    """Do `work` under the limits, print its result as `plan solve` does, and return the code."""
    return present(args, lambda: plan(args, work))


def present(args: ResultFlags, find: Callable[[], tuple[Result, Exit]]) -> Exit:
    """Check the output path, call `find`, and print its result as the flags ask.

    Returns the exit code from `find`, or `BAD_INPUT` if the result could not be written.
    """
    as_json = args.format == "json"
    try:
        require_writable(args.output, [*args.files, *args.plugins])
    except InputError as error:
        fail(error, Exit.BAD_INPUT, as_json=as_json)
    result, code = find()
    text = result_json(result, timed=args.stats) if as_json else None
    if result.plan is None or result.cost is None:
        say(no_plan_text(result))
    else:
        text = text or write_plan(
            result.plan, result.cost, unit_cost=result.unit_cost, notes=result.notes
        )
    is_delivered = text is None or deliver(text, args.output)
    is_judged = result.campaigns or result.violations or result.gap or vars(args).get("optimal")
    if result.plan and is_judged and not args.quiet:
        from .scores import scores_text

        sys.stdout.flush()
        say(scores_text(result, verbose=args.verbose))
    if args.stats:
        say(stats_text(result.stats))
    return code if is_delivered else Exit.BAD_INPUT
