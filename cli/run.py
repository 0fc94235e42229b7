"""Implements `plan run`, which plans, acts, observes and replans."""

from __future__ import annotations

import math
import os
import signal
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Annotated

from ..execution.catalog import GROUP as EXECUTIVES
from ..execution.catalog import MAINTAIN
from ..execution.checked_environment import overrun
from ..execution.loop import run_metered
from ..execution.narration import narrate, result_fields, result_text
from ..execution.session import RunOptions
from ..execution.summary import Summary
from ..execution.trace import Record, Trace, whole_records
from ..language.errors import InputError, input_error
from ..language.reader import read_task
from ..language.seam_groups import load_entry_point
from ..language.worlds import read_world
from ..planning.limits import Meter
from . import flags
from .declarations import Option
from .exits import STOPS, Exit
from .output import deliver, require_writable, say, warn
from .planning_job import fail
from .render import to_json
from .supervisor import Send, supervise

_CODES = {"solved": Exit.YES, "unsolvable": Exit.NO, "missed": Exit.NO, "limit": Exit.LIMIT}
_STATUSES = {Exit.LIMIT: "limit", Exit.BAD_INPUT: "error", Exit.FAILURE: "error"}
_SLACK = 0.2
"""The seconds in which the record of a step that ended in time can still arrive."""


_execution = partial(Option, panel="Execution")
_many = flags.count_up_to(10**9)


class Flags(flags.PlanningFlags, flags.OutputFlag, flags.FormatFlag, flags.TaskFlags):
    """The arguments of `plan run`, to which the chosen executive may add its own."""

    world: Annotated[
        str | None,
        _execution("--world FILE", "a problem that is the truth, with a script of events"),
    ] = None
    world_domain: Annotated[
        str | None, _execution("--world-domain FILE", "a domain that is the truth")
    ] = None
    environment: Annotated[
        str | None, _execution("--environment NAME", "a plugin to act in, such as bullet")
    ] = None
    policy: Annotated[
        str | None,
        _execution("--policy NAME", "what chooses the steps, a saved policy, or maintain"),
    ] = None
    executive: Annotated[
        str | None, _execution("--executive NAME", "the same; with both, one must be maintain")
    ] = None
    maintain_for: Annotated[
        float | None,
        _execution(
            "--maintain-for SECONDS",
            "restore the goal whenever it breaks, for so long",
            parser=flags.seconds,
        ),
    ] = None
    repairs: Annotated[
        str, _execution("--repairs NAME", "all, self, team, none, random, or a selector's file")
    ] = "all"
    episodes: Annotated[int, _execution("--episodes N", "run it N times", parser=_many)] = 1
    max_steps: Annotated[
        int, _execution("--max-steps N", "of an episode; default 1000", parser=_many)
    ] = 1000
    step_time_limit: Annotated[
        float,
        _execution(
            "--step-time-limit SECONDS",
            "end the run if one step takes longer; default none",
            parser=flags.seconds,
        ),
    ] = 0
    trace: Annotated[
        str | None, _execution("--trace FILE", "write each event here, as it happens")
    ] = None
    costs: Annotated[str | None, _execution("--costs FILE", "keep the learned costs here")] = None
    freeze_costs: Annotated[
        bool, _execution("--freeze-costs", "use the costs, and learn nothing")
    ] = False
    optimal: Annotated[bool, _execution("--optimal", "make each plan the cheapest")] = False


def chosen_flags(words: Sequence[str]) -> type | None:
    """Return the flags of the executive that the command line names."""
    names = (flags.value_in(words, flag) for flag in ("--executive", "--policy"))
    name = next((name for name in names if name and name != MAINTAIN), None)
    return getattr(load_entry_point(EXECUTIVES, name), "flags", None) if name else None


def _merge_policies(args: Flags) -> None:
    """`--policy` and `--executive` mean the same, but `maintain` may go with any other name."""
    names = set(filter(None, (args.policy, args.executive)))
    if len(names) > 1 and MAINTAIN not in names:
        message = f"--policy {args.policy} and --executive {args.executive} both choose the steps"
        raise input_error(message, None, "leave out one of them")
    if len(names) > 1:
        names.remove(MAINTAIN)
        args.maintain_for = math.inf if args.maintain_for is None else args.maintain_for
    args.policy = next(iter(names), None)


def run(args: Flags) -> Exit:
    """Run the task in a supervised process, and print the steps that were taken.

    Whatever stops the run, the steps so far are printed, and the trace is made whole.
    """
    as_json = args.format == "json"
    try:
        _merge_policies(args)
        _check_files(args)
    except InputError as error:
        fail(error, Exit.BAD_INPUT, as_json=as_json)
    options = flags.options(args, RunOptions, executive_options=vars(args))
    summary, alarm = Summary(), _Alarm(options.step_time_limit)

    def work(meter: Meter, send: Send) -> bool:
        task = read_task(*args.files)
        warn(task.warnings, args.quiet)
        if options.jobs > 1 and not args.quiet:
            say("note: 'plan run' keeps its samples in one process, so --jobs has no effect")
        world = None
        if args.world or args.world_domain:
            world = read_world(args.world, *args.files, domain=args.world_domain)
        run_metered(task, options, meter, world, args.plugins, send)
        return True

    def hear(record: Record) -> None:
        summary.add(record)
        alarm.hear(record)
        if args.verbose and not args.quiet and (line := narrate(record)):
            say(line)

    outcome = supervise(work, args.time_limit, args.memory_limit, hear, alarm.tick)
    if alarm.has_rung:
        outcome = replace(outcome, code=Exit.LIMIT, message=overrun(options.step_time_limit))
    if not summary.header:
        fail(outcome.message, outcome.code, as_json=as_json)
    if summary.end is None:
        summary = _closed(summary, args.trace, outcome.code, outcome.message)
    result = summary.result()
    code = _CODES[result.status] if outcome.value else outcome.code
    if result.status == "error":
        say(result.reason)
    elif result.status == "solved" and code != Exit.YES:
        say(outcome.message)  # A plugin failed to clean up, after the trace had ended.
    elif code != Exit.YES:
        heading = "the goal was not reached" if code == Exit.NO else "stopped"
        say("\n".join([f"{heading}: {result.reason}", *(f"  - {f}" for f in result.findings)]))
    text = to_json(result_fields(result)) if as_json else result_text(result, summary.header)
    return code if not text or deliver(text, args.output) else Exit.BAD_INPUT


class _Alarm:
    """Interrupts a step that is over its limit, as a signal from outside would."""

    def __init__(self, limit: float) -> None:
        self._limit, self.has_rung = limit or math.inf, False
        self._due: dict[str | None, float] = {}

    def hear(self, record: Record) -> None:
        if record["event"] == "start":
            self._due[record.get("actor")] = time.monotonic() + self._limit + _SLACK
        elif record["event"] == "step":
            self._due.pop(record.get("actor"), None)

    def tick(self, _: float) -> None:
        if time.monotonic() > min(self._due.values(), default=math.inf):
            self._due, self.has_rung = {}, True
            heeded = (each for each in STOPS if signal.getsignal(each) != signal.SIG_IGN)
            for each in islice(heeded, 1):
                signal.raise_signal(each)


def _check_files(args: Flags) -> None:
    if args.world_domain and args.environment:
        raise input_error("--world-domain is for the simulator, which --environment replaces")
    named = [args.world, args.world_domain, args.policy, args.repairs]
    taken = [*args.files, *args.plugins, *filter(None, named)]
    taken += flags.added_texts(args, Flags)
    written = [path for path in (args.costs, args.trace, args.output) if path]
    for path in written:
        if not (args.freeze_costs and path == args.costs):
            require_writable(path, taken)
    if len(set(map(os.path.realpath, written))) < len(written):
        raise input_error("--costs, --trace and -o must name different files")


def _closed(summary: Summary, path: str | None, code: Exit, message: str) -> Summary:
    """The work was killed. Its file may be a record ahead of what was heard, or half of one."""
    try:
        if path and os.path.isfile(path):
            summary = Summary(whole_records(path))
        trace = Trace(path, summary.add, resumes=True)
    except (InputError, OSError):
        trace = Trace(None, summary.add)
    if summary.end is None:
        summary.close(trace, _STATUSES.get(code, "interrupted"), message)
    trace.close()
    return summary
