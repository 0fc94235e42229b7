"""Reads `(:context ...)`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

from ...language import Source
from ...language.formulas import conjuncts
from ...language.model import (
    Atom,
    Fact,
    Not,
    Task,
)
from ...seams.blocks import Group, Scope, Sections, bind, child, expected, name_at, require_length
from ..beliefs.forms import ChoiceOutcome
from ..beliefs.inference.situation import ContextDistribution
from ..beliefs.model import Uncertainty, uncertainty_of
from ..beliefs.reader import UncertaintyPart
from .model import ContextDefault

if TYPE_CHECKING:
    from ..beliefs.inference.dynamics import Dynamics


@dataclass(frozen=True)
class DefaultRules:
    """The `ContextModel` that a task's defaults make. Its work is imported when first needed."""

    defaults: tuple[ContextDefault, ...]

    def situation(self, dynamics: Dynamics) -> ContextDistribution:
        """Return what the defaults make of the given facts."""
        from .defaults import reason_about

        return reason_about(dynamics, self.defaults)

    def read_file(self, source: Source, task: Task) -> dict[Fact, bool]:
        """Return the truth values that a YAML file gives to outside facts."""
        from .context_files import read_context

        return read_context(source, task)


class ContextReader(UncertaintyPart):
    """Reads the variables and the defaults of a domain's context into its `Uncertainty`."""

    sections: ClassVar = {":context": ("domain",)}
    order = 96

    def declare_variables(self, sections: Sections) -> None:
        """Declare the outside variables of each `:context` block."""
        self.read_each(sections[":context"], self._declare_context)

    def read_into(self, sections: Sections, uncertainty: Uncertainty) -> Uncertainty:
        """Return the uncertainty with the default rules as its context model."""
        entries = (entry for section in sections[":context"] for entry in section)
        rules = [e for e in entries if isinstance(e, Group) and e.head == ":default"]
        self._defaults = self.read_each(rules, self._default)
        return replace(uncertainty, context_model=DefaultRules(self._defaults))

    def finish(self, sections: Sections, task: Task) -> Task:
        """Check the default rules against the task, and return it unchanged."""
        _check(self.scope, task, self._defaults)
        return task

    def _declare_context(self, section: Group) -> None:
        for index in range(1, len(section)):
            entry = child(
                section, index, "(:variable ...) or (:default ...)", "(:variable (sunlit ?c))"
            )
            if entry.head == ":variable":
                name, end = self.beliefs.declare_variable(entry)
                require_length(entry, end, "(:variable (name ?x - type ...) - type)")
                self.beliefs.outside.add(name)
            elif entry.head != ":default":
                raise expected(":variable or :default", entry, 0, "write (:variable (sunlit ?c))")

    def _default(self, entry: Group) -> ContextDefault:
        name = name_at(entry, 1, "the default's name")
        keys = self.beliefs.keyword_indices(entry, 2, ":parameters", ":given", needs=(":effect",))
        parameters = self.beliefs.variables_at(entry, keys, ":parameters")
        given = self.beliefs.condition_at(entry, keys, ":given", bind(parameters))
        return ContextDefault(
            name,
            self.beliefs.literals_at(entry, keys[":effect"], bind(parameters), parameters, given),
            entry.at(1),
        )


def _check(scope: Scope, task: Task, defaults: Sequence[ContextDefault]) -> None:
    uncertainty = uncertainty_of(task)
    for atom in (effect.atom for action in task.actions for effect in action.effects):
        if atom.predicate in uncertainty.outside:
            message = f"'{atom.predicate}' belongs to the context, so an action cannot change it"
            scope.error(message, atom.place, "declare it in (:predicates ...) instead")
    inner = task.fluents | task.derived | uncertainty.hidden | {a.name for a in task.attachments}
    for rule in defaults:
        for effect in rule.effects:
            if effect.atom.predicate not in uncertainty.outside:
                message = f"'{effect.atom.predicate}' is no variable of the context"
                scope.error(message, effect.atom.place, "declare it with (:variable ...)")
            for part in conjuncts(effect.condition):
                atom = part.body if isinstance(part, Not) else part
                form = isinstance(atom, Atom) and uncertainty.forms.get(atom.predicate)
                if not isinstance(atom, Atom) or (form and not isinstance(form, ChoiceOutcome)):
                    message = f"the :given of '{rule.name}' must be a conjunction of literals"
                    scope.error(message, rule.place, "write a default for each case")
                elif atom.predicate in inner:
                    message = f"'{atom.predicate}' is not fixed, so the context cannot depend on it"
                    scope.error(message, atom.place, "ask for it in the action instead")
