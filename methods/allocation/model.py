"""What `(:allocate ...)` says."""

from __future__ import annotations

from dataclasses import dataclass, field

from ...language import Task
from ...seams.blocks import Extension, Place, Refusal, combinations, rewriting

_FEATURE = "allocations"
_ALONE = "leave out the (:allocate ...)"


@dataclass(frozen=True)
class Allocation(Extension):
    """The types whose objects are agents. It changes which plan is best, and not which is valid."""

    keyword = "allocate"
    feature = _FEATURE
    watches_order = False
    refusals = tuple(
        Refusal(_FEATURE, other, _ALONE)
        for other in (
            combinations.STREAMS,
            combinations.CAMPAIGNS,
            combinations.CONSTRAINTS,
            combinations.CONTROL_PARAMETERS,
            combinations.METRICS,
            combinations.TIME,
        )
    )

    types: tuple[str, ...]
    is_predicate: bool = False
    """Whether `types` names unary predicates instead, as in a domain without types."""
    place: Place | None = field(default=None, compare=False, repr=False)

    def agents(self, task: Task) -> list[str]:
        """Return the names of the agents."""
        if not self.is_predicate:
            return rewriting.members(task, self.types)
        return list(dict.fromkeys(fact[1] for fact in task.init if fact[0] in self.types))
