"""Text to nested lists of lower-case words.

Words are plain strings and a list remembers only which token opened it. Lines and columns are
worked out when a message needs them, which keeps reading fast.
"""

from __future__ import annotations

import re
import sys
from array import array
from functools import cached_property
from typing import TypeAlias

from .errors import InputError, Position, input_error
from .source import MAX_DEPTH, Source

_TOKEN = re.compile(r'[()]|\??[^\s()\[\];"?]+|;[^\n]*|"(?:[^"\\\n]|\\.)*"|["?]')
_FRAMES_A_LEVEL = 20

Node: TypeAlias = "str | Group"


class _Tokens:
    def __init__(self, source: Source) -> None:
        self.source = source

    @cached_property
    def _offsets(self) -> array[int]:
        return array("q", (match.start() for match in _TOKEN.finditer(self.source.text)))

    def position(self, token: int) -> Position:
        return self.source.position_at(self._offsets[token] if token >= 0 else 0)

    def child(self, opening: int, index: int) -> int:
        """The token that starts a list's child, or that closes the list if it has no such child."""
        text, offsets = self.source.text, self._offsets
        depth = 0
        for token in range(opening + 1, len(offsets)):
            first = text[offsets[token]]
            if first == ";":
                continue
            if depth == 0:
                if index == 0 or first == ")":
                    return token
                index -= 1
            depth += (first == "(") - (first == ")")
        return opening


class Group(list[Node]):
    """A parenthesised list. It is also the `Place` of its opening parenthesis."""

    __slots__ = ("opening", "tokens")
    opening: int
    tokens: _Tokens

    @property
    def head(self) -> str:
        """The first word, or "" if the list does not start with one."""
        return first if self and isinstance(first := self[0], str) else ""

    def position(self) -> Position:
        return self.tokens.position(self.opening)

    def at(self, index: int) -> Spot:
        return Spot(self.tokens, self.opening, index)


class Spot:
    """The `Place` of one child of a list."""

    __slots__ = ("_index", "_opening", "_tokens")

    def __init__(self, tokens: _Tokens, opening: int, index: int) -> None:
        self._tokens, self._opening, self._index = tokens, opening, index

    def position(self) -> Position:
        return self._tokens.position(self._tokens.child(self._opening, self._index))


def parse(source: Source) -> Group:
    """A list of everything at the top level. Strings keep their case and their quotes."""
    tokens = _Tokens(source)
    if '"' in source.text:
        words = [w if w[0] == '"' else w.lower() for w in _TOKEN.findall(source.text)]
        if '"' in words:
            where = tokens.position(words.index('"'))
            raise input_error("this string is never closed", where, 'end it with " on its line')
    else:
        words = _TOKEN.findall(source.text.lower())
    top = current = Group()
    top.opening, top.tokens = -1, tokens
    stack: list[Group] = []
    deepest = 0
    intern = sys.intern
    for index, word in enumerate(words):
        if word == "(":
            group = Group()
            group.opening, group.tokens = index, tokens
            current.append(group)
            stack.append(current)
            current = group
            if len(stack) > deepest:
                deepest = len(stack)
                if deepest > MAX_DEPTH:
                    message = f"lists are nested more than {MAX_DEPTH} deep"
                    raise input_error(message, group, "flatten the expression")
        elif word == ")":
            if not stack:
                raise _extra_closing(top, tokens.position(index))
            current = stack.pop()
        elif word[0] != ";":
            current.append(intern(word))
    if stack:
        raise _missing_closing([*stack[1:], current])
    allow_depth(deepest)
    return top


def allow_depth(depth: int) -> None:
    """Let recursive walks go `depth` levels down. The interpreter's limit is never lowered."""
    needed = 500 + depth * _FRAMES_A_LEVEL
    if needed > sys.getrecursionlimit():
        sys.setrecursionlimit(needed)


def _extra_closing(top: Group, closing: Position) -> InputError:
    for index, node in enumerate(top):
        if index and (isinstance(node, str) or node.head != "define"):
            return input_error(
                "this stands outside (define ...)",
                top.at(index),
                "there is one ')' too many before it",
            )
    return input_error("this ')' closes nothing", closing, "remove it")


def _missing_closing(unclosed: list[Group]) -> InputError:
    # A section that swallowed the next one is where the ')' went missing.
    for group in reversed(unclosed[1:] or [n for n in unclosed[0] if isinstance(n, Group)]):
        for node in group:
            if isinstance(node, Group) and node.head.startswith(":"):
                hint = f"add a ')' before ({node.head} on line {node.position().line}"
                return input_error("this '(' is never closed", group, hint)
    return input_error("this '(' is never closed", unclosed[-1], "add the missing ')'")


def show(node: Node, width: int = 40) -> str:
    """The start of a node's text, for a message."""
    if isinstance(node, str):
        text = node
    else:
        text = "(" + " ".join(n if isinstance(n, str) else "(...)" for n in node[:width]) + ")"
    return f"'{text}'" if len(text) <= width else f"'{text[:width]}...'"


def unquote(word: str) -> str:
    return re.sub(r'\\(["\\])', r"\1", word[1:-1])


def quote(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
