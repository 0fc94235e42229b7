"""What a run takes as fixed until it sees otherwise: objects, static facts, numbers, context."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace

from ....language.model import Fact, Task
from ....seams.executives import Snapshot
from ..inference.dynamics import Dynamics, overridden
from ..model import uncertainty_of, with_uncertainty
from ..virtual_objects import with_virtual_objects

ContextFacts = Mapping[Fact, bool]

_REMEMBERED = 256


class DynamicsCache:
    """Makes and keeps the `Dynamics` for each set of objects, static facts and context."""

    def __init__(self, task: Task) -> None:
        self.task = task = with_uncertainty(task)
        self.own = own = uncertainty_of(task)
        self.context: ContextFacts = own.context(task)
        self._unfixed = task.fluents | own.hidden | own.outside | task.certified
        self._start = tuple(fact for fact in task.init if fact[0] in self._unfixed - own.outside)
        self._known: dict[object, Dynamics] = {}

    def static(self, facts: Iterable[Fact]) -> frozenset[Fact]:
        """Return those of the facts that are static."""
        return frozenset(fact for fact in facts if fact[0] not in self._unfixed)

    def dynamics(self, state: Snapshot, context: ContextFacts) -> Dynamics:
        """Return the dynamics for a state's objects, static facts and numbers, in a context."""
        static, task = self.static(state.facts), self.task
        numbers = {t: value for t, value in state.terms.items() if t[0] not in task.value_functions}
        key = static, tuple(state.objects.types), frozenset(context.items()), tuple(numbers.items())
        if key not in self._known:
            if len(self._known) == _REMEMBERED:
                self._known.clear()
            now = replace(
                task,
                objects=state.objects.types,
                init=(*self._start, *sorted(static)),
                numbers=numbers,
                extensions={self.own.keyword: replace(self.own, denied=frozenset())},
            )
            self._known[key] = Dynamics(now, context)
        return self._known[key]

    def grown(self, state: Snapshot) -> Snapshot:
        """Return the state with the virtual objects that it calls for."""
        if not self.own.virtuals:
            return state
        task = with_virtual_objects(
            replace(self.task, objects=state.objects.types, init=()), state.facts
        )
        things = (
            state.objects
            if len(task.objects) == len(state.objects.types)
            else replace(state.objects, types=task.objects)
        )
        return Snapshot(state.facts.union(task.init), state.terms, things)

    def heard(
        self,
        context: ContextFacts,
        true: Iterable[Fact],
        false: Iterable[Fact],
        complete: Iterable[str] = (),
    ) -> ContextFacts:
        """Return the context after an observation.

        What a `complete` predicate does not list is left to the defaults.
        """
        told = dict.fromkeys(false, False) | dict.fromkeys(true, True)
        kept = {fact: value for fact, value in context.items() if fact[0] not in complete}
        return overridden(
            kept, {f: v for f, v in told.items() if f[0] in self.own.outside}, self.own.valued
        )
