"""Reads the conditions and effects that speak of beliefs and chance."""

from __future__ import annotations

import re
from fractions import Fraction

from ...language.formulas import conjoin, quantified
from ...language.model import (
    EQUALS,
    Amount,
    Arithmetic,
    Atom,
    Cost,
    Effect,
    Exists,
    Formula,
    FunctionTerm,
    Not,
    Or,
    Update,
    Variable,
)
from ...language.read_formulas import Bound
from ...language.sexpr import Node
from ...seams.blocks import (
    Group,
    Scope,
    child,
    expected,
    fresh,
    input_error,
    number,
    read_amount,
    read_atom,
    read_condition,
    read_effects,
    require_length,
)
from .forms import Believe, ChoiceOutcome, Form, GaussianEffect, ProbabilisticChoice, Reward, Within
from .model import UncertaintySettings

Parts = list[Effect | Cost | Update]

TOLERANCE = 1e-6
_RATIO = re.compile(r"[0-9]{1,18}/[1-9][0-9]{0,17}")


def copy(group: Group, nodes: list[Node]) -> Group:
    """Return a group with other nodes at the same place. Parsed files must not change."""
    made = Group(nodes)
    made.opening, made.tokens = group.opening, group.tokens
    return made


class FormReader:
    """Reads the forms of one task, and keeps each under the name of its marker."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self.forms: dict[str, Form] = {}
        self.valued: set[str] = set()
        self.quantities: dict[str, tuple[Variable, ...]] = {}
        self.settings = UncertaintySettings()

    def enter(self) -> None:
        """Enter the forms in the scope. A predicate that the task declares keeps its name."""
        scope = self._scope
        conditions = {"believe": self._believe, "know": self._know}
        effects = {"probabilistic": self._probabilistic} | dict.fromkeys(
            ("assign", "increase", "decrease"), self._update
        )
        scope.condition_forms |= {h: f for h, f in conditions.items() if h not in scope.predicates}
        scope.condition_forms[EQUALS] = self.value_is
        scope.effect_forms |= {h: f for h, f in effects.items() if h not in scope.predicates}

    def mark(self, form: Form, group: Group) -> Atom:
        """Keep a form, and return the atom that stands for it."""
        # No word holds a space, so no predicate has such a name.
        name = f"{group.head} {len(self.forms) + 1}"
        self.forms[name] = form
        return Atom(name, (), group)

    def probability(self, holder: Group, index: int, bound: Bound) -> Amount:
        """Read a probability, which may be a ratio such as `1/3` or a function term."""
        node = holder[index]
        is_ratio = isinstance(node, str) and _RATIO.fullmatch(node)
        amount = Fraction(str(node)) if is_ratio else read_amount(self._scope, holder, index, bound)
        if isinstance(amount, Fraction) and not 0 <= amount <= 1:
            raise expected("a probability from 0 to 1", holder, index, "write 95% as 0.95")
        return amount

    def _confidence(self, group: Group) -> float:
        if len(group) == 2:
            return self.settings.confidence
        require_length(group, 3, f"({group.head} WHAT 0.95)")
        if (value := number(group[2])) is None or not 0 < value <= 1:
            raise expected("a confidence above 0 and at most 1", group, 2, "write 95% as 0.95")
        return float(value)

    def _with_value(self, term: Group, value: Node, bound: Bound) -> Atom:
        head = self._scope.predicates[term.head]
        require_length(term, len(head), f"({' '.join([term.head, *(v.name for v in head[:-1])])})")
        if not isinstance(value, str):
            raise input_error("a value must be an object or a variable", value, "remove the ( )")
        return read_atom(self._scope, copy(term, [*term, value]), bound)

    def _any_value(self, term: Group, bound: Bound, taken: set[str]) -> tuple[Variable, Atom]:
        name = fresh("?value", {*taken, *bound, *(variable.name for variable in bound.values())})
        value = Variable(name, self._scope.predicates[term.head][-1].types)
        return value, self._with_value(term, name, {**bound, name: value})

    def value_is(self, group: Group, bound: Bound) -> Atom | None:
        """Read `(= (variable ...) value)` as an atom, or return `None` for another equation."""
        for term, value in (group[1:], group[:0:-1]) if len(group) == 3 else ():
            if isinstance(term, Group) and term.head in self.valued:
                return self._with_value(term, value, bound)
        return None

    def quantity(self, term: Node, bound: Bound) -> FunctionTerm | None:
        """Read a term of a real quantity, or return `None` if the node is none."""
        if not (isinstance(term, Group) and term.head in self.quantities):
            return None
        # For as long as this takes, it is a function like any other.
        functions = self._scope.functions
        self._scope.functions = self.quantities
        try:
            found = read_amount(self._scope, copy(term, [term]), 0, bound)
        finally:
            self._scope.functions = functions
        return found if isinstance(found, FunctionTerm) else None

    def _literal(self, group: Group, bound: Bound) -> tuple[Atom, bool]:
        match read_condition(self._scope, group, 1, bound):
            case Atom(predicate) as atom if predicate not in self.forms:
                return atom, True
            case Not(Atom(predicate) as atom) if predicate not in self.forms:
                return atom, False
            case _:
                hint = f"for several, write (and ({group.head} ...) ({group.head} ...))"
                raise expected("one fact, or its negation", group, 1, hint)

    def _believe(self, group: Group, bound: Bound) -> Formula:
        body = child(group, 1, "a fact", "(believe (predicate argument ...) 0.95)")
        confidence = self._confidence(group)
        if body.head != "within" or "within" in self._scope.predicates:
            return self.mark(Believe(*self._literal(group, bound), confidence), group)
        require_length(body, 3, "(within (quantity ?x) DISTANCE)")
        if (term := self.quantity(body[1], bound)) is None:
            raise expected("a real quantity", body, 1, "declare it with (:belief (x ?o) - number)")
        if (distance := number(body[2])) is None or distance <= 0:
            raise expected("a distance above 0", body, 2, "write a number such as 0.05")
        if confidence == 1:
            raise expected("a confidence below 1", group, 2, "a real quantity is never certain")
        return self.mark(Within(term, float(distance), confidence), group)

    def _know(self, group: Group, bound: Bound) -> Formula:
        body = child(group, 1, "a variable or a fact", "(know (location ?x))")
        confidence = self._confidence(group)
        if body.head in self.quantities:
            hint = f"write (believe (within ({body.head} ...) DISTANCE) 0.95)"
            raise input_error("a real quantity is never known exactly", body, hint)
        if body.head in self.valued and len(body) <= len(self._scope.predicates[body.head]):
            value, atom = self._any_value(body, bound, set())
            return Exists((value,), self.mark(Believe(atom, True, confidence), group))
        atom, _ = self._literal(group, bound)
        return Or(
            tuple(self.mark(Believe(atom, sign, confidence), group) for sign in (True, False))
        )

    def _probabilistic(
        self, group: Group, bound: Bound, variables: tuple[Variable, ...], condition: Formula
    ) -> Parts:
        if len(group) < 3 or len(group) % 2 == 0:
            hint = "write (probabilistic 0.9 EFFECT 0.1 EFFECT)"
            raise input_error(
                "'probabilistic' takes pairs of a probability and an effect", group, hint
            )
        chances = tuple(self.probability(group, i, bound) for i in range(1, len(group), 2))
        if (total := sum(p for p in chances if isinstance(p, Fraction))) > 1 + TOLERANCE:
            hint = "they may add up to 1, or to less if the rest changes nothing"
            raise input_error(f"these probabilities add up to {float(total):g}", group, hint)
        choice = ProbabilisticChoice(
            f"choice {len(self.forms)}", chances, variables, condition, group
        )
        guards = [
            conjoin([condition, self.mark(ChoiceOutcome(choice, i), group)])
            for i in range(len(chances))
        ]
        return [
            part
            for i, guard in enumerate(guards)
            for part in read_effects(self._scope, group, 2 * i + 2, bound, variables, guard)
        ]

    def normal(self, holder: Group, index: int, bound: Bound) -> tuple[Amount, Amount]:
        """The mean and standard deviation of `(normal MEAN DEVIATION)`, or of an exact amount."""
        node = holder[index]
        if not (isinstance(node, Group) and node.head == "normal"):
            return read_amount(self._scope, holder, index, bound), Fraction()
        require_length(node, 3, "(normal MEAN DEVIATION)")
        mean, deviation = (read_amount(self._scope, node, i, bound) for i in (1, 2))
        if isinstance(deviation, Fraction) and deviation < 0:
            raise expected("a standard deviation of 0 or more", node, 2, "remove the sign")
        return mean, deviation

    def _update(
        self, group: Group, bound: Bound, variables: tuple[Variable, ...], condition: Formula
    ) -> Parts | None:
        if len(group) != 3 or not isinstance(target := group[1], Group):
            return None

        def signed(amount: Amount) -> Amount:
            return Arithmetic("-", (amount,)) if group.head == "decrease" else amount

        if group.head == "assign" and target.head in self.valued:
            value, old = self._any_value(target, bound, quantified(condition))
            new = self._with_value(target, group[2], bound)
            return [
                Effect(old, False, (*variables, value), condition),
                Effect(new, True, variables, condition),
            ]
        if term := self.quantity(target, bound):
            mean, deviation = self.normal(group, 2, bound)
            form = GaussianEffect(term, group.head == "assign", signed(mean), deviation)
        elif target == ["reward"] and group.head != "assign":
            form = Reward(signed(read_amount(self._scope, group, 2, bound)))
        else:
            return None
        return [Effect(self.mark(form, group), True, variables, condition)]
