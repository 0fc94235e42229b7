"""`plan validate`."""

import re
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import Any

from ..language.errors import Diagnostic, InputError, input_error
from ..language.plan_files import plain_number, read_plan
from ..language.reader import read_task
from ..language.source import Source
from ..planning.limits import Meter
from ..validation.replay import Verdict, validate
from . import flags
from .exits import Exit
from .output import deliver, require_writable, say, warn
from .planning_job import fail
from .render import to_json
from .supervisor import Send, supervise

_DEFINITION = re.compile(r"(?:\s|;[^\n]*+)*+\(\s*(define|in-package)[\s(]", re.I)

_Judged = tuple[str, Verdict | InputError]


def declare(parser: ArgumentParser) -> None:
    flags.task(parser, "DOMAIN PROBLEM [STREAMS] PLAN...")
    parser.add_argument(
        "--seed", type=int, default=0, metavar="N", help="for plans that carry none"
    )
    flags.output_format(parser)
    flags.output_file(parser)


def run(args: Namespace) -> Exit:
    def work(_: Meter, __: Send) -> list[_Judged]:
        require_writable(args.output, [*args.files, *args.plugins])
        return _judge(args.files, args.plugins, args.seed, args.quiet)

    as_json = args.format == "json"
    outcome = supervise(work, args.time_limit, args.memory_limit)
    if outcome.value is None:
        fail(outcome.message, outcome.code, as_json=as_json)
    verdicts = [verdict for _, verdict in outcome.value]
    for verdict in verdicts:
        if isinstance(verdict, InputError):
            say(verdict)
        elif verdict.position and not args.quiet:
            where = f", at step {verdict.step}" if verdict.step else ""
            say(Diagnostic(f"the plan fails here{where}", verdict.position))
    text = _json(outcome.value) if as_json else "".join(_line(*each) for each in outcome.value)
    if not deliver(text, args.output) or any(
        isinstance(verdict, InputError) for verdict in verdicts
    ):
        return Exit.BAD_INPUT
    return Exit.YES if all(isinstance(v, Verdict) and v.valid for v in verdicts) else Exit.NO


def _judge(files: Sequence[str], plugins: Sequence[str], seed: int, quiet: bool) -> list[_Judged]:
    """One plan that cannot be read does not keep the others from being judged."""
    parts: list[Source] = []
    plans: list[tuple[str, Source | InputError]] = []
    for index, file in enumerate(files):
        is_task = index == 0 or (index == 1 and len(files) > 2 and file.lower().endswith(".pddl"))
        try:
            source = Source.read(file)
        except InputError as error:
            if is_task:
                raise
            plans.append((file, error))
            continue
        if is_task or _DEFINITION.match(source.text):
            parts.append(source)
        else:
            plans.append((file, source))
    if not plans:
        raise input_error(
            "there is no plan to check", None, "write plan validate DOMAIN PROBLEM PLAN"
        )
    task = read_task(*parts)
    warn(task.warnings, quiet)
    judged: list[_Judged] = []
    for file, source in plans:
        try:
            if isinstance(source, InputError):
                raise source
            plan = read_plan(source)
        except InputError as error:
            judged.append((file, error))
        else:
            judged.append((file, validate(task, plan, plugins=plugins, seed=seed)))
    return judged


def _line(file: str, verdict: Verdict | InputError) -> str:
    if isinstance(verdict, InputError):
        return ""
    if verdict.cost is not None:
        return f"{file}: valid, cost {plain_number(verdict.cost)}\n"
    where = f" at step {verdict.step}" if verdict.step else ""
    return f"{file}: invalid{where}: {verdict.reason}\n"


def _fields(verdict: Verdict | InputError) -> dict[str, Any]:
    if isinstance(verdict, InputError):
        return {"status": "error", "valid": False, "step": None, "reason": str(verdict)}
    fields = {"valid": verdict.valid, "step": verdict.step, "reason": verdict.reason}
    return fields if verdict.cost is None else {**fields, "cost": plain_number(verdict.cost)}


def _json(judged: list[_Judged]) -> str:
    if len(judged) == 1:
        return to_json(_fields(judged[0][1]))
    plans = [{"file": file, **_fields(verdict)} for file, verdict in judged]
    return to_json({"valid": all(plan["valid"] for plan in plans), "plans": plans})
