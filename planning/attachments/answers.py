"""Calls attachments. An answer serves in every state that agrees with what the plugin read."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from time import perf_counter
from typing import Any, TypeVar

from ...language.errors import Diagnostic
from ...language.model import Attachment, Task
from ...language.plan_files import plain_number
from ...plugins.context import Object, State
from ...plugins.errors import PluginError
from ...plugins.procedures import Outputs
from ...plugins.runtime import Runtime
from ..grounding.relations import Row
from ..limits import Meter
from ..result import Usage
from ..streams.finite_tasks import condition_of
from .conditions import ConditionEvaluator
from .views import VALUE, Key, StateView, Unrefined

Result = TypeVar("Result")

_WORK_A_CALL = 100


@dataclass(eq=False)
class CachedAnswer:
    """One answer of an attachment.

    `view.seen` is what the plugin has read so far. For an effect, `value` holds its yields.
    """

    view: StateView
    value: Any = None
    rest: Iterator[Outputs | None] | None = None
    repeats: set[Outputs] = field(default_factory=set)


class _AnswerIndex:
    """The answers to one call, by the keys that they read and then by what they found."""

    def __init__(self) -> None:
        self.answers: dict[tuple[Key, ...], dict[tuple[Any, ...], CachedAnswer]] = defaultdict(dict)

    def find(self, view: StateView) -> CachedAnswer | None:
        for keys, answers in self.answers.items():
            if answer := answers.get(tuple(map(view.peek, keys))):
                return answer
        return None

    def put(self, answer: CachedAnswer) -> None:
        seen = answer.view.seen
        self.answers[tuple(seen)][tuple(seen.values())] = answer

    def remove(self, answer: CachedAnswer) -> None:
        seen = answer.view.seen
        del self.answers[tuple(seen)][tuple(seen.values())]


class AttachmentCache:
    """Calls the attachments of a task, and caches their answers.

    Each method adds what its answer rests on to `view.seen`.
    """

    def __init__(self, task: Task, runtime: Runtime, meter: Meter) -> None:
        self.runtime, self._meter = runtime, meter
        self.usage: dict[str, Usage] = {attachment.name: Usage() for attachment in task.attachments}
        self.verdicts: list[tuple[str, Row, CachedAnswer]] = []
        """Every answer of a condition."""
        self._known: dict[tuple[Any, ...], _AnswerIndex] = defaultdict(_AnswerIndex)
        self.worked: set[tuple[str, Row]] = set()
        """The calls of effects that have given a value in some state."""
        self.tests = {condition_of(each): each for each in task.streams if not each.outputs}
        """The tests that stand behind some of the conditions."""
        self._interrupted: tuple[str, Row, CachedAnswer] | None = None
        """The effect that was drawing when the run was stopped. It is on no shelf."""
        self._last_call: tuple[str, Row] = ("", ())
        self._unchanging = _unchanging(task)
        self.use(task)

    def adopt(self, task: Task) -> bool:
        """Go on with the task in another state, if all that is known still holds there."""
        if task.streams or _unchanging(task) != self._unchanging:
            return False
        self.use(task)
        return True

    def use(self, task: Task) -> None:
        """Go on with a task that has other generated objects, which a derived fact may rest on."""
        if any(task.derived.intersection(attachment.reads) for attachment in task.attachments):
            self._known.clear()
            self.verdicts.clear()
        self._task, self.conditions = task, ConditionEvaluator(task, self.holds)
        self.attachments = {attachment.name: attachment for attachment in task.attachments}

    def objects(self, names: Row) -> tuple[Object, ...]:
        """The objects of these names, as a plugin gets them."""
        return tuple([Object(name, self._task.values.get(name)) for name in names])

    def state(self, attachment: Attachment, view: StateView) -> State:
        """The state that a plugin gets, which shows it only what the attachment reads."""
        return State(_Window(self._task, self, attachment, view))

    def last_reasons(self) -> tuple[str, ...]:
        """The reasons for failing that the last call has given, in any state, the latest first."""
        name, args = self._last_call
        block = self.tests[name].name if name in self.tests else name
        return self.runtime.explanations.get((block, args), ())

    def timed(self, label: str, call: Callable[[], Result]) -> Result:
        """Call a plugin, and count the call and its time under `label`."""
        usage, started = self.usage.setdefault(label, Usage()), perf_counter()
        usage.calls += 1
        self._meter.work += _WORK_A_CALL
        try:
            result = call()
        finally:
            usage.seconds += perf_counter() - started
        usage.successes += all(result is not failure for failure in (None, False))
        self._meter.check()
        return result

    def _answer(
        self,
        label: str,
        name: str,
        args: Row,
        view: StateView,
        call: Callable[..., Any],
        *more: Any,
    ) -> tuple[CachedAnswer, bool]:
        """The answer, and whether it is new."""
        known, attachment = self._known[label, args, *more], self.attachments[name]
        self._meter.work += 5
        self._last_call = name, args
        if is_new := (answer := known.find(view)) is None:
            answer = CachedAnswer(view.fresh())
            state = self.state(attachment, answer.view)
            block = self.tests.get(name, attachment)
            label = label.replace(name, block.name)
            answer.value = self.timed(label, partial(call, block, self.objects(args), state, *more))
            known.put(answer)
        assert answer
        view.seen.update(answer.view.seen)
        return answer, is_new

    def holds(self, name: str, args: Row, view: StateView) -> bool:
        """The answer of a condition attachment."""
        answer, is_new = self._answer(name, name, args, view, self.runtime.test)
        if is_new:
            self.verdicts.append((name, args, answer))
        return answer.value

    def number(self, name: str, args: Row, view: StateView) -> float | None:
        """The value of a number attachment, or `None` if it is undefined."""
        if not self.conditions.fits(self.attachments[name].parameters, args):
            return None
        return self._answer(name, name, args, view, self.runtime.number)[0].value

    def refines(self, name: str) -> bool:
        """Whether an effect yields drafts, which its `refine` completes."""
        return self.runtime.code(self.attachments[name]).refiner is not None

    def refined(self, name: str, args: Row, view: StateView, draft: Outputs) -> Outputs | None:
        """The complete outputs for a draft, or `None` if it cannot be completed."""
        if not self.refines(name):
            return draft
        return self._answer(f"{name}.refine", name, args, view, self.runtime.refined, draft)[
            0
        ].value

    def draft(self, name: str, args: Row, view: StateView, index: int) -> Outputs | None:
        """An effect's yield of that index, or `None` for a miss or a repeat.

        Raises `StopIteration` past its last.
        """
        known, attachment = self._known[name, args], self.attachments[name]
        self._meter.work += 5
        self._last_call = name, args
        if not self.conditions.fits(attachment.parameters, args):
            raise StopIteration
        while True:
            # A generator may read more as it goes, and then no longer fit this view.
            if (answer := known.find(view)) is None:
                answer = CachedAnswer(view.fresh(), [])
                state = self.state(attachment, answer.view)
                answer.rest = self.runtime.draws(attachment, self.objects(args), state)
            elif index < len(answer.value) or answer.rest is None:
                break
            else:
                known.remove(answer)
            try:
                self.timed(name, partial(_advance, answer))
            except Unrefined:
                # The generator is lost. One that saw an older view may just start again.
                if answer.view.values is view.values:
                    raise
                continue
            except KeyboardInterrupt:
                self._interrupted = (name, args, answer)
                raise
            known.put(answer)
        view.seen.update(answer.view.seen)
        if index >= len(answer.value):
            raise StopIteration
        return answer.value[index]

    def effect_tallies(self) -> dict[tuple[str, Row], tuple[int, int]]:
        """For each call of an effect, how many of its tries gave nothing, of how many."""
        tallies: dict[tuple[str, Row], tuple[int, int]] = {}
        if self._interrupted and (answer := self._interrupted[2]).value and not answer.repeats:
            tallies[self._interrupted[:2]] = (1, 1)
        for (label, args, *draft), known in self._known.items():
            name = label.removesuffix(".refine")
            if self.attachments[name].kind == "effect":
                found = [answer for group in known.answers.values() for answer in group.values()]
                empty = sum(a.value is None if draft else not a.repeats for a in found)
                before = tallies.get((name, args), (0, 0))
                tallies[name, args] = (before[0] + empty, before[1] + len(found))
        return tallies

    def refuse_negative(self, name: str, args: Row, value: float | None) -> None:
        """Raise `PluginError` if a value that serves as a cost is below zero."""
        if value is not None and value < 0:
            place = self.attachments[name].place
            message = f"({' '.join((name, *args))}) is {value}, and a cost cannot be negative"
            raise PluginError(str(Diagnostic(message, place.position() if place else None)))


def _unchanging(task: Task) -> object:
    """What an answer may rest on without saying so."""
    read = {name for attachment in task.attachments for name in attachment.reads}
    facts = {fact for fact in task.init if fact[0] not in task.fluents}
    terms = {**task.numbers, **task.initial_values}
    read -= task.written | task.updated
    return task.objects, task.values, facts, {t: v for t, v in terms.items() if t[0] in read}


def _advance(answer: CachedAnswer) -> Outputs | None:
    assert answer.rest
    try:
        outputs = next(answer.rest)
    except StopIteration:
        answer.rest = None
        return None
    answer.value.append(None if outputs in answer.repeats else outputs)
    if outputs is not None:
        answer.repeats.add(outputs)
    return answer.value[-1]


class _Window:
    def __init__(
        self, task: Task, answers: AttachmentCache, attachment: Attachment, view: StateView
    ) -> None:
        self._task, self._answers, self._view = task, answers, view
        self.predicates: Mapping[str, int] = {
            name: len(task.predicates[name]) for name in attachment.reads if name in task.predicates
        }
        self.functions = {
            n: len(task.functions[n]) for n in attachment.reads if n in task.functions
        }

    def facts(self, predicate: str) -> list[tuple[Object, ...]]:
        rows = self._answers.conditions.rows(predicate, self._view)
        return list(map(self._answers.objects, sorted(rows)))

    def holds(self, predicate: str, args: Row) -> bool:
        return self._answers.conditions.fact(predicate, args, self._view)

    def value(self, function: str, args: Row) -> Any:
        task = self._task
        if function in task.written or function in task.updated:
            return self._view.read((VALUE, function, args))
        if (number := task.numbers.get((function, *args))) is not None:
            return plain_number(number)
        return task.initial_values.get((function, *args))
