"""Reads XML into nodes that know their places."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

from ....language import Source
from ....seams.blocks import input_error


@dataclass(eq=False)
class Node:
    """An element, which is also a `Place`. Its `tag` has no prefix."""

    tag: str
    attributes: dict[str, str]
    source: Source
    line: int
    column: int
    children: list[Node] = field(default_factory=list)
    pieces: list[str] = field(default_factory=list)

    def position(self) -> Any:
        """Return where it starts."""
        before = self.source.text.split("\n", self.line - 1)[:-1]
        return self.source.position_at(sum(len(line) + 1 for line in before) + self.column)

    def all(self, path: str) -> list[Node]:
        """Return the nodes at a path of tags below this one, such as `body/SFC`."""
        found: list[Node] = [self]
        for tag in path.split("/"):
            found = [each for node in found for each in node.children if tag in (each.tag, "*")]
        return found

    def one(self, path: str) -> Node:
        """Return the node at a path. Raises `InputError` unless there is just one."""
        if len(found := self.all(path)) != 1:
            raise input_error(f"this <{self.tag}> must have one {path}, not {len(found)}", self)
        return found[0]

    def get(self, name: str) -> str:
        """Return an attribute. Raises `InputError` if it is missing."""
        if name not in self.attributes:
            raise input_error(f"this <{self.tag}> has no {name}", self)
        return self.attributes[name]

    def is_set(self, name: str) -> bool:
        """Return whether an attribute is there and true."""
        return self.attributes.get(name) in ("true", "1")

    def text(self) -> str:
        """Return the text within it and its children."""
        return "".join([*self.pieces, *(each.text() for each in self.children)]).strip()


def read_xml(source: Source) -> Node:
    """Return the root. Raises `InputError` for malformed XML, and for a document type."""
    parser = expat.ParserCreate()

    def here(tag: str = "", attributes: dict[str, str] | None = None) -> Node:
        where = max(parser.CurrentLineNumber, 1), parser.CurrentColumnNumber
        return Node(tag.rpartition(":")[2], attributes or {}, source, *where)

    def start(tag: str, attributes: dict[str, str]) -> None:
        stack[-1].children.append(node := here(tag, attributes))
        stack.append(node)

    def refuse(*_: object) -> None:
        raise input_error("PLCopen XML has no document type", here())

    stack = [here()]
    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: stack.pop()
    parser.CharacterDataHandler = lambda text: stack[-1].pieces.append(text)
    parser.StartDoctypeDeclHandler, parser.buffer_text = refuse, True
    try:
        # The text is decoded already, and an empty line before its declaration does no harm.
        text = re.sub(r"^(\s+)(<\?xml.*?\?>)", lambda m: m[1] + " " * len(m[2]), source.text)
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise input_error(f"this is not XML: {expat.ErrorString(error.code)}", here()) from None
    return stack[0].children[0]
