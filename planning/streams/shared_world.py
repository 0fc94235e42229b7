"""A world in which one placeholder may stand for the outputs of all instances of a sampler.

Poses on poses, a configuration for each and a motion for each pair would multiply with the depth
of a plan. With shared placeholders the task stays as small as its discrete part. The placeholders
of one instance are made on demand, when a plan is unfolded, and the search sees them only once
something has been learned about them.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from itertools import count
from typing import TYPE_CHECKING

from ...language.model import Atom, Fact
from ..grounding.clauses import refuted
from ..grounding.instantiate import LearnedFact
from ..grounding.relations import Relation, Row
from .needs import Need
from .world import Layout, StreamWorld

if TYPE_CHECKING:
    from .run import StreamRun


class SharedWorld(StreamWorld):
    """A world of placeholders, in which the samplers named in `sharing` have shared ones.

    What another sampler makes from a shared placeholder is shared too. Shared placeholders are
    known to the grounding alone: `placeholders`, `types` and `facts` hold the unique ones.
    """

    def __init__(self, run: StreamRun, sharing: Iterable[str]) -> None:
        self.sharing = set(sharing)
        identifying = frozenset(
            atom.predicate for name in self.sharing for atom in run.analysis.identifying[name]
        )
        super().__init__(run, supposes=True, identifying=identifying)
        self.shared = self.program.shared
        self.facts = defaultdict(Relation)
        self.explanations: dict[Fact, tuple[Need, Atom]] = {}
        """For a fact that tells which instance gave its shared outputs: that, and its atom."""
        self._sources: dict[str, Need] = {}
        self._outputs: dict[str, Row] = {}
        self._unique: dict[tuple[str, Row], Need] = {}
        self._visible: set[Need] = set()
        self._numbers = count()
        self._dropped: set[str] = set()
        self._replaced: list[LearnedFact] = []

    def is_real(self, names: Iterable[str]) -> bool:
        """Whether there is no placeholder among these."""
        return self.placeholders.keys().isdisjoint(names) and self.shared.isdisjoint(names)

    def instance(self, stream: str, inputs: Row) -> Need:
        """The unique placeholders of a sampler instance, which are made at the first request."""
        if (need := self._unique.get((stream, inputs))) is None:
            layout = self._layouts[stream]
            (need,) = self._new_placeholders(layout, [layout.row(inputs)])
        return need

    def _new_placeholders(self, layout: Layout, rows: list[Row]) -> list[Need]:
        needs = super()._new_placeholders(layout, rows)
        for need in needs:
            self._unique.setdefault(need[:2], need)
        full = [row + need.outputs for row, need in zip(rows, needs, strict=True)]
        for predicate, pick, _ in layout.certifies:
            self.facts[predicate].extend(map(pick, full))
        return needs

    def _show(self, layout: Layout, needs: list[Need]) -> None:
        self._visible.update(needs)
        super()._show(layout, needs)

    def _suppose(self, layout: Layout, rows: list[Row]) -> None:
        name, arity = layout.stream.name, len(layout.stream.inputs)
        known = self._unique.get
        if self._dropped:
            rows = list(filter(self._dropped.isdisjoint, rows))
        if name in self.sharing:
            self._share(layout, [r for r in rows if known((name, r[:arity])) not in self._visible])
            return
        rows = self._shallow(layout, rows)
        self._share(layout, [row for row in rows if not self.shared.isdisjoint(row)])
        rows = list(filter(self.shared.isdisjoint, rows))
        needs = [known((name, row[:arity])) for row in rows]
        fresh = [row for row, need in zip(rows, needs, strict=True) if need is None]
        hidden = [need for need in needs if need and need not in self._visible]
        if fresh or hidden:
            self._show(layout, hidden + self._new_placeholders(layout, fresh))

    def _share(self, layout: Layout, rows: list[Row]) -> None:
        if not rows:
            return
        stream, arity = layout.stream, len(layout.stream.inputs)
        self._run.meter.work += 2 * len(rows)
        if stream.name not in self.sharing:
            needs = [self._new_shared(layout, row[:arity]) for row in rows]
            self._note_levels(stream, needs)
            telling = stream.certified
        else:
            if stream.name not in self._outputs:
                self._outputs[stream.name] = self._new_shared(layout, ()).outputs
            needs = [Need(stream.name, row[:arity], self._outputs[stream.name]) for row in rows]
            telling = self._run.analysis.identifying[stream.name]
        full = [row + need.outputs for row, need in zip(rows, needs, strict=True)]
        for atom, (predicate, pick, is_own) in zip(stream.certified, layout.certifies, strict=True):
            if is_own:
                self.grounder.add(predicate, facts := list(map(pick, full)))
                for fact, need in zip(facts, needs, strict=True) if atom in telling else ():
                    self.explanations[predicate, *fact] = need, atom

    def _new_shared(self, layout: Layout, inputs: Row) -> Need:
        stream = layout.stream
        need = Need(
            stream.name, inputs, tuple([f";;{next(self._numbers)}" for _ in stream.outputs])
        )
        for name, variable in zip(need.outputs, stream.outputs, strict=True):
            self.shared.add(name)
            self._sources[name] = need
            self.grounder.add_objects([name], self._run.task.types_of(variable.types))
        return need

    def reveal(self, names: Iterable[str]) -> None:
        """Let the search see these unique placeholders in the place of the shared ones."""
        for name in names:
            if (need := self.placeholders.get(name)) and need not in self._visible:
                self.reveal(need.inputs)
                layout = self._layouts[need.stream]
                self._show(layout, [need])
                if need.stream in self._outputs:
                    row = layout.row(need.inputs) + self._outputs[need.stream]
                    telling = self._run.analysis.identifying[need.stream]
                    self._replaced += [
                        LearnedFact(refuted(predicate), pick(row))
                        for atom, (predicate, pick, _) in zip(
                            layout.stream.certified, layout.certifies, strict=True
                        )
                        if atom in telling
                    ]

    def withdrawn(self) -> tuple[list[LearnedFact], set[str]]:
        """The facts and the shared placeholders whose place unique ones have taken."""
        return self._replaced, self._dropped

    def samplers_behind(self, names: Iterable[str]) -> set[str]:
        """The samplers in `sharing` that these shared placeholders come from."""
        needs = [self._sources[name] for name in names if name in self._sources]
        for need in needs:
            needs += [self._sources[name] for name in need.inputs if name in self._sources]
        return self.sharing.intersection(need.stream for need in needs)

    def stop_sharing(self, samplers: Iterable[str]) -> bool:
        """Give each instance of these samplers its own placeholders. Says whether any shared."""
        names = sorted(self.sharing.intersection(samplers))
        self.sharing.difference_update(names)
        self._dropped.update(output for name in names for output in self._outputs.pop(name, ()))
        for name, need in self._sources.items() if names else ():
            if not self._dropped.isdisjoint(need.inputs):
                self._dropped.add(name)
        for name in names:
            self._suppose(self._layouts[name], self.instances(name))
        return bool(names)

    def copy(self, needs: Iterable[Need]) -> None:
        """Give each of these sampler instances one more set of unique placeholders."""
        for need in needs:
            self.has_copies = True
            self.reveal(need.outputs)
            layout = self._layouts[need.stream]
            self._show(layout, self._new_placeholders(layout, [layout.row(need.inputs)]))
