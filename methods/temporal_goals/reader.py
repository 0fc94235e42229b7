"""Reads the block `(:temporal-goal FORMULA)`."""

from __future__ import annotations

from collections.abc import Mapping

from ...language.model import TRUE, Task, Variable
from ...seams.blocks import (
    BlockReader,
    Group,
    Sections,
    input_error,
    quantify,
    read_condition,
    require_length,
    suggest,
)
from .goal import TemporalGoal
from .syntax import QUANTIFIERS, Temporal, TraceFormula

_TEMPORAL = {"next": 1, "eventually": 1, "always": 1, "until": 2}
_ARITIES = {**_TEMPORAL, "not": 1, "imply": 2}
_CONNECTIVES = ("and", "or", "not", "imply", *QUANTIFIERS)
_SPELLINGS = {
    "sometime": "write (eventually F)",
    "finally": "write (eventually F)",
    "globally": "write (always F)",
    "implies": "write (imply F G)",
    "weak-next": "write (not (next (not F)))",
    "weak-until": "write (or (until F G) (always F))",
    "release": "write (not (until (not F) (not G)))",
    "sometime-after": "write (always (imply F (eventually G)))",
}
"""What to write for the operators that other logics have."""


class TemporalGoalReader(BlockReader):
    """Reads a problem's temporal goal, in which any condition may stand."""

    sections = {":temporal-goal": ("problem",)}
    extension = TemporalGoal
    states_goal = True
    objectives = (":temporal-goal",)

    def finish(self, sections: Sections, task: Task) -> Task:
        """Return the task with its `TemporalGoal`."""
        groups = sections[":temporal-goal"]
        for group in groups[1:]:
            self.scope.error("this is a second :temporal-goal", group, "join them with (and ...)")
        formulas = self.read_each(groups[:1], self._section)
        if not formulas:
            return task
        return TemporalGoal(formulas[0], frozenset(task.objects)).added_to(task)

    def _section(self, group: Group) -> TraceFormula:
        require_length(group, 2, "(:temporal-goal (and FORMULA ...))")
        return self._formula(group, 1, {})

    def _formula(self, holder: Group, index: int, bound: Mapping[str, Variable]) -> TraceFormula:
        group = holder[index]
        if not (isinstance(group, Group) and self._has_operator(group)):
            return read_condition(self.scope, holder, index, bound)
        with self.scope.recovering():
            head = group.head
            if head in QUANTIFIERS:
                variables, inner = quantify(self.scope, group, bound)
                return Temporal(head, (self._formula(group, 2, inner),), variables, group)
            if head in _ARITIES:
                require_length(group, 1 + _ARITIES[head], f"({head}{' FORMULA' * _ARITIES[head]})")
            elif head not in _CONNECTIVES:
                hint = suggest(head, [*_TEMPORAL, *_CONNECTIVES], "write " + ", ".join(_TEMPORAL))
                message = f"'{head}' is no operator of a temporal goal"
                raise input_error(message, group.at(0), _SPELLINGS.get(head, hint))
            operands = [self._formula(group, i, bound) for i in range(1, len(group))]
            return Temporal(head, tuple(operands), (), group)
        return TRUE

    def _has_operator(self, group: Group) -> bool:
        """Whether a list has a temporal operator, or an unknown word in the place of one."""
        head, lists = group.head, [node for node in group[1:] if isinstance(node, Group)]
        if head in _CONNECTIVES:
            return any(map(self._has_operator, lists[head in QUANTIFIERS :]))
        has_formulas = any(node.head not in self.scope.functions for node in lists)
        if head in self.scope.predicates:
            # Many domains have a predicate `next`, whose arguments may be object fluents.
            terms = self.scope.object_fluents.predicates
            return head in _TEMPORAL and any(node.head not in terms for node in lists)
        is_word = head[:1].isalpha() and head not in ("preference", *self.scope.condition_forms)
        is_term = all(node.head in self.scope.object_fluents.predicates for node in lists)
        return head in _TEMPORAL or (is_word and has_formulas and not is_term)
