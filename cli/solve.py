"""`plan solve`."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable

from ..language.errors import InputError
from ..language.plan_files import write_plan
from ..planning.result import Result
from . import flags
from .exits import Exit
from .output import deliver, require_writable, say
from .planning_job import fail, plan
from .render import no_plan_text, result_json, stats_text


def declare(parser: ArgumentParser) -> None:
    flags.task(parser)
    parser.add_argument("--optimal", action="store_true", help="find the best plan, and prove it")
    declare_output(parser)
    flags.planning(parser)


def declare_output(parser: ArgumentParser) -> None:
    flags.output_format(parser)
    flags.output_file(parser)
    parser.add_argument("--stats", action="store_true", help="show calls and times")


def run(args: Namespace) -> Exit:
    return present(args, lambda: plan(args))


def present(args: Namespace, find: Callable[[], tuple[Result, Exit]]) -> Exit:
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
