"""Calls a task's plugins for one run, and holds them to their contract."""

from __future__ import annotations

from collections.abc import Generator, Hashable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import islice
from types import GeneratorType, MappingProxyType
from typing import Any

from ..language.model import Attachment, Stream, Task
from .binding import bind
from .context import Context, Facts, Object, Setting
from .errors import PluginError, blame
from .procedures import Outputs
from .registry import Plugin, PluginFile, Registry
from .values import as_number, plain


class Runtime:
    """The `Procedures` of decorated plugins. Entering it runs each plugin's `@setup`."""

    def __init__(self, task: Task, files: Iterable[PluginFile] = (), seed: int = 0) -> None:
        self._task, self._seed = task, seed
        self._bound = bind(task, Registry(files))
        self._settings: dict[str, Setting] = {}
        self._stack = ExitStack()

    def __enter__(self) -> Runtime:
        task = self._task
        names = task.objects if self._bound else ()
        objects = MappingProxyType({name: Object(name, task.values.get(name)) for name in names})
        with ExitStack() as stack:
            for plugin in {plugin.name: plugin for plugin, _ in self._bound.values()}.values():
                block = task.plugin_options.get(plugin.name)
                options = MappingProxyType(dict(block.options) if block else {})
                self._settings[plugin.name] = Setting(self._seed, options, task.folder, objects)
                if plugin.setups:
                    self._set_up(plugin, stack)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def _set_up(self, plugin: Plugin, stack: ExitStack) -> None:
        setting = self._settings[plugin.name]
        blocks = (*self._task.streams, *self._task.attachments)
        user = next(b for b in blocks if self._bound.get(b.name, (None,))[0] is plugin)
        place = (self._task.plugin_options.get(plugin.name) or user).place

        def tear_down(generator: Generator[Any, None, None]) -> None:
            try:
                next(generator, None)
                generator.close()
            except BaseException as error:
                raise blame(error, f"closing plugin '{plugin.name}'", place) from error

        try:
            made = plugin.setups[0].code(Context(setting, ":setup"))
            setting.resource = next(made, None) if isinstance(made, GeneratorType) else made
        except BaseException as error:
            raise blame(error, f"setting up plugin '{plugin.name}'", place) from error
        if isinstance(made, GeneratorType):
            stack.callback(tear_down, made)

    def test(self, stream: Stream, args: Sequence[Object], facts: Facts | None) -> bool:
        plugin, marked = self._bound[stream.name]
        context = Context(self._settings[plugin.name], stream.name, args, facts)
        try:
            return _truth(marked.code(context, *args))
        except BaseException as error:
            raise _blame(error, stream, args) from error

    def number(self, attachment: Attachment, args: Sequence[Object]) -> float | None:
        plugin, marked = self._bound[attachment.name]
        context = Context(self._settings[plugin.name], attachment.name, args)
        try:
            return as_number(marked.code(context, *args))
        except BaseException as error:
            raise _blame(error, attachment, args) from error

    def draws(
        self, stream: Stream, args: Sequence[Object], facts: Facts | None
    ) -> Iterator[Outputs | None]:
        plugin, marked = self._bound[stream.name]
        context = Context(self._settings[plugin.name], stream.name, args, facts)
        width = len(stream.outputs)
        try:
            items = marked.code(context, *args)
            if not isinstance(items, Iterator | list | range):
                raise PluginError(f"a sampler must yield, but this one returned {items!r:.60}")
            for item in items:
                yield None if item is None else _outputs(plain(item), width)
        except GeneratorExit:
            raise
        except BaseException as error:
            raise _blame(error, stream, args) from error

    def confirms(
        self,
        stream: Stream,
        args: Sequence[Object],
        facts: Facts | None,
        outputs: Outputs,
        number: int,
    ) -> bool:
        plugin, marked = self._bound[stream.name]
        if marked.checker is None:
            replay = islice(self.draws(stream, args, facts), max(number - 1, 0), max(number, 0))
            return next(replay, None) == outputs
        context = Context(self._settings[plugin.name], stream.name, args, facts)
        try:
            return _truth(marked.checker(context, *args, *outputs))
        except BaseException as error:
            raise _blame(error, stream, args, "the check of ") from error

    def key(self, value: Any) -> Hashable:
        return value


def _truth(result: Any) -> bool:
    if isinstance(result, GeneratorType):
        raise PluginError("the plugin yielded, where it must return a truth value")
    return bool(result)


def _outputs(item: Any, width: int) -> Outputs:
    if width == 1:
        return (item,)
    if not isinstance(item, tuple) or len(item) != width:
        raise PluginError(f"the stream has {width} outputs, but the plugin yielded {item!r:.60}")
    return item


def _blame(
    error: BaseException, block: Stream | Attachment, args: Sequence[Object], part: str = ""
) -> BaseException:
    call = " ".join([block.name, *(arg.name for arg in args)])
    values = [f"{arg.name} = {arg.value!r:.80}" for arg in args if arg.value is not None]
    where = f" with {', '.join(values)}" if values else ""
    return blame(error, f"in {part}({call}){where}", block.place)
