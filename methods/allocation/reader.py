"""Reads `(:allocate ...)`."""

from __future__ import annotations

from typing import ClassVar

from ...language import Task
from ...seams.blocks import BlockReader, Group, KeywordArguments, Sections, input_error
from .model import Allocation


class AllocationReader(BlockReader):
    """Reads the one `(:allocate :agents TYPE)` of a domain or a problem."""

    sections: ClassVar = {":allocate": ("domain", "problem")}
    extension = Allocation

    def finish(self, sections: Sections, task: Task) -> Task:
        """Return the task with its `Allocation`."""
        for extra in sections[":allocate"][1:]:
            hint = "list all the types in one, as in :agents (truck drone)"
            self.scope.error("a task can have only one (:allocate ...)", extra, hint)
        found = self.read_each(sections[":allocate"][:1], lambda each: self._read(each, task))
        return found[0].added_to(task) if found else task

    def _read(self, section: Group, task: Task) -> Allocation:
        keys = KeywordArguments(self.scope, section, 1, ":agents")
        unary = {name for name, slots in task.predicates.items() if len(slots) == 1}
        names = keys.names(":agents", {*task.types, *(unary - task.fluents - task.derived)}, "type")
        allocation = Allocation(names, not task.types.keys() >= set(names), section)
        if task.name and not allocation.agents(task):
            where = section.at(keys.index(":agents"))
            raise input_error("the problem has no such agent", where, "declare one in :objects")
        return allocation
