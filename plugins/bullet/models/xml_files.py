"""An XML file as elements that remember where they stand."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from ... import BadInput, Notice, read_text

_LARGEST = 2**26
_DEEPEST = 100
OPTIONAL_VARIABLE = r"\$\(optenv \w+ ([^)]*)\)"
"""Some shipped URDFs still have these. Their default is taken, whatever the environment holds."""


@dataclass
class Element:
    """`warnings` is one list for the whole file, to which reading an element may add."""

    tag: str
    attributes: dict[str, str]
    file: Path
    line: int
    column: int
    warnings: list[Notice]
    children: list[Element] = field(default_factory=list)

    def all(self, tag: str) -> Iterator[Element]:
        """Return the children with this tag."""
        return (child for child in self.children if child.tag == tag)

    def find(self, tag: str) -> Element | None:
        """Return the first child with this tag, or `None`."""
        return next(self.all(tag), None)

    def descendants(self) -> Iterator[Element]:
        """Yield the elements below this one."""
        for child in self.children:
            yield child
            yield from child.descendants()

    def notice(self, message: str, hint: str | None = None) -> Notice:
        """Return a message that points at this element."""
        return Notice(message, hint, self.file, self.line, self.column)

    def error(self, message: str, hint: str | None = None) -> BadInput:
        """Return an error that points at this element."""
        return self.notice(message, hint).error()

    def child(self, tag: str) -> Element:
        """Return the first child with this tag. Raises `BadInput` if there is none."""
        if (found := self.find(tag)) is None:
            raise self.error(f"<{self.tag}> has no <{tag}>", "add it")
        return found

    def text(self, key: str) -> str:
        """Return an attribute's text. Raises `BadInput` if a needed one is missing."""
        if not (found := self.attributes.get(key, "").strip()):
            raise self.error(f"<{self.tag}> has no '{key}'", "add it")
        return found

    def numbers(self, key: str, length: int, default: str | None = None) -> tuple[float, ...]:
        """Return an attribute as a row of numbers. Raises `BadInput` for another form."""
        text = self.attributes.get(key, "").strip() or default or self.text(key)
        words = re.sub(OPTIONAL_VARIABLE, r"\1", text).split()
        try:
            values = tuple(float(word.rstrip(",.")) for word in words)
        except ValueError:
            values = ()
        if len(values) > length > 1:
            self.warnings.append(self.notice(f"only the first {length} numbers of '{key}' count"))
            values = values[:length]
        if len(values) != length or not all(map(math.isfinite, values)):
            amount = "a number" if length == 1 else f"{length} numbers"
            raise self.error(f"'{key}' of <{self.tag}> must be {amount}, not '{text[:40]}'")
        return values

    def number(self, key: str, default: float | None = None) -> float:
        """Return an attribute as one number. Raises `BadInput` for another form."""
        return self.numbers(key, 1, None if default is None else str(default))[0]


def xml_text(file: Path) -> str:
    """Return an XML file's text. Some exporters end it with a zero byte, which is dropped."""
    with suppress(OSError, UnicodeDecodeError):
        if file.stat().st_size <= _LARGEST and (data := file.read_bytes()).endswith(b"\n\0"):
            return data[:-1].decode("utf-8-sig") if b"\0" not in data[:-1] else read_text(file)
    return read_text(file, _LARGEST)


def read_xml(file: Path, root: str, text: str | None = None) -> Element:
    """The top element, which must have the tag `root`. `text` stands in for the file's content.

    It is as lenient as the readers that robots are tested with: prefixes need no declaration, and
    comments may stand anywhere and hold anything.
    """
    text = xml_text(file) if text is None else text
    text = re.sub(r"<!--.*?-->|<\?xml.*?\?>", lambda m: re.sub(".", " ", m[0]), text, flags=re.S)
    text = re.sub(r"&(?!#?\w+;)", "&amp;", text)
    parser, top = expat.ParserCreate(), Element("", {}, file, 1, 1, [])
    path = [top]

    def start(tag: str, attributes: dict[str, str]) -> None:
        line, column = parser.CurrentLineNumber, parser.CurrentColumnNumber + 1
        made = Element(tag, attributes, file, line, column, top.warnings)
        if len(path) > _DEEPEST:
            raise made.error(f"it is nested more than {_DEEPEST} deep")
        path[-1].children.append(made)
        path.append(made)

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: path.pop()
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        if len(path) > 1 or not top.children:  # What follows the top element does no harm.
            message = f"this is not valid XML: {expat.ErrorString(error.code)}"
            raise BadInput(message, file=file, line=error.lineno, column=error.offset + 1) from None
    if (found := top.children[0]).tag != root:
        raise found.error(f"the file must hold a <{root}>, not a <{found.tag}>")
    return found
