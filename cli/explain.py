"""`plan explain`."""

from argparse import ArgumentParser, Namespace

from ..language.scope import count
from . import flags
from .exits import Exit
from .output import deliver
from .planning_job import plan
from .render import no_plan_text, result_json


def declare(parser: ArgumentParser) -> None:
    flags.task(parser)
    flags.output_format(parser)
    flags.planning(parser)


def run(args: Namespace) -> Exit:
    result, code = plan(args)
    if args.format == "json":
        text = result_json(result, timed=False)
    elif result.plan:
        text = f"nothing to explain: there is a plan of {count(len(result.plan.steps), 'step')}\n"
    else:
        text = no_plan_text(result) + "\n"
    deliver(text, None)
    return code
