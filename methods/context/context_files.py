"""Reads the file of `--context`: what is known about the variables outside the robot."""

from __future__ import annotations

import yaml

from ...language import InputError, Source
from ...language.model import Fact, Task
from ...language.source import fold
from ...seams.blocks import count, input_error, suggest
from ..beliefs.model import uncertainty_of
from ..beliefs.virtual_objects import members

_FORM = "write lines such as 'time: morning' or 'sunlit c3: false'"
_TRUTH = dict.fromkeys(("true", "yes", "on"), True) | dict.fromkeys(("false", "no", "off"), False)
_BLANKS = str.maketrans("\t\xa0", "  ")
"""YAML refuses most tabs, though JSON may be indented with them."""


def read_context(source: Source, task: Task) -> dict[Fact, bool]:
    """Return the truth values that a YAML file gives to the task's outside facts."""
    return _Reader(source, task).read()


class _Reader:
    def __init__(self, source: Source, task: Task) -> None:
        self._source, self._task, self._own = source, task, uncertainty_of(task)
        self._given: dict[Fact, bool] = {}
        self._assigned: set[Fact] = set()

    def _error(self, message: str, node: yaml.Node, hint: str = _FORM) -> InputError:
        return input_error(message, self._source.position_at(node.start_mark.index), hint)

    def read(self) -> dict[Fact, bool]:
        try:
            top = yaml.compose(self._source.text.translate(_BLANKS), yaml.SafeLoader)
        except (yaml.YAMLError, RecursionError, ValueError, OverflowError) as error:
            mark = getattr(error, "problem_mark", None)
            where = self._source.position_at(mark.index if mark else getattr(error, "position", 0))
            raise input_error("this is not YAML", where, _FORM) from None
        if isinstance(top, yaml.MappingNode):
            self._mapping(top, [])
        elif top is not None and top.value != "":
            raise self._error("a context is a mapping", top)
        return self._given

    def _mapping(self, mapping: yaml.MappingNode, outer: list[str]) -> None:
        """Arguments may follow the name in one key, or be the keys of a mapping below it."""
        for key, node in mapping.value:
            own = isinstance(key, yaml.ScalarNode) and fold(key.value).strip("() ").split()
            if not own or isinstance(node, yaml.SequenceNode):
                raise self._error("expected a variable and one value", key)
            name, *args = words = [*outer, *own]
            if name not in self._own.outside:
                known = sorted(self._own.outside)
                hint = suggest(name, known, "declare it in (:context (:variable ...))")
                raise self._error(f"the context has no variable '{name[:40]}'", key, hint)
            slots = len(self._task.predicates[name])
            if isinstance(node, yaml.MappingNode) and len(args) < slots:
                self._mapping(node, words)
            elif isinstance(node, yaml.ScalarNode) and len(args) == slots:
                self._fact(words, key, key, self._truth(node))
            elif (
                isinstance(node, yaml.ScalarNode)
                and name in self._own.valued
                and len(words) == slots
            ):
                if not node.value:
                    raise self._error(f"'{' '.join(words)}' has no value", key)
                self._fact([*words, fold(node.value)], key, node, True)
            else:
                takes = count(slots - (name in self._own.valued), "argument")
                raise self._error(f"'{name}' takes {takes}", mapping if outer else key)

    def _truth(self, node: yaml.ScalarNode) -> bool:
        if (true := _TRUTH.get(node.value.lower())) is None:
            raise self._error(f"expected true or false, found '{node.value[:40]}'", node)
        return true

    def _fact(self, words: list[str], key: yaml.Node, last: yaml.Node, true: bool) -> None:
        name, *args = words
        for index, (arg, slot) in enumerate(zip(args, self._task.predicates[name], strict=True), 1):
            if arg not in (known := members(self._task, slot)):
                hint = suggest(arg, known, "it is one of " + ", ".join(known[:8]))
                message = f"'{arg[:40]}' is no {' or '.join(slot.types)}"
                raise self._error(message, last if index == len(args) else key, hint)
        fact, assigns = tuple(words), true and name in self._own.valued
        if fact in self._given or (assigns and fact[:-1] in self._assigned):
            raise self._error(f"'{key.value}' is given twice", key, "keep one of them")
        self._given[fact] = true
        if assigns:
            self._assigned.add(fact[:-1])
