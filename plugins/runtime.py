"""Calls a task's plugins for one run, and holds them to their contract."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Generator, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from copy import copy
from functools import cached_property
from itertools import islice
from types import GeneratorType, MappingProxyType
from typing import Any

from ..language.errors import Place
from ..language.model import Attachment, Stream, Task
from .binding import bind, find_named
from .context import Call, Context, Explanations, Facts, Object, SharedContext, State
from .decorators import PluginFunction, predicate
from .errors import PluginError, blame
from .linear import Linear, LinearConstraint, as_constraints
from .procedures import Outputs
from .registry import Plugin, PluginFile, Registry, normal
from .shapes import Film, Moment, Shape, as_film, as_frames
from .values import as_number, plain

Visible = Facts | State | None
PluginCall = Callable[..., Any]
"""Takes a label that seeds the context, the state that it may read, and then the arguments."""

_LEAST_REPLAYED = 10_000


class Runtime:
    """The `Procedures` of a task's decorated plugins, for one run.

    Making it raises `InputError` if a block has no function that fits. Entering it as a context
    manager runs each plugin's `@setup`. An exception in a plugin is raised as a `PluginError` that
    names the call.
    """

    def __init__(
        self,
        task: Task,
        files: Iterable[PluginFile] = (),
        seed: int = 0,
        *,
        draws_pictures: bool = False,
    ) -> None:
        self._task, self._seed = task, seed
        registry = self._registry = Registry(files)
        self._bound = bind(task, registry)
        self._plugins = {plugin.name: plugin for plugin, _ in self._bound.values()}
        if draws_pictures:
            named = [registry.get(name, block.place) for name, block in task.plugin_options.items()]
            self._plugins |= {plugin.name: plugin for plugin in (*named, *registry.given())}
        self._settings: dict[str, SharedContext] = {}
        self._stack = ExitStack()
        self.explanations: Explanations = {}
        """What the calls have told `Context.explain`."""
        self.counts: Counter[str] = Counter()
        """What they have told `Context.count`. It may be replaced before the runtime is entered."""

    def __enter__(self) -> Runtime:
        with ExitStack() as stack:
            stack.enter_context(self._stack)
            for plugin in self._plugins.values():
                self._setting(plugin)
            stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def _setting(self, plugin: Plugin) -> SharedContext:
        if plugin.name not in self._settings:
            try:
                self._set_up(plugin)
            except BaseException:
                del self._settings[plugin.name]
                raise
        return self._settings[plugin.name]

    def _setting_of(self, name: str) -> SharedContext:
        block = self._task.plugin_options.get(name := normal(name))
        return self._settings.get(name) or self._setting(
            self._registry.get(name, block.place if block else None)
        )

    def context(self, plugin: str) -> Context:
        """Return a context of the named plugin that reads no state. It is set up if it must be."""
        return Context(self._setting_of(plugin), f":{plugin}")

    def _set_up(self, plugin: Plugin) -> None:
        task, block = self._task, self._task.plugin_options.get(plugin.name)
        options = MappingProxyType(dict(block.options) if block else {})
        folder = (block and block.folder) or task.folder
        setting = SharedContext(self._seed, options, folder, MappingProxyType(self._objects))
        self._settings[plugin.name] = setting
        blocks = (*self._task.streams, *self._task.attachments)
        users = (b for b in blocks if self._bound.get(b.name, (None,))[0] is plugin)
        user = self._task.plugin_options.get(plugin.name) or next(users, None)
        place = setting.place = user.place if user else None
        setting.explanations, setting.of_plugin = self.explanations, self._setting_of
        setting.counts = self.counts
        if not plugin.setups:
            return

        def tear_down(generator: Generator[Any, None, None]) -> None:
            try:
                next(generator, None)
                generator.close()
            except BaseException as error:
                raise blame(error, f"closing plugin '{plugin.name}'", place) from error

        try:
            made = plugin.setups[0].code(
                Context(setting, ":setup", (), _InitialFacts(task, self._objects))
            )
            setting.resource = next(made, None) if isinstance(made, GeneratorType) else made
        except BaseException as error:
            raise blame(error, f"setting up plugin '{plugin.name}'", place) from error
        if isinstance(made, GeneratorType):
            self._stack.callback(tear_down, made)

    @cached_property
    def _objects(self) -> dict[str, Object]:
        return {name: Object(name, self._task.values.get(name)) for name in self._task.objects}

    def revalue(self, values: Mapping[str, Any]) -> None:
        """Give the declared objects new values, as when a run has observed them."""
        self._objects.update({name: Object(name, values.get(name)) for name in self._objects})

    def find_function(
        self, kind: str, reference: str, parameters: Sequence[str] = (), place: Place | None = None
    ) -> PluginCall:
        """Return a caller for a plugin function that no stream or attachment names.

        `kind` is its decorator's name, and `parameters` are those that it takes after the context.
        Its plugin is set up if it is not yet. Raises `InputError` if there is no such function.
        """
        plugin, marked = find_named(self._registry, kind, reference, parameters, place)
        options = self._task.plugin_options.get(plugin.name)
        place = place or (options.place if options else None)
        self._setting(plugin)

        def call(label: str, state: State | None, *args: Any) -> Any:
            objects = [arg for arg in args if isinstance(arg, Object)]
            context = Context(self._settings[plugin.name], label, objects, state)
            try:
                return marked.code(context, *args)
            except BaseException as error:
                raise blame(error, f"in {kind} '{reference}'", place) from error

        return call

    def with_passing_test(self, test: Stream) -> Runtime:
        """Return a runtime with the same plugins and one more test, which always passes."""
        other, plugin = copy(self), next(iter(self._plugins.values()))
        other._bound = {**self._bound, test.name: (plugin, predicate(lambda *_: True))}
        return other

    def code(self, block: Stream | Attachment) -> PluginFunction[..., Any]:
        """Return the decorated function behind a block."""
        return self._bound[block.name][1]

    def _context(
        self, block: Stream | Attachment, args: Sequence[Object], facts: Visible
    ) -> Context:
        return Context(self._settings[self._bound[block.name][0].name], block.name, args, facts)

    def test(self, stream: Stream | Attachment, args: Sequence[Object], facts: Visible) -> bool:
        """Call a test or a condition attachment, and return its answer."""
        marked, context = self.code(stream), self._context(stream, args, facts)
        try:
            return _truth(marked.code(context, *args))
        except BaseException as error:
            raise _blame(error, stream, args) from error

    def checked_test(
        self, stream: Stream | Attachment, args: Sequence[Object], facts: Visible
    ) -> bool:
        """Return the validator's answer to a test: that of the plugin's `check`, if it has one."""
        if self.code(stream).checker is None:
            self.explanations.pop(_call(stream, args), None)
            return self.test(stream, args, facts)
        return self.confirms(stream, args, facts, (), 0)

    def number(
        self, attachment: Attachment, args: Sequence[Object], state: State | None = None
    ) -> float | None:
        """Call a number attachment, and return its value, or `None` where it is undefined."""
        marked, context = self.code(attachment), self._context(attachment, args, state)
        try:
            return as_number(marked.code(context, *args))
        except BaseException as error:
            raise _blame(error, attachment, args) from error

    def draws(
        self, stream: Stream | Attachment, args: Sequence[Object], facts: Visible
    ) -> Iterator[Outputs | None]:
        """Yield the results of a sampler or an effect as tuples, with `None` for each failure."""
        marked, context = self.code(stream), self._context(stream, args, facts)
        width = len(stream.outputs if isinstance(stream, Stream) else stream.writes)
        try:
            items = marked.code(context, *args)
            if not isinstance(items, Iterator | list | range):
                raise PluginError(
                    f"a @{marked.kind} must yield, but this one returned {items!r:.60}"
                )
            for item in items:
                yield None if item is None else _outputs(plain(item), width)
        except GeneratorExit:
            raise
        except BaseException as error:
            raise _blame(error, stream, args) from error

    def confirms(
        self,
        stream: Stream | Attachment,
        args: Sequence[Object],
        facts: Visible,
        outputs: Outputs,
        number: int,
    ) -> bool:
        """Return whether the plugin stands by `outputs`, given as its `number`-th yield.

        Its `check` decides if it has one. Otherwise the function is run again: a sampler must give
        them as that very yield, and an effect as any of its first ones.
        """
        marked = self.code(stream)
        self.explanations.pop(_call(stream, args), None)
        if marked.checker is None and isinstance(stream, Attachment):
            return self._is_alternative(stream, args, facts, outputs, number)
        if marked.checker is None:
            replay = islice(self.draws(stream, args, facts), max(number - 1, 0), max(number, 0))
            return next(replay, None) == outputs
        context = self._context(stream, args, facts)
        try:
            return _truth(marked.checker(context, *args, *outputs))
        except BaseException as error:
            raise _blame(error, stream, args, "the check of ") from error

    def _is_alternative(
        self,
        effect: Attachment,
        args: Sequence[Object],
        state: Visible,
        outputs: Outputs,
        most: int,
    ) -> bool:
        """Any of the first yields will do, so that a plan may be written by hand."""
        for draft in islice(self.draws(effect, args, state), max(most, _LEAST_REPLAYED)):
            fits = draft is not None and all(
                a in (None, b) for a, b in zip(draft, outputs, strict=True)
            )
            if draft is not None and fits and self.refined(effect, args, state, draft) == outputs:
                return True
        return False

    def refined(
        self, effect: Attachment, args: Sequence[Object], state: Visible, draft: Outputs
    ) -> Outputs | None:
        """Return an effect's yield as its `refine` completes it, or `None` if that fails."""
        if (refiner := self.code(effect).refiner) is None:
            return draft
        try:
            if (item := refiner(self._context(effect, args, state), *args, *draft)) is None:
                return None
            outputs = _outputs(plain(item), len(draft))
            if any(a not in (None, b) for a, b in zip(draft, outputs, strict=True)):
                raise PluginError("it may fill in a None, but it changed a value")
            return outputs
        except BaseException as error:
            raise _blame(error, effect, args, "the refine of ") from error

    def constraints(
        self, effect: Attachment, args: Sequence[Object], state: State, unknowns: Sequence[Linear]
    ) -> list[LinearConstraint]:
        """Return the linear constraints that an effect puts on `unknowns`, its outputs."""
        if (constrainer := self.code(effect).constrainer) is None:
            return []
        try:
            return as_constraints(constrainer(self._context(effect, args, state), *args, *unknowns))
        except BaseException as error:
            raise _blame(error, effect, args, "the constraints of ") from error

    def _marked(self, kind: str) -> list[tuple[str, PluginFunction[..., Any]]]:
        """The functions with this decorator, each with the name of its plugin."""
        found = ((name, m) for name, p in self._plugins.items() for m in p.functions.values())
        return list(dict.fromkeys((name, m) for name, m in found if m.kind == kind))

    @property
    def has_pictures(self) -> bool:
        """Whether some plugin has a `@picture`."""
        return bool(self._marked("picture"))

    def frames(self, moment: Moment) -> list[list[list[Shape]]]:
        """Return the frames that each `@picture` without a film draws for a moment."""
        found: list[list[list[Shape]]] = []
        for name, painter in self._marked("picture"):
            try:
                if painter.filmer is None:
                    context = Context(self._settings[name], ":picture", (), moment.before)
                    found.append(as_frames(painter.code(context, moment)))
            except BaseException as error:
                raise blame(error, f"in the picture of plugin '{name}'", None) from error
        return found

    def films(self, moments: Sequence[Moment]) -> list[Film]:
        """Return the film that each `@picture` with one makes of a plan."""
        found: list[Film] = []
        for name, painter in self._marked("picture"):
            try:
                if painter.filmer:
                    context = Context(self._settings[name], ":picture", (), moments[0].before)
                    found.append(as_film(painter.filmer(context, moments), len(moments)))
            except BaseException as error:
                raise blame(error, f"in the film of plugin '{name}'", None) from error
        return found

    @cached_property
    def overlap_tests(self) -> list[tuple[str, PluginFunction[..., Any]]]:
        """The `@overlap` functions of the task's plugins, each with its plugin's name."""
        return self._marked("overlap")

    def judged_effects(self) -> dict[str, str]:
        """Return the plugin of each attachment whose plugin has an `@overlap`."""
        judges = {name for name, _ in self.overlap_tests}
        return {block: p.name for block, (p, _) in self._bound.items() if p.name in judges}

    def overlap_fault(self, one: Moment, other: Moment, *, checked: bool = False) -> str | None:
        """Return why two steps may not overlap, which may be empty, or `None` if they may.

        With `checked`, a function's `check` answers in its place.
        """
        for name, marked in self.overlap_tests:
            self.explanations.pop((":overlap", ()), None)
            context = Context(self._settings[name], ":overlap", (), one.before)
            try:
                if not _truth(((checked and marked.checker) or marked.code)(context, one, other)):
                    return next(iter(self.explanations.get((":overlap", ()), ())), "")
            except BaseException as error:
                raise blame(error, f"in the overlap of {one} and {other}", None) from error
        return None

    def key(self, value: Any) -> Hashable:
        """Return the value itself, since plugins' values are hashable plain data."""
        return value


def explanations(procedures: object, block: str, args: Sequence[str]) -> tuple[str, ...]:
    """Return the reasons that a call gave for its failure, the latest first.

    Only a `Runtime` has any.
    """
    is_plugin = isinstance(procedures, Runtime)
    return procedures.explanations.get((block, tuple(args)), ()) if is_plugin else ()


def _call(block: Stream | Attachment, args: Sequence[Object]) -> Call:
    return block.name, tuple([arg.name for arg in args])


class _InitialFacts(Mapping[str, list[tuple[Object, ...]]]):
    """The facts of `:init`, for a `@setup`. They are sorted out only if it asks for some."""

    def __init__(self, task: Task, objects: Mapping[str, Object]) -> None:
        self._task, self._objects = task, objects

    @cached_property
    def _rows(self) -> dict[str, list[tuple[str, ...]]]:
        rows: dict[str, list[tuple[str, ...]]] = {}
        for fact in self._task.init:
            rows.setdefault(fact[0], []).append(fact[1:])
        return rows

    def __getitem__(self, predicate: str) -> list[tuple[Object, ...]]:
        rows = sorted(self._rows.get(predicate, ()))
        return [tuple([self._objects[name] for name in row]) for row in rows]

    def __iter__(self) -> Iterator[str]:
        return iter(self._task.predicates)

    def __len__(self) -> int:
        return len(self._task.predicates)


def _truth(result: Any) -> bool:
    if isinstance(result, GeneratorType):
        raise PluginError("the plugin yielded, where it must return a truth value")
    return bool(result)


def _outputs(item: Any, width: int) -> Outputs:
    if width < 2:
        return (item,) * width
    if not isinstance(item, tuple) or len(item) != width:
        raise PluginError(f"the block has {width} outputs, but the plugin yielded {item!r:.60}")
    return item


def _blame(
    error: BaseException, block: Stream | Attachment, args: Sequence[Object], part: str = ""
) -> BaseException:
    call = " ".join([block.name, *(arg.name for arg in args)])
    values = [f"{arg.name} = {arg.value!r:.80}" for arg in args if arg.value is not None]
    where = f" with {', '.join(values)}" if values else ""
    return blame(error, f"in {part}({call}){where}", block.place)
