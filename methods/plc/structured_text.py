"""Writes a chart as Structured Text, and has the expressions that the other formats embed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from .bindings import Signal
from .changes import show
from .chart import Chart, ChartStep
from .conditions import Bit, Condition, Either, Elapsed, Series, Threshold
from .names import comment

_WIDTH = 96
_CLOCK = "step_clock.ET"


def time_literal(time: Elapsed) -> str:
    """Return a time as a literal."""
    seconds, rest = divmod(time.milliseconds, 1000)
    return f"T#{time.milliseconds}ms" if rest else f"T#{seconds}s"


def expression(series: Series, clock: str) -> str:
    """Return conditions as an expression. `clock` is the time for which the step is active."""
    return " AND ".join(_operand(each, clock) for each in series) or "TRUE"


def _operand(condition: Condition, clock: str) -> str:
    match condition:
        case Bit(name, is_on):
            return name if is_on else f"NOT {name}"
        case Threshold(name, is_lower, reading):
            return f"({name} {'>=' if is_lower else '<='} {reading})"
        case Elapsed():
            return f"({clock} >= {time_literal(condition)})"
        case Either(branches):
            return f"({' OR '.join(expression(each, clock) for each in branches)})"


def meaning(signal: Signal) -> str:
    """Return what an input senses, for a comment."""
    return comment("not " * signal.is_inverted + show(signal.senses)) if signal.senses else ""


def wrapped(line: str) -> str:
    """Return a statement broken before its operators, since some editors limit a line's length."""
    lines, indent = [""], " " * (len(line) - len(line.lstrip()) + 4)
    for piece in line.replace(" AND ", "\0 AND ").replace(" OR ", "\0 OR ").split("\0"):
        if lines[-1] and len(lines[-1] + piece) > _WIDTH:
            lines.append(indent + piece.lstrip())
        else:
            lines[-1] += piece
    return "\n".join(lines)


def write_structured_text(chart: Chart) -> str:
    """Return the chart as one `PROGRAM`, with a branch of a `CASE` for each step."""
    signals = [*chart.inputs, *chart.outputs]
    lines = [
        f"(* {chart.about} *)",
        f"PROGRAM {chart.name}",
        *_block("VAR_INPUT", [each for each in chart.inputs if not each.address]),
        *_block("VAR_OUTPUT", [each for each in chart.outputs if not each.address]),
        *_block("VAR", [each for each in signals if each.address]),
        "VAR_OUTPUT",
        "  current_step : INT := 0; (* It stays at the step that timed out. *)",
        "  finished : BOOL := FALSE;",
        "  faulted : BOOL := FALSE;",
        "END_VAR",
        "VAR",
        "  reached : BOOL := FALSE; (* The effects of the current step have been sensed. *)",
        "  timed_step : INT := 0;",
        "  step_clock : TON;",
        "  acting : BOOL := FALSE;",
        "END_VAR",
        "",
        "step_clock(IN := current_step = timed_step, PT := T#24d);",
        "timed_step := current_step;",
        "",
        "IF NOT faulted AND NOT finished THEN",
        "  CASE current_step OF",
        *(line for number, step in enumerate(chart.steps) for line in _case(chart, number, step)),
        "  END_CASE;",
        "END_IF;",
        "",
        "acting := NOT reached AND NOT faulted AND NOT finished;",
        *(wrapped(f"{each.name} := {_drive(chart, each)};") for each in chart.outputs),
        "END_PROGRAM",
    ]
    return "\n".join(lines) + "\n"


def _block(keyword: str, signals: Sequence[Signal]) -> Iterator[str]:
    yield from [keyword] * bool(signals)
    for signal in signals:
        at, note = f" AT {signal.address}" * bool(signal.address), meaning(signal)
        yield f"  {signal.name}{at} : {signal.kind};" + f" (* {note} *)" * bool(note)
    yield from ["END_VAR"] * bool(signals)


def _case(chart: Chart, number: int, step: ChartStep) -> Iterator[str]:
    yield f"    {number}: (* {step.text} *)"
    if step.done:
        yield wrapped(f"      reached := reached OR ({expression(step.done, _CLOCK)});")
    ready = (Bit("reached"),) * bool(step.done) + step.ready
    yield wrapped(f"      IF {expression(ready, _CLOCK)} THEN")
    if number + 1 < len(chart.steps):
        yield f"        current_step := {number + 1};"
        yield "        reached := FALSE;"
    else:
        yield "        finished := TRUE;"
    yield f"      ELSIF {expression((*step.armed, step.timeout), _CLOCK)} THEN"
    yield "        faulted := TRUE;"
    yield "      END_IF;"


def _drive(chart: Chart, output: Signal) -> str:
    steps = " OR ".join(f"(current_step = {number})" for number in chart.drivers(output))
    parts = [f"acting AND ({steps})"] * bool(steps) + ["faulted"] * output.is_safe_on
    return " OR ".join(parts) or "FALSE"
