"""Reads `(:assume ...)` and `(:virtual ...)`."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

from ...language.formulas import conjuncts
from ...language.model import (
    TRUE,
    Atom,
    Variable,
)
from ...seams.blocks import Group, Sections, bind, expected, name_at
from ..beliefs.model import Assumption, Uncertainty, VirtualObjectRule
from ..beliefs.read_forms import copy
from ..beliefs.reader import UncertaintyPart


class AssumptionReader(UncertaintyPart):
    """Reads a task's assumptions and virtual objects into its `Uncertainty`."""

    sections: ClassVar = {":assume": ("domain", "problem"), ":virtual": ("domain", "problem")}

    def read_into(self, sections: Sections, uncertainty: Uncertainty) -> Uncertainty:
        """Return the uncertainty with the assumptions and virtual objects of the task."""
        assumptions = self.read_each(sections[":assume"], self._assume)
        virtuals = self.read_each(sections[":virtual"], self._virtual)
        return replace(uncertainty, assumptions=assumptions, virtuals=virtuals)

    def _assume(self, section: Group) -> Assumption:
        name = name_at(section, 1, "the assumption's name")
        keys = self.beliefs.keyword_indices(
            section, 2, ":parameters", ":given", needs=(":probability", ":effect")
        )
        parameters = self.beliefs.variables_at(section, keys, ":parameters")
        bound = bind(parameters)
        effects = self.beliefs.literals_at(section, keys[":effect"], bound)
        if any(
            e.variables or e.condition != TRUE or not (e.adds or len(effects) == 1) for e in effects
        ):
            hint = "put conditions in :given, and variables in :parameters"
            raise expected("facts, or one negated fact", section, keys[":effect"], hint)
        probability = self.beliefs.form_reader.probability(section, keys[":probability"], bound)
        given = self.beliefs.condition_at(section, keys, ":given", bound)
        return Assumption(name, parameters, given, probability, effects, section.at(1))

    def _virtual(self, section: Group) -> VirtualObjectRule:
        start = next((i for i, n in enumerate(section) if i and n[:1] == ":"), len(section))
        made = self.scope.variables(copy(section, section[:start]), 1)
        if len(made) != 1:
            raise expected(
                "one variable", section, 1, "write (:virtual ?r - room :for (?p - place) ...)"
            )
        keys = self.beliefs.keyword_indices(section, start, ":for", ":when", ":facts")
        parameters = self.beliefs.variables_at(section, keys, ":for")

        def atoms(key: str, variables: tuple[Variable, ...]) -> tuple[Atom, ...]:
            parts = conjuncts(self.beliefs.condition_at(section, keys, key, bind(variables)))
            if not all(isinstance(p, Atom) and p.predicate in self.scope.predicates for p in parts):
                raise expected("a conjunction of facts", section, keys[key], "write (and FACT ...)")
            return tuple(part for part in parts if isinstance(part, Atom))

        return VirtualObjectRule(
            made[0], parameters, atoms(":when", parameters), atoms(":facts", parameters + made)
        )
