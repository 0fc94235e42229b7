"""Learn the preconditions and effects that a domain lacks."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from ...language import InputError
from ...seams.blocks import input_error
from ...seams.commands import (
    Exit,
    Invocation,
    Option,
    Send,
    deliver,
    fail,
    flags,
    require_writable,
    say,
    supervise,
    to_json,
)
from ...seams.solvers import Meter

_many = flags.count_up_to(10**9)


class Flags(flags.FormatFlag, flags.TaskFlags):
    """The arguments of `plan learn rules`."""

    files: Annotated[list[str], flags.files("DOMAIN PROBLEM [STREAMS] [TRACE...]")]
    world_domain: Annotated[
        str | None, Option("--world-domain FILE", "experiment in a simulator of this domain")
    ] = None
    environment: Annotated[
        str | None, Option("--environment NAME", "experiment in a plugin's world")
    ] = None
    world: Annotated[
        str | None, Option("--world FILE", "a problem that is the truth, with a script of events")
    ] = None
    output: Annotated[str | None, Option("-o --output FILE", "write the patched domain here")] = (
        None
    )
    learner: Annotated[
        Literal["experiments", "q-learning"], Option("--learner", "how the trials are chosen")
    ] = "experiments"
    no_arrange: Annotated[
        bool, Option("--no-arrange", "try only the states that steps lead to")
    ] = False
    patience: Annotated[
        int,
        Option("--patience N", "an action's trials without a surprise; default 64", parser=_many),
    ] = 64
    max_trials: Annotated[
        int | None, Option("--max-trials N", "the most steps to carry out", parser=_many)
    ] = None
    seed: Annotated[int, flags.seed_option("default 0")] = 0


def main(invocation: Invocation) -> Exit:
    """Run `plan learn rules`. The diff is printed, and the patched domain goes to `-o`."""
    args = invocation.parse(Flags)
    as_json = args.format == "json"
    try:
        if args.world_domain and args.environment:
            raise input_error("--world-domain is for the simulator, which --environment replaces")
        named = filter(None, [args.world_domain, args.world])
        require_writable(args.output, [*args.files, *args.plugins, *named])
    except InputError as error:
        fail(error, Exit.BAD_INPUT, as_json=as_json)
    from .evidence import messages, rules_text
    from .job import learn
    from .layout import legible
    from .learning import INTERRUPTED

    def work(meter: Meter, send: Send) -> tuple[dict[str, Any], bytes]:
        return learn(args, meter)

    outcome = supervise(work, args.time_limit, args.memory_limit)
    if outcome.value is None:
        fail(outcome.message, outcome.code, as_json=as_json)
    fields, patched = outcome.value
    is_interrupted = fields["limit"] == INTERRUPTED
    if fields["limit"] and not fields["rules"]:
        code = Exit.INTERRUPTED if is_interrupted else Exit.LIMIT
        fail(f"{fields['limit']}, before any rule was found", code, as_json=as_json)
    if as_json:
        deliver(to_json({"status": "solved", **fields, "diff": legible(fields["diff"])}), None)
    else:
        deliver((rules_text(fields) + fields["diff"]).encode("utf-8", "surrogateescape"), None)
    warnings, notes = messages(fields)
    for line in () if args.quiet else (*warnings, *notes):
        say(line)
    if args.output and not deliver(patched, args.output):
        return Exit.BAD_INPUT
    return Exit.INTERRUPTED if is_interrupted else Exit.YES
