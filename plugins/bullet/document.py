"""A YAML file as checked values that remember where they stand."""

from __future__ import annotations

import difflib
import math
from collections.abc import Collection
from pathlib import Path

import yaml

from .. import BadInput

_LARGEST = 2**24


class Entry:
    """One node of the file. `name` is its path, such as `bodies.table.box`."""

    def __init__(
        self, node: yaml.Node, name: str, file: Path, key: yaml.Node | None = None
    ) -> None:
        self._node, self.name, self.file, self._key = node, name, file, key or node

    def error(self, message: str, hint: str | None = None, *, at_key: bool = False) -> BadInput:
        mark = (self._key if at_key else self._node).start_mark
        return BadInput(
            message, hint=hint, file=self.file, line=mark.line + 1, column=mark.column + 1
        )

    def mapping(
        self, known: Collection[str] | None = None, needed: Collection[str] = ()
    ) -> dict[str, Entry]:
        """Keys are folded to lower case, as PDDL's names are."""
        if not isinstance(self._node, yaml.MappingNode):
            raise self.error(f"{self.name or 'the scene'} must be a mapping", "write key: value")
        found: dict[str, Entry] = {}
        for key_node, node in self._node.value:
            key = Entry(key_node, "a key", self.file).text().lower()
            if key == "<<":
                found = Entry(node, self.name, self.file).mapping(known) | found
                continue
            entry = Entry(node, f"{self.name}.{key}".lstrip("."), self.file, key_node)
            if known is not None and key not in known:
                raise entry.error(f"unknown key '{key}'", nearest(key, known), at_key=True)
            if (
                sum(str(other.value).lower() == key for other, _ in self._node.value) > 1
                and key in found
            ):
                raise entry.error(f"'{key}' is given twice", "keep one of them", at_key=True)
            found[key] = entry
        for key in needed:
            if key not in found:
                raise self.error(
                    f"{self.name or 'the scene'} has no '{key}'", "add it", at_key=True
                )
        return found

    def text(self) -> str:
        if not isinstance(self._node, yaml.ScalarNode):
            raise self.error(f"{self.name} must be a single word or number")
        return self._node.value

    def flag(self) -> bool:
        if self.text().lower() not in ("true", "false", "yes", "no"):
            raise self.error(f"{self.name} must be true or false")
        return self.text().lower() in ("true", "yes")

    def number(self, *, positive: bool = False) -> float:
        try:
            value = float(self.text())
        except ValueError:
            value = math.nan
        if not abs(value) < 1e6 or (positive and value <= 0):
            kind = "a number above 0" if positive else "a number"
            raise self.error(
                f"{self.name} must be {kind}, not '{self.text()}'", "use metres and radians"
            )
        return value

    def numbers(self, length: int | None, *, positive: bool = False) -> tuple[float, ...]:
        if not isinstance(self._node, yaml.SequenceNode) or length not in (
            None,
            len(self._node.value),
        ):
            raise self.error(
                f"{self.name} must be a list of {length or 'some'} numbers", "write [1, 2, ...]"
            )
        return tuple(
            Entry(n, self.name, self.file).number(positive=positive) for n in self._node.value
        )


def nearest(name: str, known: Collection[str]) -> str:
    close = difflib.get_close_matches(name, list(known), n=1)
    return f"did you mean '{close[0]}'?" if close else "choose from: " + ", ".join(known)


def read_document(file: Path) -> Entry:
    try:
        with file.open("rb") as handle:
            data = handle.read(_LARGEST + 1)
    except OSError as error:
        hint = "the path is taken beside the problem file"
        raise BadInput(f"cannot read the scene {file}: {error.strerror}", hint=hint) from None
    if len(data) > _LARGEST:
        raise BadInput("the scene is larger than 16 MiB", file=file)
    try:
        node = yaml.compose(_decode(data), yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        line, column = (mark.line + 1, mark.column + 1) if mark else (1, 1)
        raise BadInput(
            f"this is not valid YAML: {error.problem}", file=file, line=line, column=column
        ) from None
    except (yaml.YAMLError, RecursionError):
        raise BadInput("this is not a YAML file", file=file) from None
    if node is None:
        raise BadInput("the scene is empty", hint="it needs a robot and bodies", file=file)
    return Entry(node, "", file)


def _decode(data: bytes) -> str:
    if data[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return data.decode("utf-16", "replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")
