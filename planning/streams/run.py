"""What every part of one solve shares."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING

from ...language.model import Fact
from ...language.plan import Draw, Plan, Step
from ...plugins.errors import PluginError
from ...validation.evaluator import StateEvaluator
from ...validation.replay import Verdict, replay
from ..grounding.ground_task import GroundTask
from ..grounding.grounder import Grounder, relations_of
from ..loop import PlanningLoop
from ..plugin_cache import PluginCache
from .analysis import StreamAnalysis
from .early_improvement import EarlyImprovement
from .oracle import Oracle, StreamInstance
from .prepare import prepare
from .relevance import RelevantObjects
from .sharing import sharing_of

if TYPE_CHECKING:
    from .workers import Workers


class StreamRun:
    """The state that the stream algorithms share. `task` is the loop's task, prepared for them."""

    def __init__(
        self, loop: PlanningLoop, workers: Workers | None = None, cache: PluginCache | None = None
    ) -> None:
        self._loop, self._prepared = loop, prepare(loop.task)
        self.task = task = self._prepared.task
        self.meter, self.engine, self.incumbent = loop.meter, loop.engine, loop.incumbent
        self.workers, self.analysis = workers, StreamAnalysis(task)
        self.oracle = self._oracle_from(cache or PluginCache())
        loop.usage.append(self.oracle.usage)
        self.sharing = sharing_of(task, self.analysis)
        self.relevance = RelevantObjects(task)
        self.actions = {action.name: action for action in task.actions}
        self.init = relations_of(task.init)
        self.fluent_init = [fact for fact in task.init if fact[0] in task.fluents]
        self.cost_domains = {atom.predicate for each in task.attachments for atom in each.domain}
        self.early_improvement = EarlyImprovement(task, self.meter, self.oracle.usage)
        self.best_steps: Sequence[Step] = ()
        """The steps of the incumbent's plan, in the prepared task."""
        self.has_unusable = False
        """Whether the samplers have ended with instances that no reachable action can use."""
        self.dead_end: tuple[Grounder, GroundTask | None] | None = None
        """The last world of real objects that had no plan, and its task if it came to a search."""

    def _oracle_from(self, cache: PluginCache) -> Oracle:
        old = cache.oracle if isinstance(cache.oracle, Oracle) else None
        if old and old.adopt(self.task):
            return old
        new = cache.oracle = Oracle(self.task, self._loop.procedures, self.meter, self.workers)
        if old:
            new.counts = old.counts  # No name may come to mean another value.
        return new

    def plan_of(self, steps: Sequence[Step], draws: Iterable[Draw]) -> Plan:
        """The plan for the task as written, with the values of its generated objects."""
        draws, objects = tuple(dict.fromkeys(draws)), self.oracle.objects
        names = (name for draw in draws for name in draw.outputs if name not in self.task.objects)
        values = {name: objects[name].value for name in names}
        return Plan(tuple(map(self._prepared.back, steps)), values, draws, self._loop.options.seed)

    def replay(self, plan: Plan, watch: Callable[[StateEvaluator], None]) -> Verdict:
        """Validate a plan on the task as written, and show each state to `watch`."""
        return replay(self._loop.task, plan, self._loop.procedures, watch)

    def idle_goals(self) -> set[int]:
        """The positions of the goal's parts that the next search may ignore."""
        return set()

    def offer(
        self,
        steps: Sequence[Step],
        draws: Iterable[Draw],
        final_state: Callable[[], Sequence[Fact]] = tuple,
    ) -> Verdict:
        """Offer a plan to the incumbent. Raises `PluginError` if a draw cannot be confirmed."""
        plan = self.plan_of(steps, draws)
        verdict = self.incumbent.offer(plan)
        if self.incumbent.plan is plan:
            self.best_steps = steps
        self.meter.work += 50 + 20 * (len(steps) + len(plan.draws))
        if verdict.unconfirmed:
            raise PluginError(
                f"error: a sampler gave a value that fails validation: {verdict.reason}\n"
                "  hint: a sampler's check must accept all that it yields; without a check, "
                "it must take its randomness from context.rng alone"
            )
        return verdict

    def prefetch(self, instances: Iterable[StreamInstance]) -> None:
        """Let idle workers start on those of these instances that have produced nothing yet."""
        if self.workers:
            fresh = (instance for instance in instances if not instance.hits and not instance.done)
            self.workers.prefetch(map(self.oracle.start, fresh))
