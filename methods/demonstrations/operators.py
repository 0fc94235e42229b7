"""Makes predicates of the clusters that demonstrations show, and operators of the predicates."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from ...seams.blocks import fresh
from .clusters import are_one
from .columns import GRIPPER
from .evidence import END, START, Evidence, Finding
from .features import (
    ARITIES,
    OFFSET,
    ORIENTATION,
    POSITION,
    Feature,
    distances,
    mean,
    spread,
)
from .poses import Array
from .recordings import BODY, Demonstration

RESERVED = frozenset(
    "and or not imply exists forall when either assign increase decrease preference object number"
    " value total-cost pose performs thing skill motion other gripper".split()
) | {*ARITIES}
"""Words of PDDL, and names that a learned domain has for purposes of its own."""
OTHER = "?other"


@dataclass(eq=False)
class Predicate:
    """A cluster of a continuous feature's `values`, or one `state` of a discrete feature.

    In `feature`, each object stands as its type. A cluster's test passes within `radius` of its
    centre.
    """

    feature: Feature
    values: Array | None = None
    tolerance: float = 0
    state: str | bool | None = None
    name: str = ""
    radius: float = 0

    @property
    def center(self) -> Array:
        """The mean of a cluster."""
        assert self.values is not None
        return mean(self.values, self.feature.is_rotation)


class Literal(NamedTuple):
    """A predicate of some arguments, which include the gripper where its feature does."""

    predicate: Predicate
    args: tuple[str, ...]
    is_true: bool = True


class Support(NamedTuple):
    """The finding that a literal rests on, and which of its clusters."""

    finding: Finding
    label: int = 0


@dataclass
class Operator:
    """One variant of an action, with the demonstrations that show it.

    `deletes` are what the action may make false, in which `OTHER` stands for any object.
    """

    name: str
    evidence: Evidence
    demonstrations: list[Demonstration]
    preconditions: dict[Literal, Support]
    effects: dict[Literal, Support] = field(default_factory=dict)
    deletes: list[Literal] = field(default_factory=list)

    def changes(self) -> list[Literal]:
        """Return the effects that did not hold before. The others only outlast a delete."""
        return [each for each in self.effects if each not in self.preconditions]


class LearnedActions(NamedTuple):
    """All that was learned of the symbolic side."""

    predicates: list[Predicate]
    operators: list[Operator]


def learn_operators(
    demonstrations: Sequence[Demonstration],
    tolerances: Mapping[str, float],
    ignored: Collection[str] = (),
) -> LearnedActions:
    """Return an operator for each combination of clusters that an action's demonstrations show.

    Raises `BadInput` if the demonstrations of an action differ in their number of objects, or use
    a reserved name.
    """
    predicates, actions = list[Predicate](), list(_actions(demonstrations, tolerances))
    seen = []
    for evidence in actions:
        evidence.examine(ignored)
        _face_known_predicates(evidence, predicates)
        seen.append([(each, _literals(evidence, each, predicates)) for each in evidence.findings])
    predicates += _other_states(demonstrations, predicates)
    operators: list[Operator] = []
    for evidence, literals in zip(actions, seen, strict=True):
        variants = _variants(evidence, literals, predicates)
        for number, operator in enumerate(variants, 1):
            if len(variants) > 1:
                taken = [each.name for each in (*actions, *operators)]
                operator.name = fresh(f"{evidence.name}-{number}", taken)
            operators.append(operator)
    used = {each.predicate for op in operators for each in (*op.preconditions, *op.effects)}
    predicates = [each for each in predicates if each in used or each.values is None]
    for operator in operators:
        operator.deletes = [each for each in operator.deletes if each.predicate in predicates]
    _name(predicates, operators)
    _set_radii(predicates)
    return LearnedActions(predicates, operators)


def _actions(shown: Sequence[Demonstration], tolerances: Mapping[str, float]) -> Iterator[Evidence]:
    """An action that was shown on objects of different types is learned once for each."""
    groups: dict[str, dict[tuple[str, ...], list[Demonstration]]] = defaultdict(dict)
    for each in shown:
        first = next(iter(groups[each.action].values()), [each])[0]
        if len(first.objects) != len(each.objects):
            sizes = f"{len(each.objects)} objects here, and {len(first.objects)} at {first.name}"
            raise each.error(f"'{each.action}' has {sizes}", "give the two actions different names")
        for word in RESERVED.intersection(
            [*each.types, *(t[0] for t in {**each.numbers, **each.states})]
        ):
            raise each.error(f"'{word}' is reserved in a learned domain", "choose another name")
        groups[each.action].setdefault(each.types, []).append(each)
    taken = set(groups)
    for action, kinds in sorted(groups.items()):
        for types, own in sorted(kinds.items()):
            taken.add(
                name := fresh("-".join((action, *types)), taken) if len(kinds) > 1 else action
            )
            yield Evidence(name, own, tolerances)


def _matching(
    evidence: Evidence, feature: Feature, values: Array, predicates: Sequence[Predicate]
) -> Predicate | None:
    """The nearest known predicate that a cluster can be merged with."""
    typed, turns = feature.bound(evidence.parameters), feature.is_rotation
    found = (
        each
        for each in predicates
        if each.feature == typed
        and each.values is not None
        and are_one(each.values, values, turns, each.tolerance)
    )
    center = mean(values, turns)
    return min(found, key=lambda p: float(distances(p.center, center, turns)), default=None)


def _face_known_predicates(evidence: Evidence, predicates: Sequence[Predicate]) -> None:
    """See a pair of objects the other way round, if another action has its relation that way."""

    def matches(findings: Sequence[Finding]) -> int:
        clusters = (
            (f.feature, c) for f in findings if f.feature.name == OFFSET for c in f.clusters()
        )
        return sum(bool(_matching(evidence, *each, predicates)) for each in clusters)

    for pair in combinations(evidence.parameters, 2):
        own = [each for each in evidence.findings if each.feature.args == pair and each.labels]
        turned = []
        for each in own:
            feature = Feature(each.feature.name, pair[::-1])
            values = evidence.values(feature, each.moment)
            turned.append(Finding(feature, each.moment, values=values, labels=each.labels))
        if matches(turned) > matches(own):
            for each, other in zip(own, turned, strict=True):
                each.feature, each.values = other.feature, other.values


def _literals(evidence: Evidence, found: Finding, predicates: list[Predicate]) -> list[Literal]:
    """A literal for each of a finding's clusters, whose predicate is merged into `predicates`."""
    feature, literals = found.feature, []
    if found.state is not None:
        state = found.state or True
        general = Feature(feature.name, tuple(a if a == GRIPPER else BODY for a in feature.args))
        known = (each for each in predicates if (each.feature, each.state) == (general, state))
        if (predicate := next(known, None)) is None:
            predicates.append(predicate := Predicate(general, state=state))
        return [Literal(predicate, feature.args, found.state is not False)]
    for values in found.clusters():
        if (predicate := _matching(evidence, feature, values, predicates)) is None:
            predicate = Predicate(feature.bound(evidence.parameters), values, found.limit)
            predicates.append(predicate)
        elif predicate.values is not None:
            predicate.values = np.concatenate([predicate.values, values])
        literals.append(Literal(predicate, feature.args))
    return literals


def _other_states(shown: Sequence[Demonstration], known: Sequence[Predicate]) -> list[Predicate]:
    """A world may report any recorded state of a feature that matters, such as a door ajar."""
    states = {(t[0], s) for each in shown for t, pair in each.states.items() for s in pair}
    features = dict.fromkeys(each.feature for each in known if each.values is None)
    have = {(each.feature, each.state) for each in known}
    words = sorted((name, state) for name, state in states if isinstance(state, str))
    return [
        Predicate(feature, state=state)
        for feature, (name, state) in product(features, words)
        if feature.name == name and (feature, state) not in have
    ]


def _variants(
    evidence: Evidence,
    seen: Sequence[tuple[Finding, Sequence[Literal]]],
    predicates: Sequence[Predicate],
) -> list[Operator]:
    variants: dict[object, Operator] = {}
    for index, shown in enumerate(evidence.demonstrations):
        moments: dict[int, dict[Literal, Support]] = {START: {}, END: {}}
        for found, literals in (each for each in seen if each[1]):
            label = found.labels[index] if found.labels else 0
            moments[found.moment][literals[label]] = Support(found, label)
        key = frozenset(moments[START]), frozenset(moments[END])
        operator = Operator(evidence.name, evidence, [], moments[START], moments[END])
        variants.setdefault(key, operator).demonstrations.append(shown)
    for operator in variants.values():
        _keep_changes(operator, predicates)
    return list(variants.values())


def _keep_changes(operator: Operator, predicates: Sequence[Predicate]) -> None:
    """Turn what holds at an operator's end into its effects, and work out its deletes."""
    own = Evidence(operator.name, operator.demonstrations, operator.evidence.tolerances)
    before, after = (
        {support.finding.feature: literal for literal, support in each.items()}
        for each in (operator.preconditions, operator.effects)
    )
    deletes, changed = list(_undone_by_motion(own, predicates)), set[Feature]()
    for found in operator.evidence.findings:
        feature = found.feature
        old, new = before.get(feature), after.get(feature)
        if old and new:
            differs = old != new
        else:
            differs = bool(old or new) if found.values is None else own.changes(feature)
        if differs and found.moment == END:
            changed.add(feature)
            kind = feature if found.values is None else feature.bound(own.parameters)
            deletes += (
                Literal(each, feature.args, False)
                for each in predicates
                if (each.feature.name == kind.name if each.values is None else each.feature == kind)
                and not (new and new.predicate is each)
                and (each is old.predicate and old.is_true if old else feature.name not in ARITIES)
            )

    def is_deleted(literal: Literal, among: Sequence[Literal]) -> bool:
        return any(
            each.predicate is literal.predicate
            and all(a in (b, OTHER) for a, b in zip(each.args, literal.args, strict=True))
            for each in among
        )

    general = [each for each in deletes if OTHER in each.args]
    kept = (each for each in deletes if OTHER in each.args or not is_deleted(each, general))
    operator.deletes = list(dict.fromkeys(kept))
    operator.effects = {
        literal: support
        for literal, support in operator.effects.items()
        if support.finding.feature in changed or is_deleted(literal, deletes)
    }


def _undone_by_motion(evidence: Evidence, predicates: Sequence[Predicate]) -> Iterator[Literal]:
    """A body that moves loses its relations to all others, not only to the action's objects."""
    for body in evidence.bodies():
        shifts, turns = (evidence.changes(Feature(n, (body,))) for n in (POSITION, ORIENTATION))
        for each in (each for each in predicates if each.feature.name in ARITIES):
            for slot, kind in enumerate(each.feature.args):
                matters = turns if each.feature.is_rotation else shifts or (turns and slot == 1)
                if matters and kind == evidence.parameters.get(body, body):
                    args = [arg if arg == GRIPPER else OTHER for arg in each.feature.args]
                    args[slot] = body
                    yield Literal(each, tuple(args), False)


def _name(predicates: Sequence[Predicate], operators: Sequence[Operator]) -> None:
    """A cluster is named for the first operator that brings it about, or else that needs it."""
    taken = set(RESERVED) | {each.feature.name for each in predicates if each.values is not None}
    for each in sorted(predicates, key=lambda each: each.values is not None):
        name = each.feature.name
        if each.values is None:
            name += "" if each.state is True else f"-{each.state}"
        else:
            if name in ARITIES:
                name = f"{GRIPPER}-" * (GRIPPER in each.feature.args) + name.removesuffix("-of")
            uses = [
                (literal not in op.changes(), op.name)
                for op in operators
                for literal in (*op.preconditions, *op.effects)
                if literal.predicate is each
            ]
            is_needed, action = min(uses)
            evidence = next(op.evidence for op in operators if op.name == action)
            if all((is_needed, op.name) in uses for op in operators if op.evidence is evidence):
                action = evidence.name
            name += f"-{'before' if is_needed else 'after'}-{action}"
        each.name = fresh(name, taken)
        taken.add(each.name)


def _set_radii(predicates: Sequence[Predicate]) -> None:
    """Three times a cluster's spread, within one to three tolerances, and short of any other.

    A radius of three tolerances throughout would let a hand count as both open and closed.
    """
    for each in predicates:
        if each.values is not None:
            turns = each.feature.is_rotation
            others = (p for p in predicates if p.feature == each.feature and p is not each)
            halves = [float(distances(p.center, each.center, turns)) / 2 for p in others]
            wanted = max(3 * spread(each.values, turns), each.tolerance)
            each.radius = min(wanted, 3 * each.tolerance, *halves)
