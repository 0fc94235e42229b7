"""Does the work of `plan learn rules`: reads the files, learns, and patches the domain."""

from __future__ import annotations

import os
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Protocol

from ...execution import RunOptions, read_trace, read_world
from ...language import InputError, Source, Task, check_files, read_task
from ...language.combinations import RUN, require_supported
from ...seams.blocks import input_error
from ...seams.commands import warn
from ...seams.executives import ExecutionModel, open_session
from ...seams.solvers import Meter
from .evidence import report
from .layout import EditedFile, legible
from .learning import Settings, from_experiments, from_trials
from .patch import domain_in, patch
from .traces import replay, task_of
from .trials import TrialLog, lenient_model

_RESERVE = 0.15
"""The part of the time limit that is kept for the last rules and their evidence."""


class Arguments(Settings, Protocol):
    """The flags of the command."""

    files: list[str]
    plugins: list[str]
    world_domain: str | None
    environment: str | None
    world: str | None
    output: str | None
    quiet: bool
    seed: int


def learn(args: Arguments, meter: Meter) -> tuple[dict[str, Any], bytes]:
    """Return the fields of the result, and the patched file."""
    sources = [Source.read(path) for path in dict.fromkeys(args.files)]
    traces = {each.name: read_trace(each) for each in sources if each.text.lstrip()[:1] == "{"}
    files = [each for each in sources if each.name not in traces]
    experiments = bool(args.world_domain or args.environment or args.world)
    tasks = [read_task(*files)] if experiments or not traces else _tasks(files)
    if not (experiments or traces):
        hint = "give --world-domain, --environment, or the traces of 'plan run --trace'"
        raise input_error("there is nothing to learn from", None, hint)
    task = tasks[0]
    warn(task.warnings, args.quiet)
    require_supported(task, RUN)
    name, data = _domain_file(files, task)
    world = None
    if args.world or args.world_domain:
        world = read_world(args.world, *files, domain=args.world_domain)
    log, options = TrialLog(task), RunOptions(seed=args.seed, environment=args.environment)
    with ExitStack() as stack:
        sessions = [
            stack.enter_context(open_session(each, options, meter, world, args.plugins))
            for each in tasks
        ]
        models = [_exact(task, lenient_model(each.task, each.runtime)) for each in sessions]
        for path, records in traces.items():
            replay(path, records, models[tasks.index(task_of(path, records, tasks))], log)
        if experiments:
            seconds = (meter.remaining() or float("inf")) * (1 - _RESERVE)
            with meter.part(seconds=seconds) as sessions[0].meter:
                learned = from_experiments(sessions[0], log, args, meter.explain)
        else:
            learned = from_trials(log)
        fields = report(learned)
    rules = [*learned.calls, *learned.rules]
    patched = patch(data, task, rules, (name, args.output or name))
    if rules:  # A patch that cannot be read must not be written.
        text = Source(legible(EditedFile(patched.data).text), args.output or name)
        _tasks([text, *(each for each in files if each.name != name)])
    return fields | {"diff": patched.diff}, patched.data


def _tasks(files: list[Source]) -> list[Task]:
    """One task for each problem, all of one domain."""
    tasks, diagnostics = check_files(files)
    if any(each.severity == "error" for each in diagnostics):
        raise InputError(diagnostics)
    if not tasks or not all(task.name and task.actions == tasks[0].actions for task in tasks):
        return [read_task(*files)]
    return tasks


def _domain_file(files: list[Source], task: Task) -> tuple[str, bytes]:
    """Return the name and the bytes of the file that holds the domain."""
    for source in files:
        if domain := domain_in(EditedFile(source.text.encode("utf-8", "replace"))):
            declared = [node for node in domain.children if node.head == ":functions"]
            for name in (each.head for node in declared for each in node.children):
                if name and name not in task.functions:
                    message = f"rules about the object fluent '{name}' cannot be learned"
                    raise input_error(message, None, "write it as a predicate")
            is_file = os.path.isfile(source.name)  # A pipe cannot be read again.
            return source.name, Path(source.name).read_bytes() if is_file else source.text.encode()
    raise AssertionError("a task has a domain")


def _exact(task: Task, model: ExecutionModel) -> ExecutionModel:
    """A rule needs steps that have one outcome, which the compiled task predicts."""
    inexact = [each for each in task.extensions.values() if each.is_relaxation]
    if inexact or not model.is_deterministic:
        feature = inexact[0].feature if inexact else "beliefs and chance"
        hint = "learn the actions' rules with a task that has no such block"
        raise input_error(f"{feature} are not supported by 'plan learn rules'", None, hint)
    return model
