"""What can be told of a task's streams before any is called."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

from ...language.formulas import literals, mentioned, subformulas
from ...language.model import (
    EQUALS,
    And,
    Atom,
    Exists,
    Forall,
    Formula,
    Not,
    Stream,
    Task,
    Variable,
    effect_conditions,
)
from ...language.strata import cycles
from ..normal_form import guards, push_negations


def certified_by(streams: Iterable[Stream]) -> frozenset[str]:
    """The predicates whose facts these streams certify."""
    return frozenset(atom.predicate for stream in streams for atom in stream.certified)


class StreamAnalysis:
    """Facts about a task's streams that follow from their declarations alone."""

    def __init__(self, task: Task) -> None:
        self._task = task
        self.streams = {stream.name: stream for stream in task.streams}
        self.samplers = [stream for stream in task.streams if stream.outputs]
        self.tests = [stream for stream in task.streams if not stream.outputs]
        self.tested = certified_by(self.tests)
        self.read = tuple(sorted({name for stream in task.streams for name in stream.fluents}))
        """The predicates that some stream reads through `:fluents`."""
        self.situated = certified_by(stream for stream in task.streams if stream.fluents)
        self._generated = self._output_types(self.samplers)

    def _output_types(self, samplers: Iterable[Stream]) -> frozenset[str]:
        types = (self._task.types_of(v.types) for stream in samplers for v in stream.outputs)
        return frozenset().union(*types)

    def feeds(self, producer: Stream, consumer: Stream) -> bool:
        """Whether what the producer gives can be an input of the consumer, or meet its domain."""
        if not certified_by([producer]).isdisjoint(atom.predicate for atom in consumer.domain):
            return True
        made = self._output_types([producer])
        tied = {term for atom in consumer.domain for term in atom.args}
        return any(v.name not in tied and made.intersection(v.types) for v in consumer.inputs)

    @cached_property
    def recursive(self) -> frozenset[str]:
        """The streams whose outputs can come round to be their own inputs."""
        streams = self._task.streams
        needs = {c.name: [p.name for p in streams if self.feeds(p, c)] for c in streams}
        return frozenset(name for cycle in cycles(needs) for name in cycle)

    @cached_property
    def feeding(self) -> frozenset[str]:
        """The streams whose results can reach a sampler."""
        streams, found = self._task.streams, list(self.samplers)
        names: set[str] = set()
        for consumer in found:
            more = [p for p in streams if p.name not in names and self.feeds(p, consumer)]
            names.update(producer.name for producer in more)
            found += more
        return frozenset(names)

    def interchangeable(self, name: str) -> list[int]:
        """The inputs of a sampler that range over the same objects, as the ends of a motion do."""
        stream = self.streams[name]
        roles = [
            (
                v.types,
                {(a.predicate, a.args.index(v.name)) for a in stream.domain if v.name in a.args},
            )
            for v in stream.inputs
        ]
        return [i for i, role in enumerate(roles) if stream.outputs and roles.count(role) > 1]

    @cached_property
    def stateful(self) -> frozenset[str]:
        """The tests that cannot be run without a plan to give them a state."""
        producers = [stream for stream in self.samplers if stream.fluents]
        return frozenset(
            t.name for t in self.tests if t.fluents or any(self.feeds(p, t) for p in producers)
        )

    @cached_property
    def in_effect_conditions(self) -> set[str]:
        """The predicates that the condition of some effect depends on."""
        atoms = (atom for each in effect_conditions(self._task) for atom, _ in literals(each))
        return mentioned(self._task, (atom.predicate for atom in atoms))

    def eager(self, wanted: Iterable[str] = ()) -> frozenset[str]:
        """The tests that a task of real objects must run in advance, with the `wanted` ones.

        Those are the tests that other code's domains rely on, and those that decide an effect,
        where neither answer is the optimistic one.
        """
        blocks = (*self.samplers, *self._task.attachments)
        needed = {atom.predicate for block in blocks for atom in block.domain}
        needed |= self.in_effect_conditions | certified_by(self.streams[name] for name in wanted)
        chosen: set[str] = set()
        while more := [
            test
            for test in self.tests
            if test.name not in chosen | self.stateful and needed & certified_by([test])
        ]:
            chosen.update(test.name for test in more)
            needed.update(a.predicate for test in more for a in (*test.domain, *test.certified))
        return frozenset(chosen)

    @cached_property
    def monotone(self) -> bool:
        """Whether a plan stays valid when more objects are drawn, which it then does not use."""
        task = self._task
        pending: list[tuple[Formula, bool]] = [(task.goal, True)]
        for action in task.actions:
            pending.append((action.precondition, True))
            for effect in action.effects:
                if effect.adds and not self._pinned(effect.variables, effect.condition):
                    return False
        pending += [(c, sign) for c in effect_conditions(task) for sign in (True, False)]
        seen: set[tuple[str, bool]] = set()
        while pending:
            formula = push_negations(*pending.pop())
            if not self._ignores_new_objects(formula):
                return False
            for atom, sign in literals(formula):
                if (atom.predicate, sign) not in seen:
                    seen.add((atom.predicate, sign))
                    pending += [
                        (a.body, sign) for a in task.axioms if a.predicate == atom.predicate
                    ]
                    for test in self.tests if not sign else ():
                        heads = (h for h in test.certified if h.predicate == atom.predicate)
                        if any(v.name not in head.args for head in heads for v in test.inputs):
                            return not self.samplers
        return True

    def _ignores_new_objects(self, formula: Formula) -> bool:
        nodes = [node for node, _ in subformulas(formula)]
        universals = [node for node in nodes if isinstance(node, Forall)]
        guarding = [atom for universal in universals for atom in guards(universal)]
        sampled = certified_by(self.samplers) - self.tested
        negated = (n.body for n in nodes if isinstance(n, Not) and isinstance(n.body, Atom))
        if any(atom.predicate in sampled and atom not in guarding for atom in negated):
            return False
        return all(self._pinned(u.variables, And(tuple(guards(u)))) for u in universals)

    def _pinned(self, variables: tuple[Variable, ...], condition: Formula) -> bool:
        """Whether the condition only holds of declared objects and those in the state."""
        open_ended = self._task.certified | self._task.derived | {EQUALS}
        atoms = guards(Exists(variables, push_negations(condition)))
        pinned = {term for atom in atoms if atom.predicate not in open_ended for term in atom.args}
        return all(v.name in pinned or self._generated.isdisjoint(v.types) for v in variables)
