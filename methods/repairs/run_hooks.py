"""Makes a false precondition true by a local repair, without the planner."""

from __future__ import annotations

import os
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ...execution.forbidden_steps import is_none_of
from ...execution.state import outward
from ...language import Step
from ...language.formulas import conjoin, conjuncts
from ...language.model import Formula, Or, Task
from ...plugins import Object, Observation, PluginError
from ...plugins.errors import blame
from ...plugins.values import as_number, plain
from ...seams.blocks import input_error, suggest
from ...seams.executives import Change, Episode, ExecutionModel, RunHooks, Session, Snapshot
from .model import LocalRepairs, RepairRule

_MODES = ("all", "self", "team", "none", "random")


class RepairHooks(RunHooks):
    """Chooses and calls repairs. The one chosen for a step is kept until it works or is spent."""

    def start(self, session: Session) -> None:
        """Choose how repairs are selected, and load the selector if a file is named."""
        self._mode = mode = session.options.repairs
        self._selector, declared = None, (LocalRepairs.of(self.task) or LocalRepairs()).repairs
        if mode not in _MODES:
            if not os.path.exists(mode):
                hint = suggest(mode, _MODES, f"choose {', '.join(_MODES)} or a selector's file")
                raise input_error(f"unknown choice of repairs '{mode}'", None, hint)
            from .selector import read_selector

            self._selector = read_selector(mode, session.task.domain_name)
        usable = (r for r in declared if mode == r.scope or mode not in ("self", "team", "none"))
        self._repairs = sorted(usable, key=lambda repair: repair.cost)
        self._code = {
            r.name: session.runtime.find_function(
                "repair", r.plugin, [a[1:].replace("-", "_") for a in r.args], r.place
            )
            for r in self._repairs
        }
        repairable: dict[str, list[Formula]] = defaultdict(list)
        for repair in self._repairs:
            repairable[repair.action].append(repair.condition)
        self.repairable = dict(repairable)

    def begin(self, episode: Episode) -> None:
        """Start an episode in which no repair has been tried."""
        self._episode = episode
        self._used: Counter[tuple[str, str]] = Counter()
        self._current: RepairRule | None = None
        self._hopeless: list[Step] = []

    def after_step(
        self, model: ExecutionModel, before: Snapshot, step: Step, seen: Observation
    ) -> None:
        """Forget the repairs that were tried, since the plan has moved on."""
        self._used.clear()
        self._current = None

    def relaxed(self, task: Task) -> Task:
        """The task in which repairs work, but for the steps where they have not."""
        actions = []
        for action in task.actions:
            excused, hope = self.repairable.get(action.name, ()), is_none_of(action, self._hopeless)
            parts = (Or((hope, p)) if p in excused else p for p in conjuncts(action.precondition))
            actions.append(replace(action, precondition=conjoin(parts)) if excused else action)
        return replace(task, actions=tuple(actions), constants=frozenset(task.objects))

    def repair(
        self, model: ExecutionModel, state: Snapshot, step: Step, condition: Formula
    ) -> tuple[Step, Change] | None:
        """The next try at a repair. `None` if all are spent."""
        binding = model.bind(step)[1]
        while options := [
            repair
            for repair in self._repairs
            if (repair.action, repair.condition) == (step.action, condition)
            and self._used[repair.name, str(step)] < repair.attempts
        ]:
            described = {r.name: dict(_features(r, state, binding)) for r in options}
            repair = self._current if self._current in options else self._choose(options, described)
            assert repair
            key, args = (repair.name, str(step)), tuple(binding[name] for name in repair.args)
            self._current = repair
            self._used[key] += 1
            objects = (Object(name, state.objects.values.get(name)) for name in args)
            label = f"{repair.name} {self._episode.number} {self._episode.steps}"
            given = self._code[repair.name](label, model.view(state, repair.reads), *objects)
            if given is None:
                self._used[key] = repair.attempts
                continue
            self._episode.note(
                "repair", repair=repair.name, scope=repair.scope, serves=str(step),
                reason=model.why_false(state, condition, binding), features=described[repair.name],
            )  # fmt: skip
            terms = [(t.function, *map(binding.get, t.args, t.args)) for t in repair.edits]
            values = _edited(repair, given, model.task)
            return Step(repair.name, args), Change(
                terms=dict(zip(terms, values, strict=True)), cost=repair.cost
            )
        self._hopeless.append(step)
        return None

    def _choose(
        self, options: list[RepairRule], described: dict[str, dict[str, float]]
    ) -> RepairRule:
        if self._mode == "random":
            return self._episode.rng.choice(options)
        if (selector := self._selector) is None:
            return options[0]
        return max(
            options, key=lambda r: selector.chance(r.name, described[r.name]) / max(r.cost, 1e-9)
        )


def _edited(repair: RepairRule, given: Any, task: Task) -> list[Any]:
    try:
        values = plain([given] if len(repair.edits) == 1 else given)
        if not isinstance(values, tuple) or len(values) != len(repair.edits):
            raise PluginError(f"it edits {len(repair.edits)} terms, but returned {given!r:.60}")
        return [
            value if term.function in task.value_functions else Fraction(str(as_number(value)))
            for term, value in zip(repair.edits, values, strict=True)
        ]
    except PluginError as error:
        raise blame(error, f"in repair '{repair.name}'", repair.place) from error


def _features(
    repair: RepairRule, state: Snapshot, binding: dict[str, str]
) -> Iterator[tuple[str, float]]:
    """All that a repair reads, as numbers. The step's objects go by their parameters' names."""
    roles = {name: parameter for parameter, name in reversed(binding.items())}

    def numbers(name: str, value: Any) -> Iterator[tuple[str, float]]:
        if isinstance(value, tuple):
            for index, item in enumerate(value):
                yield from numbers(f"{name} {index}", item)
        elif isinstance(value, int | float):
            yield name, value
        elif value is not None:
            yield f"{name} {value}", 1

    read = {fact: 1 for fact in state.facts if fact[0] in repair.reads}
    read |= {term: outward(value) for term, value in state.terms.items() if term[0] in repair.reads}
    for term in sorted(read):
        yield from numbers(
            f"({' '.join([term[0], *map(roles.get, term[1:], term[1:])])})", read[term]
        )
