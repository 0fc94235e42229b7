"""Runs a learner: from traces alone, or with experiments in a world."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, Protocol

from ...language import Plan
from ...language.model import Formula
from ...seams.blocks import input_error
from ...seams.executives import Session
from ...seams.solvers import BudgetSpent, TimeUp
from .calls import suspected_calls, with_call
from .experiments import Experimenter
from .laboratory import Laboratory
from .rules import Rule
from .theory import Theory
from .trials import Trial, TrialLog
from .walks import Walker

_MOST_PLANS = 12
INTERRUPTED = "interrupted"


class Settings(Protocol):
    """How to experiment. The fields are those of the command's flags."""

    learner: Literal["experiments", "q-learning"]
    patience: int
    max_trials: int | None
    no_arrange: bool


@dataclass
class Learned:
    """The rules, and the trials that they rest on.

    `plan_worked` says whether a plan of the patched domain reached the goal in the world without a
    surprise. It is `None` if no plan was tried. `limit` says what cut the learning short.
    """

    log: TrialLog
    rules: list[Rule] = field(default_factory=list)
    plan_worked: bool | None = None
    limit: str | None = None
    plugin_error: str | None = None
    """The first error of a plugin, for which a plan or an experiment was left out."""
    suspects: dict[str, list[Formula]] = field(default_factory=dict)
    """What an action that never succeeded may need."""
    unsettled: list[str] = field(default_factory=list)
    """The actions whose rules did not pass all their tests."""
    calls: dict[Rule, list[Trial]] = field(default_factory=dict)
    """The effect attachments that were missing, each with the trials that failed without it."""


def from_trials(log: TrialLog) -> Learned:
    """Return the rules that explain some recorded trials, without any experiment."""
    theory = Theory(log.task, log)
    for action in theory.by_action:
        theory.fit(action, "cautious")
    return Learned(log, theory.rules, suspects=theory.suspects())


def from_experiments(
    session: Session, log: TrialLog, settings: Settings, explain: Callable[[BaseException], str]
) -> Learned:
    """Experiment in the session's world. At a limit, return what is known by then.

    `log` may already hold the trials of some traces. `explain` words the reason for a limit. Raises
    `PluginError` if the environment fails.
    """
    most = settings.max_trials or math.inf
    recorded, learned = log.tries, _in_laboratory(session, log, settings, most, explain)
    for call in suspected_calls(log):
        tries, failed = learned.log.tries, learned.log.by_action[call.action]
        if learned.limit or any(trial.outcome for trial in failed):
            continue
        # Its steps now carry other values, so the learning starts afresh.
        again = TrialLog(with_call(learned.log.task, call))
        again.tries, left = tries, most + recorded - tries
        other = _in_laboratory(replace(session, task=again.task), again, settings, left, explain)
        if any(trial.outcome for trial in again.by_action[call.action]):
            learned = replace(other, calls={**learned.calls, call: failed})
        learned.log.tries, learned.limit = again.tries, other.limit
    return learned


def _in_laboratory(
    session: Session,
    log: TrialLog,
    settings: Settings,
    most_tries: float,
    explain: Callable[[BaseException], str],
) -> Learned:
    laboratory = Laboratory(session, log, most_tries)
    learned, theory = Learned(log), Theory(session.task, log)
    arranges = laboratory.can_arrange and not settings.no_arrange
    experimenter = None
    try:
        if settings.learner == "q-learning":
            if not arranges:
                hint = "leave out --learner, or give the environment the method 'arrange'"
                raise input_error("q-learning needs a world that can be arranged", None, hint)
            from .q_learning import discover

            discover(laboratory, theory.signature, learned.rules, settings.patience)
            plan = laboratory.plan(learned.rules)
            learned.plan_worked = plan and _works(laboratory, plan, learned.rules)
        else:
            for action in list(log.by_action):
                theory.fit(action, "conjecture")
            experimenter = Experimenter(laboratory, theory, settings.patience) if arranges else None
            _experiment(laboratory, theory, experimenter, settings.patience, learned)
        laboratory.close()
    except (KeyboardInterrupt, BudgetSpent) as stop:
        is_limit = isinstance(stop, TimeUp | BudgetSpent)
        learned.limit, learned.plan_worked = explain(stop) if is_limit else INTERRUPTED, None
    finally:
        laboratory.close(quietly=True)
    learned.plugin_error = laboratory.plugin_error
    if settings.learner != "q-learning":
        for action in theory.by_action:
            if experimenter and not experimenter.has_settled(action):
                theory.fit(action, "tested")
                learned.unsettled += [action] * bool(theory.by_action[action])
            elif not experimenter and theory.by_action[action]:
                theory.fit(action, "conjecture")  # Later trials have ruled out some rivals.
        learned.rules, learned.suspects = theory.rules, theory.suspects()
    return learned


def _works(laboratory: Laboratory, plan: Plan, rules: Sequence[Rule]) -> bool:
    laboratory.reset(plan)
    trials = (laboratory.attempt(step) for step in plan.steps)
    return all(trial and not trial.surprises(rules) for trial in trials)


def _experiment(
    laboratory: Laboratory,
    theory: Theory,
    experimenter: Experimenter | None,
    patience: int,
    learned: Learned,
) -> None:
    """Plan, follow the plan and experiment, until a round changes no rule."""
    walker = Walker(laboratory, theory, experimenter and experimenter.confirm)
    task, is_explored = laboratory.model.task, False
    for _ in range(_MOST_PLANS):
        known = theory.rules
        # Arranged states need no plan to get to them, so the first is not waited for.
        is_needed = is_explored or task.has_plugins or not experimenter
        plan = laboratory.plan(known, 20 if is_needed else 3)
        learned.plan_worked = plan and walker.follow(plan)
        if is_explored and theory.rules == known and learned.plan_worked and not theory.overdue():
            break
        draws = laboratory.with_more_draws(plan)
        if experimenter is None or task.has_plugins:
            walker.explore(draws, patience * (1 if experimenter else len(task.actions)))
        if experimenter:
            experimenter.settle(laboratory.reset(draws) if task.has_plugins else None)
        # A cost refutes no rule, since what an environment measures may follow none.
        priced = (trial.step.action for trial in laboratory.log if trial.extra_cost)
        for action in dict.fromkeys([*theory.overdue(), *priced]):
            theory.fit(action, "conjecture")
        is_explored = True
        if theory.rules == known:
            break
        learned.plan_worked = None
