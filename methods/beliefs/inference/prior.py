"""The belief that a task starts with, from `:init` and `:assume`."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Set
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from ....language.model import Fact
from ....seams.blocks import Place, input_error
from ..model import Assumption
from ..read_forms import TOLERANCE
from ..virtual_objects import ground
from .belief import Belief, BeliefFactor, Gaussian, PossibleWorld, require_small
from .conditions import Condition
from .dynamics import Dynamics


class GroundAssumption(NamedTuple):
    """A ground `:assume`: where `given` holds, the `facts` are true with this probability."""

    block: Assumption
    given: Condition
    probability: float
    facts: PossibleWorld


def prior(dynamics: Dynamics) -> Belief:
    """Return the initial belief. Raises `InputError` if its probabilities are inconsistent."""
    own = dynamics.uncertainty
    belief = Belief(dynamics, dynamics.start, (), {t: Gaussian(*n) for t, n in own.normals.items()})
    for effects in own.draws:
        belief = belief.changed(dynamics.rules(effects, {}))
        _require_single_values(belief, effects[0].atom.place)
    return assumed(belief, None)


def _require_single_values(belief: Belief, place: Place | None) -> None:
    """Parts are independent, so the most values that each can give a variable add up."""
    valued, most = belief.dynamics.uncertainty.valued, Counter[Fact]()
    for worlds in ([belief.facts], *(part.worlds for part in belief.parts)):
        own = Counter[Fact]()
        for world in worlds:
            own |= Counter(fact[:-1] for fact in world if fact[0] in valued)
        most += own
    if twice := sorted(variable for variable, values in most.items() if values > 1):
        hint = "give all of its values in one probabilistic"
        raise input_error(f"({' '.join(twice[0])}) can have two values in :init", place, hint)


def options(dynamics: Dynamics, objects: Set[str] | None = None) -> Iterator[GroundAssumption]:
    """Yield the ground assumptions, or only those about some `objects`."""
    for block in dynamics.uncertainty.assumptions:
        for binding in dynamics.conditions.bindings(block.parameters, {}, block.given):
            facts = frozenset(ground(effect.atom, binding) for effect in block.effects)
            if objects is not None and objects.isdisjoint(
                arg for fact in facts for arg in fact[1:]
            ):
                continue
            given = dynamics.conditions.ground(block.given, binding)
            if given and facts and dynamics.number(block.probability, binding) is not None:
                chance = dynamics.probability(block.probability, binding)
                yield GroundAssumption(
                    block, given, chance if block.effects[0].adds else 1 - chance, facts
                )


def assumed(belief: Belief, objects: Set[str] | None) -> Belief:
    """Return the belief with a distribution for each assumed variable that has no value yet."""
    dynamics, valued = belief.dynamics, belief.dynamics.uncertainty.valued

    def variable(fact: Fact) -> Fact:
        return fact[:-1] if fact[0] in valued else fact

    settled = set(map(variable, (*belief.facts, *belief.factor_of)))
    groups: dict[frozenset[Fact], list[GroundAssumption]] = defaultdict(list)
    for option in options(dynamics, objects):
        if not (key := frozenset(map(variable, option.facts))) <= settled:
            groups[key].append(option)
    makers = {name: key for key in groups for name in key}
    needs = {
        key: [
            makers[v]
            for o in group
            for v in map(variable, dynamics.conditions.reads(o.given))
            if v in makers
        ]
        for key, group in groups.items()
    }
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        block = groups[error.args[1][0]][0].block
        message = f"assumption '{block.name}' is given what depends on it"
        raise input_error(
            message, block.place, "make the :given conditions form no cycle"
        ) from None
    for key in order:
        belief = _drawn(belief, groups[key])
    return belief


def _drawn(belief: Belief, group: list[GroundAssumption]) -> Belief:
    own, reads = belief.dynamics.uncertainty, belief.dynamics.conditions.reads
    made = list(dict.fromkeys(fact for option in group for fact in sorted(option.facts)))
    parts, joint = belief.over([*(fact for option in group for fact in reads(option.given)), *made])
    facts, worlds = (
        tuple(dict.fromkeys((*joint.facts, *made))),
        defaultdict[PossibleWorld, float](float),
    )
    for world, probability in joint.worlds.items():
        world |= belief.facts.intersection(made)
        live = [option for option in group if belief.holds_in(world, option.given)]
        total = sum(option.probability for option in live)
        if len({option.facts for option in live}) < len(live):
            twice = next(o for i, o in enumerate(live) if any(o.facts == p.facts for p in live[:i]))
            message = f"two assumptions give {own.say(min(twice.facts))} a probability at once"
            raise input_error(message, twice.block.place, "make their :given exclude each other")
        if total > 1 + TOLERANCE:
            message = f"the probabilities of ({' '.join(made[0][:-1])}) add up to {total:g}"
            raise input_error(
                message,
                live[-1].block.place,
                "they may add up to 1, or to less if it may have no value",
            )
        is_whole = total >= 1 - TOLERANCE
        for option in (option for option in live if option.probability):
            worlds[world | option.facts] += (
                probability * option.probability / (total if is_whole else 1)
            )
        if not is_whole:
            worlds[world] += probability * (1 - total)
        require_small(len(worlds), facts)
    return belief.replacing(parts, BeliefFactor(facts, dict(worlds)))


def moved(belief: Belief, dynamics: Dynamics) -> Belief:
    """Return the same belief under another context, other static facts or more objects."""
    facts = belief.facts - belief.dynamics.situation.certain | dynamics.situation.certain
    new = dynamics.task.objects.keys() - belief.dynamics.task.objects.keys()
    facts |= dynamics.start - belief.dynamics.start
    belief = replace(belief, dynamics=dynamics, facts=facts)
    return assumed(belief, new) if new else belief
