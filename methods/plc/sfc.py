"""Writes a chart as a sequential function chart in PLCopen XML.

Every step runs one and the same action, which has an equation for each output. So no output depends
on whether a controller runs an action once more after its step has ended, in which vendors differ.
The equations read a Boolean action of each step, since matiec knows only the steps declared so far.
"""

from __future__ import annotations

from collections.abc import Iterator

from .chart import Chart, ChartStep
from .conditions import Bit, Elapsed
from .plcopen import Drawing, Pin, Variable, child, project, text, wire_in, wire_out
from .structured_text import expression, time_literal, wrapped

_ACTION = "drive_outputs"
_SAFE, _END = "step_faulted", "step_finished"
_MAIN, _SIDE, _PITCH = 400, 800, 180
"""The middles of the two columns, and the height of a step with its transitions."""


def write_sfc(chart: Chart) -> str:
    """Return the chart as a project. From each step, one transition leads to the safe state."""
    drawing, above = Drawing("SFC"), None
    for number, step in enumerate(chart.steps):
        top, clock = 20 + number * _PITCH, f"step_{number}.T"
        below = _step(drawing, f"step_{number}", f"active_{number}", _MAIN, top, above)
        drawing.note(10, top, _MAIN - 80, step.text + "".join(f", {n}" for n in step.outputs))
        fork = drawing.add("selectionDivergence", _MAIN, top + 70, _SIDE - _MAIN, 1)
        wire_in(fork, 0, 0, [below])
        on, aside = (wire_out(fork, dx, 1, formalParameter="") for dx in (0, _SIDE - _MAIN))
        ready = expression((Bit(f"reached_{number}"),) * bool(step.done) + step.ready, clock)
        late = f"{expression((*step.armed, step.timeout), clock)} AND NOT ({ready})"
        above, late_pin = _transition(drawing, on, ready), _transition(drawing, aside, late)
        if number + 1 < len(chart.steps):
            jump = drawing.add("jumpStep", _SIDE - 6, top + 140, 12, 13, targetName=_SAFE)
            wire_in(jump, 6, 0, [late_pin])
        else:
            _step(drawing, _END, "finished", _MAIN, top + _PITCH, above)
            _step(drawing, _SAFE, "faulted", _SIDE, top + _PITCH, late_pin)
    variables = [Variable(f"active_{number}") for number in range(len(chart.steps))]
    for number, step in enumerate(chart.steps):
        variables += [Variable(f"reached_{number}")] * bool(step.done)
        variables += [Variable(f"clock_{number}", "TON")] * _is_timed(step)
    return project(chart, variables, drawing.body, (_ACTION, "\n".join(_equations(chart))))


def _is_timed(step: ChartStep) -> bool:
    return any(isinstance(condition, Elapsed) for condition in step.done)


def _step(drawing: Drawing, name: str, flag: str, middle: int, top: int, above: Pin | None) -> Pin:
    """The variable `flag` is on while the step is active."""
    initial = "false" if above else "true"
    step = drawing.add("step", middle - 60, top, 120, 30, name=name, initialStep=initial)
    if above:
        wire_in(step, 60, 0, [above])
    below = wire_out(step, 60, 30, formalParameter="")
    beside = wire_out(step, 120, 15, "connectionPointOutAction", formalParameter="")
    block = drawing.add("actionBlock", middle + 90, top, 160, 60)
    wire_in(block, 0, 15, [beside])
    for reference in (flag, _ACTION):
        action = child(block, "action", localId=0, qualifier="N")
        child(action, "relPosition", x=0, y=0)
        child(action, "reference", name=reference)
    return below


def _transition(drawing: Drawing, above: Pin, condition: str) -> Pin:
    transition = drawing.add("transition", above.x - 10, above.y + 39, 20, 2)
    wire_in(transition, 10, 0, [above])
    below = wire_out(transition, 10, 2)
    text(child(transition, "condition/inline", name=""), "ST", wrapped(condition))
    return below


def _equations(chart: Chart) -> Iterator[str]:
    for number, step in enumerate(chart.steps):
        if _is_timed(step):
            yield f"clock_{number}(IN := active_{number}, PT := {time_literal(step.timeout)});"
        if step.done:
            latch, done = f"reached_{number}", expression(step.done, f"clock_{number}.ET")
            yield wrapped(f"{latch} := active_{number} AND ({latch} OR ({done}));")
    for output in chart.outputs:
        parts = [f"(active_{number} AND NOT reached_{number})" for number in chart.drivers(output)]
        parts += ["faulted"] * output.is_safe_on
        yield wrapped(f"{output.name} := {' OR '.join(parts) or 'FALSE'};")
