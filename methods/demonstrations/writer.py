"""Writes what was learned as a PDDL domain, and the first demonstration as a problem for it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...language import InputError, Source, check_files
from ...seams.blocks import fresh, text_of
from .columns import GRIPPER
from .evidence import START
from .features import ARITIES, POSE
from .manual_rules import MERGED, Amendment, Line, ManualRules
from .operators import OTHER, LearnedActions, Literal, Operator, Predicate
from .poses import pose_of
from .recordings import BODY
from .skills import Skill

HEADING = "; Learned from demonstrations by 'plan learn actions', which will overwrite any edit."
PRIMITIVES = "primitives.json"


def numbers_text(values: Iterable[float]) -> str:
    """Return a list of numbers to four decimals, or one number alone."""
    words = [np.format_float_positional(round(each, 4) + 0.0, trim="-") for each in values]
    return f"({' '.join(words)})" if words[1:] else words[0]


def center_text(predicate: Predicate) -> str:
    """Return a cluster's centre. That of a rotation is its yaw, pitch and roll."""
    if not predicate.feature.is_rotation:
        return numbers_text(predicate.center.tolist())
    matrix = np.eye(4)
    matrix[:3, :3] = predicate.center
    return numbers_text(pose_of(matrix)[3:])


def literal_text(literal: Literal, binding: Mapping[str, str] | None = None) -> str:
    """Return a literal in PDDL. There is one gripper, so no predicate has it as an argument."""
    args = ((binding or {}).get(arg, arg) for arg in literal.args if arg != GRIPPER)
    atom = f"({' '.join((literal.predicate.name, *args))})"
    return atom if literal.is_true else f"(not {atom})"


def domain_text(learned: LearnedActions, skills: Mapping[str, Skill], rules: ManualRules) -> str:
    """Return the domain with the rules laid over it. Raises `InputError` for a faulty rule."""
    lines = list(_domain(learned, skills, rules))
    text = "".join(f"{line.text}\n" for line in lines)
    errors = []
    for found in check_files([Source(text, "the learned domain")])[1]:
        place = found.position and lines[min(found.position.line, len(lines)) - 1].place
        if found.severity == "error":
            errors.append(replace(found, position=place.position()) if place else found)
    if errors:
        raise InputError(dict.fromkeys(errors))
    return text


def _typed(pairs: Iterable[tuple[str, str]]) -> list[str]:
    return [f"{name} - {kind}" for name, kind in pairs]


def _signature(predicate: Predicate) -> tuple[str, str]:
    """The head of a predicate, and its feature of the same variables."""
    kinds, variables = predicate.feature.args, iter(("?a", "?b"))
    args = [kind if kind == GRIPPER else next(variables) for kind in kinds]
    typed = _typed(pair for pair in zip(args, kinds, strict=True) if pair[0] != GRIPPER)
    return (
        f"({' '.join((predicate.name, *typed))})",
        f"({' '.join((predicate.feature.name, *args))})",
    )


def _domain(
    learned: LearnedActions, skills: Mapping[str, Skill], rules: ManualRules
) -> Iterator[Line]:
    tested = [each for each in learned.predicates if each.values is not None]
    kinds = {kind for op in learned.operators for kind in op.evidence.parameters.values()} - {BODY}
    functions = {POSE: 1} | {
        each.feature.name: len(each.feature.args)
        for each in tested
        if each.feature.name not in ARITIES
    }
    entries = {
        ":requirements": [":adl" + " :streams" * bool(skills)],
        ":types": [
            "skill motion thing - object " * bool(skills) + f"{BODY} - thing",
            *[f"{' '.join(sorted(kinds))} - {BODY}"] * bool(kinds),
        ],
        ":constants": [f"{GRIPPER} - thing", *[f"{' '.join(skills)} - skill"] * bool(skills)],
        ":predicates": [
            *(_signature(each)[0] for each in learned.predicates if each.values is None),
            *["(performs ?m - motion ?s - skill ?target - thing)"] * bool(skills),
        ],
        ":functions": [
            f"({name}{' ?t - thing' * arity}) - value" for name, arity in functions.items()
        ],
    }
    yield from (Line(HEADING), Line(f"(define (domain {rules.domain})"))
    for head in MERGED:
        own = (each for each in rules.added if each.head == head)
        manual = [Line(" ".join(map(text_of, each[1:])), each) for each in own]
        if manual or entries[head]:
            yield from _list(f"  ({head}", entries[head], manual, ")", "    ")
    yield Line("")
    for each in tested:
        head, feature = _signature(each)
        radius = np.format_float_positional(each.radius, 3, fractional=False, trim="-")
        yield Line(f"  (:cluster-test {head}")
        yield Line(f"    :feature {feature} :center {center_text(each)} :radius {radius})")
    if skills:
        yield from (Line(""), Line(f'  (:primitives "{PRIMITIVES}")'))
        yield Line("  (:stream motions :inputs (?s - skill ?target - thing) :outputs (?m - motion)")
        yield Line("    :certified (performs ?m ?s ?target) :plugin demonstrations.motions)")
    for operator in learned.operators:
        amendment = rules.amendments.get(operator.name, Amendment())
        yield from _action(operator, skills.get(operator.name), amendment)
    for section in (each for each in rules.added if each.head not in MERGED):
        yield from (Line(""), Line(f"  {text_of(section)} ; manual rule", section))
    yield Line(")")


def _list(
    opening: str, own: Sequence[str], manual: Sequence[Line], closing: str, indent: str
) -> Iterator[Line]:
    """Entries are filled into lines. Each manual one has its own, to which a message can point."""
    lines = [opening]
    for entry in own:
        if len(lines[-1]) + len(entry) > 96:
            lines.append(indent[1:])
        lines[-1] += f" {entry}"
    lines[-1] += closing * (not manual)
    yield from map(Line, lines)
    for number, (text, place) in enumerate(manual, 1):
        yield Line(f"{indent}{text}{closing * (number == len(manual))} ; manual rule", place)


def _action(operator: Operator, skill: Skill | None, amendment: Amendment) -> Iterator[Line]:
    parameters = operator.evidence.parameters
    names, other = list(parameters), fresh(OTHER, parameters)
    needed = [
        literal_text(each)
        for each in operator.preconditions
        if each.predicate.name not in amendment.dropped
    ]
    needed += (
        f"(not (= {one} {two}))"
        for index, two in enumerate(names)
        for one in names[:index]
        if parameters[one] == parameters[two] or BODY in (parameters[one], parameters[two])
    )
    if skill:
        target = names[skill.target] if isinstance(skill.target, int) else GRIPPER
        needed.append(f"(performs ?motion {operator.name} {target})")
    effects = [literal_text(each) for each in operator.effects]
    quantified: dict[str, list[str]] = {}
    for each in operator.deletes:
        if OTHER in each.args:
            kind = each.predicate.feature.args[each.args.index(OTHER)]
            quantified.setdefault(kind, []).append(literal_text(each, {OTHER: other}))
        else:
            effects.append(literal_text(each))
    for kind, (*first, last) in quantified.items():
        effects += [f"(forall ({other} - {kind}) (and", *first, f"{last}))"]
    typed = _typed([*parameters.items(), *[("?motion", "motion")] * bool(skill)])
    yield from (Line(""), Line(f"  (:action {operator.name} :parameters ({' '.join(typed)})"))
    yield from _list("    :precondition (and", needed, amendment.preconditions, ")", "      ")
    yield from _list("    :effect (and", effects, amendment.effects, "))", "      ")


def problem_text(learned: LearnedActions, rules: ManualRules) -> str:
    """Return a problem that starts as one demonstration did, and wants what that brought about."""
    operator = max(
        learned.operators, key=lambda op: (bool(op.changes()), len(op.evidence.parameters))
    )
    shown = operator.demonstrations[0]
    measured = {each.feature.name for each in learned.predicates if each.values is not None}
    facts = [
        f"(= ({POSE} {name}) {numbers_text(pose_of(poses[START]))})"
        for name, poses in shown.poses.items()
    ]
    facts += (
        f"(= ({' '.join(term)}) {numbers_text([values[START]])})"
        for term, values in shown.numbers.items()
        if term[0] in measured
    )
    facts += (
        literal_text(Literal(each, term[1:]))
        for term, states in shown.states.items()
        for each in learned.predicates
        if (each.feature.name, each.state) == (term[0], states[START])
    )
    objects = " ".join(_typed(zip(shown.objects, shown.types, strict=True)))
    goal = " ".join(
        literal_text(each, operator.evidence.binding(shown)) for each in operator.changes()
    )
    return (
        f"; A problem to copy. It starts as a demonstration of '{shown.action}' did.\n"
        f"(define (problem {shown.action})\n  (:domain {rules.domain})\n  (:objects {objects})\n"
        + "\n    ".join(["  (:init", *facts])
        + f")\n  (:goal (and {goal})))\n"
    )
