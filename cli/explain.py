"""`plan explain`."""

import sys

from ..language.scope import count
from ..planning.solver import Options
from . import flags
from .output import deliver
from .planning_job import plan
from .render import no_plan_text, result_json


def command(
    files: flags.Files,
    plugins: flags.Plugins = None,
    engine: flags.Engine = None,
    algorithm: flags.Algorithm = "default",
    seed: flags.Seed = 0,
    time_limit: flags.TimeLimit = 300,
    memory_limit: flags.MemoryLimit = None,
    jobs: flags.Jobs = 1,
    form: flags.OutputFormat = flags.Format.TEXT,
    verbose: flags.Verbose = False,
    quiet: flags.Quiet = False,
) -> None:
    """Say why there is no plan."""
    as_json = form is flags.Format.JSON
    options = Options(
        engine=engine, algorithm=algorithm, seed=seed, time_limit=time_limit, jobs=jobs
    )
    result, code = plan(
        files, plugins or (), options, memory_limit, as_json=as_json, verbose=verbose, quiet=quiet
    )
    if as_json:
        text = result_json(result, timed=False)
    elif result.plan:
        text = f"nothing to explain: there is a plan of {count(len(result.plan.steps), 'step')}\n"
    else:
        text = no_plan_text(result) + "\n"
    deliver(text, None)
    sys.exit(code)
