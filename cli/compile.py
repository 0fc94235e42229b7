"""`plan compile`."""

import os
import sys
from typing import Annotated

import typer

from ..language.errors import input_error
from ..language.reader import read_task
from ..planning.export import export
from ..planning.limits import Meter
from ..planning.solver import Options
from . import flags
from .exits import Exit
from .output import replace_file, require_writable, warn
from .planning_job import fail
from .supervisor import Send, supervise


def command(
    files: flags.Files,
    folder: Annotated[
        str,
        typer.Option("-o", "--output", metavar="DIR", help="Gets domain.pddl and problem.pddl."),
    ],
    plugins: flags.Plugins = None,
    engine: flags.Engine = None,
    algorithm: flags.Algorithm = "default",
    seed: flags.Seed = 0,
    time_limit: flags.TimeLimit = 300,
    memory_limit: flags.MemoryLimit = None,
    jobs: flags.Jobs = 1,
    verbose: flags.Verbose = False,
    quiet: flags.Quiet = False,
) -> None:
    """Write the task in plain PDDL that any classical planner reads."""
    paths = [os.path.join(folder, name) for name in ("domain.pddl", "problem.pddl")]

    def work(meter: Meter, _: Send) -> tuple[str, str]:
        for path in paths if os.path.isdir(folder) else ():
            require_writable(path, files)
        task = read_task(*files)
        warn(task.warnings, quiet)
        options = Options(engine=engine, algorithm=algorithm, seed=seed, jobs=jobs)
        return export(task, options, meter, plugins or ())

    outcome = supervise(work, time_limit, memory_limit)
    if outcome.value is None:
        fail(outcome.message, outcome.code)
    try:
        os.makedirs(folder, exist_ok=True)
        for path, text in zip(paths, outcome.value, strict=True):
            replace_file(path, text)
    except OSError as error:
        fail(input_error(f"cannot write to {folder}: {error.strerror}"), Exit.BAD_INPUT)
    sys.exit(Exit.YES)
