"""Sets out the trials for each rule, and those that no rule explains, as data and as text."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from ...language.model import Cost, Effect, Fact
from ...language.rewriting import negated
from ...seams.blocks import count, write_effect, write_formula
from .learning import Learned
from .rules import Rule, guarded, readable
from .trials import Trial

_MOST_FACTS = 4


def report(learned: Learned) -> dict[str, Any]:
    """Return the fields of the JSON result, apart from the diff."""
    log, rules = learned.log, learned.rules
    trials = {action.name: log.by_action[action.name] for action in log.task.actions}
    unexplained = []
    for name, own in trials.items():
        mine = [rule for rule in rules if rule.action == name]
        if left := [trial for trial in own if trial.surprises(mine)]:
            first = max(left, key=lambda trial: trial.is_reached)
            fields = {"action": name, "trials": _tries(left), "example": _story(first, mine)}
            suspects = [write_formula(each) for each in learned.suspects.get(name, ())]
            unexplained.append(fields | {"reached": first.is_reached, "suspects": suspects})
    return {
        "trials": log.tries,
        "rules": [
            *(
                _call_evidence(call, old, trials[call.action])
                for call, old in learned.calls.items()
            ),
            *(_evidence(rule, rules, trials[rule.action]) for rule in rules),
        ],
        "unexplained": unexplained,
        "untested": [name for name, own in trials.items() if not any(t.outcome for t in own)],
        "unsettled": learned.unsettled,
        "noisy": log.is_noisy,
        "plan_worked": learned.plan_worked,
        "limit": learned.limit,
        "plugin_error": learned.plugin_error,
    }


def _tries(trials: Sequence[Trial]) -> int:
    return sum(len(trial.tries) for trial in trials)


def _text(rule: Rule) -> str:
    if rule.kind == "precondition":
        return write_formula(rule.requirement)
    if rule.kind == "effect":
        return write_effect(rule.addition)
    assert isinstance(rule.effect, Effect)
    return write_effect(guarded(rule.effect, [rule]) or rule.effect)


def _evidence(rule: Rule, rules: Sequence[Rule], trials: Sequence[Trial]) -> dict[str, Any]:
    """A trial supports a rule if it would be predicted otherwise without it."""
    own = [other for other in rules if other.action == rule.action]
    others = [other for other in own if other is not rule]
    groups: dict[str, list[Trial]] = defaultdict(list)
    for trial in trials:
        predicted = trial.predicted(own)
        if isinstance(rule.effect, Cost):
            groups["supporting" if trial.extra_cost else "idle"].append(trial)
        elif predicted != trial.predicted(others):
            groups["supporting" if predicted == trial.outcome else "contrary"].append(trial)
        elif trial.outcome and predicted == trial.outcome:
            groups["consistent"].append(trial)
    first = max(groups["supporting"], key=lambda trial: trial.is_reached, default=None)
    turned = readable if rule.kind == "effect" else lambda literal: readable(negated(literal))
    return {
        "action": rule.action,
        "kind": "removal" if rule.kind == "exception" and not rule.condition else rule.kind,
        "text": _text(rule),
        **{key: _tries(groups[key]) for key in ("supporting", "consistent", "contrary")},
        "example": first and _story(first, others, is_about_cost=isinstance(rule.effect, Cost)),
        "rivals": [
            {"part": write_formula(turned(part)), "rival": write_formula(turned(rival))}
            for part, rival in rule.rivals
        ],
    }


def _call_evidence(call: Rule, failed: Sequence[Trial], later: Sequence[Trial]) -> dict[str, Any]:
    return {
        "action": call.action,
        "kind": "effect",
        "text": _text(call),
        "supporting": _tries(failed),
        "consistent": _tries([trial for trial in later if trial.outcome]),
        "contrary": 0,
        "example": f"{failed[0].step} failed",
        "rivals": [],
    }


def _show(fact: Fact) -> str:
    return f"({' '.join(fact)})"


def _story(trial: Trial, rules: Sequence[Rule], *, is_about_cost: bool = False) -> str:
    """How a trial differed from what the domain with these rules predicts."""
    seen, predicted = trial.outcome, trial.predicted(rules)
    if seen is None or predicted is None:
        return f"{trial.step} {'succeeded' if seen else 'failed'}"
    if is_about_cost:
        return f"{trial.step} cost {float(trial.extra_cost or 0):g} more"
    changed, numbers = seen.adds | seen.deletes, dict(seen.numbers)
    parts = [
        f"{'made' if fact in changed else 'left'} {_show(fact)} "
        + str(trial.is_true_after(fact)).lower()
        for fact in sorted(seen.adds ^ predicted.adds | seen.deletes ^ predicted.deletes)
    ]
    for term in sorted({term for term, _ in seen.numbers ^ predicted.numbers}):
        new = f"set {_show(term)} to {float(numbers[term]):g}" if term in numbers else None
        parts.append(new or f"left {_show(term)} as it was")
    return (
        f"{trial.step} {', '.join(parts[:_MOST_FACTS])}{', and more' * (len(parts) > _MOST_FACTS)}"
    )


_VERBS = {
    "precondition": "also needs",
    "effect": "also has the effect",
    "exception": "has this effect only under a condition:",
    "removal": "does not have the effect",
}


def rules_text(fields: dict[str, Any]) -> str:
    """Return a paragraph for each rule. `patch` skips them in front of a diff."""
    lines = []
    for rule in fields["rules"]:
        lines.append(f"# {rule['action']} {_VERBS[rule['kind']]} {rule['text']}")
        example = f", as when {rule['example']}" if rule["example"] else ""
        lines.append(f"#   It explains {count(rule['supporting'], 'trial')}{example}.")
        lines.append(
            f"#   It fits {rule['consistent']} more, and {rule['contrary']} go against it."
        )
        lines += (
            f"#   {each['rival']} in place of {each['part']} fits as well."
            for each in rule["rivals"]
        )
    return "".join(line + "\n" for line in lines)


def messages(fields: dict[str, Any]) -> tuple[list[str], list[str]]:
    """Return the warnings and the notes for standard error."""
    warnings = [f"stopped: {fields['limit']}, so rules may be missing"] * bool(fields["limit"])
    for each in fields["unexplained"]:
        where = "" if each["reached"] else ", in a state that was arranged"
        trials = f"{count(each['trials'], 'trial')} of {each['action']}"
        warnings.append(f"warning: no rule explains {trials}, as when {each['example']}{where}")
        if each["suspects"]:
            warnings.append(f"  It never succeeded, and may need {' or '.join(each['suspects'])}")
    if unsettled := fields["unsettled"]:
        warnings.append(f"warning: the rules of {', '.join(unsettled)} did not pass all tests")
    if fields["plan_worked"] is False:
        warnings.append("warning: the last plan that was tried did not go as predicted")
    if fields["plugin_error"] and (fields["untested"] or not fields["plan_worked"]):
        warnings.append(f"warning: some trials were left out, since {fields['plugin_error']}")
    notes = ["note: a step did different things in one state, so rules need more trials"]
    notes *= fields["noisy"]
    if untested := fields["untested"]:
        names = ", ".join(untested[:8]) + f" and {len(untested) - 8} more" * (len(untested) > 8)
        notes.append(f"note: no step succeeded, so little is known, of {names}")
    summary = count(len(fields["rules"]), "rule") if fields["rules"] else "no rule"
    worked = "; the last plan reached the goal as predicted" * bool(fields["plan_worked"])
    return warnings, [*notes, f"learned {summary} from {count(fields['trials'], 'trial')}{worked}"]
