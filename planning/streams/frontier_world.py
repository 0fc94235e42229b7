"""A world of real objects that tests a link between two draws only if it reaches something new.

On a roadmap most pairs join two places that are both reached, or both not. Testing only the others
grows a tree, in which the goal is reachable as soon as it would be with every link.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable
from dataclasses import replace
from itertools import filterfalse

from ...language.formulas import conjuncts, literals, substitute_atom
from ...language.model import EQUALS, OBJECT, TRUE, Action, Atom, Stream
from ...language.plan import Step
from ..grounding.relations import Row
from ..limits import Resumable
from .run import StreamRun
from .world import Layout, StreamWorld

_WORK_A_TURN = 1000
_TESTS_A_TURN = 250


class FrontierWorld(StreamWorld):
    """`links` has the tests that wait for the one action that needs each, as `link_tests` gives."""

    def __init__(self, run: StreamRun, eager: frozenset[str], links: dict[str, Stream]) -> None:
        self._links = links
        self._due: deque[tuple[Layout, list[Row]]] = deque()
        super().__init__(run, supposes=False, eager=eager)

    def _lay_out(self, stream: Stream) -> None:
        super()._lay_out(self._links.get(stream.name, stream))

    def _enable(self, layout: Layout, rows: list[Row]) -> None:
        if layout.stream.name in self._links:
            self._due.append((layout, rows))
        else:
            super()._enable(layout, rows)

    def saturate(self, *, actions: bool = True) -> Resumable[None]:
        """As in any world. With `actions`, it also tests the links on the frontier."""
        yield from super().saturate(actions=actions)
        run, pause_at = self._run, self._run.meter.work + _WORK_A_TURN
        while actions and self._due:
            layout, rows = self._due.popleft()
            (predicate, link, _), (_, inputs, _), *adds = layout.certifies
            test = run.analysis.streams[layout.stream.name]
            gains = [(pick, self.grounder.relations[name].members) for name, pick, _ in adds]
            run.meter.work += len(rows) // 2
            for row in rows:
                for pick, reached in gains:
                    if pick(row) not in reached:
                        if run.oracle.test(test, inputs(row)):
                            self.grounder.add(predicate, [link(row)])
                            yield from super().saturate()
                        break
                if run.meter.work > pause_at:
                    yield
                    pause_at = run.meter.work + _WORK_A_TURN

    def test_around(self, steps: Iterable[Step]) -> Resumable[bool]:
        """Test the links that touch a plan, which winds in a tree. Says whether any passed."""
        run, grew = self._run, False
        near = {name for step in steps for name in step.args}
        for name in self._links:
            layout, test = self._layouts[name], run.analysis.streams[name]
            (predicate, link, _), (_, inputs, _), *_ = layout.certifies
            rows, known = self.instances(name), self.grounder.relations[predicate]
            # An object that is in every link, as the robot may be, does not make one near.
            own = near.difference(set(rows[0]).intersection(*rows) if rows else ())
            run.meter.work += len(rows) // 8
            size, touching = len(known.rows), list(filterfalse(own.isdisjoint, rows))
            for start in range(0, len(touching), _TESTS_A_TURN):
                batch = touching[start : start + _TESTS_A_TURN]
                self.grounder.add(
                    predicate, [link(r) for r in batch if run.oracle.test(test, inputs(r))]
                )
                yield
            grew |= len(known.rows) > size
        return grew


def link_tests(run: StreamRun, eager: frozenset[str]) -> dict[str, Stream]:
    """The eager tests that one action alone needs, each with that action's parameters and needs.

    Such a stream certifies the test's atom, then an atom of the test's inputs, then what the action
    adds.
    """
    task, links = run.task, dict[str, Stream]()
    elsewhere = {atom.predicate for stream in task.streams for atom in stream.domain}
    formulas = (task.goal, *(axiom.body for axiom in task.axioms))
    elsewhere.update(atom.predicate for each in formulas for atom, _ in literals(each))
    elsewhere |= run.analysis.in_effect_conditions
    uses = {(a.name, *use): a for a in task.actions for use in literals(a.precondition)}
    taken: set[str] = set()
    for test in run.analysis.tests:
        if test.name not in eager or test.is_rule or len(test.certified) != 1:
            continue
        own = [
            (key, action)
            for key, action in uses.items()
            if key[1].predicate == test.certified[0].predicate
        ]
        if len(own) == 1 and test.certified[0].predicate not in elsewhere:
            (name, atom, _), action = own[0]
            if name not in taken and (link := _for_action(run, test, action, atom)):
                taken.add(name)
                links[test.name] = link
    return links


def _for_action(run: StreamRun, test: Stream, action: Action, atom: Atom) -> Stream | None:
    head, parts = test.certified[0].args, conjuncts(action.precondition)
    if atom not in parts or sorted(head) != sorted(variable.name for variable in test.inputs):
        return None
    names, types = (
        dict(zip(head, atom.args, strict=True)),
        {v.name: v.types for v in action.parameters},
    )
    if any(v.types not in ((OBJECT,), types.get(names[v.name])) for v in test.inputs):
        return None
    if any(effect.variables or effect.condition != TRUE for effect in action.effects):
        return None
    unlisted = run.task.derived | run.analysis.tested | {EQUALS}
    needs = [part for part in parts if isinstance(part, Atom) and part.predicate not in unlisted]
    inputs = Atom(test.name, tuple(names[variable.name] for variable in test.inputs))
    return replace(
        test,
        inputs=action.parameters,
        domain=(*needs, *(substitute_atom(each, names) for each in test.domain)),
        certified=(atom, inputs, *(effect.atom for effect in action.effects if effect.adds)),
    )
