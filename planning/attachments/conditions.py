"""Evaluates conditions in a state. An attachment is asked only when all else leaves it open."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from ...language.formulas import literals, mentioned
from ...language.model import EQUALS, Atom, Exists, Formula, Not, Task, Variable
from ..evaluator import Evaluator
from ..grounding.bindings import Binding
from ..grounding.grounder import relations_of
from ..grounding.relations import Row, picker
from ..normal_form import guards, push_negations
from .views import ALL, ONE, StateView

Condition = Callable[[Binding, StateView], bool]
Bindings = Callable[[Binding, StateView], list[Binding]]


class ConditionEvaluator(Evaluator[bool]):
    """Gives truth values in a view, which notes what was read. `ask` answers an attachment."""

    true, false = True, False
    _all_of, _any_of = staticmethod(all), staticmethod(any)

    def __init__(self, task: Task, ask: Callable[[str, Row, StateView], bool]) -> None:
        super().__init__(task, {name: task.types_of(own) for name, own in task.objects.items()})
        self._task, self._ask, self._view = task, ask, StateView({}, {}.get)
        self.given = relations_of(task.init)
        """The initial facts of each predicate."""
        self._attached = {a.name: a for a in task.attachments if a.kind == "condition"}

    def attachments_in(self, formula: Formula) -> set[str]:
        """The condition attachments that a formula depends on, also through derived predicates."""
        names = mentioned(self._task, (atom.predicate for atom, _ in literals(formula)))
        return names & self._attached.keys()

    def condition(self, formula: Formula) -> Condition:
        """A function that says whether the formula holds for a binding in a view."""
        return partial(self._in_view, self.compile(formula))

    def solutions(self, variables: Sequence[Variable], formula: Formula) -> Bindings:
        """A function that lists the extensions of a binding for which the formula holds."""
        body = push_negations(formula)
        each, holds = self.enumerator(variables, guards(Exists((), body))), self._compile(body)
        return partial(self._in_view, lambda outer: list(filter(holds, each(outer))))

    def rows(self, predicate: str, view: StateView) -> Iterable[Row]:
        """All the true rows of a predicate."""
        if predicate in view.facts:
            return view.read((ALL, predicate, ()))
        found = set(self.given[predicate].rows)
        for axiom in (axiom for axiom in self._task.axioms if axiom.predicate == predicate):
            bindings = self.solutions(axiom.parameters, axiom.body)({}, view)
            found.update(tuple(b[v.name] for v in axiom.parameters) for b in bindings)
        return found

    def fact(self, predicate: str, args: Row, view: StateView) -> bool:
        """Whether a fact of any kind of predicate is true."""
        if predicate in view.facts:
            return view.read((ONE, predicate, args))
        if predicate == EQUALS:
            return args[0] == args[1]
        if attachment := self._attached.get(predicate):
            return self.fits(attachment.parameters, args) and self._ask(predicate, args, view)
        if predicate in self._derivations:
            return self._in_view(self._derived, (predicate, args, True), view)
        return args in self.given[predicate].members

    def _in_view(self, evaluate: Callable[[Any], Any], argument: object, view: StateView) -> Any:
        """A plugin that is asked on the way may evaluate conditions in a view of its own."""
        outer = self._view, self._memo, self._assumed
        self._view, self._memo, self._assumed = view, {}, {}
        try:
            return evaluate(argument)
        finally:
            self._view, self._memo, self._assumed = outer

    def _literal(self, atom: Atom, wanted: bool) -> Callable[[Binding], bool]:
        name, terms = atom.predicate, atom.args
        if name in self._derivations:
            return lambda b: self._derived((name, tuple(map(b.get, terms, terms)), True)) == wanted
        return lambda b: self.fact(name, tuple(map(b.get, terms, terms)), self._view) == wanted

    def _expense(self, formula: Formula) -> tuple[bool, bool]:
        """A test's own atom comes last, after the other tests in its domain."""
        atom = formula.body if isinstance(formula, Not) else formula
        is_call = isinstance(atom, Atom) and atom.predicate in self._attached
        return bool(self.attachments_in(formula)), is_call

    def _listed(self, guards: Iterable[Atom]) -> list[Atom]:
        computed = {EQUALS, *self._attached, *self._derivations}
        return [atom for atom in guards if atom.predicate not in computed]

    def _matching(self, predicate: str, columns: tuple[int, ...], key: Row) -> Iterable[Row]:
        if predicate not in self._view.facts:
            return self.given[predicate].index(columns).get(key, ())
        pick = picker(columns)
        return sorted(row for row in self._view.read((ALL, predicate, ())) if pick(row) == key)
