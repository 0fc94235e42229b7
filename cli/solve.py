"""`plan solve`."""

import sys
from typing import Annotated

import typer

from ..language.errors import InputError
from ..language.plan_files import write_plan
from ..planning.solver import Options
from . import flags
from .exits import Exit
from .output import deliver, require_writable, say
from .planning_job import fail, plan
from .render import no_plan_text, result_json, stats_text


def command(
    files: flags.Files,
    plugins: flags.Plugins = None,
    optimal: Annotated[bool, typer.Option("--optimal", help="Find the cheapest plan.")] = False,
    engine: flags.Engine = None,
    algorithm: flags.Algorithm = "default",
    batch: Annotated[
        int, typer.Option(min=1, metavar="K", help="Draws between incremental's searches.")
    ] = 1,
    seed: flags.Seed = 0,
    time_limit: flags.TimeLimit = 300,
    memory_limit: flags.MemoryLimit = None,
    jobs: flags.Jobs = 1,
    form: flags.OutputFormat = flags.Format.TEXT,
    output: flags.OutputFile = None,
    stats: Annotated[bool, typer.Option("--stats", help="Show calls and times.")] = False,
    verbose: flags.Verbose = False,
    quiet: flags.Quiet = False,
) -> None:
    """Find a plan."""
    as_json = form is flags.Format.JSON
    try:
        require_writable(output, [*files, *(plugins or ())])
    except InputError as error:
        fail(error, Exit.BAD_INPUT, as_json=as_json)
    options = Options(
        engine=engine,
        algorithm=algorithm,
        batch=batch,
        optimal=optimal,
        seed=seed,
        time_limit=time_limit,
        jobs=jobs,
    )
    result, code = plan(
        files, plugins or (), options, memory_limit, as_json=as_json, verbose=verbose, quiet=quiet
    )
    text = result_json(result, timed=stats) if as_json else None
    if result.plan is None or result.cost is None:
        say(no_plan_text(result))
    else:
        text = text or write_plan(result.plan, result.cost, unit_cost=result.unit_cost)
        if optimal and not quiet:
            say(
                "the plan is proved optimal"
                if result.optimal
                else f"the plan is not proved optimal: {result.reason}"
            )
    if stats:
        say(stats_text(result.stats))
    sys.exit(code if text is None or deliver(text, output) else Exit.BAD_INPUT)
