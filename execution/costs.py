"""Learned action costs (Khandelwal et al., 2014), and the file that keeps them."""

from __future__ import annotations

import fcntl
import json
import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from ..language.errors import input_error
from ..language.execution.model import LearnedCost, blocks_of
from ..language.model import Fact
from ..language.plan import Step
from ..plugins.environments import Observation
from ..plugins.errors import PluginError
from ..plugins.values import as_number
from .documents import read_document, save_document
from .session import Episode, Path, Session
from .state import Model, Snapshot

FORMAT = 1
_DIGITS = 6

Estimator = Callable[[float, int, float], float]


class Estimate(NamedTuple):
    value: float
    samples: int


@dataclass
class Costs:
    domain: str
    estimates: dict[Fact, Estimate] = field(default_factory=dict)


def read_costs(path: Path) -> Costs:
    data, start = read_document(path, "costs", FORMAT)
    try:
        costs = Costs(data["domain"])
        for entry in data["costs"]:
            term, value, samples = entry["term"], entry["estimate"], entry["samples"]
            is_term = (
                isinstance(term, list) and term and all(isinstance(word, str) for word in term)
            )
            if not (is_term and 0 <= value < math.inf and type(samples) is int and samples >= 0):
                raise ValueError
            costs.estimates[tuple(term)] = Estimate(value, samples)
    except (KeyError, TypeError, ValueError):
        hint = 'each entry is {"term": [NAME, ...], "estimate": NUMBER, "samples": COUNT}'
        raise input_error("this file of costs is damaged", start, hint) from None
    return costs


def save_costs(path: Path, costs: Costs) -> None:
    """One entry a line, in a fixed order, so that the file can be kept under version control."""
    entries = (
        json.dumps({"term": term, "estimate": value, "samples": samples})
        for term, (value, samples) in sorted(costs.estimates.items())
    )
    head = json.dumps({"format": FORMAT, "kind": "costs", "domain": costs.domain})[:-1]
    save_document(path, head + ', "costs": [\n' + ",\n".join(entries) + "\n]}\n")


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """The lock is on the folder, since the file is replaced by each write."""
    try:
        folder = os.open(os.path.dirname(os.path.realpath(path)), os.O_RDONLY)
    except OSError as error:
        raise input_error(f"cannot write {path}: {error.strerror}") from None
    try:
        fcntl.flock(folder, fcntl.LOCK_EX)
        yield
    finally:
        os.close(folder)


class Learner:
    """Each sample is added to the file as it stands, so runs at the same time lose none."""

    def __init__(self, session: Session) -> None:
        self._session, self._path = session, session.options.costs
        self._is_frozen = session.options.freeze_costs
        learned = blocks_of(session.task).learned
        if self._path and not learned:
            raise input_error("the domain has no cost to learn", None, "add (:learned-cost ...)")
        self._blocks = {action: cost for cost in learned for action in cost.terms}
        self._estimators = {cost.function: self._estimator(cost) for cost in learned}
        self._costs = Costs(session.task.domain_name)
        self._load()

    def __bool__(self) -> bool:
        return bool(self._blocks)

    def _estimator(self, cost: LearnedCost) -> Estimator:
        if cost.estimator == "ewma":
            return lambda old, _, sample: (1 - cost.rate) * old + cost.rate * sample
        if cost.estimator == "mean":
            return lambda old, samples, sample: old + (sample - old) / (samples + 1)
        parameters = ("estimate", "samples", "sample")
        call = self._session.runtime.reach("cost_estimator", cost.estimator, parameters, cost.place)

        def estimate(old: float, samples: int, sample: float) -> float:
            try:
                value = as_number(given := call(cost.function, None, old, samples, sample))
            except PluginError as error:
                raise (
                    error
                    if error.__cause__
                    else PluginError(f"error: in '{cost.estimator}': {error}")
                ) from None
            if value is None or value < 0:
                raise PluginError(f"error: '{cost.estimator}' gave {given}, which is no cost")
            return value

        return estimate

    def _load(self) -> None:
        if self._path and (self._is_frozen or os.path.exists(self._path)):
            costs, domain = read_costs(self._path), self._costs.domain
            if costs.domain != domain:
                message = f"{self._path} holds the costs of domain '{costs.domain}', not '{domain}'"
                raise input_error(message, None, "name another file")
            self._costs = costs

    def numbers(self, state: Snapshot) -> dict[Fact, Fraction]:
        """The latest estimates that concern a state's objects."""
        if not self._is_frozen:
            self._load()
        return {
            term: Fraction(str(estimate.value))
            for term, estimate in self._costs.estimates.items()
            if term[0] in self._estimators and all(name in state.things.types for name in term[1:])
        }

    def is_timed(self, action: str) -> bool:
        return action in self._blocks and self._blocks[action].measure == "duration"

    def learn(
        self, episode: Episode, model: Model, before: Snapshot, step: Step, seen: Observation
    ) -> None:
        """From a step that succeeded. Its other costs are taken off what was measured."""
        if self._is_frozen or (block := self._blocks.get(step.action)) is None:
            return
        get, args = model.bind(step)[1].get, block.terms[step.action]
        term = (block.function, *map(get, args, args))
        prior = float(before.terms[term])
        measured = (seen.duration if block.measure == "duration" else seen.cost) or 0
        sample = max(measured - (float(model.effects(before, step).cost) - prior), 0)
        with locked(self._path) if self._path else nullcontext():
            self._load()
            old, samples = self._costs.estimates.get(term, (prior, 0))
            value = round(self._estimators[block.function](old, samples, sample), _DIGITS)
            self._costs.estimates[term] = Estimate(value, samples + 1)
            if self._path:
                save_costs(self._path, self._costs)
        episode.note("cost", term=term, sample=sample, estimate=value, samples=samples + 1)
