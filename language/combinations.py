"""The features that cannot be combined. The errors and the manual's table both come from here."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from .errors import InputError, Place, input_error
from .model import TRUE, Task, all_constraints

STREAMS = "streams"
ATTACHMENTS = "attachments"
CAMPAIGNS = "campaigns"
CONSTRAINTS = "preferences and constraints"
NUMERIC_FLUENTS = "numeric fluents"
CONTROL_PARAMETERS = "control parameters"
METRICS = "metrics other than the total cost"
TIME = "durative actions or timed literals"

RUN = "'plan run'"
REPAIR = "'plan repair'"
COMPILE = "'plan compile'"
_COMMANDS = (RUN, REPAIR, COMPILE)


class Refusal(NamedTuple):
    """A task with `feature` is refused if it also has `other`, or if `other` is the command.

    A feature is a constant of this module or an `Extension.feature`. `hint` says what to do.
    """

    feature: str
    other: str
    hint: str

    def error(self, place: Place | None) -> InputError:
        """Return the error that tells the user of this refusal."""
        link = "by" if self.other in _COMMANDS else "together with"
        message = f"{self.feature} are not supported {link} {self.other}"
        return input_error(message, place, self.hint)


CORE_REFUSALS = (
    Refusal(CONSTRAINTS, TIME, "keep the time in a numeric fluent"),
    Refusal(CONTROL_PARAMETERS, TIME, "keep the time in a numeric fluent"),
    Refusal(TIME, RUN, "use (:action ...)"),
    Refusal(TIME, REPAIR, "plan afresh"),
    Refusal(TIME, COMPILE, "give the files as they are to a temporal planner"),
)


def features_of(task: Task) -> dict[str, Place | None]:
    """Return the features that a task uses, each with the place of a use if one is known."""
    uses = {
        STREAMS: task.streams,
        ATTACHMENTS: task.attachments,
        CAMPAIGNS: task.campaigns,
        CONSTRAINTS: list(all_constraints(task)),
        CONTROL_PARAMETERS: [action for action in task.actions if action.controls],
        TIME: [durative.start for durative in task.duratives],
    }
    # The constraint on a duration is a comparison, but no use of numeric fluents.
    untimed = tuple(each._replace(duration=TRUE, duration_at_end=TRUE) for each in task.duratives)
    is_numeric = task.is_numeric and replace(task, duratives=untimed).is_numeric
    present = {NUMERIC_FLUENTS: is_numeric, METRICS: task.metric, TIME: task.is_temporal}
    features = [name for name, is_present in present.items() if is_present]
    features += (extension.feature for extension in task.extensions.values())
    return dict.fromkeys(features) | {name: own[0].place for name, own in uses.items() if own}


def combination_errors(task: Task, command: str | None = None) -> Iterator[InputError]:
    """Yield an error for each refusal that applies to the task, under a command if one is given."""
    features = features_of(task)
    declared = (refusal for each in task.extensions.values() for refusal in each.refusals)
    for refusal in (*CORE_REFUSALS, *declared):
        if refusal.feature in features and refusal.other in (*features, command):
            yield refusal.error(features[refusal.feature] or features.get(refusal.other))


def require_supported(task: Task, command: str | None = None) -> None:
    """Raise the first of the `combination_errors`."""
    for error in combination_errors(task, command):
        raise error


def refusal_table(refusals: Iterable[Refusal]) -> str:
    """Return a Markdown table of the refusals, with a row for each feature and hint."""
    rows: dict[tuple[str, str], list[str]] = {}
    for feature, other, hint in refusals:
        rows.setdefault((feature, hint), []).append(other.replace("'", "`"))
    lines = ["| Feature | Is refused with | Instead |", "| --- | --- | --- |"]
    for (feature, hint), others in rows.items():
        lines.append(f"| {feature} | {'; '.join(others)} | {hint} |")
    return "\n".join(lines) + "\n"
