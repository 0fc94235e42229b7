"""Lets plugins keep the belief in some predicates and quantities."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import product
from typing import Any

from ....language.model import Fact
from ....plugins import PluginError
from ....plugins.errors import blame
from ....plugins.values import as_number, plain
from ....seams.checks import Runtime
from ..read_forms import TOLERANCE
from .belief import Belief, BeliefFactor, Gaussian
from .dynamics import Dynamics
from .operators import GroundEffect


class Estimators:
    """The plugins' estimators of one episode. Names that share a function share its estimator."""

    def __init__(self, dynamics: Dynamics, runtime: Runtime) -> None:
        self._blocks = dynamics.uncertainty.estimators
        self._functions = dynamics.task.value_functions
        self._made: dict[str, Any] = {}
        for block in self._blocks.values():
            if block.plugin not in self._made:
                make = runtime.find_function("estimator", block.plugin, (), block.place)
                self._made[block.plugin] = make(":estimator", None)

    def _ask(self, name: str, method: str, convert: Callable[[Any], Any], *args: Any) -> Any:
        block = self._blocks[name]
        try:
            if not callable(code := getattr(self._made[block.plugin], method, None)):
                raise PluginError(f"it has no method '{method}'")
            return convert(code(*args))
        except BaseException as error:
            raise blame(error, f"in {method} of estimator '{block.plugin}'", block.place) from error

    def _each(self) -> list[str]:
        """One name for each estimator."""
        return list({block.plugin: name for name, block in self._blocks.items()}.values())

    def update(self, command: object, observation: object) -> None:
        """Tell each estimator of a step and what was observed after it."""
        for name in self._each():
            self._ask(name, "update", lambda _: None, command, observation)

    def values(self) -> dict[Fact, Any]:
        """Return the estimators' values for the terms of value functions."""
        return {
            term: value
            for name in self._each()
            if hasattr(self._made[self._blocks[name].plugin], "values")
            for term, value in self._ask(name, "values", _terms).items()
            if term[0] in self._functions
        }

    def applied_to(self, belief: Belief) -> Belief:
        """Return the belief with the estimators' distributions in place of its own."""
        dynamics, own = belief.dynamics, belief.dynamics.uncertainty
        for name in self._blocks:
            is_real, is_valued = name in own.quantities, name in own.valued
            slots = own.quantities[name] if is_real else dynamics.task.predicates[name]
            names = [dynamics.conditions.members(slot) for slot in slots]
            for args in product(*names[: len(names) - is_valued]):
                if is_real:
                    deviation = self._ask(name, "deviation", _deviation, name, *args)
                    normal = Gaussian(self._mean(name, args), deviation)
                    belief = replace(belief, normals={**belief.normals, (name, *args): normal})
                else:
                    facts = (
                        [(name, *args, value) for value in names[-1]]
                        if is_valued
                        else [(name, *args)]
                    )
                    belief = self._with_variable(belief, facts)
        return belief

    def _mean(self, name: str, args: tuple[str, ...]) -> float:
        return self._ask(name, "mean", _real, name, *args) if self.has_mean(name) else 0

    def has_mean(self, name: str) -> bool:
        """Whether the mean of a quantity's `Gaussian` is an estimate."""
        return name not in self._blocks or hasattr(self._made[self._blocks[name].plugin], "mean")

    def _with_variable(self, belief: Belief, facts: list[Fact]) -> Belief:
        odds = {frozenset([f]): self._ask(f[0], "probability", _probability, *f) for f in facts}
        if (total := sum(odds.values())) > 1 + TOLERANCE:
            block = self._blocks[facts[0][0]]
            error = PluginError(
                f"the probabilities of ({' '.join(facts[0][:-1])}) add up to {total:g}"
            )
            raise blame(error, f"in estimator '{block.plugin}'", block.place)
        odds[frozenset()] = 1 - total if total < 1 - TOLERANCE else 0
        cleared = belief.changed([GroundEffect(True, (), frozenset(), frozenset(facts))])
        return cleared.replacing(
            (), BeliefFactor(tuple(facts), {w: p for w, p in odds.items() if p})
        )


def _probability(given: Any) -> float:
    if (value := as_number(given)) is None or not 0 <= value <= 1:
        raise PluginError(f"it gave {given!r:.40} as a probability")
    return value


def _real(given: Any) -> float:
    if (value := as_number(given)) is None or not math.isfinite(value):
        raise PluginError(f"it gave {given!r:.40} as a mean")
    return float(value)


def _deviation(given: Any) -> float:
    if (value := as_number(given)) is not None and value < 0:
        raise PluginError(f"it gave {given!r:.40} as a standard deviation")
    return math.inf if value is None else value


def _terms(given: Mapping[Fact, Any]) -> dict[Fact, Any]:
    return {tuple(term): plain(value) for term, value in given.items()}
