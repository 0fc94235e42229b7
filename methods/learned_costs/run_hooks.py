"""Updates the estimates of action costs from the steps of a run."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextlib import nullcontext
from fractions import Fraction

from ...language import Step
from ...language.model import Task
from ...plugins import Observation, PluginError
from ...plugins.values import as_number
from ...seams.blocks import input_error
from ...seams.executives import Change, Episode, ExecutionModel, RunHooks, Session, Snapshot
from .cost_files import CostEstimate, CostTable, locked, read_costs, save_costs
from .model import LearnedCost, LearnedCosts

_DIGITS = 6

Estimator = Callable[[float, int, float], float]


class CostLearner(RunHooks):
    """Learns costs. Each sample is added to the file as it stands, so parallel runs lose none."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._learned = learned = (LearnedCosts.of(task) or LearnedCosts()).costs
        self._blocks = {action: cost for cost in learned for action in cost.terms}
        self.recompiles = self.explores = bool(learned)
        self.estimated_functions = {cost.function for cost in learned}
        self.timed_actions = {a for a, cost in self._blocks.items() if cost.measure == "duration"}

    def start(self, session: Session) -> None:
        """Set up the estimators, and load the costs that earlier runs have learned."""
        self._session, self._path = session, session.options.costs
        self._is_frozen = session.options.freeze_costs
        if self._path and not self._learned:
            raise input_error("the domain has no cost to learn", None, "add (:learned-cost ...)")
        self._estimators = {cost.function: self._estimator(cost) for cost in self._learned}
        self._costs = CostTable(session.task.domain_name)
        self._load()

    def begin(self, episode: Episode) -> None:
        """Keep the episode, in whose trace the updates are noted."""
        self._episode = episode

    def _estimator(self, cost: LearnedCost) -> Estimator:
        if cost.estimator == "ewma":
            return lambda old, _, sample: (1 - cost.rate) * old + cost.rate * sample
        if cost.estimator == "mean":
            return lambda old, samples, sample: old + (sample - old) / (samples + 1)
        parameters = ("estimate", "samples", "sample")
        call = self._session.runtime.find_function(
            "cost_estimator", cost.estimator, parameters, cost.place
        )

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

    def before_planning(self, state: Snapshot) -> Snapshot:
        """Put in the latest estimates that concern the state's objects."""
        if not self._is_frozen:
            self._load()
        estimates = {
            term: Fraction(str(estimate.value))
            for term, estimate in self._costs.estimates.items()
            if term[0] in self._estimators and all(name in state.objects.types for name in term[1:])
        }
        return state.changed(Change(terms=estimates))

    def after_step(
        self, model: ExecutionModel, before: Snapshot, step: Step, seen: Observation
    ) -> None:
        """Update the step's estimate. Its other costs are taken off what was measured."""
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
            self._costs.estimates[term] = CostEstimate(value, samples + 1)
            if self._path:
                save_costs(self._path, self._costs)
        self._episode.note("cost", term=term, sample=sample, estimate=value, samples=samples + 1)
