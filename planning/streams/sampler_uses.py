"""Works out, from a task's text, the conditions under which a sampler's result is of any use.

A use leads from an action or the goal through derived predicates, tests and other samplers to the
sampler, and gathers what else must hold on the way, as the magic sets of Datalog do. Whatever it
cannot follow, it leaves out, so every draw that some plan needs meets some use.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import count
from typing import NamedTuple

from ...language.formulas import literals, substitute, substitute_atom
from ...language.model import (
    EQUALS,
    OBJECT,
    TRUE,
    And,
    Atom,
    Exists,
    Forall,
    Formula,
    Not,
    Or,
    Stream,
    Task,
    Variable,
)
from ...language.strata import components, cycles
from ..evaluator import Derivation
from ..normal_form import push_negations
from .analysis import StreamAnalysis, certified_by

_MOST_STEPS = 1500
"""After so many, each further predicate and sampler is followed once, apart from its users."""


class Use(NamedTuple):
    """A result for `inputs` is of use if the variables can be bound so that all this holds.

    The `present` facts are reachable, the `absent` ones are false for good, and the `typed` terms
    have their types. None of the `missing` facts, which the result is meant to bring, is known yet.
    """

    inputs: tuple[str, ...] = ()
    present: tuple[Atom, ...] = ()
    absent: tuple[Atom, ...] = ()
    missing: tuple[Atom, ...] = ()
    typed: tuple[Variable, ...] = ()

    def bound(self, binding: Mapping[str, str]) -> Use:
        """The use with terms in the place of some variables."""
        groups = (self.present, self.absent, self.missing)
        present, absent, missing = (tuple([substitute_atom(a, binding) for a in g]) for g in groups)
        typed = tuple([Variable(binding.get(v.name, v.name), v.types) for v in self.typed])
        return Use(tuple([binding.get(t, t) for t in self.inputs]), present, absent, missing, typed)


def sampler_uses(task: Task, analysis: StreamAnalysis) -> dict[str, list[Use]]:
    """The uses of each sampler. One that nothing uses has none."""
    try:
        return _Regression(task, analysis).uses
    except RecursionError:
        return {s.name: [Use(tuple(v.name for v in s.inputs))] for s in analysis.samplers}


class _Regression:
    def __init__(self, task: Task, analysis: StreamAnalysis) -> None:
        self._task, self._analysis, self._numbers = task, analysis, count()
        self._definitions: dict[str, list[Derivation]] = defaultdict(list)
        for axiom in task.axioms:
            head = Atom(axiom.predicate, tuple(variable.name for variable in axiom.parameters))
            self._definitions[head.predicate].append(Derivation(head, axiom.parameters, axiom.body))
        for test in analysis.tests:
            for head in test.certified:
                self._definitions[head.predicate].append(
                    Derivation(head, test.inputs, And(test.domain), test)
                )
        self._sampled = certified_by(analysis.samplers)
        uses = {
            name: [atom.predicate for each in own for atom, _ in literals(each.body)]
            for name, own in self._definitions.items()
        }
        kept = self._sampled.union(*cycles(uses), (fact[0] for fact in task.init))
        self._inlined = {n for n, own in self._definitions.items() if len(own) == 1} - kept
        feeders = {
            c.name: [p.name for p in task.streams if analysis.feeds(p, c)] for c in task.streams
        }
        self._ranks = {name: n for n, group in enumerate(components(feeders)) for name in group}
        self._last_ranks = dict.fromkeys(self._sampled, 0)
        for stream in analysis.samplers:
            for name in certified_by([stream]):
                rank = len(task.streams) if stream.fluents else self._ranks[stream.name]
                self._last_ranks[name] = max(self._last_ranks[name], rank)
        self._implications: dict[tuple[str, str, tuple[int, ...]], bool] = {}
        self._followed: set[object] = set()
        self._steps = 0
        self.uses: dict[str, list[Use]] = {stream.name: [] for stream in analysis.samplers}
        self._need(task.goal, (), Use(), ())
        for action in task.actions:
            names = self._renaming(action.parameters)
            parameters = [Variable(names[v.name], v.types) for v in action.parameters]
            use = self._need(_substitute(action.precondition, names), parameters, Use(), ())
            for variables, condition in {(e.variables, e.condition): None for e in action.effects}:
                if variables or condition != TRUE:
                    fires = _substitute(Exists(variables, condition), names)
                    self._need(fires, (), use, ())
                    self._need(Not(fires), (), use, ())

    def _renaming(self, variables: Iterable[Variable]) -> dict[str, str]:
        suffix = next(self._numbers)
        return {variable.name: f"{variable.name} {suffix}" for variable in variables}

    def _opened(
        self, variables: Sequence[Variable], body: Formula
    ) -> tuple[list[Variable], Formula]:
        """A quantifier's variables and its body, with names that occur nowhere else."""
        names = self._renaming(variables)
        return [Variable(names[v.name], v.types) for v in variables], _substitute(body, names)

    def _cases(self, atom: Atom) -> Iterable[Formula]:
        """The conditions, one of which holds where a derived or tested atom does."""
        for head, variables, body, _ in self._definitions.get(atom.predicate, ()):
            binding = {t: arg for t, arg in zip(head.args, atom.args, strict=True) if t[0] == "?"}
            rest = [variable for variable in variables if variable.name not in binding]
            names = self._renaming(rest)
            renamed = tuple(Variable(names[variable.name], variable.types) for variable in rest)
            yield Exists(renamed, _substitute(body, binding | names))

    def _flatten(self, formula: Formula, variables: list[Variable]) -> list[Formula]:
        """The parts that must all hold. The variables of each `exists` join `variables`."""
        match formula:
            case And(parts):
                return [each for part in parts for each in self._flatten(part, variables)]
            case Exists(own, body):
                more, body = self._opened(own, body)
                variables += more
                return self._flatten(body, variables)
            case Atom(name) if name in self._inlined:
                (case,) = self._cases(formula)
                return self._flatten(push_negations(case), variables)
            case _:
                return [formula]

    def _is_plain(self, atom: Atom) -> bool:
        """Whether only the initial state and the actions decide it."""
        name = atom.predicate
        return not (name == EQUALS or name in self._definitions or name in self._sampled)

    def _with(self, use: Use, parts: Sequence[Formula], variables: Sequence[Variable] = ()) -> Use:
        true = [part for part in parts if isinstance(part, Atom)]
        false = [p.body for p in parts if isinstance(p, Not) and isinstance(p.body, Atom)]
        present = (a for a in true if self._is_plain(a) or a.predicate in self._sampled)
        static = (a for a in false if self._is_plain(a) and a.predicate not in self._task.fluents)
        return use._replace(
            present=(*use.present, *present),
            absent=(*use.absent, *static, *(a for a in false if a.predicate == EQUALS)),
            typed=(*use.typed, *(v for v in variables if v.types != (OBJECT,))),
        )

    def _need(
        self, formula: Formula, wanted: Sequence[Variable], outer: Use, path: tuple[object, ...]
    ) -> Use:
        """Follow a condition that must hold of some objects for the `wanted` variables."""
        self._steps += 1
        variables = list(wanted)
        parts = self._flatten(push_negations(formula), variables)
        use = self._with(outer, parts, variables)
        known = {term for atom in use.present if self._is_plain(atom) for term in atom.args}
        for variable in variables:
            if variable.name[0] == "?" and variable.name not in known:
                self._need_object(variable, parts, use, path)
        for part in parts:
            match part:
                case Atom():
                    self._need_fact(part, use, path)
                    self._follow_definition(part, True, use, path)
                case Not(Atom() as atom):
                    self._follow_definition(atom, False, use, path)
                case Forall(own, body):
                    self._need(self._opened(own, body)[1], (), use, path)
                case Or(options):
                    negations = [push_negations(option, False) for option in options]
                    plain = [n for n in negations if not isinstance(n, Atom) or self._is_plain(n)]
                    for option, own in zip(options, negations, strict=True):
                        # An option is needed only where those that no draw can change are false.
                        self._need(
                            option, (), self._with(use, [n for n in plain if n != own]), path
                        )
                case _:
                    pass
        return use

    def _follow_definition(
        self, atom: Atom, wanted: bool, use: Use, path: tuple[object, ...]
    ) -> None:
        if atom.predicate not in self._definitions:
            return
        if (key := (atom.predicate, wanted)) in path or self._steps > _MOST_STEPS:
            if key in self._followed:
                return
            self._followed.add(key)
            free = tuple(f"?{next(self._numbers)}" for _ in atom.args)
            atom, use, path = Atom(atom.predicate, free), Use(), ()
        for case in self._cases(atom):
            self._need(case if wanted else Not(case), (), use, (*path, key))

    def _pins(self, formula: Formula, name: str, open_: frozenset[str] = frozenset()) -> bool:
        """Whether an object for the variable comes with a fact that the formula needs."""
        match formula:
            case And(parts) | Or(parts):
                join = any if isinstance(formula, And) else all
                return join(self._pins(part, name, open_) for part in parts)
            case Exists(variables, body):
                return all(v.name != name for v in variables) and self._pins(body, name, open_)
            case Atom(predicate, args) if name in args and predicate not in {EQUALS, *open_}:
                cases = map(push_negations, self._cases(formula))
                return all(self._pins(case, name, open_ | {predicate}) for case in cases)
            case _:
                return False

    def _need_object(
        self, variable: Variable, parts: Sequence[Formula], use: Use, path: tuple[object, ...]
    ) -> None:
        if not any(self._pins(part, variable.name) for part in parts):
            for stream in self._analysis.samplers:
                for output in stream.outputs:
                    if not self._task.types_of(output.types).isdisjoint(variable.types):
                        self._need_draw(stream, (output.name,), (variable.name,), use, path)

    def _need_fact(self, atom: Atom, use: Use, path: tuple[object, ...]) -> None:
        if atom.predicate not in self._sampled:
            return
        consumer = next((each for each in reversed(path) if isinstance(each, str)), None)
        for other in use.present:
            # The order keeps two facts from each counting on the other.
            is_earlier = (
                (len(other.args), other.predicate) > (len(atom.args), atom.predicate)
                if consumer is None
                else self._last_ranks.get(other.predicate, len(self._ranks)) < self._ranks[consumer]
            )
            if is_earlier and other not in use.missing and self._implies(other, atom):
                return
        use = use._replace(missing=(*use.missing, atom))
        for stream in self._analysis.samplers:
            for head in stream.certified:
                if head.predicate == atom.predicate:
                    self._need_draw(stream, head.args, atom.args, use, path)

    def _implies(self, other: Atom, atom: Atom) -> bool:
        """Whether `atom` comes with every sampled fact like `other`, as a type does."""
        if other.predicate not in self._sampled or other.predicate in self._definitions:
            return False
        if not set(atom.args) <= set(other.args) or other.predicate == atom.predicate:
            return False
        columns = tuple(map(other.args.index, atom.args))
        if (key := (other.predicate, atom.predicate, columns)) not in self._implications:
            certified = (s.certified for s in self._analysis.samplers)
            sources = [{(a.predicate, *a.args) for a in atoms} for atoms in certified]
            self._implications[key] = all(
                (atom.predicate, *(fact[1 + column] for column in columns)) in facts
                for facts in (*sources, set(self._task.init))
                for fact in facts
                if fact[0] == other.predicate
            )
        return self._implications[key]

    def _need_draw(
        self,
        stream: Stream,
        own: Sequence[str],
        terms: Sequence[str],
        use: Use,
        path: tuple[object, ...],
    ) -> None:
        """Note a use of a sampler, whose `own` terms must be `terms`, and follow its domain."""
        names = self._renaming(stream.inputs + stream.outputs)
        unifier = _unifier([names.get(term, term) for term in own], terms)
        if unifier is None:
            return
        names = {old: unifier.get(new, new) for old, new in names.items()}
        inputs = [Variable(names[variable.name], variable.types) for variable in stream.inputs]
        use, rank = use.bound(unifier), self._ranks[stream.name]
        # A sampler may wait for the facts of earlier ones, which never wait for it.
        present = (
            atom
            for atom in use.present
            if self._last_ranks.get(atom.predicate, -1) < rank
            and atom.predicate not in self._definitions
        )
        found = use._replace(inputs=tuple(v.name for v in inputs), present=tuple(present))
        self.uses[stream.name].append(found)
        if stream.name in path or self._steps > _MOST_STEPS:
            if stream.name in self._followed:
                return
            self._followed.add(stream.name)
            names, use, path = self._renaming(stream.inputs), Use(), ()
            inputs = [Variable(names[variable.name], variable.types) for variable in stream.inputs]
        self._need(substitute(And(stream.domain), names), inputs, use, (*path, stream.name))


def _substitute(formula: Formula, binding: Mapping[str, str]) -> Formula:
    """Like `substitute`, but a quantifier hides the variables that it binds."""
    match formula := push_negations(formula):
        case Exists(variables, body) | Forall(variables, body):
            hidden = {variable.name for variable in variables}
            seen = {name: term for name, term in binding.items() if name not in hidden}
            return type(formula)(variables, _substitute(body, seen))
        case And(parts) | Or(parts):
            return type(formula)(tuple(_substitute(part, binding) for part in parts))
        case _:
            return substitute(formula, binding)


def _unifier(some: Sequence[str], others: Sequence[str]) -> dict[str, str] | None:
    """The substitution that makes the terms equal. It keeps the names of `others` if it can."""
    binding: dict[str, str] = {}
    for pair in zip(some, others, strict=True):
        one, other = sorted((binding.get(term, term) for term in pair), key=lambda t: t[0] != "?")
        if one != other:
            if one[0] != "?":
                return None
            binding = {name: other if term == one else term for name, term in binding.items()}
            binding[one] = other
    return binding
