"""What holds outside the robot, by defaults and probability rules (Zhang and Stone, 2017).

clingo applies the defaults. The paper's P-log weighs whole worlds; here a question is answered by
going through only the draws that its facts depend on, so variables that no step reads cost nothing.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass, field
from functools import cache
from itertools import product
from typing import TYPE_CHECKING

from ...language.errors import input_error
from ...language.model import Fact
from .conditions import leaves

if TYPE_CHECKING:
    from .dynamics import Coin, Dynamics, Rule

Worlds = dict[frozenset[Fact], float]

_MOST_DRAWS = 4096
_PROGRAM = """
fires(R) :- rule(R), holds(F) : needs(R, F); not holds(F) : forbids(R, F); fell(C, I) : draws(R, C, I).
denied(F) :- fires(R), deletes(R, F).
denied(F) :- given(F, false).
denied(F) :- rival(F, G), given(G, true).
holds(F) :- given(F, true).
holds(F) :- fires(R), adds(R, F), not denied(F).
1 { fell(C, I) : side(C, I) } 1 :- side(C, _).
#show holds/1. #show fires/1.
"""


@dataclass(frozen=True)
class Situation:
    """`doubtful` facts are drawn afresh for each step, and `joint` gives the odds of some of them.

    `causes` names the default behind each certain fact that was not given.
    """

    certain: frozenset[Fact] = frozenset()
    doubtful: Mapping[Fact, float] = field(default_factory=dict)
    joint: Callable[[frozenset[Fact]], Worlds] = lambda _: {frozenset(): 1.0}
    causes: Mapping[tuple[Fact, bool], str] = field(default_factory=dict)


def reason_about(dynamics: Dynamics) -> Situation:
    """A given fact beats an exception, and an exception, which is a negated effect, beats a default."""
    own = dynamics.uncertainty
    named = [(d.name, rule) for d in own.defaults for rule in dynamics.rules(d.effects, {})]
    reasoner = _Reasoner([rule for _, rule in named], dynamics.context, own.valued, own.say)
    odds = {
        fact: reasoner.joint(frozenset([fact])).get(frozenset([fact]), 0.0)
        for fact in reasoner.facts
    }
    certain = frozenset(fact for fact, p in odds.items() if p > 1 - 1e-12)
    doubtful = {fact: p for fact, p in odds.items() if p and fact not in certain}
    causes = {
        (fact, true): named[index][0]
        for index in reasoner.world(frozenset())[1]
        for true, facts in ((True, named[index][1].adds), (False, named[index][1].deletes))
        for fact in facts
        if fact not in dynamics.context and fact not in doubtful and (fact in certain) is true
    }
    return Situation(certain, doubtful, reasoner.joint, causes)


class _Reasoner:
    def __init__(
        self,
        rules: list[Rule],
        given: Mapping[Fact, bool],
        valued: Set[str],
        say: Callable[[Fact], str],
    ) -> None:
        import clingo

        self._valued, self._say = valued, say
        mentioned = (
            f for r in rules for f in (*r.adds, *r.deletes, *(f for f, _ in leaves(r.condition)))
        )
        self.facts = sorted({*given, *mentioned})
        self._coins = {
            coin: i for i, coin in enumerate(dict.fromkeys(c for r in rules for c, _ in r.draws))
        }
        self._makers: dict[Fact, list[Rule]] = defaultdict(list)
        number = {fact: i for i, fact in enumerate(self.facts)}
        lines = [f"given({number[fact]}, {str(true).lower()})." for fact, true in given.items()]
        chosen = {f[:-1]: number[f] for f, true in given.items() if true and f[0] in valued}
        lines += [f"rival({number[f]}, {chosen[f[:-1]]})." for f in self.facts if f[:-1] in chosen]
        for coin, index in self._coins.items():
            lines += [f"side({index}, {side})." for side, p in enumerate(coin.probabilities) if p]
        for index, rule in enumerate(rules):
            lines.append(f"rule({index}).")
            for fact, true in leaves(rule.condition):
                lines.append(f"{'needs' if true else 'forbids'}({index}, {number[fact]}).")
            lines += [f"draws({index}, {self._coins[coin]}, {side})." for coin, side in rule.draws]
            for kind, facts in (("adds", rule.adds), ("deletes", rule.deletes)):
                for fact in sorted(facts):
                    lines.append(f"{kind}({index}, {number[fact]}).")
                    if fact not in given and fact[:-1] not in chosen:
                        self._makers[fact].append(rule)
        self._control = clingo.Control(["--models=2", "--warn=none"])
        self._control.add("base", [], _PROGRAM + "\n".join(lines))
        self._control.ground([("base", [])])
        self._literals = {
            tuple(argument.number for argument in atom.symbol.arguments): atom.literal
            for atom in self._control.symbolic_atoms.by_signature("fell", 2)
        }
        self.world, self.joint = cache(self._world), cache(self._joint)

    def _usual(self, coin: Coin) -> int:
        return max(range(len(coin.probabilities)), key=coin.probabilities.__getitem__)

    def _world(self, unusual: frozenset[tuple[Coin, int]]) -> tuple[frozenset[Fact], list[int]]:
        """The facts and the rules that fire, with the other coins on their likeliest side."""
        falls = dict(unusual)
        fixed = [
            self._literals[i, falls.get(coin, self._usual(coin))] for coin, i in self._coins.items()
        ]
        answers: list[list[tuple[str, int]]] = []
        self._control.solve(
            fixed,
            on_model=lambda m: answers.append(
                [(s.name, s.arguments[0].number) for s in m.symbols(shown=True)]
            ),
        )
        worlds = [
            frozenset(self.facts[i] for name, i in each if name == "holds") for each in answers
        ]
        if len(worlds) != 1:
            which = (
                f" whether {self._say(min(worlds[0] ^ worlds[1]))} holds" if worlds else " anything"
            )
            hint = "a default must not depend on its own failure; give the fact in the context"
            raise input_error(f"the defaults do not settle{which}", None, hint)
        variables = sorted(fact for fact in worlds[0] if fact[0] in self._valued)
        for one, other in zip(variables, variables[1:], strict=False):
            if one[:-1] == other[:-1]:
                message = f"the defaults give both {self._say(one)} and {self._say(other)}"
                raise input_error(message, None, "make their :given exclude each other")
        return worlds[0], sorted(i for name, i in answers[0] if name == "fires")

    def _behind(self, facts: Iterable[Fact]) -> list[Coin]:
        seen, coins = set(facts), set["Coin"]()
        stack = list(seen)
        while stack:
            for rule in self._makers[stack.pop()]:
                coins.update(coin for coin, _ in rule.draws)
                stack += (fresh := {fact for fact, _ in leaves(rule.condition)} - seen)
                seen |= fresh
        return sorted(coins)

    def _joint(self, facts: frozenset[Fact]) -> Worlds:
        coins = self._behind(facts)
        sides = [[(c, i) for i, p in enumerate(c.probabilities) if p] for c in coins]
        if math.prod(map(len, sides)) > _MOST_DRAWS:
            message = f"{self._say(min(facts))} depends on {len(coins)} draws of the context"
            raise input_error(
                f"the model is too large to enumerate: {message}", None, "give some in the context"
            )
        worlds: Worlds = defaultdict(float)
        for falls in product(*sides):
            world, _ = self.world(frozenset(f for f in falls if f[1] != self._usual(f[0])))
            worlds[world & facts] += math.prod(coin.probabilities[side] for coin, side in falls)
        return dict(worlds)
