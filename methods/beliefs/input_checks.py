"""Checks that beliefs and chance stand only where they may."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

from ...language.formulas import function_terms, literals
from ...language.model import Atom, Formula, Task, effect_conditions
from ...seams.blocks import Scope
from .forms import Believe, ChoiceOutcome, Level, Within
from .model import Uncertainty


def check_uncertainty(scope: Scope, task: Task, uncertainty: Uncertainty) -> None:
    """Note an error in the scope for each form or uncertain fact that stands in a wrong place."""
    _knowledge(scope, task, uncertainty)
    _sources(scope, task, uncertainty)
    variables = Counter(fact[:-1] for fact in task.init if fact[0] in uncertainty.valued)
    for variable in (variable for variable, values in variables.items() if values > 1):
        scope.error(f"({' '.join(variable)}) has two values in :init", None, "keep one of them")


def _knowledge(scope: Scope, task: Task, uncertainty: Uncertainty) -> None:
    forms = uncertainty.forms

    def atoms(formulas: Iterable[Formula]) -> list[Atom]:
        return [atom for formula in formulas for atom, _ in literals(formula)]

    physical = [
        *effect_conditions(task),
        *(axiom.body for axiom in task.axioms),
        *(assumption.given for assumption in uncertainty.assumptions),
        *(sensor.condition for sensor in uncertainty.sensors),
        *(s.observes for s in uncertainty.sensors if isinstance(s.observes, Formula)),
    ]
    for atom in atoms(physical):
        if isinstance(forms.get(atom.predicate), Believe | Within | Level):
            message = f"'{atom.predicate.split()[0]}' can only stand in a precondition or the goal"
            scope.error(message, atom.place, "the world does not depend on what is believed")
    for form in forms.values():
        if isinstance(form, Believe) and form.atom.predicate in task.derived | uncertainty.outside:
            message = f"'{form.atom.predicate}' follows from rules, so it has no belief of its own"
            scope.error(message, form.atom.place, "ask about the facts that it follows from")


def _sources(scope: Scope, task: Task, uncertainty: Uncertainty) -> None:
    """Probabilities are numbers of `:init`, and uncertain facts are stored ones."""
    attached = {attachment.name for attachment in task.attachments}
    ruled = attached | task.derived | task.certified | uncertainty.outside
    for effects in (*uncertainty.draws, *(each.effects for each in uncertainty.assumptions)):
        for atom in (effect.atom for effect in effects if effect.atom.predicate in ruled):
            message = f"'{atom.predicate}' is computed, so it cannot be given a probability"
            scope.error(message, atom.place, "give one to the facts that it follows from")
    outcomes = [form for form in uncertainty.forms.values() if isinstance(form, ChoiceOutcome)]
    amounts = [
        *(assumption.probability for assumption in uncertainty.assumptions),
        *(error for sensor in uncertainty.sensors for error in sensor.errors),
        *(outcome.choice.probabilities[outcome.index] for outcome in outcomes),
    ]
    for term in (term for amount in amounts for term in function_terms(amount)):
        if term.function in attached | task.value_functions:
            message = f"'{term.function}' needs a plugin, but a probability must come from :init"
            scope.error(message, term.place, "give its values there, or use an :estimator")
    doubtful = uncertainty.hidden | uncertainty.outside
    for call in (call for action in task.actions for call in action.calls):
        if any(
            a.predicate in doubtful or a.predicate in uncertainty.forms
            for a, _ in literals(call.condition)
        ):
            message = f"the effect '{call.atom.predicate}' cannot depend on chance"
            scope.error(message, call.atom.place, "move it out of the when or probabilistic")
    for block in (*task.attachments, *task.streams):
        read = [*getattr(block, "reads", ()), *(atom.predicate for atom in block.domain)]
        for name in doubtful.intersection(read):
            message = f"'{block.name}' cannot read '{name}', which is uncertain"
            scope.error(message, block.place, "put it in the action's precondition")
