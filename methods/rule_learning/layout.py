"""Edits a PDDL file in place, so that every byte that is not edited stays as it was."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

_BREAK = "\r\n\x85\u2028\u2029"
_TOKEN = re.compile(
    rf'\x1b\[[0-9;]*[mK]|;[^{_BREAK}]*|"(?:[^"\\\n]|\\.)*"|[()]|\??[^\s()\[\];"?\ufeff\x1a\x1b]+'
)
_LINE_END = re.compile(f"\r\n|[{_BREAK}]")
_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")


@dataclass
class Node:
    """A word or a list, and where it stands in the text. `word` is in lower case."""

    start: int
    end: int
    word: str = ""
    children: list[Node] = field(default_factory=list)

    @property
    def head(self) -> str:
        """The first word of a list."""
        return self.children[0].word if self.children else ""

    def section(self, head: str, name: str | None = None) -> Node | None:
        """Return the first list within this one that has this head, and this second word."""
        own = (each for each in self.children if each.head == head)
        return next((e for e in own if name is None or e.children[1].word == name), None)

    def value(self, key: str) -> Node | None:
        """Return what follows a keyword in this list."""
        pairs = zip(self.children, self.children[1:], strict=False)
        return next((value for word, value in pairs if word.word == key), None)

    def words(self) -> Iterator[Node]:
        """Yield every word within this node."""
        yield from [self] if self.word else (w for child in self.children for w in child.words())


def _encoding_of(data: bytes) -> str:
    """Every domain has the word `define`, which shows the width and the order of the bytes."""
    for encoding in _WIDE:
        if "define" in data.decode(encoding, "replace").lower():
            return encoding
    return "utf-8"


def legible(text: str) -> str:
    """Return the text with each byte that is no UTF-8 read as Windows-1252."""
    return re.sub(
        "[\udc80-\udcff]", lambda m: bytes([ord(m[0]) - 0xDC00]).decode("cp1252", "replace"), text
    )


class EditedFile:
    """The text of a file that pddlx has read without error, and some pending edits to it."""

    def __init__(self, data: bytes) -> None:
        self.encoding = _encoding_of(data)
        self.text = data.decode(self.encoding, "surrogateescape")
        self._legible = legible(self.text)
        self._edits: list[tuple[int, int, str]] = []
        self.top = Node(0, len(self.text))
        stack = [self.top]
        for match in _TOKEN.finditer(self._legible):
            if (token := match[0]) == ")":
                stack.pop().end = match.end()
            elif token == "(":
                stack[-1].children.append(node := Node(match.start(), match.end()))
                stack.append(node)
            elif token[0] not in ";\x1b":
                word = re.sub("[\u200b\u2060]", "", token).lower()
                if word := unicodedata.normalize("NFC", word):
                    stack[-1].children.append(Node(match.start(), match.end(), word))

    def spelled(self, text: str, *scopes: Node) -> str:
        """Return PDDL text with each word as the first of the scopes that has it spells it."""
        known: dict[str, str] = {}
        for node in (node for scope in scopes for node in scope.words()):
            known.setdefault(node.word, self.text[node.start : node.end])
        return re.sub(r"[^\s()]+", lambda match: known.get(match[0], match[0]), text)

    def insert(self, offset: int, text: str) -> None:
        """Insert text, after whatever has been inserted there so far."""
        self._edits.append((offset, offset, text))

    def replace(self, node: Node, text: str) -> None:
        """Put text in the place of a node. The comments within it stay, after the text."""
        comments = [m for m in _TOKEN.finditer(self.text, node.start, node.end) if m[0][0] == ";"]
        kept = "".join(f" {match[0]}{self._new_line(node)}" for match in comments)
        start = node.start
        if not text and not kept:
            start = len(self.text[:start].rstrip(" \t"))
            start = node.start if self._starts_line(node) else start
        self._edits.append((start, node.end, text + kept))

    def append(self, group: Node, texts: Sequence[str]) -> None:
        """Add entries to a list: on lines of their own if it has several, and else on its line."""
        last = group.children[-1]
        rest = _LINE_END.split(self.text[last.end :], maxsplit=1)[0]
        leaders = [child for child in group.children[1:] if self._starts_line(child)]
        if last.end + len(rest) < group.end and (leaders or ";" in rest):
            # The list closes on a later line, and a comment here belongs to the last entry.
            offset, gap = last.end + len(rest), self._new_line((leaders or [last])[-1])
        else:
            is_listed = leaders and ";" not in rest
            offset, gap = last.end, self._new_line(leaders[-1]) if is_listed else " "
        self.insert(offset, "".join(gap + text for text in texts))

    def gap_before(self, node: Node) -> str:
        """Return a new line with the node's indentation if it starts one, and else a space."""
        return self._new_line(node) if self._starts_line(node) else " "

    def _before(self, node: Node) -> str:
        start = max(self.text.rfind(mark, 0, node.start) for mark in _BREAK) + 1
        return self._legible[start : node.start].replace("\xa0", " ")

    def _starts_line(self, node: Node) -> bool:
        return not self._before(node).strip()

    def _new_line(self, node: Node) -> str:
        """A line end like the node's own, and blanks up to its column."""
        end = _LINE_END.search(self.text, node.start) or _LINE_END.search(self.text)
        return (end[0] if end else "\n") + re.sub(r"\S", " ", self._before(node))

    def edited(self) -> str:
        """Return the text with all edits made."""
        parts, done = [], 0
        for start, end, text in sorted(self._edits, key=lambda edit: edit[:2]):
            parts += (self.text[done:start], text)
            done = max(done, end)
        return "".join([*parts, self.text[done:]])

    def encoded(self, text: str) -> bytes:
        """Return a text in the file's encoding."""
        return text.encode(self.encoding, "surrogateescape")
