"""Writes a chart as a ladder diagram in PLCopen XML, with a bit for each step and transition.

All transitions are worked out before any step bit changes, so a scan moves on by one step.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from .chart import Chart
from .conditions import Bit, Condition, Either, Elapsed, Series, Threshold
from .plcopen import Drawing, Pin, Variable, child, project, wire_in, wire_out
from .structured_text import time_literal

_COLUMN, _ROW = 200, 50


def write_ladder(chart: Chart) -> str:
    """Return the chart as a project."""
    ladder, count = _Ladder(), len(chart.steps)
    for number, step in enumerate(chart.steps):
        ladder.note(f"Step {number}: {step.text}")
        active, reached = Bit(f"step_{number}"), Bit(f"reached_{number}")
        ladder.variables.append(Variable(active.name, initial=None if number else "TRUE"))
        ladder.timer(active, step.timeout, f"late_{number}")
        if step.done:
            done = ladder.contacts(step.done, active)
            ladder.rung((active, Either(((reached,), done))), ladder.bit(reached.name))
        ready = (reached,) * bool(step.done) + ladder.contacts(step.ready, active)
        ladder.rung((active, *ready), ladder.bit(f"go_{number}"))
    ladder.note("Move on, or time out into the safe state")
    for number, step in enumerate(chart.steps):
        active, go = f"step_{number}", (Bit(f"go_{number}"),)
        ladder.rung(go, f"step_{number + 1}" if number + 1 < count else "finished", "set")
        ladder.rung(go, active, "reset")
        ladder.rung((Bit(active), *step.armed, Bit(f"late_{number}")), "faulted", "set")
        ladder.rung((Bit("faulted"),), active, "reset")
    ladder.note("Outputs")
    for output in chart.outputs:
        branches: list[Series] = [
            (Bit(f"step_{n}"), Bit(f"reached_{n}", False)) for n in chart.drivers(output)
        ]
        branches += [(Bit("faulted"),)] * output.is_safe_on
        if branches:
            ladder.rung((Either(tuple(branches)),), output.name)
    return project(chart, ladder.variables, ladder.drawing.body)


class _Ladder:
    """Draws rungs from the top down."""

    def __init__(self) -> None:
        self.drawing, self._top = Drawing("LD"), 10
        self.variables: list[Variable] = []
        self._compared: dict[Threshold, Bit] = {}

    def bit(self, name: str) -> str:
        self.variables.append(Variable(name))
        return name

    def note(self, content: str) -> None:
        self.drawing.note(10, self._top, 3 * _COLUMN, content)
        self._top += _ROW + 10

    def contacts(self, series: Series, active: Bit) -> Series:
        """Returns the conditions as contacts alone, after a rung for each that needs a block."""
        return tuple(self._contact(each, active) for each in series)

    def _contact(self, condition: Condition, active: Bit) -> Condition:
        match condition:
            case Either(branches):
                return Either(tuple(self.contacts(each, active) for each in branches))
            case Elapsed():
                return self.timer(active, condition, active.name.replace("step", "waited"))
            case Threshold(name, is_lower, reading):
                if condition not in self._compared:
                    bit = self._compared[condition] = Bit(
                        self.bit(f"limit_{len(self._compared) + 1}")
                    )
                    operands = {"IN1": name, "IN2": str(reading)}
                    result = self._block("GE" if is_lower else "LE", None, operands, ["OUT"])
                    self._coil([result], bit.name, None, 2)
                return self._compared[condition]
            case Bit():
                return condition

    def timer(self, active: Bit, time: Elapsed, name: str) -> Bit:
        self.variables.append(Variable(f"{name}_timer", "TON"))
        (power,), _ = self._series((active,), [self._rail()], 0, self._top)
        operands = {"IN": power, "PT": time_literal(time)}
        result = self._block("TON", f"{name}_timer", operands, ["Q", "ET"])
        self._coil([result], self.bit(name), None, 2)
        return Bit(name)

    def rung(self, series: Series, variable: str, storage: str | None = None) -> None:
        pins, rows = self._series(series, [self._rail()], 0, self._top)
        self._coil(pins, variable, storage, rows)

    def _rail(self) -> Pin:
        rail = self.drawing.add("leftPowerRail", 10, self._top, 3, 40)
        return wire_out(rail, 3, 20, formalParameter="")

    def _series(
        self, series: Series, pins: list[Pin], column: int, top: int
    ) -> tuple[list[Pin], int]:
        """Draws from the pins on, and returns the pins at the end and the rows that were used."""
        rows = 1
        for each in series:
            if isinstance(each, Either):
                ends, used = list[Pin](), 0
                for branch in each.branches:
                    own, height = self._series(branch, pins, column, top + used * _ROW)
                    ends, used = [*ends, *own], used + height
                pins, rows = ends, max(rows, used)
            else:
                assert isinstance(each, Bit)
                left, negated = 100 + column * _COLUMN, "false" if each.is_on else "true"
                contact = self.drawing.add("contact", left, top + 12, 21, 15, negated=negated)
                wire_in(contact, 0, 8, pins)
                pins = [wire_out(contact, 21, 8)]
                child(contact, "variable").text = each.name
            column = max(pin.x for pin in pins) // _COLUMN + 1
        return pins, rows

    def _block(
        self,
        kind: str,
        instance: str | None,
        inputs: Mapping[str, Pin | str],
        outputs: Sequence[str],
    ) -> Pin:
        """Returns the pin of the first output. An input that is text is a variable or a literal."""
        left, top, sources = 100 + _COLUMN, self._top - 10, list[Pin]()
        for row, source in enumerate(inputs.values(), 1):
            if isinstance(source, str):
                box = self.drawing.add("inVariable", 60, top + 30 * row - 12, _COLUMN, 24)
                expression, source = source, wire_out(box, _COLUMN, 12)
                child(box, "expression").text = expression
            sources.append(source)
        block = self.drawing.add("block", left, top, 80, 80, typeName=kind, instanceName=instance)
        listing = child(block, "inputVariables")
        for row, (name, source) in enumerate(zip(inputs, sources, strict=True), 1):
            wire_in(block, 0, 30 * row, [source], child(listing, "variable", formalParameter=name))
        child(block, "inOutVariables")
        listing = child(block, "outputVariables")
        for row, name in enumerate(outputs, 1):
            variable = child(listing, "variable", formalParameter=name)
            child(variable, "connectionPointOut/relPosition", x=80, y=30 * row)
        return Pin(int(block.attrib["localId"]), left + 80, top + 30, outputs[0])

    def _coil(self, pins: list[Pin], variable: str, storage: str | None, rows: int) -> None:
        left = 100 + (max(pin.x for pin in pins) // _COLUMN + 1) * _COLUMN
        coil = self.drawing.add("coil", left, self._top + 12, 21, 15, storage=storage)
        wire_in(coil, 0, 8, pins)
        end = wire_out(coil, 21, 8)
        child(coil, "variable").text = variable
        wire_in(self.drawing.add("rightPowerRail", left + 120, self._top, 3, 40), 0, 20, [end])
        self._top += rows * _ROW + 20
