"""The finite task that a search sees: some real objects, and placeholders for others."""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from operator import add, itemgetter
from typing import TYPE_CHECKING

from ...language.model import Stream
from ...language.plan import Draw
from ..grounding.clauses import Clause
from ..grounding.grounder import Grounder
from ..grounding.instantiate import LearnedFact
from ..grounding.program import DatalogProgram
from ..grounding.relations import Picker, Row, picker
from ..limits import Resumable
from .analysis import certified_by
from .needs import Need

if TYPE_CHECKING:
    from .run import StreamRun

_WORK_A_TURN = 1000


@dataclass(eq=False)
class Layout:
    """A stream's rows: its inputs, then the constants that it mentions, then its outputs."""

    stream: Stream
    clause: Clause
    certifies: list[tuple[str, Picker, bool]]
    """Each certified predicate, its arguments, and whether an output is among them."""

    def row(self, inputs: Row) -> Row:
        """The inputs with the constants after them."""
        return inputs + tuple(self.clause.columns[len(inputs) :])


class StreamWorld:
    """The objects and facts that a round searches, with their grounding.

    With `supposes`, each sampler instance gets placeholders; without, it waits in `enabled`.

    The `eager` tests are run as soon as their domains hold. The others are supposed to pass, and
    are listed only if some condition needs their facts to find its arguments.
    """

    def __init__(
        self,
        run: StreamRun,
        *,
        supposes: bool,
        eager: frozenset[str] = frozenset(),
        complete: Mapping[str, bool] | None = None,
    ) -> None:
        self._run, self.supposes, self.eager = run, supposes, eager
        task, analysis = run.task, run.analysis
        lazy = certified_by(test for test in analysis.tests if test.name not in eager)
        supposed = certified_by(analysis.samplers if supposes or analysis.read else ())
        self.withdrawable = lazy | supposed
        self.program = DatalogProgram(task, lazy, supposed, complete)
        self._layouts: dict[str, Layout] = {}
        for stream in (*analysis.samplers, *(t for t in analysis.tests if t.name in eager)):
            self._lay_out(stream)
        while listed := [
            test
            for test in analysis.tests
            if test.name not in self._layouts and certified_by([test]) & self.program.joined()
        ]:
            for test in listed:
                self._lay_out(test)
        listeners = {each.clause: partial(self._enable, each) for each in self._layouts.values()}
        self.grounder = Grounder(self.program, run.meter, listeners)
        self.facts = self.grounder.relations
        """The facts that samplers have given or are supposed to give, among others."""
        self.types = {name: run.oracle.types[name] for name in task.objects}
        self.origin: dict[str, Need | Draw] = {}
        self.placeholders: dict[str, Need] = {}
        self.roots: list[Need] = []
        """The sampler instances that have placeholders for outputs, but none for inputs."""
        self.situated: set[str] = set()
        """The placeholders that stand for another value in each state."""
        self.producers: dict[str, dict[Row, tuple[Need | Draw, ...]]] = defaultdict(dict)
        self.draws: dict[Draw, None] = {}
        self.enabled: deque[tuple[Stream, Row]] = deque()
        self.has_copies = False
        self._untested: deque[tuple[Layout, Row]] = deque()
        self._barren = frozenset[str]()
        self._loaded = (0, 0)
        self._levels: dict[str, int] = defaultdict(int)
        self._level_limit = 1
        sampled = certified_by(analysis.samplers)
        self._long_shots = {t.name for t in analysis.tests if certified_by([t]) <= sampled}
        """Tests of what a sampler could give outright. At first, no placeholder passes them."""
        self._parked: list[tuple[Layout, Row]] = []

    def _lay_out(self, stream: Stream) -> None:
        outputs = [variable.name for variable in stream.outputs]
        clause = self.program.domain_of(stream)
        clause.columns = [term for term in clause.columns if term not in outputs]
        columns = clause.columns + outputs
        certifies = [
            (
                a.predicate,
                picker([columns.index(t) for t in a.args]),
                any(t in outputs for t in a.args),
            )
            for a in stream.certified
        ]
        self._layouts[stream.name] = Layout(stream, clause, certifies)

    def instances(self, stream: str) -> list[Row]:
        """The rows of a stream whose domain holds, if the stream is listed."""
        layout = self._layouts.get(stream)
        return self.grounder.matches(layout.clause) if layout else []

    def saturate(self, *, actions: bool = True) -> Resumable[None]:
        """Bring the grounding up to date and run the eager tests.

        Without `actions`, only streams.
        """
        run, grounder = self._run, self.grounder
        objects, facts = run.relevance.objects, run.relevance.facts
        if self._loaded != (len(objects), len(facts)):
            by_type: dict[frozenset[str], list[str]] = defaultdict(list)
            for name in objects[self._loaded[0] :]:
                by_type[self.types[name]].append(name)
            for types, names in by_type.items():
                grounder.add_objects(names, types)
            grounder.add_facts(facts[self._loaded[1] :])
            self._loaded = (len(objects), len(facts))
        yield from grounder.saturate(actions=False)
        while self._untested:
            passed: dict[str, list[Row]] = defaultdict(list)
            pause_at = run.meter.work + _WORK_A_TURN
            while self._untested and run.meter.work < pause_at:
                layout, row = self._untested.popleft()
                stream = layout.stream
                run.meter.work += 1
                if stream.is_rule or run.oracle.test(stream, row[: len(stream.inputs)]):
                    passed[stream.name].append(row)
            for name, rows in passed.items():
                self._certify(self._layouts[name], rows)
            yield
            yield from grounder.saturate(actions=False)
        if actions:
            yield from grounder.saturate()

    def _enable(self, layout: Layout, rows: list[Row]) -> None:
        stream, arity = layout.stream, len(layout.stream.inputs)
        if stream.name in self.eager:
            self._untested += [(layout, row) for row in rows]
        elif not stream.outputs:
            if self.supposes and self._level_limit == 1 and stream.name in self._long_shots:
                self._parked += [(layout, row) for row in rows if not self.is_real(row)]
                rows = list(filter(self.is_real, rows))
            self._certify(layout, rows)
        elif self.supposes or stream.fluents:
            self._suppose(layout, rows)
        else:
            real = self.placeholders.keys().isdisjoint
            self.enabled += [(stream, row[:arity]) for row in rows if real(row)]
            self._suppose(layout, [row for row in rows if not real(row)])

    def _certify(self, layout: Layout, rows: list[Row]) -> None:
        for predicate, pick, _ in layout.certifies:
            self.grounder.add(predicate, map(pick, rows))

    def is_real(self, names: Iterable[str]) -> bool:
        """Whether there is no placeholder among these."""
        return self.placeholders.keys().isdisjoint(names)

    def source_of(self, name: str) -> Need | None:
        """The sampler instance for whose output a name stands, if it is a placeholder."""
        return self.placeholders.get(name)

    def suppose(self, instances: Iterable[tuple[str, Row]], barren: frozenset[str]) -> None:
        """Give placeholders to enabled instances, but none ever to the `barren` samplers.

        From then on, no test is run in advance.
        """
        self.eager, self._barren = frozenset(), barren
        for stream, inputs in instances:
            self._suppose(self._layouts[stream], [self._layouts[stream].row(inputs)])

    def _suppose(self, layout: Layout, rows: list[Row]) -> None:
        if layout.stream.name not in self._barren and (rows := self._shallow(layout, rows)):
            self._show(layout, self._new_placeholders(layout, rows))

    def _shallow(self, layout: Layout, rows: list[Row]) -> list[Row]:
        """The rows that are within the limit on recursion. The others wait for `deepen`."""
        if layout.stream.name not in self._run.analysis.recursive:
            return rows
        self._parked += [(layout, row) for row in rows if self._level(row) >= self._level_limit]
        return [row for row in rows if self._level(row) < self._level_limit]

    def _new_placeholders(self, layout: Layout, rows: list[Row]) -> list[Need]:
        stream, arity = layout.stream, len(layout.stream.inputs)
        self._run.meter.work += 2 * len(rows)
        # No name in a file can hold a semicolon.
        first, width = len(self.placeholders), len(stream.outputs)
        columns = [
            [f";{n}" for n in range(first + i, first + width * len(rows), width)]
            for i in range(width)
        ]
        outputs = list(zip(*columns, strict=True))
        needs = [Need(stream.name, r[:arity], made) for r, made in zip(rows, outputs, strict=True)]
        for variable, names in zip(stream.outputs, columns, strict=True):
            self.types.update(dict.fromkeys(names, self._run.task.types_of(variable.types)))
            self.placeholders.update(zip(names, needs, strict=True))
            self.origin.update(zip(names, needs, strict=True))
        if stream.fluents:
            self.situated.update(*columns)
        elif self.situated:
            self.situated.update(
                *(n.outputs for n in needs if not self.situated.isdisjoint(n.inputs))
            )
        full = list(map(add, rows, outputs))
        for predicate, pick, is_own in layout.certifies:
            facts, producers = map(pick, full), self.producers[predicate]
            if is_own:
                producers.update(zip(facts, zip(needs, strict=True), strict=True))
            else:
                for fact, need in zip(facts, needs, strict=True):
                    producers[fact] = (*producers.get(fact, ()), need)
        return needs

    def _show(self, layout: Layout, needs: list[Need]) -> None:
        """Add the placeholders of some instances, and their facts, to the grounding."""
        stream, constants = layout.stream, tuple(layout.clause.columns[len(layout.stream.inputs) :])
        self.roots += [need for need in needs if self.placeholders.keys().isdisjoint(need.inputs)]
        for index, variable in enumerate(stream.outputs):
            names = [need.outputs[index] for need in needs]
            self.grounder.add_objects(names, self._run.task.types_of(variable.types))
        self._note_levels(stream, needs)
        self._certify(layout, [need.inputs + constants + need.outputs for need in needs])

    def _note_levels(self, stream: Stream, needs: list[Need]) -> None:
        recursive = self._run.analysis.recursive
        for need in needs if recursive and stream.name in self._run.analysis.feeding else ():
            level = self._level(need.inputs) + (stream.name in recursive)
            self._levels.update(dict.fromkeys(need.outputs, level))

    def lineage(self, need: Need) -> list[Need]:
        """The sampler instances that a need's placeholders come from, the nearest first."""
        found, seen = [need], {need}
        for each in found:
            for source in filter(None, map(self.placeholders.get, each.inputs)):
                if source not in seen:
                    seen.add(source)
                    found.append(source)
        return found[1:]

    def outsiders(self, need: Need) -> frozenset[str]:
        """The real inputs that none of the need's placeholders was made from: an obstacle."""
        made = (name for each in self.lineage(need) for name in each.inputs + each.outputs)
        return frozenset(need.inputs).difference(made)

    def _level(self, names: Row) -> int:
        return max(map(self._levels.__getitem__, names), default=0)

    def reveal(self, names: Iterable[str]) -> None:
        """Let the search see these placeholders. Here it sees them all."""

    def withdrawn(self) -> tuple[list[LearnedFact], set[str]]:
        """The facts and the objects of the grounding that the search must do without."""
        return [], set()

    @property
    def is_cut(self) -> bool:
        """Whether some streams wait for `deepen`."""
        return bool(self._parked)

    def deepen(self) -> bool:
        """Let the streams that were held back take placeholders. Says whether any waited."""
        parked, self._parked = self._parked, []
        self._level_limit += bool(parked)
        for layout, pairs in groupby(parked, key=itemgetter(0)):
            self._enable(layout, [row for _, row in pairs])
        return bool(parked)

    def admit(self, draw: Draw) -> None:
        """Add a real draw of an enabled instance."""
        self.draws[draw] = None
        self._run.meter.work += 6
        self._run.relevance.wake(draw.outputs)
        for name in draw.outputs:
            if name not in self.types:
                self.types[name], self.origin[name] = self._run.oracle.types[name], draw
                self.grounder.add_objects([name], self.types[name])
        layout = self._layouts[draw.stream]
        row = layout.row(draw.inputs) + draw.outputs
        for predicate, pick, _ in layout.certifies:
            producers = self.producers[predicate]
            if draw not in (known := producers.get(pick(row), ())[:3]):
                producers[pick(row)] = (*known, draw)
            self.grounder.add(predicate, [pick(row)])
