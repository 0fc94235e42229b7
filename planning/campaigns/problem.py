"""What the solvers of one finite task share, and the best plan that they have found."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from ...language.model import Task
from ...language.plan import AmountText, Plan, Step, Write
from ...language.plan_files import read_fraction, write_fraction
from ..attachments.answers import AttachmentCache
from ..limits import Meter
from ..numeric.amounts import AmountChooser
from ..numeric.attachment_calls import AttachmentCalls
from ..numeric.build import build_model
from ..numeric.machine import Machine, Move, State
from ..numeric.model import Operator
from ..numeric.ranges import Ranges
from ..numeric.terms import exact
from .objective import Objective, UpperBound, Value

if TYPE_CHECKING:
    from .achievers import AchieverIndex
    from .bounds import Bounds


_MOST_OPERATORS_COUNTED = 200_000


class BestMoves(NamedTuple):
    """The best plan of a ground problem, which the validator has yet to see."""

    value: Value
    moves: Sequence[Move]


class ScoredProblem:
    """A finite task in ground form, which several solvers work on.

    With `is_proved`, no plan beats `best`; or, if there is none, the task has no plan.
    """

    def __init__(self, task: Task, answers: AttachmentCache, meter: Meter) -> None:
        self.task, self.answers, self.meter = task, answers, meter
        self.model = model = build_model(task, answers, meter)
        self.ranges = Ranges(model, meter)
        self.ranges.enforce_limits()
        self.machine = Machine(
            model, AttachmentCalls(task, model, answers) if model.calls else None
        )
        self.chooser = AmountChooser(self.machine, self.ranges)
        self.objective = Objective(self.machine)
        self.divisible = {o for o in model.operators if o.controls and self.ranges.is_divisible(o)}
        self.done: Sequence[Move] = ()
        self.start = self.machine.start
        self.best: BestMoves | None = None
        self.is_proved = self.machine.start is None
        self.gap: tuple[int, float] | None = None
        """The first level at which `best` may be beaten, and the bound there."""

    @cached_property
    def upper_bound(self) -> UpperBound:
        """The bound that branch and bound prunes by."""
        return UpperBound(self.machine, self.ranges, self.objective)

    @cached_property
    def guide(self) -> AchieverIndex:
        """The index that local search builds its drafts from."""
        from .achievers import AchieverIndex

        return AchieverIndex(self.machine, self.ranges, self.objective, self.meter)

    @cached_property
    def bounds(self) -> Bounds:
        """The bounds from operator counts."""
        from .bounds import Bounds

        return Bounds(self.machine, self.ranges, self.meter)

    def take_as_done(self, moves: Sequence[Move]) -> None:
        """Every plan is to start with as many of these as apply."""
        if states := self.states(moves):
            self.done, self.start = moves[: len(states) - 1], states[-1]

    def adopt(self, plan: Plan) -> None:
        """Start from a plan that was found for fewer objects, if it still holds."""
        moves = [move for step in plan.steps if (move := self.move(step))]
        if len(states := self.states(moves)) > len(moves):
            short, value = self.objective.judge(states[-1])
            if not short:
                self.offer(value, moves)

    def consult_bounds(self) -> None:
        """Work out the gap of the best plan, which may prove it optimal, or that there is none."""
        if len(self.model.operators) > _MOST_OPERATORS_COUNTED:
            self.gap = (0, self.objective.ceiling) if self.objective.priorities else None
        elif self.best is None:
            self.is_proved |= self.bounds.is_hopeless
        else:
            self.gap = self.bounds.first_gap(self.best.value)
            self.is_proved |= self.gap is None

    def is_proved_at(self, level: int) -> bool:
        """Whether the bounds prove the best plan's value at this level and those before."""
        return self.gap is not None and self.gap[0] > level

    @property
    def is_open(self) -> bool:
        """Whether some score may yet improve."""
        return not self.is_proved_at(len(self.objective.priorities) - 1)

    def offer(self, value: Value, moves: Iterable[Move]) -> None:
        """Keep a plan if it is better."""
        if self.best is None or value > self.best.value:
            self.best = BestMoves(value, tuple(moves))

    def states(self, moves: Iterable[Move]) -> list[State]:
        """The start, and the state after each move, as far as they apply."""
        states = [self.machine.start] if self.machine.start else []
        for operator, amounts in moves if states else ():
            if (state := self.machine.step[operator](*states[-1], amounts)) is None:
                break
            states.append(state)
        return states

    def joined(self, moves: Iterable[Move]) -> list[Move]:
        """Neighbouring steps of a divisible operator are made one, where that applies."""
        result: list[Move] = []
        before = state = self.machine.start
        for operator, amounts in moves:
            assert before and state
            after = self.machine.step[operator](*state, amounts)
            if (
                result[len(self.done) :]
                and result[-1].operator is operator
                and operator in self.divisible
            ):
                both = (result[-1].amounts[0] + amounts[0],)
                if self.machine.step[operator](*before, both) == after:
                    result[-1], state = Move(operator, both), after
                    continue
            result.append(Move(operator, amounts))
            before, state = state, after
        return result

    def plan(self, moves: Sequence[Move]) -> Plan:
        """The moves as a plan of the finite task, with their amounts and writes."""
        return Plan(tuple(map(self._step, moves, self.states(moves))))

    def _step(self, move: Move, state: State) -> Step:
        (operator, amounts), attachment_calls = move, self.machine.attachment_calls
        texts = (AmountText(write_fraction(amount)) for amount in amounts[: len(operator.controls)])
        writes: list[Write] = []
        for (guard, call), index in zip(
            operator.writes, amounts[len(operator.controls) :], strict=True
        ):
            if attachment_calls and self.machine.holds[guard](*state, amounts):
                written = attachment_calls.yielded(call, int(index), *state)
                writes += written if isinstance(written, list) else ()
        return Step(operator.name, (*operator.args, *texts), writes=tuple(writes))

    def move(self, step: Step, *, keeps_writes: bool = False) -> Move | None:
        """`None` if the task has no such step.

        Its effects take the yields with the numbers that the step gives. With `keeps_writes`, they
        write the step's own values, which the validator must have confirmed.
        """
        arity = next((len(a.parameters) for a in self.task.actions if a.name == step.action), 0)
        operator = self._by_name.get((step.action, *step.args[:arity]))
        amounts = [read_fraction(text) for text in step.args[arity:]]
        known = [exact(amount) for amount in amounts if amount is not None]
        if operator is None or not len(known) == len(amounts) == len(operator.controls):
            return None
        if any(
            whole and x.denominator != 1 for whole, x in zip(operator.controls, known, strict=True)
        ):
            return None
        numbers = {write.term: (write.number or 1) - 1 for write in step.writes}
        for _, call in operator.writes:
            attachment, args, _, _ = self.model.calls[call]
            own = {v.name: name for v, name in zip(attachment.parameters, args, strict=True)}
            terms = [(t.function, *map(own.get, t.args, t.args)) for t in attachment.writes]
            if keeps_writes and self.machine.attachment_calls:
                known.append(
                    self.machine.attachment_calls.pin([w for w in step.writes if w.term in terms])
                )
            else:
                known.append(max((numbers.get(term, 0) for term in terms), default=0))
        return Move(operator, tuple(known))

    @cached_property
    def _by_name(self) -> dict[tuple[str, ...], Operator]:
        return {(operator.name, *operator.args): operator for operator in self.model.operators}
