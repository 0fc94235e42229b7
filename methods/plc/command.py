"""Run an exported PLC program against a model of its plant."""

from typing import Annotated, Any, Literal

from ...language import Source
from ...seams.blocks import count, input_error
from ...seams.commands import (
    Argument,
    Exit,
    Invocation,
    Option,
    Send,
    fail,
    flags,
    require_writable,
    say,
    supervise,
    to_json,
)
from ...seams.solvers import Meter
from .simulation.bench import MOST_BYTES, Bench


def _scan_time(text: str) -> float:
    if not 0.001 <= (seconds := flags.seconds(text)) <= 3600:
        raise ValueError("it must be from 0.001 to 3600")
    return seconds


class Flags(flags.FormatFlag):
    """The arguments of `plan plc simulate`."""

    program: Annotated[str, Argument("PROGRAM", "what 'plan export' wrote")]
    plant: Annotated[str, Option("--plant FILE", "the plant's model, in Structured Text")]
    expect: Annotated[list[str], Option("--expect CONDITION", "must hold at the end")] = []
    always: Annotated[list[str], Option("--always CONDITION", "must hold after each scan")] = []
    force: Annotated[list[str], Option("--force INPUT=VALUE", "override an input")] = []
    outcome: Annotated[
        Literal["finished", "faulted"], Option("--outcome", "how it must end; default finished")
    ] = "finished"
    scan: Annotated[
        float, Option("--scan SECONDS", "the cycle time; default 0.02", parser=_scan_time)
    ] = 0.02
    seconds: Annotated[
        float, Option("--seconds N", "the most to simulate; default 3600", parser=flags.seconds)
    ] = 3600
    time_limit: Annotated[
        float,
        Option("--time-limit SECONDS", "of real time; default 300", parser=flags.seconds),
    ] = 300
    picture: Annotated[str | None, Option("--picture FILE", "a timing diagram, as .png")] = None


def main(invocation: Invocation) -> Exit:
    """Run `plan plc simulate`."""
    args = invocation.parse(Flags)
    outcome = supervise(lambda meter, send: _simulate(args, meter, send), args.time_limit)
    if outcome.value is None:
        fail(outcome.message, outcome.code, as_json=args.format == "json")
    fields, summary, picture = outcome.value
    if args.picture:
        invocation.write(args.picture, picture)
    print(to_json(fields) if args.format == "json" else summary + "\n", end="")
    for failure in fields["failures"]:
        say(f"failed: {failure}")
    return {"passed": Exit.YES, "failed": Exit.NO, "limit": Exit.LIMIT}[fields["status"]]


def _simulate(args: Flags, meter: Meter, _: Send) -> tuple[dict[str, Any], str, bytes]:
    require_writable(args.picture, [args.program, args.plant])
    if args.picture and not args.picture.lower().endswith(".png"):
        raise input_error(f"cannot tell what to draw in {args.picture}", None, "end it in .png")
    program, model = (Source.read(path, MOST_BYTES) for path in (args.program, args.plant))
    bench = Bench(program, model, args.force)
    expected = [(text, bench.condition(text, "--expect")) for text in args.expect]
    result = bench.run(round(1000 * args.scan), args.seconds, args.always, meter)
    step = result.steps[-1][1] if result.steps else None
    where = f" in step {step}" * (step is not None)
    ending = {"finished": "finished", "faulted": f"timed out{where}"}.get(result.outcome or "")
    summary = f"the program {ending or f'was still running{where}'} at {result.seconds:g} s"
    summary += f", after {count(result.scans, 'scan')}"
    if result.violation:
        failures = [result.violation]
    elif result.outcome == args.outcome:
        failures = [f"'{text}' is false at the end" for text, holds in expected if not holds()]
    else:
        failures = [f"the program has not {args.outcome}"]
    status = "failed" if failures else "passed"
    plant = bench.plant.memory
    fields = {
        "status": status if result.outcome or result.violation else "limit",
        "outcome": result.outcome,
        "step": step,
        "seconds": result.seconds,
        "scans": result.scans,
        "failures": failures,
        "plant": {
            n: v for n, v in plant.values.items() if n.isidentifier() and n not in plant.inputs
        },
    }
    if not args.picture:
        return fields, summary, b""
    from .simulation.timing_diagram import timing_diagram

    return fields, summary, timing_diagram(result, summary, bench.program.memory.outputs)
