"""`plan run`."""

from __future__ import annotations

import os
from argparse import ArgumentParser, Namespace
from dataclasses import fields

from ..execution.loop import run_metered
from ..execution.narration import narrate, result_fields, result_text
from ..execution.session import RunOptions
from ..execution.summary import Summary
from ..execution.trace import Record, Trace, whole_records
from ..language.errors import InputError, input_error
from ..language.reader import read_task
from ..language.worlds import read_world
from ..planning.limits import Meter
from . import flags
from .exits import Exit
from .output import deliver, require_writable, say, warn
from .planning_job import fail
from .render import to_json
from .supervisor import Send, supervise

_CODES = {"solved": Exit.YES, "unsolvable": Exit.NO, "missed": Exit.NO, "limit": Exit.LIMIT}
_STATUSES = {Exit.LIMIT: "limit", Exit.BAD_INPUT: "error", Exit.FAILURE: "error"}


def declare(parser: ArgumentParser) -> None:
    flags.task(parser)
    flags.output_format(parser)
    flags.output_file(parser)
    add, many = parser.add_argument_group("execution").add_argument, flags.count_up_to(10**9)
    add("--world", metavar="FILE", help="a problem that is the truth, with a script of events")
    add("--environment", metavar="NAME", help="a plugin to act in, such as bullet")
    add("--policy", metavar="NAME", help="what chooses the steps; a name or a saved policy")
    add(
        "--repairs",
        default="all",
        metavar="NAME",
        help="all, self, team, none, random, or a selector's file",
    )
    add("--episodes", type=many, default=1, metavar="N", help="run it N times")
    add("--max-steps", type=many, default=1000, metavar="N", help="of an episode; default 1000")
    add("--trace", metavar="FILE", help="write each event here, as it happens")
    add("--costs", metavar="FILE", help="keep the learned costs here")
    add("--freeze-costs", action="store_true", help="use the costs, and learn nothing")
    add("--optimal", action="store_true", help="make each plan the cheapest")
    flags.planning(parser)


def run(args: Namespace) -> Exit:
    """Whatever stops the run, the steps so far are printed, and the trace is made whole."""
    as_json = args.format == "json"
    try:
        _check_files(args)
    except InputError as error:
        fail(error, Exit.BAD_INPUT, as_json=as_json)
    options = RunOptions(
        **{f.name: getattr(args, f.name) for f in fields(RunOptions) if f.name in args}
    )
    summary = Summary()

    def work(meter: Meter, send: Send) -> bool:
        task = read_task(*args.files)
        warn(task.warnings, args.quiet)
        world = read_world(args.world, *args.files) if args.world else None
        run_metered(task, options, meter, world, args.plugins, send)
        return True

    def hear(record: Record) -> None:
        summary.add(record)
        if args.verbose and not args.quiet and (line := narrate(record)):
            say(line)

    outcome = supervise(work, args.time_limit, args.memory_limit, hear)
    if not summary.header:
        fail(outcome.message, outcome.code, as_json=as_json)
    if summary.end is None:
        summary = _closed(summary, args.trace, outcome.code, outcome.message)
    result = summary.result()
    code = _CODES[result.status] if outcome.value else outcome.code
    if result.status == "error":
        say(result.reason)
    elif code != Exit.YES:
        heading = "the goal was not reached" if code == Exit.NO else "stopped"
        say("\n".join([f"{heading}: {result.reason}", *(f"  - {f}" for f in result.findings)]))
    text = to_json(result_fields(result)) if as_json else result_text(result, summary.header)
    return code if not text or deliver(text, args.output) else Exit.BAD_INPUT


def _check_files(args: Namespace) -> None:
    taken = [*args.files, *args.plugins, *filter(None, [args.world, args.policy, args.repairs])]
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
