"""`plan solve`."""

from argparse import ArgumentParser, Namespace

from ..language.errors import InputError
from ..language.plan_files import write_plan
from . import flags
from .exits import Exit
from .output import deliver, require_writable, say
from .planning_job import fail, plan
from .render import no_plan_text, result_json, stats_text


def declare(parser: ArgumentParser) -> None:
    flags.task(parser)
    parser.add_argument("--optimal", action="store_true", help="find the cheapest plan")
    flags.output_format(parser)
    flags.output_file(parser)
    parser.add_argument("--stats", action="store_true", help="show calls and times")
    flags.planning(parser)


def run(args: Namespace) -> Exit:
    as_json = args.format == "json"
    try:
        require_writable(args.output, [*args.files, *args.plugins])
    except InputError as error:
        fail(error, Exit.BAD_INPUT, as_json=as_json)
    result, code = plan(args)
    text = result_json(result, timed=args.stats) if as_json else None
    if result.plan is None or result.cost is None:
        say(no_plan_text(result))
    else:
        text = text or write_plan(
            result.plan, result.cost, unit_cost=result.unit_cost, notes=result.notes
        )
        if args.optimal and not args.quiet:
            verdict = "proved optimal" if result.optimal else f"not proved optimal: {result.reason}"
            say(f"the plan is {verdict}")
    if args.stats:
        say(stats_text(result.stats))
    return code if text is None or deliver(text, args.output) else Exit.BAD_INPUT
