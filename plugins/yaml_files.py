"""A YAML file as checked values that remember where they stand."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import yaml
import yaml.composer
import yaml.reader

from .errors import BadInput
from .files import read_text
from .notices import Notice, nearest

_LARGEST = 2**24
_DEEPEST = 100


class YamlEntry:
    """One node of the file. `name` is its path, such as `bodies.table.box`."""

    def __init__(
        self,
        node: yaml.Node,
        name: str,
        file: Path,
        key: yaml.Node | None = None,
        title: str = "the file",
    ) -> None:
        self._node, self.name, self.file, self._key = node, name, file, key or node
        self._title = title

    def error(self, message: str, hint: str | None = None, *, at_key: bool = False) -> BadInput:
        """Return an error that points at this node's value, or with `at_key` at its key."""
        return self.notice(message, hint, at_key=at_key).error()

    def notice(self, message: str, hint: str | None = None, *, at_key: bool = False) -> Notice:
        """Return a message that points at this node's value, or with `at_key` at its key."""
        mark = (self._key if at_key else self._node).start_mark
        return Notice(message, hint, self.file, mark.line + 1, mark.column + 1)

    @property
    def kind(self) -> str:
        """Whether the node is a `scalar`, a `sequence` or a `mapping`."""
        return type(self._node).__name__.removesuffix("Node").lower()

    def items(self) -> list[YamlEntry]:
        """Return the nodes of a list. Like the other readers, it raises `BadInput` if not one."""
        if not isinstance(self._node, yaml.SequenceNode):
            raise self.error(f"{self.name} must be a list", "write [a, b, ...]")
        return [YamlEntry(node, self.name, self.file) for node in self._node.value]

    def mapping(
        self, known: Collection[str] | None = None, needed: Collection[str] = ()
    ) -> dict[str, YamlEntry]:
        """Keys are folded to lower case, as PDDL's names are."""
        if not isinstance(self._node, yaml.MappingNode):
            raise self.error(f"{self.name or self._title} must be a mapping", "write key: value")
        found = self._entries(known, set())
        for key in needed:
            if key not in found:
                raise self.error(
                    f"{self.name or self._title} has no '{key}'", "add it", at_key=True
                )
        return found

    def _entries(self, known: Collection[str] | None, merged: set[int]) -> dict[str, YamlEntry]:
        """Each mapping is merged once, so that aliases can neither loop nor multiply."""
        merged.add(id(self._node))
        own: dict[str, YamlEntry] = {}
        bases: list[yaml.Node] = []
        for key_node, node in self._node.value:
            key = YamlEntry(key_node, "a key", self.file).text().lower()
            entry = YamlEntry(node, f"{self.name}.{key}".lstrip("."), self.file, key_node)
            if key == "<<":
                bases += node.value if isinstance(node, yaml.SequenceNode) else [node]
            elif known is not None and key not in known:
                raise entry.error(f"unknown key '{key}'", nearest(key, known), at_key=True)
            elif own.setdefault(key, entry) is not entry:
                raise entry.error(f"'{key}' is given twice", "keep one of them", at_key=True)
        for node in bases:
            base = YamlEntry(node, self.name, self.file)
            if not isinstance(node, yaml.MappingNode):
                raise base.error("only a mapping can be merged", "write <<: *anchor")
            if len(merged) > _DEEPEST:
                raise base.error(f"more than {_DEEPEST} mappings are merged into one")
            if id(node) not in merged:
                own = base._entries(known, merged) | own
        return own

    def is_text(self) -> bool:
        """Return whether it is a single word or number, and not a list or a mapping."""
        return isinstance(self._node, yaml.ScalarNode)

    def is_empty(self) -> bool:
        """Return whether nothing follows its key."""
        return self.is_text() and not self._node.value

    def text(self) -> str:
        """Return a single word or number as text."""
        if not isinstance(self._node, yaml.ScalarNode):
            raise self.error(f"{self.name} must be a single word or number")
        if not self._node.value.strip().isprintable():
            raise self.error(f"{self.name} has a character that cannot be printed", "retype it")
        return self._node.value.strip()

    def flag(self) -> bool:
        """Return true or false, which may also be written yes or no."""
        if self.text().lower() not in ("true", "false", "yes", "no"):
            raise self.error(f"{self.name} must be true or false")
        return self.text().lower() in ("true", "yes")

    def number(self, *, positive: bool = False, under: float = 1e6) -> float:
        """Return a number that is `under` some size. With `positive`, it must be above 0."""
        try:
            value = float(self.text())
        except ValueError:
            value = math.nan
        if not abs(value) < under or (positive and value <= 0):
            kind = "a number above 0" if positive else "a number"
            raise self.error(
                f"{self.name} must be {kind}, not '{self.text()}'", "use metres and radians"
            )
        return value

    def numbers(
        self, length: int | None, *, positive: bool = False, under: float = 1e6
    ) -> tuple[float, ...]:
        """Return a list of `length` numbers, or with `None` of any length."""
        if not isinstance(self._node, yaml.SequenceNode) or length not in (
            None,
            len(self._node.value),
        ):
            raise self.error(
                f"{self.name} must be a list of {length or 'some'} numbers", "write [1, 2, ...]"
            )
        return tuple(
            YamlEntry(n, self.name, self.file).number(positive=positive, under=under)
            for n in self._node.value
        )


class _Composer(yaml.composer.Composer):
    peek_event: Callable[[], Any]
    _depth = 0

    def compose_node(self, parent: Any, index: Any) -> Any:
        self._depth += 1
        if self._depth > _DEEPEST:
            problem = f"it is nested more than {_DEEPEST} deep"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=self.peek_event().start_mark)
        node = super().compose_node(parent, index)
        self._depth -= 1
        return node


class _Loader(_Composer, yaml.SafeLoader):
    def __init__(self, text: str) -> None:
        yaml.SafeLoader.__init__(self, text)


def _read_quickly(text: str) -> yaml.Node | None:
    """LibYAML is several times as quick. What it cannot read is left for a clearer message."""
    if not (yaml.__with_libyaml__ and text.isascii()) or "\t" in text:
        return None

    class Loader(_Composer, yaml.CSafeLoader):
        def __init__(self) -> None:
            yaml.CSafeLoader.__init__(self, text)
            _Composer.__init__(self)

    try:
        return Loader().get_single_node()
    except yaml.YAMLError:
        return None


def read_yaml(file: Path, title: str) -> YamlEntry:
    """Read a YAML file, and return its top node. Raises `BadInput` if it is not valid.

    `title` is what messages call the file, such as "the scene".
    """
    if not os.path.exists(file):
        hint = "a path within a file is taken beside that file"
        raise BadInput(f"cannot read {title} {file}: there is no such file", hint=hint)
    # A no-break space would silently become part of a name.
    text = read_text(file, _LARGEST).replace("\xa0", " ")
    # OpenCV starts its files with a directive that is no YAML.
    if text.lstrip().startswith("%YAML:"):
        text = text.replace("%", "#", 1)
    elif text.lstrip().startswith(("[", "{")):
        text = text.replace("\t", " ")  # JSON may be indented with tabs.
    if node := _read_quickly(text):
        return YamlEntry(node, "", file, title=title)

    def invalid(why: str | None, offset: int) -> BadInput:
        line, column = text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset)
        hint = "use spaces, not tabs" if text[offset : offset + 1] == "\t" else None
        message = f"this is not valid YAML: {why}"
        return BadInput(message, hint=hint, file=file, line=line, column=column)

    try:
        loader = _Loader(text)
    except yaml.reader.ReaderError as error:
        raise invalid(f"it has the character U+{error.character:04X}", error.position) from None
    try:
        node = loader.get_single_node()
    except yaml.MarkedYAMLError as error:
        raise invalid(
            error.problem, error.problem_mark.index if error.problem_mark else 0
        ) from None
    except (ValueError, OverflowError):  # Its scanner takes any number in an escape or a directive.
        raise invalid("this number is out of range", loader.index) from None
    if node is None:
        raise BadInput(f"{title} is empty", file=file)
    return YamlEntry(node, "", file, title=title)
