"""Holds the rules that a learner believes, and revises them when a trial refutes them."""

from __future__ import annotations

from collections import Counter

from ...language import Task
from ...language.model import Formula
from .features import Signature
from .induction import Inducer, Standard
from .rules import Rule
from .trials import Trial, TrialLog


class Theory:
    """The rules for each action that best explain the trials in `log`.

    `revisions` counts how often each action's rules were refuted.
    """

    def __init__(self, task: Task, log: TrialLog) -> None:
        self.signature, self._log = Signature(task), log
        self.inducers = {a.name: Inducer(self.signature, a, log) for a in task.actions}
        self.by_action: dict[str, list[Rule]] = {name: [] for name in self.inducers}
        self.revisions: Counter[str] = Counter()
        self._informed: set[str] = set()

    @property
    def rules(self) -> list[Rule]:
        """All rules, in the order of the domain's actions."""
        return [rule for rules in self.by_action.values() for rule in rules]

    def suspects(self) -> dict[str, list[Formula]]:
        """Return the likeliest needs of each action whose steps have all failed."""
        return {name: inducer.suspects() for name, inducer in self.inducers.items()}

    def is_refuted_by(self, trial: Trial) -> bool:
        """Return whether the trial is not as the rules predict."""
        return trial.surprises(self.by_action[trial.step.action])

    def overdue(self) -> list[str]:
        """Return the actions with trials that no revision has dealt with.

        Failures say little until the action has succeeded, and a success may refute nothing.
        """

        def is_overdue(trials: list[Trial]) -> bool:
            odd = (trial.outcome is None for trial in trials)
            return any(odd) and any(trial.outcome for trial in trials)

        logs = self._log.by_action.items()
        return [name for name, trials in logs if name not in self._informed and is_overdue(trials)]

    def revise(self, trial: Trial) -> None:
        """Learn the action's rules again, after a trial that refuted them."""
        name = trial.step.action
        predicted, seen = trial.predicted(self.by_action[name]), trial.outcome
        if predicted and seen:
            trial.cache["mispredicted"] = (
                predicted.adds ^ seen.adds | predicted.deletes ^ seen.deletes
            )
        self.revisions[name] += 1
        self.fit(name, "conjecture")

    def fit(self, action: str, standard: Standard) -> None:
        """Learn an action's rules from all its trials."""
        self.by_action[action] = self.inducers[action].rules(standard)
        if any(trial.outcome for trial in self._log.by_action[action]):
            self._informed.add(action)
