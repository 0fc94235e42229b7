"""Reads the precondition `(level N CONDITION)`, which more abstract plans leave out."""

from __future__ import annotations

from ...language.formulas import conjuncts, literals
from ...language.model import (
    Atom,
    Formula,
    Task,
)
from ...language.read_formulas import Bound
from ...seams.blocks import Group, Sections, expected, number, read_condition, require_length
from ..beliefs.forms import Level
from ..beliefs.model import uncertainty_of
from ..beliefs.reader import UncertaintyPart


class LevelReader(UncertaintyPart):
    """Reads each `level` into a form of the task's `Uncertainty`, and checks where it stands."""

    forms = ("level",)

    def declare(self, sections: Sections) -> None:
        """Make `level` a form of condition, unless the domain has a predicate of that name."""
        if "level" not in self.scope.predicates:
            self.scope.condition_forms["level"] = self._level

    def _level(self, group: Group, bound: Bound) -> Formula:
        require_length(group, 3, "(level 1 CONDITION)")
        if (level := number(group[1])) is None or level.denominator != 1 or not 0 <= level < 100:
            raise expected("a whole number from 0 to 99", group, 1, "write (level 1 CONDITION)")
        return self.beliefs.form_reader.mark(
            Level(int(level), read_condition(self.scope, group, 2, bound)), group
        )

    def finish(self, sections: Sections, task: Task) -> Task:
        """Report each `level` that stands where it has no meaning, and return the task."""
        forms = uncertainty_of(task).forms
        bodies = [form.body for form in forms.values() if isinstance(form, Level)]
        parts = [part for action in task.actions for part in conjuncts(action.precondition)]
        elsewhere = [task.goal, *bodies, *(part for part in parts if not isinstance(part, Atom))]
        for atom, _ in (literal for formula in elsewhere for literal in literals(formula)):
            if isinstance(forms.get(atom.predicate), Level):
                message = "'level' must be one of a precondition's conjuncts"
                hint = "write :precondition (and ... (level 1 CONDITION))"
                self.scope.error(message, atom.place, hint)
        return task
