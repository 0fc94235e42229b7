"""Says which goals, samplers and tests stood between a run and a plan."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import islice

from ...language.model import Stream, Task
from ...language.scope import count
from ...language.writer import write_formula
from ..diagnosis import listing, unreachable_goals, wanted_answers
from ..explanations import reasons
from ..limits import Meter
from ..unsolvability import goals_beyond, refute
from .analysis import certified_by
from .oracle import Names
from .run import StreamRun

_MOSTLY = 0.5
_MOST_RECORDS = 200_000


def diagnose(run: StreamRun, task: Task | None = None) -> tuple[str, ...]:
    """The findings of a run without a plan, as sentences for the user.

    `task` is the real one, if the run was for a relaxation of it.
    """
    if run.has_unusable and (refutation := Meter().finish(refute(task or run.task))):
        return refutation
    if run.incumbent.proved and run.dead_end and not run.incumbent.plan:
        grounder, ground = run.dead_end
        goals = unreachable_goals(
            grounder, ground if run.analysis.monotone else None, is_relaxed=True
        )
    else:
        draws = (draw for instance in run.oracle.instances.values() for draw in instance.hits)
        tests = run.oracle.tests.items()
        failed = (
            key[:2] for key, passed in tests if not (passed or run.analysis.streams[key[0]].fluents)
        )
        found = goals_beyond(task or run.task, draws, failed)
        goals = tuple(f"with the values drawn so far, {finding}" for finding in found)
    return (*goals, *_samplers(run), *_tests(run))


def _missing_input(run: StreamRun, stream: Stream) -> str | None:
    """A part of a sampler's domain that nothing has ever met."""
    usage, given = run.oracle.usage, {fact[0] for fact in run.task.init} | run.task.derived
    for atom in stream.domain:
        makers = (s for s in run.task.streams if atom.predicate in certified_by([s]))
        # A test that was not run may well pass.
        if atom.predicate not in given and not any(
            usage[s.name].successes or not (s.outputs or usage[s.name].calls) for s in makers
        ):
            return f"nothing has given {write_formula(atom)}"
    kinds = frozenset[str]().union(*set(run.oracle.types.values()))
    for variable in stream.inputs:
        if kinds.isdisjoint(variable.types):
            return f"there is no object of type {' or '.join(variable.types)}"
    return None


def _shown(run: StreamRun, stream: str, inputs: Names) -> str:
    """A call, with variables for the objects that were generated."""
    variables = run.analysis.streams[stream].inputs
    terms = (n if n in run.task.objects else v.name for n, v in zip(inputs, variables, strict=True))
    return f"({' '.join((stream, *terms))})"


def _samplers(run: StreamRun) -> Iterator[str]:
    calls: dict[str, Counter[str]] = defaultdict(Counter)
    productive: set[str] = set()
    explained: dict[str, list[tuple[str, tuple[str, ...]]]] = defaultdict(list)
    for instance in islice(run.oracle.instances.values(), _MOST_RECORDS):
        shown = _shown(run, instance.stream.name, instance.inputs)
        calls[instance.stream.name][shown] += instance.calls + instance.done
        if instance.hits:
            productive.add(shown)
        elif why := run.oracle.explanations(name := instance.stream.name, instance.inputs):
            explained[name].append((shown, why))
    for stream in run.analysis.samplers:
        usage = run.oracle.usage[stream.name]
        barren = [
            shown for shown, n in calls[stream.name].most_common() if n and shown not in productive
        ]
        if not usage.calls:
            if cause := _missing_input(run, stream):
                yield f"stream '{stream.name}' was never called: {cause}"
        elif not usage.successes:
            tried = listing(barren)
            yield f"stream '{stream.name}' never produced, in {count(usage.calls, 'call')}: {tried}"
        elif barren:
            yield f"stream '{stream.name}' never produced for {listing(barren)}"
        failed = explained[stream.name]
        if barren:
            yield from reasons(why for shown, why in failed if shown not in productive)
        elif failed and usage.successes < _MOSTLY * usage.calls:
            tried = listing(dict.fromkeys(shown for shown, _ in failed))
            misses = f"{usage.calls - usage.successes} of {count(usage.calls, 'call')}"
            yield f"stream '{stream.name}' gave nothing in {misses}: {tried}"
            yield from reasons(why for _, why in failed)


def _tests(run: StreamRun) -> Iterator[str]:
    signs = wanted_answers(run.task)
    wanted = {
        test.name: set[bool]().union(*(signs[atom.predicate] for atom in test.certified))
        for test in run.analysis.tests
    }
    # Where both answers are needed somewhere, a failure is the one that is reported.
    wanted = {name: {max(answers)} if answers else answers for name, answers in wanted.items()}
    unwanted: dict[str, Counter[str]] = defaultdict(Counter)
    total: Counter[str] = Counter()
    explained: dict[str, list[tuple[str, tuple[str, ...]]]] = defaultdict(list)
    for (name, inputs, _), passed in islice(run.oracle.tests.items(), _MOST_RECORDS):
        # A name with a space is that of a test which the planner has added.
        if " " in name or not wanted[name]:
            continue
        shown = _shown(run, name, inputs)
        total[shown] += 1
        unwanted[name][shown] += passed not in wanted[name]
        if passed not in wanted[name]:
            explained[name].append((shown, run.oracle.explanations(name, inputs)))
    for name, failures in unwanted.items():
        worst = [shown for shown, n in failures.most_common() if n > _MOSTLY * total[shown]]
        worst.sort(key=lambda shown: failures[shown] < total[shown])
        if worst:
            examples = (f"{shown} {failures[shown]} of {total[shown]} times" for shown in worst)
            verb = "kept failing" if True in wanted[name] else "must fail, but kept passing"
            yield f"test '{name}' {verb}: {listing(examples)}"
            frequent = set(worst)
            yield from reasons(why for shown, why in explained[name] if shown in frequent)
