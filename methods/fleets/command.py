"""Give the steps of a fleet's plan their paths and times."""

from dataclasses import replace
from typing import Annotated

from ...language import read_plan, read_task
from ...seams.blocks import input_error
from ...seams.commands import Exit, Invocation, ResultFlags, Send, flags, plan_and_print, warn
from ...seams.solvers import Meter, Result, Stats
from ...validation import validate
from .loading import router_of
from .model import fleet_of, without_fleet
from .solver import no_schedule


class Flags(ResultFlags):
    """The arguments of `plan schedule`."""

    files: Annotated[list[str], flags.files("DOMAIN PROBLEM [STREAMS] PLAN")]


def main(invocation: Invocation) -> Exit:
    """Run `plan schedule`."""
    args = invocation.parse(Flags)

    def work(meter: Meter, _: Send) -> Result:
        *files, last = args.files
        if not files or (len(files) == 1 and last.lower().endswith(".pddl")):
            hint = "write plan schedule DOMAIN PROBLEM PLAN"
            raise input_error("there is no plan to schedule", None, hint)
        task = read_task(*files)
        given = read_plan(last, task)
        router_of(fleet_of(task)).require_room_to_start()
        warn((*task.warnings, *given.warnings), args.quiet)
        from .coordination import Failure, coordinate
        from .missions import untimed

        ordered = sorted(given.steps, key=lambda step: step.start or 0)
        plan = replace(given, steps=tuple(map(untimed, ordered)))
        verdict = validate(without_fleet(task), plan, plugins=args.plugins)
        if not verdict.valid:
            place = plan.steps[verdict.step - 1].place if verdict.step else None
            raise input_error(f"the plan is invalid without its times: {verdict.reason}", place)
        if isinstance(outcome := coordinate(task, plan.steps, meter), Failure):
            return no_schedule(outcome, Stats.of(meter))
        plan = replace(plan, steps=outcome.timed_steps())
        if not (verdict := validate(task, plan, plugins=args.plugins)).valid:
            return Result("limit", reason=f"the schedule is invalid: {verdict.reason}")
        notes, stats = tuple(outcome.fleet.notes(plan)), Stats.of(meter)
        return Result("solved", plan, verdict.cost, stats=stats, unit_cost=False, notes=notes)

    return plan_and_print(args, work)
