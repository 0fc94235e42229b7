"""Attachments together with streams: a series of finite tasks, each with more draws.

The first has the draws of a plan that takes the attachments on trust. Tests become conditions, so
they too are run only when a plan needs them.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import combinations

from ...language.errors import input_error
from ...language.formulas import substitute
from ...language.model import EQUALS, And, Atom, Attachment, Axiom, Exists, Stream, Task, Variable
from ...language.plan import Draw, Plan
from ...plugins.runtime import Runtime
from ..limits import Meter, Pausing
from ..streams.analysis import Analysis
from ..streams.memory import Memory
from ..streams.oracle import Source
from ..streams.prepare import require_cost_domains
from ..streams.run import Run
from ..streams.schedule import algorithm_turns
from ..streams.subsets import world_of
from ..streams.world import World
from .finite import Finite
from .optimism import optimistic
from .record import Record

_FIRST_BUDGET = 100_000
_SEEDING_BUDGET = 1_000_000


class WithStreams:
    def __init__(
        self,
        task: Task,
        runtime: Runtime,
        record: Record,
        meter: Meter,
        seed: int,
        memory: Memory | None = None,
    ) -> None:
        for stream in task.streams:
            if stream.fluents and stream.outputs:
                message = "a sampler with :fluents cannot be used with these attachments"
                raise input_error(message, stream.place, "write it as an effect attachment")
        self._task, self._meter = task, meter
        self.run = Run(optimistic(task), runtime, meter, seed=seed, memory=memory)
        self._world = World(self.run, supposes=False, eager=self.run.analysis.eager())
        self._queue: deque[tuple[Source, int]] = deque()
        self._queued: set[Source] = set()
        record.dress = self._dress
        self._draws: Sequence[Draw] = ()
        """Those of the finite task in hand."""

    def turns(self, solver: Callable[[Task], Finite]) -> Pausing[bool]:
        """Returns whether it is proved that no plan costs less than the record's bound."""
        meter, budget = self._meter, _FIRST_BUDGET
        yield from self._seed()
        hint = self.run.best[0].steps if self.run.best else None
        while self._queue:
            turns, until = solver(self._finite(self._world.draws)).turns(hint), meter.work + budget
            hint = None
            for _ in turns:
                if meter.work > until:
                    budget *= 2
                    break
                yield
            yield from meter.during("sampling", self._draw(2 + len(self._world.draws) // 3))
        # Where a condition speaks of all objects, a plan may exist among fewer draws only.
        draws, proved = self._world.draws, True
        for size in [len(draws)] if Analysis(self._task).monotone else range(len(draws), -1, -1):
            for chosen in combinations(draws, size):
                if world := (yield from world_of(self.run, chosen)):
                    proved &= yield from solver(self._finite(world.draws)).turns()
                yield
        return proved

    def _seed(self) -> Pausing[None]:
        run, until = self.run, self._meter.work + _SEEDING_BUDGET
        for _ in algorithm_turns(run, "default", 1):
            if self._meter.work > until:
                break
            yield
        run.relevance.wake_all()
        for draw in run.best[0].draws if run.best else ():
            self._world.admit(draw)
        yield from self._enqueue()

    def _enqueue(self) -> Pausing[None]:
        yield from self._world.saturate(actions=False)
        while self._world.enabled:
            source = self.run.oracle.source(*self._world.enabled.popleft())
            if source not in self._queued:
                self._queued.add(source)
                self._queue.append((source, 0))

    def _draw(self, count: int) -> Pausing[None]:
        while count and self._queue:
            source, taken = self._queue.popleft()
            if taken == len(source.hits) and not source.done:
                self.run.oracle.draw(source)
            if taken < len(source.hits):
                if source.hits[taken] not in self._world.draws:
                    self._world.admit(source.hits[taken])
                taken += 1
            if taken < len(source.hits) or not source.done:
                self._queue.append((source, taken))
                count -= 1
            yield from self._enqueue()
            yield

    def _finite(self, draws: Sequence[Draw]) -> Task:
        self._draws = tuple(draws)
        task, streams = self._task, {stream.name: stream for stream in self._task.streams}
        objects, facts = dict(task.objects), dict.fromkeys(task.init)
        for draw in draws:
            stream = streams[draw.stream]
            for name, variable in zip(draw.outputs, stream.outputs, strict=True):
                objects.setdefault(name, variable.types)
            variables = (variable.name for variable in stream.inputs + stream.outputs)
            get = dict(zip(variables, draw.inputs + draw.outputs, strict=True)).get
            facts.update({(a.predicate, *map(get, a.args, a.args)): None for a in stream.certified})
        values = {name: self.run.oracle.objects[name].value for name in objects}
        finite = replace(task, objects=objects, init=tuple(facts), values=values)
        return _tests_as_conditions(require_cost_domains(finite).task)

    def _dress(self, plan: Plan) -> list[Plan]:
        """First with the draws that its steps name, then with all."""
        draws = self._draws
        used = {name for step in plan.steps for name in step.args}
        for draw in reversed(draws):
            used.update(draw.inputs + draw.outputs if used & set(draw.outputs) else ())
        few = [draw for draw in draws if used.issuperset(draw.outputs)]
        return [self._with(plan, few), self._with(plan, draws)]

    def _with(self, plan: Plan, draws: Iterable[Draw]) -> Plan:
        names = (name for draw in draws for name in draw.outputs if name not in self._task.objects)
        values = {name: self.run.oracle.objects[name].value for name in names}
        return replace(plan, values=values, draws=tuple(draws))


def condition_of(test: Stream) -> str:
    return f"{test.name} passes"


def _tests_as_conditions(task: Task) -> Task:
    """What a test certifies is derived from a condition of the test's name, or else given."""
    tests = [stream for stream in task.streams if not stream.outputs]
    predicates, axioms, attachments = (
        dict(task.predicates),
        list(task.axioms),
        list(task.attachments),
    )
    heads = {
        atom.predicate: tuple(Variable(f"?head {i}") for i in range(len(atom.args)))
        for test in tests
        for atom in test.certified
    }
    for name, head in heads.items():
        predicates[f"given {name}"] = head
        axioms.append(Axiom(name, head, Atom(f"given {name}", tuple(v.name for v in head))))
    for test in tests:
        passes: list[Atom] = []
        if not test.is_rule:
            passes = [Atom(condition_of(test), tuple(variable.name for variable in test.inputs))]
            predicates[passes[0].predicate] = test.inputs
            attachments.append(
                Attachment(
                    passes[0].predicate,
                    test.inputs,
                    (),
                    None,
                    test.place,
                    "condition",
                    test.fluents,
                )
            )
        for atom in test.certified:
            head = heads[atom.predicate]
            same = [Atom(EQUALS, (v.name, term)) for v, term in zip(head, atom.args, strict=True)]
            names = {
                term: v.name for v, term in zip(head, atom.args, strict=True) if term[0] == "?"
            }
            typed = {v.name: v.types for v in test.inputs}
            own = tuple(
                Variable(v.name, typed.get(term, v.types))
                for v, term in zip(head, atom.args, strict=True)
            )
            rest = tuple(variable for variable in test.inputs if variable.name not in names)
            body = substitute(And((*same, *test.domain, *passes)), names)
            axioms.append(Axiom(atom.predicate, own, Exists(rest, body) if rest else body))
    init = ((f"given {fact[0]}", *fact[1:]) if fact[0] in heads else fact for fact in task.init)
    return replace(
        task,
        predicates=predicates,
        axioms=tuple(axioms),
        attachments=tuple(attachments),
        streams=(),
        init=tuple(init),
    )
