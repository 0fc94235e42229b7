"""One round: search the world as it stands, and retrace the plan to a skeleton."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from enum import Enum
from itertools import chain

from ...language.formulas import substitute_atom
from ...language.plan import Step
from ..amounts import Number
from ..engines.rounds import search_round
from ..grounding.clauses import confirmed, refuted
from ..grounding.ground_task import GroundTask
from ..grounding.instantiate import LearnedFact, instantiate
from ..grounding.relations import Row
from ..limits import Resumable
from ..search.space import SearchResult
from .bans import Bans
from .effort_costs import with_efforts
from .needs import Need, Skeleton
from .retrace import Retracer
from .run import StreamRun
from .shared_world import SharedWorld
from .state_reads import deciding_tests
from .support import SupportEvaluator, Suspect
from .unfolding import Spurious, unfold
from .world import StreamWorld


class NoPlan(Enum):
    """Why a round gave no skeleton."""

    UNREACHABLE = "the goal is out of reach even if nothing is ever deleted"
    PROVED = "the search was exhaustive"
    GAVE_UP = "the budget was spent"


class StreamRounds:
    """Keeps what earlier rounds on this world have learned.

    `has_all_draws` says that a dead end here tells why the task has no plan.
    """

    def __init__(self, run: StreamRun, world: StreamWorld, *, has_all_draws: bool = False) -> None:
        self._run, self.world, self._has_all_draws = run, world, has_all_draws
        self.bans = Bans(world, run.analysis)
        self._evaluator = SupportEvaluator(run, world, self.bans)
        self._retracer = Retracer(run, world, self._evaluator)
        self._deciding = deciding_tests(run.task.streams)
        self._suspected: set[Need] = set()
        self._last_plan: tuple[GroundTask, list[int], list[Step]] | None = None
        self.first_plan: tuple[GroundTask, list[int]] | None = None
        """The ground plan that the first skeleton came from."""

    def suspect(self, need: Need) -> None:
        """Have the next search reconsider what this need was supposed to deliver."""
        if need in self._suspected:
            return
        self._suspected.add(need)
        self._run.relevance.wake(need.inputs)
        if need.outputs and need.situation is None:
            self._retracer.doubted.update(dict.fromkeys(need.outputs))
        stream = self._run.analysis.streams[need.stream]
        names = (variable.name for variable in stream.inputs + stream.outputs)
        binding = dict(zip(names, need.inputs + need.outputs, strict=True))
        for atom in (substitute_atom(atom, binding) for atom in stream.certified):
            situated = self._evaluator.is_situated(atom.predicate, atom.args)
            if need.situation is not None or not (situated or set(need.outputs) & set(atom.args)):
                situation = need.situation if situated else None
                suspect = Suspect((atom.predicate, *atom.args), need.wanted, situation)
                self._evaluator.suspects[suspect] = None

    def skeleton(
        self,
        budget: float,
        bound: Number | None = None,
        search: Callable[[GroundTask], list[int] | None] | None = None,
    ) -> Resumable[Skeleton | NoPlan]:
        """A candidate plan: any, the cheapest that costs less than `bound`, or that of `search`."""
        run, world, meter = self._run, self.world, self._run.meter
        failed_with = None
        while True:
            yield from meter.during("grounding", world.saturate())
            for need in self.bans.needs():
                self.suspect(need)
            learned_facts, dead = self._review()
            if failed_with == (learned_facts, dead, len(run.relevance.objects)):
                if not (self._stop_sharing() or run.relevance.widen()):
                    return NoPlan.GAVE_UP
                failed_with = None
                continue
            for learned in learned_facts:
                world.grounder.add(learned.relation, [learned.row])
            idle = run.idle_goals()
            yield from meter.during("grounding", world.saturate())
            meter.searches += 1
            goals = (goal for index, goal in enumerate(world.program.goals) if index not in idle)
            if not all(map(world.grounder.matches, goals)):
                self._note_dead_end(None)
                return NoPlan.UNREACHABLE
            awake = len(run.relevance.objects)
            ground = self._ground(learned_facts, dead, optimistic=bound is not None)
            for index in idle:
                ground.goal_parts[index] = (), ()
            if search:
                found = SearchResult(search(ground), False)
            else:
                weighed = with_efforts(run, world, ground) if bound is None else ground
                engine = search_round(weighed, meter, run.engine, budget, bound)
                found = yield from meter.during("search", engine)
                if found.operators and bound is None and isinstance(world, SharedWorld):
                    plan = run.early_improvement.improved(weighed, found.operators, world.is_real)
                    found = SearchResult(plan, False)
            if found.operators is None:
                if found.proved and bound is None:
                    self._note_dead_end(ground)
                return NoPlan.PROVED if found.proved else NoPlan.GAVE_UP
            if (steps := self._steps(ground, found.operators)) is None:
                continue
            if skeleton := self._retracer.retrace(steps):
                self.first_plan = self.first_plan or (ground, found.operators)
                self._last_plan = ground, found.operators, steps
                return skeleton
            run.relevance.wake(self._retracer.blamed)
            failed_with = (learned_facts, dead, awake)
            yield

    def with_own_values(self, samplers: Iterable[Need]) -> Skeleton | None:
        """The last skeleton with a value of these samplers for each use, if that is another one.

        The search sees one grasp of a body, so a plan that puts it down and takes it again would
        otherwise have to take it the same way.
        """
        world, streams = self.world, self._run.analysis.streams
        roots = (n for n in samplers if world.is_real(n.inputs) and not streams[n.stream].fluents)
        apart = [need.outputs[0] for need in roots if len(need.outputs) == 1]
        if not (apart and self._last_plan and isinstance(world, SharedWorld)):
            return None
        ground, operators, before = self._last_plan
        try:
            steps = unfold(self._run, world, ground, operators, apart)
        except Spurious:
            return None
        return None if steps == before else self._retracer.retrace(steps)

    def _steps(self, ground: GroundTask, operators: list[int]) -> list[Step] | None:
        """`None` if the plan rests on sharing a placeholder, which is then no longer shared."""
        if not isinstance(self.world, SharedWorld):
            return list(map(ground.step, operators))
        try:
            return unfold(self._run, self.world, ground, operators)
        except Spurious as fault:
            self._stop_sharing(fault.args)
            return None

    def _stop_sharing(self, blamed: Iterable[str] = ()) -> bool:
        """Recursive samplers share longest, since their instances are the most numerous."""
        if not isinstance(world := self.world, SharedWorld):
            return False
        samplers = world.samplers_behind(blamed) or world.sharing
        return world.stop_sharing(samplers - self._run.analysis.recursive or samplers)

    def _note_dead_end(self, ground: GroundTask | None) -> None:
        if self._has_all_draws:
            self._run.dead_end = self.world.grounder, ground

    def _review(self) -> tuple[list[LearnedFact], set[str]]:
        """The suspects that are unattainable now, and the placeholders that are."""
        world, evaluator, read = self.world, self._evaluator, self._run.analysis.read
        generalised = self._run.oracle.partial_answers.generalised
        evaluator.begin()
        learned_facts: list[LearnedFact] = []
        for fact, wanted, situation in list(evaluator.suspects):
            self._run.meter.work += 4
            evaluator.enter(situation)
            if evaluator.fact(fact[0], fact[1:], wanted) is None:
                relation = refuted(fact[0]) if wanted else confirmed(fact[0])
                learned = LearnedFact(relation, fact[1:], situation, read)
                learned_facts.append(generalised(learned, self._deciding.get(fact[0]), wanted))
        evaluator.enter(())
        for predicate in sorted(world.program.confirmable):
            given = (*self._run.init[predicate].rows, *world.producers[predicate])
            learned_facts += [LearnedFact(confirmed(predicate), row) for row in given]
        dead = {name for name in self._retracer.doubted if evaluator.objects([name]) is None}
        world.reveal(sorted(dead))
        for learned in learned_facts:
            world.reveal(chain(learned.row, *learned.situation or ()))
        if dead:
            self._run.meter.work += len(world.placeholders) // 8
            for name, need in world.placeholders.items():
                if not dead.isdisjoint(need.inputs):
                    dead.add(name)
        replaced, dropped = world.withdrawn()
        return learned_facts + replaced, dead | dropped

    def _ground(
        self, learned_facts: list[LearnedFact], dead: set[str], *, optimistic: bool
    ) -> GroundTask:
        run, oracle = self._run, self._run.oracle

        def look_up(function: str, rows: list[Row]) -> Sequence[Number | None]:
            values = oracle.numbers[function]
            if (attachment := oracle.attachments.get(function)) is None:
                return list(map(values.get, rows))
            # Code is never called outside its domain, which a test may yet have to confirm.
            if self.world.program.lazy.isdisjoint(atom.predicate for atom in attachment.domain):
                for row in filter(self.world.is_real, rows):
                    if row not in values:
                        oracle.number(function, row)
            guess = 0 if optimistic else oracle.typical(function)
            return [values.get(row, guess) for row in rows]

        before = run.meter.enter("grounding")
        ground = instantiate(self.world.grounder, run.fluent_init, look_up, learned_facts, dead)
        run.meter.enter(before)
        run.meter.work += 40 + len(ground.names)
        return ground
