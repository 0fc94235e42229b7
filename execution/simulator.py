"""A symbolic world on a virtual clock, which follows the task that it is given as the truth."""

from __future__ import annotations

from dataclasses import replace
from random import Random

from ..language.extensions import lowered
from ..language.plan import Step, Write
from ..language.writer import write_number
from ..plugins.environments import Command, Observation
from .session import Session
from .state import Model, Snapshot, outward


class Simulator:
    """It reports what has changed, and what a step was expected to change."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._model = Model(lowered(session.world), session.world_runtime)
        self._believed = Model(lowered(session.task), session.runtime).start
        self._state = self._told = self._model.start

    def reset(self, rng: Random) -> Observation:
        self._rng, self._state, self._told = rng, self._model.start, self._believed
        return self._report(None)

    def reached(self) -> bool:
        return self._model.holds(self._state, self._model.task.goal)

    def execute(self, command: Command) -> Observation:
        model, episode = self._model, self._session.episode
        if episode and episode.plans:
            self._state = model.equipped(self._state, episode.plans[-1])
            self._told = model.equipped(self._told, episode.plans[-1])
        args = (*(arg.name for arg in command.args), *map(write_number, command.amounts))
        writes = [Write(t, v) for t, v in command.writes.items() if t[0] in model.task.written]
        step = Step(command.action, args, None, tuple(writes))
        if not (outcomes := model.outcomes(self._state, step)):
            return replace(self._report(None), failed=model.refusal(self._state, step), duration=0)
        change = self._rng.choice(outcomes)
        self._state = self._state.changed(change)
        cost = outward(change.cost)
        return replace(self._report(command), duration=cost, cost=cost)

    def _report(self, done: Command | None) -> Observation:
        state, told = self._state, self._told
        self._told = state
        change = state.since(told)
        facts = {*change.adds, *change.deletes, *(done.adds | done.deletes if done else ())}
        terms = {*change.terms, *(done.writes if done else ())}
        values = {term: outward(state.terms[term]) for term in sorted(terms) if term in state.terms}
        return Observation(
            true=facts & state.facts,
            false=facts - state.facts,
            values={**_revalued(state, told), **values},
            objects={
                n: own[0] for n, own in state.things.types.items() if n not in told.things.types
            },
        )


def _revalued(state: Snapshot, told: Snapshot) -> dict[str, object]:
    return {
        n: value for n, value in state.things.values.items() if told.things.values.get(n) != value
    }
