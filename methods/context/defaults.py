"""What holds outside the robot, by defaults and probability rules (Zhang and Stone, 2017).

clingo applies the defaults. The paper's P-log weighs whole worlds; here a question is answered by
going through only the draws that its facts depend on, so variables that no step reads cost nothing.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import product
from typing import TYPE_CHECKING

from ...language import InputError
from ...language.model import Fact
from ...seams.blocks import input_error
from ..beliefs.inference.conditions import leaves
from ..beliefs.inference.situation import ContextDistribution, Worlds
from ..beliefs.model import Uncertainty
from .model import ContextDefault

if TYPE_CHECKING:
    from ..beliefs.inference.dynamics import Dynamics
    from ..beliefs.inference.operators import GroundChoice, GroundEffect


_MOST_DRAWS = 4096
_PROGRAM = """
fires(R) :- rule(R), holds(F) : needs(R, F); not holds(F) : forbids(R, F);
            fell(C, I) : draws(R, C, I).
denied(F) :- fires(R), deletes(R, F).
holds(F) :- fires(R), adds(R, F), not denied(F).
#external fell(C, I) : draws(_, C, I).
"""


def reason_about(dynamics: Dynamics, defaults: Sequence[ContextDefault]) -> ContextDistribution:
    """Return the distribution of the outside facts under the defaults.

    A given fact beats an exception, which is a negated effect, and that beats a default.
    """
    own, given = dynamics.uncertainty, dynamics.context
    rules = [(d, rule) for d in defaults for rule in dynamics.rules(d.effects, {})]
    reasoner = _Reasoner(rules, given, own)
    variables: dict[Fact, set[Fact]] = defaultdict(set)
    for fact in reasoner.facts:
        variables[fact[:-1] if fact[0] in own.valued else fact].add(fact)
    odds: dict[Fact, float] = defaultdict(float)
    for values in variables.values():
        for world, probability in reasoner.joint(frozenset(values)).items():
            if len(world) > 1:
                one, other, *_ = sorted(world)
                message = f"the defaults give both {own.say(one)} and {own.say(other)}"
                raise reasoner.blame(other, message, "make their :given exclude each other")
            for fact in world:
                odds[fact] += probability
    certain = frozenset(fact for fact, p in odds.items() if p > 1 - 1e-12)
    doubtful = {fact: p for fact, p in odds.items() if fact not in certain}
    causes = {
        (fact, true): default.name
        for default, rule in reasoner.usually_fired
        for true, facts in ((True, rule.adds), (False, rule.deletes))
        for fact in facts
        if reasoner.is_open(fact) and fact not in doubtful and (fact in certain) is true
    }
    return ContextDistribution(certain, doubtful, reasoner.joint, causes)


def _usual(ground_choice: GroundChoice) -> int:
    return max(range(len(ground_choice.probabilities)), key=ground_choice.probabilities.__getitem__)


class _Reasoner:
    """Asks clingo about the defaults. Between questions, each choice has its likeliest outcome."""

    def __init__(
        self,
        rules: Sequence[tuple[ContextDefault, GroundEffect]],
        given: Mapping[Fact, bool],
        own: Uncertainty,
    ) -> None:
        import clingo

        self._given, self._own = given, own
        self._chosen = {f[:-1] for f, true in given.items() if true and f[0] in own.valued}
        self._makers: dict[Fact, list[tuple[ContextDefault, GroundEffect]]] = defaultdict(list)
        read = (fact for _, rule in rules for fact, _ in leaves(rule.condition))
        made = (fact for _, rule in rules for fact in rule.adds | rule.deletes)
        self.facts = sorted({*given, *read, *made})
        ground_choices = list(
            dict.fromkeys(ground_choice for _, rule in rules for ground_choice, _ in rule.draws)
        )
        self._control = clingo.Control(["--models=2", "--warn=none"])
        self._control.add("base", [], _PROGRAM + "\n".join(self._describe(rules, ground_choices)))
        self._control.ground([("base", [])])
        self._holds = {self.facts[i]: literal for (i,), literal in self._literals("holds", 1)}
        self._sides = {
            (ground_choices[i], side): each for (i, side), each in self._literals("fell", 2)
        }
        self._turn(
            ((ground_choice, _usual(ground_choice)) for ground_choice in ground_choices), True
        )
        fires = {i: literal for (i,), literal in self._literals("fires", 1)}
        true = self._solve([*fires.values(), *self._holds.values()])
        self.usually_fired = [rules[i] for i in sorted(fires) if fires[i] in true]
        self._usually = frozenset(fact for fact, each in self._holds.items() if each in true)
        self.joint = cache(self._joint)

    def is_open(self, fact: Fact) -> bool:
        """Neither it nor another value of its variable is given."""
        return fact not in self._given and fact[:-1] not in self._chosen

    def blame(self, fact: Fact, message: str, hint: str) -> InputError:
        return input_error(message, self._makers[fact][-1][0].place, hint)

    def _describe(
        self,
        rules: Sequence[tuple[ContextDefault, GroundEffect]],
        ground_choices: list[GroundChoice],
    ) -> list[str]:
        number = {
            each: i for things in (self.facts, ground_choices) for i, each in enumerate(things)
        }
        lines = [f"holds({number[fact]})." for fact, true in self._given.items() if true]
        for index, (default, rule) in enumerate(rules):
            lines.append(f"rule({index}).")
            for fact, true in leaves(rule.condition):
                lines.append(f"{'needs' if true else 'forbids'}({index}, {number[fact]}).")
            lines += [
                f"draws({index}, {number[ground_choice]}, {side})."
                for ground_choice, side in rule.draws
            ]
            for kind, facts in (("adds", rule.adds), ("deletes", rule.deletes)):
                for fact in filter(self.is_open, sorted(facts)):
                    lines.append(f"{kind}({index}, {number[fact]}).")
                    self._makers[fact].append((default, rule))
        return lines

    def _literals(self, name: str, arity: int) -> list[tuple[list[int], int]]:
        """An atom that grounding has found false has the literal 0, and is left out."""
        atoms = self._control.symbolic_atoms.by_signature(name, arity)
        return [([a.number for a in x.symbol.arguments], x.literal) for x in atoms if x.literal]

    def _turn(self, falls: Iterable[tuple[GroundChoice, int]], up: bool) -> None:
        for fall in falls:
            if literal := self._sides.get(fall):
                self._control.assign_external(literal, up)

    def _answers(self, literals: Sequence[int]) -> list[set[int]]:
        with self._control.solve(yield_=True) as models:
            return [set(filter(model.is_true, literals)) for model in models]

    def _solve(self, literals: Sequence[int]) -> set[int]:
        """Those that are true. There must be exactly one answer set."""
        if len(answers := self._answers(literals)) == 1:
            return answers[0]
        if answers := self._answers(list(self._holds.values())):
            fact = min(f for f, each in self._holds.items() if each in answers[0] ^ answers[1])
        else:
            fact = next(f for f in self.facts if self._depends_on_its_failure(f))
        message = f"the defaults do not settle whether {self._own.say(fact)} holds"
        hint = "a default must not depend on its own failure; give the fact in the context"
        raise self.blame(fact, message, hint)

    def _depends_on_its_failure(self, fact: Fact) -> bool:
        seen, stack = set[tuple[Fact, bool]](), [(fact, True)]
        while stack:
            made, sign = stack.pop()
            for _, rule in self._makers[made]:
                for helps in [True] * (made in rule.adds) + [False] * (made in rule.deletes):
                    asked = {(f, (sign == helps) == true) for f, true in leaves(rule.condition)}
                    stack += asked - seen
                    seen |= asked
        return (fact, False) in seen

    def _behind(self, facts: Iterable[Fact]) -> list[GroundChoice]:
        seen, ground_choices = set(facts), set["GroundChoice"]()
        stack = list(seen)
        while stack:
            for _, rule in self._makers[stack.pop()]:
                ground_choices.update(ground_choice for ground_choice, _ in rule.draws)
                stack += (fresh := {fact for fact, _ in leaves(rule.condition)} - seen)
                seen |= fresh
        return sorted(ground_choices)

    def _joint(self, facts: frozenset[Fact]) -> Worlds:
        ground_choices = self._behind(facts)
        sides = [[(c, i) for i, p in enumerate(c.probabilities) if p] for c in ground_choices]
        if math.prod(map(len, sides)) > _MOST_DRAWS:
            fact = max(sorted(facts), key=lambda fact: len(self._behind([fact])))
            why = f"{self._own.say(fact)} goes with {len(ground_choices)} draws of the context"
            message = f"the model is too large to enumerate: {why}"
            raise self.blame(fact, message, "give some of the facts in the context")
        asked = {fact: self._holds[fact] for fact in facts if fact in self._holds}
        worlds: Worlds = defaultdict(float)
        for falls in product(*sides):
            world = self._usually & facts
            if unusual := [
                (ground_choice, side)
                for ground_choice, side in falls
                if side != _usual(ground_choice)
            ]:
                usual = [(ground_choice, _usual(ground_choice)) for ground_choice, _ in unusual]
                self._turn(usual, False)
                self._turn(unusual, True)
                true = self._solve(list(asked.values()))
                self._turn(unusual, False)
                self._turn(usual, True)
                world = frozenset(fact for fact, literal in asked.items() if literal in true)
            worlds[world] += math.prod(
                ground_choice.probabilities[side] for ground_choice, side in falls
            )
        return dict(worlds)
