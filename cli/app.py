"""Gathers the commands, and makes `plan DOMAIN PROBLEM` mean `plan solve DOMAIN PROBLEM`."""

from __future__ import annotations

import gc
import os
import sys
from importlib import import_module
from itertools import pairwise
from typing import NoReturn

from .exits import Exit

_COMMANDS = ("solve", "validate", "check", "compile", "explain", "examples", "plugins")
_SUMMARY = """Plan with PDDL, streams and geometric plugins.

'plan DOMAIN PROBLEM' finds a plan, as 'plan solve' does. 'plan examples' has tasks to try."""


def run() -> NoReturn:
    gc.disable()  # The work is done in a child process, which turns it on again.
    args = sys.argv[1:]
    try:
        code = _dispatch(args)
        sys.stdout.flush()
    except KeyboardInterrupt:
        code = Exit.INTERRUPTED
    except BrokenPipeError:
        code = Exit.BROKEN_PIPE
    sys.stderr.flush()
    os._exit(code)  # Taking the interpreter apart costs as much as a small solve.


def _dispatch(args: list[str]) -> int:
    import typer

    if args == ["--version"]:
        from importlib.metadata import version

        print("pddlx", version("pddlx"))
        return Exit.YES
    if args and args[0] not in (*_COMMANDS, "--help", "-h"):
        if _is_mistyped_command(args[0]):
            return Exit.BAD_INPUT
        args = ["solve", *args]
    app = typer.Typer(
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback(help=_SUMMARY)(lambda: None)
    for name in [args[0]] if args and args[0] in _COMMANDS else _COMMANDS:
        app.command(name)(import_module(f".{name}", __package__).command)
    try:
        app(args or ["--help"], prog_name="plan")
    except SystemExit as stop:
        if isinstance(stop.code, Exit):
            return stop.code
        if stop.code and _wants_json(args):
            from .render import error_json

            print(error_json("bad usage; see standard error"), end="")
        return Exit.BAD_INPUT if stop.code == Exit.BAD_INPUT or not args else int(stop.code or 0)
    return Exit.YES


def _is_mistyped_command(word: str) -> bool:
    if not word.isalpha() or os.path.exists(word):
        return False
    from ..language.errors import input_error, suggest

    hint = suggest(word, _COMMANDS, "see 'plan --help'")
    print(input_error(f"'{word}' is neither a command nor a file", None, hint), file=sys.stderr)
    return True


def _wants_json(args: list[str]) -> bool:
    return "--format=json" in args or ("--format", "json") in pairwise(args)
