"""A skeleton as a constraint problem: its samplers are the variables and its tests the checks."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...language.formulas import function_terms
from ...language.model import Amount, Fact, Stream
from ...language.plan import Draw, Step
from ..grounding.relations import picker
from .needs import Need, Situation, Skeleton
from .run import StreamRun

Arguments = Callable[[Any], Sequence[str]]
"""Picks a call's arguments from the list of slots."""

_PAIRS_A_MISS = 6


@dataclass(eq=False, slots=True)
class StreamCall:
    """A variable or a check. It takes its arguments from a list of slots, one for each object.

    `after` are the variables that must have values first. `met` and `failed` count its answers.
    """

    need: Need
    stream: Stream
    inputs: Arguments
    situation: Sequence[tuple[str, Arguments]] | None
    outputs: tuple[int, ...]
    after: list[StreamCall]
    checks_first: list[StreamCall]
    depth: int
    chain: int = 0
    """The longest row of checks that must run before it."""
    met: int = 0
    failed: int = 0
    rejected: int | None = 0
    """How many of a variable's values have failed a check, until one passes them all."""
    is_guard: bool = False
    """Whether another call's domain rests on this check."""

    def is_easy(self) -> bool:
        """Whether it has only ever passed, and no other call waits for it."""
        return bool(self.met) and not (self.failed or self.is_guard)

    def misses(self) -> int:
        """Its failures. Those of pairs of draws count less, since few draws make many pairs."""
        own = [one for one in self.after if not any(one in other.after for other in self.after)]
        return self.failed // _PAIRS_A_MISS if len(own) > 1 and not self.outputs else self.failed

    def rate(self) -> float:
        """An estimate of the chance that its next answer is the wanted one."""
        return (self.met + 0.5) / (self.met + self.failed + 1)


@dataclass(eq=False)
class StepCost:
    """The cost of one step."""

    amount: Amount
    slots: dict[str, int]
    after: list[StreamCall]


@dataclass
class BindingProblem:
    """The variables, checks and costs of a skeleton.

    `slots` starts with the real objects filled in; `owners` says which variable fills each.
    """

    slots: list[str] = field(default_factory=list)
    owners: dict[int, StreamCall] = field(default_factory=dict)
    variables: list[StreamCall] = field(default_factory=list)
    checks: list[StreamCall] = field(default_factory=list)
    prices: list[StepCost] = field(default_factory=list)
    steps: list[tuple[str, tuple[int, ...]]] = field(default_factory=list)
    draws: list[Draw] = field(default_factory=list)
    positions: dict[object, int] = field(default_factory=dict)
    """The slot of each object. A situated placeholder is listed with its situation."""

    def bound(self, facts: Iterable[Fact]) -> list[Fact]:
        """The facts, with the values that the slots hold now in the place of placeholders."""
        get = {name: self.slots[slot] for name, slot in self.positions.items()}.get
        return [(fact[0], *map(get, fact[1:], fact[1:])) for fact in facts]

    def fill(self) -> list[Step]:
        """The skeleton's steps, with the values that the slots hold now."""
        return [Step(name, tuple([self.slots[i] for i in args])) for name, args in self.steps]

    def owners_of(self, slots: Iterable[int]) -> list[StreamCall]:
        """The variables that fill these slots."""
        return list({self.owners[slot]: None for slot in slots if slot in self.owners})


def constraint_problem(run: StreamRun, skeleton: Skeleton, situated: set[str]) -> BindingProblem:
    """The problem of binding a skeleton. `situated` placeholders get a slot for each state."""
    problem = BindingProblem()
    numbers = problem.positions

    def slots(names: Iterable[str], situation: Situation | None) -> tuple[int, ...]:
        found: list[int] = []
        for name in names:
            key = (name, situation) if name in situated else name
            if key not in numbers:
                numbers[key] = len(problem.slots)
                problem.slots.append(name)
            found.append(numbers[key])
        return tuple(found)

    # A placeholder in a situation is made by a need that may come later in the skeleton's order.
    calls: dict[Need, StreamCall] = {}
    reads: dict[StreamCall, list[int]] = {}
    for need in skeleton.needs:
        if isinstance(need, Draw):
            problem.draws.append(need)
            continue
        stream = run.analysis.streams[need.stream]
        inputs, outputs = slots(need.inputs, need.situation), slots(need.outputs, need.situation)
        seen = [(f[0], slots(f[1:], None)) for f in need.situation or () if f[0] in stream.fluents]
        situation = [(name, picker(args)) for name, args in seen] if stream.fluents else None
        call = calls[need] = StreamCall(need, stream, picker(inputs), situation, outputs, [], [], 0)
        reads[call] = [*inputs, *(slot for _, args in seen for slot in args)]
        problem.owners.update(dict.fromkeys(outputs, call))
        (problem.variables if outputs else problem.checks).append(call)
    for need, call in calls.items():
        after = problem.owners_of(reads[call])
        for earlier in (calls[n] for n in skeleton.needs[need] if isinstance(n, Need)):
            after += [earlier] if earlier.outputs else earlier.after
            if not earlier.outputs:
                call.checks_first.append(earlier)
                earlier.is_guard = True
                call.chain = max(call.chain, earlier.chain + 1)
        call.after = list(dict.fromkeys(after))
        call.depth = 1 + max((variable.depth for variable in call.after), default=0)
    for step, situation in zip(skeleton.steps, skeleton.situations, strict=True):
        args = slots(step.args, situation)
        problem.steps.append((step.action, args))
        action = run.actions[step.action]
        for cost in action.costs:
            used = {term for each in function_terms(cost.amount) for term in each.args}
            pairs = zip(action.parameters, args, strict=True)
            where = {variable.name: slot for variable, slot in pairs if variable.name in used}
            problem.prices.append(StepCost(cost.amount, where, problem.owners_of(where.values())))
    run.meter.work += 5 * (len(calls) + len(skeleton.steps))
    return problem
