"""`plan check`."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from dataclasses import replace

from ..language.errors import Diagnostic, InputError
from ..language.reader import check_files
from ..language.scope import count
from ..plugins.runtime import Runtime
from . import flags
from .exits import Exit
from .output import deliver, say
from .planning_job import fail
from .render import to_json
from .supervisor import supervise


def declare(parser: ArgumentParser) -> None:
    flags.task(parser, "FILE...")
    flags.output_format(parser)


def run(args: Namespace) -> Exit:
    as_json, quiet = args.format == "json", args.quiet
    outcome = supervise(
        lambda *_: _check(args.files, args.plugins), args.time_limit, args.memory_limit
    )
    if outcome.value is None:
        fail(outcome.message, outcome.code, as_json=as_json)
    errors = [diagnostic for diagnostic in outcome.value if diagnostic.severity == "error"]
    for diagnostic in errors if quiet else outcome.value:
        say(diagnostic)
    if as_json:
        messages = [_fields(diagnostic) for diagnostic in outcome.value]
        deliver(to_json({"valid": not errors, "messages": messages}), None)
    elif not quiet:
        say(f"{count(len(errors), 'error')}, {count(len(outcome.value) - len(errors), 'warning')}")
    return Exit.BAD_INPUT if errors else Exit.YES


def _check(files: Sequence[str], plugins: Sequence[str]) -> list[Diagnostic]:
    tasks, diagnostics = check_files(files)
    for task in tasks:
        try:
            runtime = Runtime(task, plugins)
            if task.name:  # A plugin's set-up reads the problem, and a domain may be given alone.
                with runtime:
                    pass
        except InputError as error:
            # The files can be checked on a machine that lacks the code they name.
            diagnostics += [
                replace(each, severity="warning")
                if _is_missing_code(each) and not plugins
                else each
                for each in error.diagnostics
            ]
    return list(dict.fromkeys(diagnostics))


def _fields(diagnostic: Diagnostic) -> dict[str, object]:
    at = diagnostic.position
    where = {"file": at.file, "line": at.line, "column": at.column} if at else {}
    return {
        "severity": diagnostic.severity,
        **where,
        "message": diagnostic.message,
        "hint": diagnostic.hint,
    }


def _is_missing_code(diagnostic: Diagnostic) -> bool:
    return diagnostic.message.startswith(("unknown plugin", "no plugin gives"))
