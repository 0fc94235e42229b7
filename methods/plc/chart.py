"""Turns a plan and its bindings into a linear chart, which each format then writes in its way.

The paper has a step's outputs on until the next step can start. Here they go off as soon as the
step's own effects are sensed, so that a pump does not run on while the chart waits.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...language.model import Fact
from ...seams.blocks import input_error
from ...seams.exporters import ExportRequest
from .bindings import Bindings, Signal, StepBinding, fold, signal_named
from .changes import StepChange, show, step_changes, value_in
from .conditions import Elapsed, Series, arrivals, bound, elapsed, passes, sensed_parts, switch
from .names import Identifiers, comment

MOST_STEPS = 30_000
"""A step's number must fit an `INT`."""


@dataclass(frozen=True)
class ChartStep:
    """A step, whose `outputs` are on from its activation until `done` first holds.

    After that, the next step becomes active once `ready` holds. If that has not happened at the
    `timeout`, the chart goes to its safe state, but only while `armed` holds.
    """

    text: str
    outputs: Sequence[str]
    done: Series
    ready: Series
    timeout: Elapsed
    armed: Series = ()


@dataclass(frozen=True)
class Chart:
    """A program: an initial step, and then one for each step of the plan. All text is safe."""

    name: str
    about: str
    inputs: Sequence[Signal]
    outputs: Sequence[Signal]
    steps: Sequence[ChartStep]

    def drivers(self, output: Signal) -> list[int]:
        """Return the numbers of the steps that switch an output on."""
        return [number for number, step in enumerate(self.steps) if output.name in step.outputs]


def make_chart(request: ExportRequest, bindings: Bindings) -> Chart:
    """Return the chart of a plan. Raises `InputError` if a binding is missing or does not fit."""
    task = request.task
    if len(request.plan.steps) > MOST_STEPS:
        raise input_error(f"a PLC program can have at most {MOST_STEPS:,} steps")
    changes, last = step_changes(request)
    sensors = {signal.senses: signal for signal in bindings.inputs.values() if signal.senses}
    bound_steps = [_BoundStep(n, each, bindings, sensors) for n, each in enumerate(changes, 1)]
    needs = [each.needs() for each in bound_steps] + [sensed_parts(task.goal, last, sensors)]
    start = (switch(bindings.start, True),) if bindings.start else ()
    steps = [ChartStep("initial step", (), (), start + needs[0], elapsed(bindings.timeout), start)]
    steps += (
        ChartStep(each.text, each.outputs(), each.done(), ready, elapsed(each.binding.timeout))
        for each, ready in zip(bound_steps, needs[1:], strict=True)
    )
    safe = [signal.name for signal in bindings.outputs.values() if signal.is_safe_on]
    states = [(f"step {n} {step.text}", step.outputs) for n, step in enumerate(steps)]
    for what, outputs in (*states, ("the safe state", safe)):
        for both in ([name for name in outputs if name in group] for group in bindings.exclusive):
            if both[1:]:
                message = f"{what} switches on both {both[0]} and {both[1]}"
                raise input_error(message, bindings.section("exclusive"))
    about = f"A plan for problem {task.name} of domain {task.domain_name}, exported by pddlx."
    about += " Its durative steps are taken one after another." * task.is_temporal
    name = Identifiers().fresh("plan", task.name)
    return Chart(
        name, comment(about), [*bindings.inputs.values()], [*bindings.outputs.values()], steps
    )


class _BoundStep:
    def __init__(
        self, number: int, change: StepChange, bindings: Bindings, sensors: Mapping[Fact, Signal]
    ) -> None:
        self._change, self._bindings, self._sensors = change, bindings, sensors
        self._what, self.text = f"step {number}, {change.step},", comment(str(change.step))
        self.binding, self._variables = self._matched()
        until = self.binding.until
        self._until = self._signal(until, bindings.inputs, "input") if until else None

    def _matched(self) -> tuple[StepBinding, Mapping[str, str]]:
        step = self._change.step
        for each in self._bindings.steps:
            if (found := each.pattern.match((step.action, *step.args))) is not None:
                return each, self._change.arguments if each.pattern.args is None else found
        hint = f'add "{step}" = {{ outputs = ["NAME"] }} to [steps]'
        raise input_error(f"{self._what} has no binding", self._bindings.section("steps"), hint)

    def _signal(self, template: str, signals: Mapping[str, Signal], kind: str) -> Signal:
        def value(match: re.Match[str]) -> str:
            if (variable := "?" + fold(match[1]).removeprefix("?")) not in self._variables:
                raise input_error(f"this pattern has no variable {variable}", self.binding.place)
            return self._variables[variable]

        name = template if fold(template) in signals else re.sub(r"\{(.*?)\}", value, template)
        return signal_named(name, signals, kind, self.binding.place)

    def outputs(self) -> list[str]:
        signals = (self._signal(n, self._bindings.outputs, "output") for n in self.binding.outputs)
        return list(dict.fromkeys(signal.name for signal in signals))

    def needs(self) -> Series:
        """An input that reports the end must be off first, or it would report an earlier one."""
        own = sensed_parts(self._change.precondition, self._change.before, self._sensors)
        return (*own, *([switch(self._until, False)] if self._until else []))

    def _sensor(self, fact: Fact, key: str) -> Signal | None:
        bindings = self._bindings
        if (signal := self._sensors.get(fact)) and (signal.kind == "BOOL") == (key == "fact"):
            return signal
        if all(pattern.match(fact) is None for pattern in bindings.unsensed):
            message = f"{self._what} changes {show(fact)}, which has no binding"
            hint = f'add an input with {key} = "{show(fact)}", or list it in unsensed'
            raise input_error(message, bindings.section("inputs"), hint)
        return None

    def done(self) -> Series:
        change, binding = self._change, self.binding
        facts = ((self._sensor(fact, "fact"), truth) for fact, truth in change.facts.items())
        switches = [switch(signal, truth) for signal, truth in facts if signal]
        switches += [switch(self._until, True)] if self._until else []
        moves = [
            (signal, value_in(change.before, term), new)
            for term, new in change.terms.items()
            if (signal := self._sensor(term, "term"))
        ]
        shows = (
            old is None or not passes(signal, bound(signal, new > old, new), old)
            for signal, old, new in moves
        )
        if not (switches or binding.seconds or any(shows)):
            hint = "give it seconds = NUMBER or until = INPUT, or sense one of its effects"
            raise input_error(f"no input shows when {self._what} is over", binding.place, hint)
        return (
            *switches,
            *arrivals(moves),
            *([elapsed(binding.seconds)] if binding.seconds else []),
        )
