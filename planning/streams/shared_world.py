"""A world in which one placeholder may stand for the outputs of all instances of a sampler.

Poses on poses, a configuration for each and a motion for each pair would multiply with the depth
of a plan. With shared placeholders the task stays as small as its discrete part. The placeholders
of one instance are made on demand, when a plan is unfolded, and the search sees them only once
something has been learned about them.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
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

    def __init__(self, run: StreamRun) -> None:
        self.sharing = set(run.sharing)
        rules = run.sharing.values()
        complete = {atom.predicate: rule.identifying for rule in rules for atom in rule.complete}
        super().__init__(run, supposes=True, complete=complete)
        self.shared = self.program.shared
        self.facts = defaultdict(Relation)
        self.explanations: dict[Fact, tuple[Need, Atom]] = {}
        """For a fact that tells which instance gave its shared outputs: that, and its atom."""
        self._sources: dict[str, Need] = {}
        self._groups: dict[tuple[str, Row], Need] = {}
        self.members: dict[Row, list[Row]] = defaultdict(list)
        """For some shared outputs, the inputs of the instances that share them."""
        self._unique: dict[tuple[str, Row], Need] = {}
        self._twins: dict[Need, list[Need]] = {}
        self._revealed: set[str] = set()
        self._numbers = count()
        self._dropped: set[str] = set()
        self._replaced: list[LearnedFact] = []

    def is_real(self, names: Iterable[str]) -> bool:
        """Whether there is no placeholder among these."""
        return self.placeholders.keys().isdisjoint(names) and self.shared.isdisjoint(names)

    def source_of(self, name: str) -> Need | None:
        """For a shared placeholder, the first of the instances that share it."""
        return self._sources.get(name) or self.placeholders.get(name)

    def instance(self, stream: str, inputs: Row) -> Need:
        """The unique placeholders of a sampler instance, which are made at the first request."""
        if (need := self._unique.get((stream, inputs))) is None:
            layout = self._layouts[stream]
            (need,) = self._new_placeholders(layout, [layout.row(inputs)])
        return need

    def twin(self, name: str, number: int) -> str:
        """Another output of a placeholder's instance, unseen by the search. Number 0 is itself."""
        need = self.placeholders[name]
        twins, layout = self._twins.setdefault(need, [need]), self._layouts[need.stream]
        while len(twins) <= number:
            twins += self._new_placeholders(layout, [layout.row(need.inputs)])
            self.has_copies = True
        return twins[number].outputs[need.outputs.index(name)]

    def _new_placeholders(self, layout: Layout, rows: list[Row]) -> list[Need]:
        needs = super()._new_placeholders(layout, rows)
        for need in needs:
            self._unique.setdefault(need[:2], need)
        full = [row + need.outputs for row, need in zip(rows, needs, strict=True)]
        for predicate, pick, _ in layout.certifies:
            self.facts[predicate].extend(map(pick, full))
        return needs

    def _show(self, layout: Layout, needs: list[Need]) -> None:
        self._revealed.update(*(need.outputs for need in needs))
        super()._show(layout, needs)

    def _suppose(self, layout: Layout, rows: list[Row]) -> None:
        stream, known = layout.stream, self._unique.get
        name, arity = stream.name, len(stream.inputs)
        if self._dropped:
            rows = list(filter(self._dropped.isdisjoint, rows))
        if name in self.sharing:
            needs = [self._as_seen(layout, row[:arity]) for row in rows]
            for need in needs:
                self.members[need.outputs].append(need.inputs)
            self._add_shared(layout, needs)
            return
        rows = self._shallow(layout, rows)
        needs = [self._new_shared(layout, r[:arity]) for r in rows if not self.shared.isdisjoint(r)]
        self._note_levels(stream, needs)
        self._add_shared(layout, needs)
        made = {row: known((name, row[:arity])) for row in rows if self.shared.isdisjoint(row)}
        needs = [n for n in made.values() if n and not self._revealed.issuperset(n.outputs)]
        if fresh := [row for row, need in made.items() if need is None]:
            needs += self._new_placeholders(layout, fresh)
        if needs:
            self._show(layout, needs)

    def _add_shared(self, layout: Layout, needs: list[Need]) -> None:
        stream = layout.stream
        self._run.meter.work += 2 * len(needs)
        rule = self._run.sharing[stream.name] if stream.name in self.sharing else None
        telling = rule.complete if rule and rule.identifying else stream.certified
        rows = [layout.row(need.inputs) + need.outputs for need in needs]
        for atom, (predicate, pick, is_own) in zip(stream.certified, layout.certifies, strict=True):
            if is_own and rows:
                self.grounder.add(predicate, facts := list(map(pick, rows)))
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
        """Let the search see these unique placeholders in the place of the shared ones.

        The other outputs of their instances stay shared, so that a path which collides does not
        bring a configuration with it, and a motion to each other one.
        """
        hidden = [
            name for name in names if name in self.placeholders and name not in self._revealed
        ]
        seen = set(hidden)
        for name in hidden:
            inputs = (each for each in self.placeholders[name].inputs if each in self.placeholders)
            hidden += (more := [n for n in inputs if n not in seen and n not in self._revealed])
            seen.update(more)
        # Placeholders are numbered as they are made, so inputs come before what they gave.
        for name in sorted(seen, key=lambda name: int(name[1:])):
            if name in self._revealed:
                continue
            need = self.placeholders[name]
            layout = self._layouts[need.stream]
            if need.stream not in self.sharing:
                self._show(layout, [need])
                continue
            for atom, fact in self._facts(layout, self._as_seen(layout, need.inputs)):
                if atom in self._run.sharing[need.stream].complete:
                    self._replaced.append(LearnedFact(refuted(fact[0]), fact[1:]))
            self._revealed.add(name)
            if self._revealed.issuperset(need.outputs):
                self._show(layout, [need])
            else:
                self.grounder.add_objects([name], self.types[name])
                self._add_shared(layout, [self._as_seen(layout, need.inputs)])

    def _as_seen(self, layout: Layout, inputs: Row) -> Need:
        """An instance of a sampler that shares, with the outputs that the search has for it."""
        name = layout.stream.name
        key = tuple([inputs[position] for position in self._run.sharing[name].key])
        if (group := self._groups.get((name, key))) is None:
            group = self._groups[name, key] = self._new_shared(layout, key)
        if (own := self._unique.get((name, inputs))) is None:
            return Need(name, inputs, group.outputs)
        pairs = zip(own.outputs, group.outputs, strict=True)
        return Need(name, inputs, tuple([a if a in self._revealed else b for a, b in pairs]))

    def _facts(self, layout: Layout, need: Need) -> Iterator[tuple[Atom, Fact]]:
        row = layout.row(need.inputs) + need.outputs
        for atom, (name, pick, _) in zip(layout.stream.certified, layout.certifies, strict=True):
            yield atom, (name, *pick(row))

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
        self._dropped.update(*(n.outputs for n in self._groups.values() if n.stream in names))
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
