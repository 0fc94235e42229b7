"""Finds what could change a condition attachment's answer, from what its plugin has read."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

from ...language.model import Fact
from ..attachments.views import ALL, VALUE
from ..numeric.machine import Machine, Move, State
from ..numeric.model import Operator
from ..numeric.terms import AttachmentTest, Lit

_MOST_WAYS = 6


class AttachmentSubgoals:
    """For the schedule builder, which cannot see into a plugin."""

    def __init__(self, machine: Machine) -> None:
        assert machine.attachment_calls
        self._machine, self._calls, model = machine, machine.attachment_calls, machine.model
        self._atoms = {fact: atom for atom, fact in enumerate(model.atoms)}
        self._by_predicate: dict[str, list[int]] = defaultdict(list)
        for atom, fact in enumerate(model.atoms):
            self._by_predicate[fact[0]].append(atom)
        self._writers: dict[Fact, list[Operator]] = defaultdict(list)
        for operator in model.operators:
            terms = [model.slots[index] for index in operator.updates]
            terms += [term for _, call in operator.writes for term in self._calls.terms_of(call)]
            for term in terms:
                self._writers[term].append(operator)

    def ways(self, test: AttachmentTest, state: State) -> list[Lit | Operator]:
        """Literals to make true, and operators to apply, that change something that was read.

        A plugin tends to stop at what decides, so the last read comes first. Of all the facts of a
        predicate, those about the call's own objects do, and then those that hold.
        """
        model, bits = self._machine.model, state[0]
        own, found = set(model.calls[test.call].args), list[Lit | Operator]()
        for kind, name, args in reversed(self._calls.reads(test.call, *state)):
            if kind is VALUE:
                writers = self._writers.get((name, *args), ())
                found += sorted(writers, key=lambda each: own.isdisjoint(each.args))[:_MOST_WAYS]
            elif kind is ALL:
                atoms = sorted(
                    self._by_predicate[name],
                    key=lambda atom: (own.isdisjoint(model.atoms[atom][1:]), not bits >> atom & 1),
                )
                found += [Lit(atom, not bits >> atom & 1) for atom in atoms[:_MOST_WAYS]]
            elif (atom := self._atoms.get((name, *args))) is not None:
                found.append(Lit(atom, not bits >> atom & 1))
        return list(dict.fromkeys(found))[:_MOST_WAYS]

    def other_yields(
        self, test: AttachmentTest, start: State, moves: Sequence[Move], end: State, most: int
    ) -> Iterator[tuple[list[Move], State]]:
        """The moves from `start` to `end`, with other yields of the last to write what was read."""
        reads = self._calls.reads(test.call, *end)
        writers = {o for _, name, args in reads for o in self._writers.get((name, *args), ())}
        places = [at for at, (o, _) in enumerate(moves) if o.writes and o in writers]
        if not places or not (before := self._after(start, moves[: places[-1]])):
            return
        at, (operator, amounts) = places[-1], moves[places[-1]]
        for position, (_, call) in enumerate(operator.writes, len(operator.controls)):
            for index in range(most):
                if self._calls.yielded(call, index, *before) is False:
                    break
                other = Move(operator, (*amounts[:position], index, *amounts[position + 1 :]))
                rest = [other, *moves[at + 1 :]]
                if index != amounts[position] and (after := self._after(before, rest)):
                    yield [*moves[:at], *rest], after

    def _after(self, state: State | None, moves: Sequence[Move]) -> State | None:
        for operator, amounts in moves:
            state = state and self._machine.step[operator](*state, amounts)
        return state
