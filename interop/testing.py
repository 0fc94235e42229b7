"""Implements the `pddlx` fixture. A failure is an `AssertionError` that says what went wrong."""

from __future__ import annotations

import inspect
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from types import MappingProxyType
from typing import Any

from .. import api
from ..language import Plan, Task
from ..language.errors import input_error, suggest
from ..planning import Result
from ..plugins.context import Context, SharedContext, State
from ..plugins.decorators import PluginFunction
from ..plugins.registry import Plugin, Registry, each_file, normal
from ..plugins.runtime import _outputs, _truth
from ..plugins.values import as_number, plain
from ..validation import Verdict
from .fake_state import Facts, FakeState, Values

Function = PluginFunction[..., Any] | str

__tracebackhide__ = lambda error: error.errisinstance(AssertionError)  # noqa: E731


class Tester:
    """The value of the `pddlx` fixture, which solves tasks and calls plugin functions.

    Relative paths are looked for in `folder` first, and then in the working folder.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._set_ups = ExitStack()

    def close(self) -> None:
        """Run the clean-up of each `@setup` that a call has started."""
        self._set_ups.close()

    def solve(
        self,
        *files: Task | api.Input,
        plugins: api.Plugins = (),
        expect: str = "solved",
        time_limit: float = 60,
        **options: Any,
    ) -> Result:
        """Plan, and assert that the status is `expect`."""
        found = [self._find(plugin) for plugin in each_file(plugins)]
        result = api.solve(self._task(files), plugins=found, time_limit=time_limit, **options)
        if result.status != expect:
            why = map(str, result.plan.steps) if result.plan else (result.reason, *result.findings)
            lines = "".join(f"\n  {line}" for line in why)
            raise AssertionError(f"the status is '{result.status}', not '{expect}':{lines}")
        return result

    def assert_valid(
        self,
        *files: Task | api.Input,
        plan: Plan | Result | api.Input,
        plugins: api.Plugins = (),
        seed: int = 0,
    ) -> Verdict:
        """Assert that a plan is valid for the task in `files`, and return the verdict."""
        found = [self._find(plugin) for plugin in each_file(plugins)]
        verdict = api.validate(self._task(files), self._find(plan), plugins=found, seed=seed)
        if not verdict.valid:
            where = f" at step {verdict.step}" if verdict.step else ""
            raise AssertionError(f"the plan is invalid{where}: {verdict.reason}")
        return verdict

    def call(self, function: Function, *args: Any, draws: int = 10, **fake_state: Any) -> Any:
        """Call a plugin function, and return its result as the planner would take it.

        For a sampler or an effect, that is a list of its first `draws` yields. A predicate's
        `check` must give the same answer. The keywords `objects`, `facts`, `values`, `options`,
        `resource` and `seed` set up the context.
        """
        marked, context, fake = self._prepare(function, args, **fake_state)
        result = marked.code(context(), *fake.args)
        if marked.kind in ("sampler", "effect"):
            return list(_draws(result, draws))
        if marked.kind != "predicate":
            return as_number(result)
        answer = _truth(result)
        if marked.checker and _truth(marked.checker(context(), *fake.args)) != answer:
            raise AssertionError(f"{_name(marked)} is {answer}, but its check says {not answer}")
        return answer

    def check_sampler(
        self, function: Function, *args: Any, draws: int = 100, seeds: int = 3, **fake_state: Any
    ) -> list[Any]:
        """Assert that a sampler's outputs pass its `check` and repeat for a seed, and return them.

        It takes `draws` yields for each of `seeds` seeds. The other keywords are as for `call`.
        """
        first = fake_state.pop("seed", 0)
        found: list[Any] = []
        for seed in range(first, first + seeds):
            marked, context, fake = self._prepare(function, args, seed=seed, **fake_state)
            name = _name(marked)
            if marked.kind not in ("sampler", "effect"):
                raise AssertionError(f"{name} is a @{marked.kind}, not a @sampler or an @effect")
            once, again = (list(_draws(marked.code(context(), *fake.args), draws)) for _ in "12")
            if once != again:
                pairs = zip([*once, "nothing"], [*again, "nothing"], strict=False)
                number, (a, b) = next(
                    each for each in enumerate(pairs, 1) if each[1][0] != each[1][1]
                )
                raise AssertionError(
                    f"{name} does not repeat: with seed {seed}, draw {number} was {a!r} and then "
                    f"{b!r}; take randomness from context.rng, and keep nothing between calls"
                )
            for number, item in enumerate(once, 1):
                item = _refined(marked, context(), fake, item)
                if item is None:
                    continue
                outputs = _spread(marked.checker, len(args), item)
                if marked.checker and not _truth(marked.checker(context(), *fake.args, *outputs)):
                    raise AssertionError(
                        f"{name} fails its check: with seed {seed}, draw {number} was {item!r}"
                    )
                found.append(item)
        if not found:
            raise AssertionError(f"there is no output to check in the first {draws} draws")
        return found

    def _find(self, given: Any) -> Any:
        is_beside = isinstance(given, str | os.PathLike) and os.path.isfile(self._folder / given)
        return self._folder / given if is_beside else given

    def _task(self, files: tuple[Any, ...]) -> Task:
        if len(files) == 1 and isinstance(files[0], Task):
            return files[0]
        return api.load(*map(self._find, files))

    def _prepare(
        self,
        function: Function,
        args: tuple[Any, ...],
        *,
        objects: Mapping[str, Any] | None = None,
        facts: Facts | None = None,
        values: Values | None = None,
        options: Mapping[str, Any] | None = None,
        resource: Any = None,
        seed: int = 0,
    ) -> tuple[PluginFunction[..., Any], Any, FakeState]:
        """The function, a maker of its contexts, and its arguments and state."""
        marked, plugin = self._look_up(function)
        fake = FakeState(args, objects or {}, facts or {}, values or {})
        given = {key: plain(value) for key, value in (options or {}).items()}
        others: dict[str, SharedContext] = {}

        def set_up(owner: Plugin, options: Mapping[str, Any], resource: Any) -> SharedContext:
            shared = MappingProxyType(options), self._folder, MappingProxyType(fake.objects)
            setting = SharedContext(seed, *shared, resource, of_plugin=setting_of)
            if resource is None and owner.setups:
                code, context = owner.setups[0].code, Context(setting, ":setup", (), State(fake))
                if inspect.isgeneratorfunction(code):
                    setting.resource = self._set_ups.enter_context(contextmanager(code)(context))
                else:
                    setting.resource = code(context)
            return setting

        def setting_of(name: str) -> SharedContext:
            if (name := normal(name)) not in others:
                others[name] = set_up(Registry().get(name, None), given, None)
            return others[name]

        setting = set_up(plugin, given, resource)
        return marked, lambda: Context(setting, _name(marked), fake.args, State(fake)), fake

    def _look_up(self, function: Function) -> tuple[PluginFunction[..., Any], Plugin]:
        if isinstance(function, str):
            owner, _, name = function.rpartition(".")
            files = [file] if isinstance(file := self._find(f"{owner}.py"), Path) else []
            plugin = Registry(files).get(normal(Path(owner).name), None)
            if (name := normal(name)) not in plugin.functions:
                hint = suggest(name, plugin.functions, "write PLUGIN.FUNCTION")
                raise input_error(f"plugin '{plugin.name}' has no function '{name}'", None, hint)
            return plugin.functions[name], plugin
        if not isinstance(function, PluginFunction):
            raise AssertionError(f"{function!r} has no decorator such as @predicate or @sampler")
        # In a package, the @setup may stand in a module above the function's own.
        home = function.code.__module__
        while (plugin := Plugin.of(home, sys.modules.get(home))) and "." in home:
            if plugin.setups:
                break
            home = home.rpartition(".")[0]
        return function, plugin


def _name(marked: PluginFunction[..., Any]) -> str:
    return normal(getattr(marked, "__name__", "function"))


def _draws(items: Any, most: int) -> Iterator[Any]:
    if not isinstance(items, Iterator | list | range):
        raise AssertionError(f"the function must yield, but it returned {items!r:.60}")
    return map(plain, islice(items, most))


def _spread(taker: Any, inputs: int, item: Any) -> tuple[Any, ...]:
    """A yield as arguments. The signature of what takes them says whether it is one or several."""
    parameters = list(inspect.signature(taker).parameters.values())[1 + inputs :] if taker else []
    if any(each.kind is each.VAR_POSITIONAL for each in parameters):
        return item if isinstance(item, tuple) else (item,)
    return _outputs(item, sum(each.default is each.empty for each in parameters))


def _refined(marked: PluginFunction[..., Any], context: Context, fake: FakeState, item: Any) -> Any:
    if marked.refiner is None or item is None:
        return item
    draft = _spread(marked.refiner, len(fake.args), item)
    return plain(marked.refiner(context, *fake.args, *draft))
