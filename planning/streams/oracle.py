"""Every real object and every answer that the plugins have given. Nothing is asked twice."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from functools import partial
from time import perf_counter
from typing import TYPE_CHECKING

from ...language.errors import Diagnostic
from ...language.model import OBJECT, FunctionTerm, Stream, Task, Variable
from ...language.plan import Draw
from ...plugins.context import Facts, Object, State
from ...plugins.errors import PluginError
from ...plugins.procedures import Outputs, Procedures
from ...plugins.runtime import Runtime, explanations
from ..amounts import Number
from ..limits import Meter
from ..result import Usage
from .efforts import Efforts
from .needs import Situation
from .state_reads import PartialAnswers, WatchedFacts

if TYPE_CHECKING:
    from .workers import Workers

# What a call counts as, by how many samplers stand behind its inputs. The clock may not steer the
# search, and later streams tend to cost more: a pose, then kinematics, then a motion.
_DRAW_WORK = (12, 60, 250)
_TEST_WORK = (4, 4, 12, 30)

Names = tuple[str, ...]


class StreamInstance:
    """One sampler with real inputs. `hits` are its draws, without misses and repeats."""

    __slots__ = ("calls", "done", "hits", "inputs", "iterator", "seen", "situation", "stream")

    def __init__(self, stream: Stream, inputs: Names, situation: Situation | None) -> None:
        self.stream, self.inputs, self.situation = stream, inputs, situation
        self.iterator: Iterator[Outputs | None] | None = None
        self.hits: list[Draw] = []
        self.seen: set[Names] = set()
        self.calls = 0
        self.done = False


class Oracle:
    """Calls samplers, tests and number attachments, names outputs, and caches every result."""

    def __init__(
        self, task: Task, procedures: Procedures, meter: Meter, workers: Workers | None
    ) -> None:
        self._draws = (workers or procedures).draws
        self._task, self._procedures, self._meter = task, procedures, meter
        self.explanations = partial(explanations, procedures)
        """Gives the reasons for which a call failed, from its stream's name and its inputs."""
        self.objects = {name: Object(name, task.values.get(name)) for name in task.objects}
        self.types = {name: task.types_of(own) for name, own in task.objects.items()}
        self.instances: dict[tuple[str, Names, Situation | None], StreamInstance] = {}
        self.tests: dict[tuple[str, Names, Situation | None], bool] = {}
        self.partial_answers = PartialAnswers(task.objects)
        self.numbers: dict[str, dict[Names, Number | None]] = defaultdict(dict)
        self._give_numbers()
        self.attachments = {attachment.name: attachment for attachment in task.attachments}
        self.usage = {b.name: Usage() for b in (*task.streams, *task.attachments)}
        self.efforts = Efforts(task.streams, procedures, self.usage)
        self._depths: dict[str, int] = defaultdict(int)
        self._test_works = dict.fromkeys(task.objects, _TEST_WORK[0])
        self._object, self._test_work = self.objects.__getitem__, self._test_works.__getitem__
        self.counts: Counter[str] = Counter()
        self._totals: dict[str, float] = defaultdict(float)
        self._by_value: dict[str, dict[Hashable, str]] = {}
        amounts = (cost.amount for action in task.actions for cost in action.costs)
        self._costs = {amount.function for amount in amounts if isinstance(amount, FunctionTerm)}

    def adopt(self, task: Task) -> bool:
        """Go on with the task in another state, if all that is known still holds there."""
        old, key = self._task, self._procedures.key
        for name, own in task.objects.items():
            value, types = task.values.get(name), task.types_of(own)
            if name in self.objects and (self.objects[name].value, self.types[name]) != (
                value,
                types,
            ):
                return False
            twins = (
                known.get(key(value)) for kind, known in self._by_value.items() if kind in types
            )
            if name not in self.objects and value is not None and any(twins):
                return False
        self._task = task
        for name in (name for name in task.objects if name not in self.objects):
            self.objects[name] = Object(name, task.values.get(name))
            self.types[name] = task.types_of(task.objects[name])
            self._test_works[name] = _TEST_WORK[0]
            for kind in self.types[name] & self._by_value.keys() if name in task.values else ():
                self._by_value[kind][key(task.values[name])] = name
        for term in old.numbers:
            del self.numbers[term[0]][term[1:]]
        self._give_numbers()
        return True

    def _give_numbers(self) -> None:
        for key, value in self._task.numbers.items():
            self.numbers[key[0]][key[1:]] = value.numerator if value.denominator == 1 else value

    def _args(self, names: Names) -> tuple[Object, ...]:
        return tuple(map(self._object, names))

    def _facts(self, stream: Stream, situation: Situation | None) -> Facts | None:
        if situation is None:
            return None
        return {p: [self._args(f[1:]) for f in situation if f[0] == p] for p in stream.fluents}

    def _depth(self, names: Names) -> int:
        return max(map(self._depths.__getitem__, names), default=0)

    def instance(
        self, stream: Stream, inputs: Names, situation: Situation | None = None
    ) -> StreamInstance:
        """The one instance of a sampler for these inputs, in the situation as it sees it."""
        key = (stream.name, inputs, situation and _seen_by(stream, situation))
        if (found := self.instances.get(key)) is None:
            situation = (key[2] or ()) if stream.fluents else None
            found = self.instances[key] = StreamInstance(stream, inputs, situation)
        return found

    def start(self, instance: StreamInstance) -> Iterator[Outputs | None]:
        """The iterator of an instance's draws, which is made at the first call."""
        if instance.iterator is None:
            facts = self._facts(instance.stream, instance.situation)
            instance.iterator = self._draws(instance.stream, self._args(instance.inputs), facts)
        return instance.iterator

    def draw(self, instance: StreamInstance) -> None:
        """Ask a source that is not done for its next draw."""
        stream, usage = instance.stream, self.usage[instance.stream.name]
        depth = self._depth(instance.inputs)
        self._meter.work += _DRAW_WORK[min(depth, len(_DRAW_WORK) - 1)]
        started = perf_counter()
        usage.calls += 1
        try:
            values = next(self.start(instance))
        except StopIteration:
            instance.done, instance.iterator, values = True, None, None
        finally:
            usage.seconds += perf_counter() - started
        self._meter.check()
        earlier, is_barren = instance.calls, not instance.hits
        instance.calls += not instance.done
        if values is not None:
            names = tuple(
                [self._name(v, x, depth) for v, x in zip(stream.outputs, values, strict=True)]
            )
            if names not in instance.seen:
                instance.seen.add(names)
                instance.hits.append(Draw(stream.name, instance.inputs, names, instance.calls))
                usage.successes += 1
        if earlier and is_barren:
            self.efforts.note_call(stream.name, earlier, is_hit=bool(instance.hits))

    def is_suspect(self, instance: StreamInstance) -> bool:
        """Whether it has missed so often that another plan is a better bet than another call.

        Where a cheap sampler's inputs were drawn too, it is better to draw others.
        """
        name, efforts = instance.stream.name, self.efforts
        if instance.hits or instance.done or instance.situation is not None:
            return False
        is_stuck = not self._depth(instance.inputs) or efforts.is_costly(name)
        return is_stuck and efforts.is_suspect(name, instance.calls)

    def _name(self, output: Variable, value: object, depth: int) -> str:
        kind, key = output.types[0], self._procedures.key
        if kind not in self._by_value:
            values = reversed(
                [(n, v) for n, v in self._task.values.items() if kind in self.types[n]]
            )
            self._by_value[kind] = {key(declared): name for name, declared in values}
        known, identity = self._by_value[kind], key(value)
        if (name := known.get(identity)) is None:
            stem = output.name[1:].rstrip("0123456789") or OBJECT if kind == OBJECT else kind
            while name is None or name in self.objects:
                self.counts[stem] += 1
                name = f"{stem}-{self.counts[stem]}"
            known[identity] = name
            self.objects[name] = Object(name, value)
            self.types[name] = self._task.supertypes[kind]
            self._depths[name] = depth + 1
            self._test_works[name] = _TEST_WORK[min(depth + 1, len(_TEST_WORK) - 1)]
        return name

    def known(self, stream: Stream, inputs: Names, situation: Situation | None) -> bool | None:
        """A test's answer, or `None` if it has not been asked."""
        key = (stream.name, inputs, situation and _seen_by(stream, situation))
        return self._in_state(stream, key) if stream.fluents else self.tests.get(key)

    def _in_state(self, stream: Stream, key: tuple[str, Names, Situation | None]) -> bool | None:
        if (answer := self.tests.get(key)) is not None:
            return answer
        found = self.partial_answers.find(stream.name, key[1], key[2] or ())
        return found[0] if found else None

    def _test_in_state(self, stream: Stream, inputs: Names, situation: Situation) -> bool:
        args, facts = self._args(inputs), self._facts(stream, situation)
        if not isinstance(self._procedures, Runtime):
            return self._procedures.test(stream, args, facts)
        watched = WatchedFacts(facts or {})
        answer = self._procedures.test(stream, args, State(watched))
        self.partial_answers.put(stream, inputs, situation, watched.reads(), answer)
        return answer

    def test(self, stream: Stream, inputs: Names, situation: Situation | None = None) -> bool:
        """A test's answer, for which its plugin is called unless that is known."""
        key = (stream.name, inputs, situation and _seen_by(stream, situation))
        answer = self._in_state(stream, key) if stream.fluents else self.tests.get(key)
        if answer is None:
            usage, args = self.usage[stream.name], tuple(map(self._object, inputs))
            self._meter.work += max(map(self._test_work, inputs)) if inputs else 1
            started = perf_counter()
            usage.calls += 1
            answer = self.tests[key] = (
                self._test_in_state(stream, inputs, key[2] or ())
                if stream.fluents
                else self._procedures.test(stream, args, None)
            )
            usage.successes += answer
            now = perf_counter()
            usage.seconds += now - started
            if now > self._meter.deadline:
                self._meter.check()
        return answer

    def number(self, function: str, args: Names) -> Number | None:
        """A function's value, or `None` if it has none.

        Raises `PluginError` for a negative cost.
        """
        values = self.numbers[function]
        if args in values or (attachment := self.attachments.get(function)) is None:
            return values.get(args)
        value = None
        slots = zip(attachment.parameters, args, strict=True)
        if not any(self.types[name].isdisjoint(slot.types) for slot, name in slots):
            usage = self.usage[function]
            self._meter.work += 4
            started = perf_counter()
            usage.calls += 1
            value = self._procedures.number(attachment, self._args(args))
            usage.seconds += perf_counter() - started
            self._meter.check()
            if value is not None:
                usage.successes += 1
                self._totals[function] += value
            if value is not None and value < 0 and function in self._costs:
                message = (
                    f"({' '.join((function, *args))}) is {value}, and a cost cannot be negative"
                )
                where = attachment.place.position() if attachment.place else None
                raise PluginError(str(Diagnostic(message, where)))
        values[args] = value
        return value

    def typical(self, function: str) -> float:
        """A guess at an attachment's value for arguments that are not drawn yet."""
        known = self.usage[function].successes
        return self._totals[function] / known if known else 1.0


def _seen_by(stream: Stream, situation: Situation) -> Situation | None:
    if not stream.fluents:
        return None
    return tuple(sorted([fact for fact in situation if fact[0] in stream.fluents]))
