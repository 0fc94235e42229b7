"""Says why each condition of each operator was kept, and why every other feature was not."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ...seams.blocks import count
from .evidence import END, START, Finding
from .features import ARITIES, spread
from .manual_rules import Amendment, ManualRules
from .operators import LearnedActions, Literal, Operator, Support
from .skills import Skill
from .writer import center_text, literal_text


def report_fields(
    learned: LearnedActions, skills: Mapping[str, Skill], rules: ManualRules
) -> list[dict[str, Any]]:
    """Return the conditions of each operator with their reasons, as plain data."""
    return [
        _operator_fields(each, skills.get(each.name), rules.amendments.get(each.name, Amendment()))
        for each in learned.operators
    ]


def _operator_fields(operator: Operator, skill: Skill | None, rules: Amendment) -> dict[str, Any]:
    def entry(condition: str, why: str) -> dict[str, str]:
        return {"condition": condition, "why": why}

    needed, effects, kept, left_out = [], [], [], []
    for literal, support in operator.preconditions.items():
        if literal.predicate.name in rules.dropped:
            left_out.append(entry(literal_text(literal), "a manual rule drops it"))
        else:
            needed.append(entry(literal_text(literal), _why_kept(operator, literal, support)))
    for literal, support in operator.effects.items():
        entries = kept if literal in operator.preconditions else effects
        entries.append(entry(literal_text(literal), _why_kept(operator, literal, support)))
    for entries, lines in ((needed, rules.preconditions), (effects, rules.effects)):
        entries += (entry(line.text, "it is a manual rule") for line in lines)
    deletes = [
        entry(
            literal_text(each),
            "one of these bodies moves" if each.predicate.feature.name in ARITIES
            else f"{each.predicate.feature.name} changes",
        )
        for each in operator.deletes
    ]  # fmt: skip
    findings = operator.evidence.findings
    for first, last in zip(findings[::2], findings[1::2], strict=True):
        reasons = [_why_left_out(first), _why_left_out(last)]
        if reasons[0] and reasons[0] == reasons[1]:
            left_out.append(entry(str(first.feature), reasons[0]))
        elif any(reasons):
            parts = (
                f"at the {at} {why}"
                for at, why in zip(("start", "end"), reasons, strict=True)
                if why
            )
            left_out.append(entry(str(first.feature), "; ".join(parts)))
    return {
        "name": operator.name,
        "parameters": operator.evidence.parameters,
        "demonstrations": [each.name for each in operator.demonstrations],
        "preconditions": needed,
        "effects": effects,
        "deletes": deletes,
        "kept": kept,
        "left_out": left_out,
        "motion": skill and _motion_text(operator, skill),
    }


def _unit(found: Finding) -> str:
    return " rad" if found.feature.is_rotation else " m" * (found.feature.name in ARITIES)


def _why_kept(operator: Operator, literal: Literal, support: Support) -> str:
    found, total = support.finding, len(operator.evidence.demonstrations)
    verb = {START: "starts", END: "ends"}[found.moment]
    if found.values is None:
        return (
            f"{found.feature} {verb} as {str(found.state).lower()} in {found.agreeing} of {total}: "
            f"the entropy is {found.scatter:.2g} bits, under {found.limit:g}"
        )
    values = found.clusters()[support.label]
    return (
        f"{found.feature} {verb} near {center_text(literal.predicate)} in {len(values)} of {total}:"
        f" the spread is {spread(values, found.feature.is_rotation):.2g}{_unit(found)}, "
        f"within {found.limit:g}"
    )


def _why_left_out(found: Finding) -> str | None:
    if found.remark or found.labels or found.state is not None:
        return found.remark
    if found.values is None:
        return f"the entropy is {found.scatter:.2g} bits"
    return f"the spread is {found.scatter:.2g}{_unit(found)}"


def _motion_text(operator: Operator, skill: Skill) -> str:
    names, parts = list(operator.evidence.parameters), []
    if "position" in skill.examples[0].parts:
        moved = "the gripper" if skill.carried is None else names[skill.carried]
        frames = {"gripper": "where it starts", "world": "the world"}
        frame = names[skill.target] if isinstance(skill.target, int) else frames[skill.target]
        parts.append(f"take {moved} to a pose relative to {frame} (spread {skill.scatter:.2g} m)")
    parts += (f"set ({term}) to {value:.2g}" for term, value in skill.settings.items())
    return f"{count(len(skill.examples), 'primitive')}, which {' and '.join(parts)}"


def report_text(operators: Sequence[Mapping[str, Any]], in_full: bool) -> str:
    """Return the report as text. Only `in_full` has the deletes and what was left out."""

    def lines(operator: Mapping[str, Any]) -> Iterator[str]:
        step = " ".join([operator["name"], *operator["parameters"]])
        yield f"({step}), from {count(len(operator['demonstrations']), 'demonstration')}"
        kinds = {"preconditions": "needs", "effects": "makes"}
        kinds |= {"deletes": "makes", "kept": "keeps", "left_out": "leaves out"} if in_full else {}
        for key, verb in kinds.items():
            yield from (
                f"  {verb} {each['condition']}, since {each['why']}" for each in operator[key]
            )
        if operator["motion"]:
            yield f"  has {operator['motion']}"

    return "\n".join("".join(f"{line}\n" for line in lines(each)) for each in operators)
