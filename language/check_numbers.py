"""Checks the numeric fluents and the campaigns of a task that has been read."""

from __future__ import annotations

from .formulas import function_terms
from .model import IS_VIOLATED, TOTAL_COST, TOTAL_TIME, Period, Task, amounts
from .scope import Scope


def check_numbers(scope: Scope, task: Task) -> None:
    """Record the mistakes in a task's use of numbers in `scope`.

    Changing a function that a plugin computes is an error. A function that never has a value, and a
    periodic campaign whose measure never changes, are warnings.
    """
    attached = {attachment.name for attachment in task.attachments}
    for term in (update.term for action in task.snap_actions for update in action.updates):
        if term.function in attached | task.value_functions:
            message = f"a plugin decides '{term.function}', so an action cannot change it"
            scope.error(message, term.place, "use a function of type number")
    if task.name:
        known = {key[0] for key in task.numbers} | attached | task.value_functions
        known.update(term[0] for _, term, _ in task.timed_numbers)
        known |= {
            u.term.function for a in task.snap_actions for u in a.updates if u.operator == "assign"
        }
        _without_values(scope, task, known | {TOTAL_COST, TOTAL_TIME, IS_VIOLATED})
    for campaign in task.campaigns:
        if isinstance(period := campaign.items, Period):
            functions = {term.function for term in function_terms(period.of)}
            if functions.isdisjoint(task.updated | attached | {TOTAL_COST, TOTAL_TIME}):
                message = f"no action changes what campaign '{campaign.name}' measures"
                scope.warn(message, campaign.place, ":of should be a clock or an odometer")


def _without_values(scope: Scope, task: Task, known: set[str]) -> None:
    read = (term for amount in amounts(task) for term in function_terms(amount))
    for term in (*read, *(u.term for action in task.snap_actions for u in action.updates)):
        if term.function not in known:
            known.add(term.function)
            hint = f"add (= ({term.function}{' ...' * bool(term.args)}) NUMBER) to :init"
            scope.warn(f"'{term.function}' never has a value", term.place, hint)
