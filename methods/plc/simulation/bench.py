"""Connects a program to a plant by the names of their variables, and runs both scan by scan."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from ....language import Source
from ....seams.blocks import input_error, suggest
from ....seams.solvers import Meter
from .expressions import read_expression
from .memory import KINDS, Memory, Program, Statement, require
from .text_programs import load_text
from .tokens import Tokens
from .xml_programs import load_xml

MOST_BYTES = 64 * 2**20
SCAN_SECONDS = "scan_seconds"
"""A plant's input of this name is given the time of one scan."""
_STEP_BIT = re.compile(r"step_(\d+)(\.x)?")
_OUTCOMES = ("finished", "faulted")


@dataclass
class Simulation:
    """What happened, with times in seconds.

    `outcome` is `finished` or `faulted`, or `None` if the program was still running at `seconds`.
    `violation` says which condition stopped the simulation, if one did. `steps` has the time at
    which each step became active, and `signals` each change of each input and output.
    """

    outcome: str | None = None
    violation: str | None = None
    seconds: float = 0
    scans: int = 0
    steps: list[tuple[float, int]] = field(default_factory=list)
    signals: dict[str, list[tuple[float, Any]]] = field(default_factory=dict)


@contextmanager
def _arithmetic(source: Source) -> Iterator[None]:
    try:
        yield
    except RecursionError:
        message = "this is nested too deeply, or its wires form a loop"
        raise input_error(message, source.position_at(0)) from None
    except (OverflowError, ValueError):
        raise input_error("a number is out of range", source.position_at(0)) from None


def load_program(source: Source) -> Program:
    """Return the program of a file in Structured Text or PLCopen XML. Raises `InputError`."""
    with _arithmetic(source):
        program = (load_xml if source.text.lstrip().startswith("<") else load_text)(source)

    def scan() -> None:
        with _arithmetic(source):
            program.scan()

    return Program(program.memory, scan)


class Bench:
    """A program and its plant. Each `forced` text, such as `i_full := FALSE`, overrides an input.

    Each input of the one must be a variable of the other.
    """

    def __init__(self, program: Source, plant: Source, forced: Sequence[str] = ()) -> None:
        self.program, self.plant = load_program(program), load_program(plant)
        own, theirs = self.program.memory, self.plant.memory
        for name in _OUTCOMES:
            if own.types.get(name) != "BOOL":
                hint = "give the exported program first, and the plant after --plant"
                raise input_error(f"the program has no BOOL '{name}'", program.position_at(0), hint)
        self._both = Memory({**theirs.values, **own.values}, {**theirs.types, **own.types})
        self._forced = dict(map(self._force, forced))
        self._sensed = _wires(
            [n for n in own.inputs if n not in self._forced], own, theirs, "plant"
        )
        self._driven = _wires(
            [n for n in theirs.inputs if n != SCAN_SECONDS], theirs, own, "program"
        )
        bits = ((name, _STEP_BIT.fullmatch(name)) for name in own.values)
        self._bits = [(name, int(match[1])) for name, match in bits if match]

    def _force(self, text: str) -> tuple[str, Statement]:
        tokens = Tokens(source := Source(text, "--force"))
        name, inputs = tokens.of_kind("name"), self.program.memory.inputs
        if name.text.lower() not in inputs:
            hint = suggest(name.text.lower(), inputs, "name an input of the program")
            raise input_error(f"there is no input '{name.text.lower()}'", name, hint)
        if not tokens.accept("="):
            tokens.expect(":=")
        with _arithmetic(source):
            value = read_expression(tokens, self._both)
        tokens.expect("")
        return name.text.lower(), self.program.memory.assignment(name.text, value, name)

    def condition(self, text: str, flag: str) -> Callable[[], bool]:
        """Return a test of an expression over the variables of both, as the last scan left them."""
        tokens = Tokens(source := Source(text, flag))
        start = tokens.next
        with _arithmetic(source):
            holds = require(read_expression(tokens, self._both), "BOOL", start)
        tokens.expect("")
        return holds

    def active_steps(self) -> list[int]:
        """Return the numbers of the program's active steps."""
        values = self.program.memory.values
        if self._bits or "current_step" not in values:
            return [number for name, number in self._bits if values[name]]
        return [] if any(values[name] for name in _OUTCOMES) else [values["current_step"]]

    def scan(self, number: int, milliseconds: int) -> None:
        """Let the plant move for one scan under the last outputs, and then run the program."""
        own, theirs, both = self.program.memory, self.plant.memory, self._both.values
        own.now = theirs.now = number * milliseconds
        if SCAN_SECONDS in theirs.inputs:
            theirs.values[SCAN_SECONDS] = milliseconds / 1000
        for wire in self._driven:
            wire()
        self.plant.scan()
        for wire in self._sensed:
            wire()
        if self._forced:
            both |= theirs.values
            for force in self._forced.values():
                force()
        self.program.scan()
        both |= theirs.values
        both |= own.values

    def run(
        self, milliseconds: int, seconds: float, always: Sequence[str], meter: Meter
    ) -> Simulation:
        """Scan until the program ends, a condition fails, or `seconds` have passed."""
        tests = [(text, self.condition(text, "--always")) for text in always]
        memory, result = self.program.memory, Simulation()
        names = (*memory.outputs, *memory.inputs)
        result.signals = {name: [] for name in names if name != "current_step"}
        result.steps = [(0, number) for number in self.active_steps()]
        while not (result.outcome or result.violation) and result.seconds < seconds:
            meter.check()
            self.scan(result.scans, milliseconds)
            result.seconds = now = result.scans * milliseconds / 1000
            result.scans += 1
            for name, changes in result.signals.items():
                if not changes or changes[-1][1] != memory.values[name]:
                    changes.append((now, memory.values[name]))
            result.outcome = next((name for name in _OUTCOMES if memory.values[name]), None)
            active = self.active_steps()
            if active and not (result.steps and result.steps[-1][1] == active[0]):
                result.steps.append((now, active[0]))
            states = len(active) + sum(memory.values[name] for name in _OUTCOMES)
            if result.steps and states != 1:
                result.violation = f"{states} steps are active at once"
            for text in (text for text, holds in tests if not holds()):
                result.violation = f"'{text}' is false"
        return result


def _wires(names: Sequence[str], reader: Memory, writer: Memory, whose: str) -> list[Statement]:
    for name in names:
        if name not in writer.values:
            hint = suggest(name, writer.values, f"declare it in the {whose}")
            raise input_error(f"the {whose} has no '{name}'", reader.places[name], hint)
        if KINDS[reader.types[name]] != KINDS[writer.types[name]]:
            message = f"'{name}' is of type {writer.types[name]} in the {whose}"
            raise input_error(message, reader.places[name])
    return [reader.assignment(n, writer.read(n, reader.places[n]), reader.places[n]) for n in names]
