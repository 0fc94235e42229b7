"""The algorithms: which subsolvers each one runs, and what share of the work each gets."""

from __future__ import annotations

from collections.abc import Callable

from ..limits import Resumable
from ..loop import Subsolver, share_work
from .analysis import certified_by
from .incremental import Incremental
from .run import StreamRun
from .skeleton_pool import SkeletonPool
from .skeleton_search import SkeletonSearch
from .world import StreamWorld

_INCREMENTAL_DELAY = 30_000
_STAGES_DELAY = 25_000


def algorithm_turns(run: StreamRun, algorithm: str, batch: int) -> Resumable[None]:
    """Work until the run is finished or nothing is left to try."""
    if algorithm == "default" and run.analysis.samplers:
        subsolvers = _default(run)
    else:
        pool = SkeletonPool(run)
        if algorithm != "focused":
            run.relevance.wake_all()
        turns = _focused(run, pool) if algorithm == "focused" else None
        turns = turns or _complete(run, pool, batch if algorithm == "incremental" else None)
        subsolvers = [Subsolver(turns), Subsolver(pool.turns(), lambda: 0.5 if pool else 0)]
    for ended in share_work(run.meter, subsolvers):
        if run.incumbent.finished or ended is subsolvers[0]:
            return
        yield


def _default(run: StreamRun) -> list[Subsolver]:
    """The incremental search comes first because its end is the end of the run."""
    skeletons = SkeletonSearch(run)
    pool, joins = skeletons.pool, _joins_samples(run, skeletons.rounds.world)
    started, is_staging = run.meter.work, False

    patience = 40 if run.oracle.efforts.are_dominant else 1
    """The other subsolvers make further draws, so slow samplers keep them waiting longer."""

    def by_stages() -> Resumable[None]:
        nonlocal is_staging
        from .stages import Stages

        assert skeletons.rounds.first_plan
        is_staging = True
        yield from Stages(run).turns(*skeletons.rounds.first_plan)
        is_staging = False

    def stages_share() -> float:
        if skeletons.failed_at - started < patience * _STAGES_DELAY:
            return 0
        return 1 if skeletons.is_obstructed else 0.3

    def whole_share() -> float:
        return 0.15 if is_staging and skeletons.is_obstructed else 1

    def incremental_share() -> float:
        if joins and skeletons.epoch:
            return 30
        if skeletons.epoch == 0:
            is_late = run.meter.work - started > patience * _INCREMENTAL_DELAY
            return 0.1 * whole_share() * is_late
        return whole_share() * (2 if not pool else 0.4 if pool.is_hopeful() else 1)

    return [
        Subsolver(_complete(run, pool, None, lambda: skeletons.epoch > 0), incremental_share),
        *skeletons.subsolvers(whole_share),
        Subsolver(by_stages(), stages_share),
    ]


def _joins_samples(run: StreamRun, world: StreamWorld) -> bool:
    """Whether actions link independent draws through a test, as on a roadmap.

    Then one set of draws serves every skeleton, and the incremental search is far faster.
    """
    analysis = run.analysis
    links = (analysis.tested - certified_by(analysis.samplers)) & world.program.joined()
    return bool(links) and analysis.feeding.isdisjoint(s.name for s in analysis.samplers)


def _focused(run: StreamRun, pool: SkeletonPool) -> Resumable[None]:
    from .focused import Focused

    yield from Focused(run).turns()
    yield from _complete(run, pool, None)


def _complete(
    run: StreamRun,
    pool: SkeletonPool,
    batch: int | None,
    may_block: Callable[[], bool] = lambda: True,
) -> Resumable[None]:
    incremental = Incremental(run, pool, batch, may_block)
    if run.analysis.monotone:
        yield from incremental.turns()
    else:
        from .subsets import try_subsets

        subsolvers = [
            Subsolver(incremental.turns()),
            Subsolver(try_subsets(run, pool, incremental), lambda: 0.5),
        ]
        for _ in share_work(run.meter, subsolvers):
            yield
    while pool:
        run.meter.work += 10_000
        yield
