"""Implements `plan repair`, which mends a plan for a changed problem."""

from typing import Annotated

from ..language.errors import input_error
from ..language.plan_files import read_plan
from ..language.reader import read_task
from ..language.scope import count
from ..planning.limits import Meter
from ..planning.result import Result
from . import flags
from .declarations import Option
from .exits import Exit
from .output import say, warn
from .solve import ResultFlags, plan_and_print
from .supervisor import Send


class Flags(flags.PlanningFlags, ResultFlags):
    """The arguments of `plan repair`."""

    files: Annotated[list[str], flags.files("DOMAIN PROBLEM [STREAMS] PLAN")]
    executed: Annotated[
        int,
        Option(
            "--executed N",
            "the first N steps are done, and stay",
            parser=flags.count_up_to(10**9, 0),
        ),
    ] = 0


def run(args: Flags) -> Exit:
    """Repair the plan in the last file, print the new one, and say how many steps were kept."""

    def work(meter: Meter, send: Send) -> Result:
        from ..planning.campaigns.plan_repair import steps_kept
        from ..planning.plan_repair import repair_metered

        *files, last = args.files
        if not files or (len(files) == 1 and last.lower().endswith(".pddl")):
            hint = "write plan repair DOMAIN PROBLEM PLAN"
            raise input_error("there is no plan to repair", None, hint)
        task = read_task(*files)
        old = read_plan(last, task)
        warn((*task.warnings, *old.warnings), args.quiet)
        options = flags.options(args)
        result = repair_metered(
            task,
            old,
            options,
            meter,
            executed=args.executed,
            plugins=args.plugins,
            on_progress=send,
        )
        if result.plan and not args.quiet:
            kept = steps_kept(old, result.plan)
            say(
                f"kept {kept} of {count(len(old.steps), 'step')}, and added"
                f" {len(result.plan.steps) - kept}"
            )
        return result

    return plan_and_print(args, work)
