"""Loads a `PROGRAM` in Structured Text."""

from __future__ import annotations

from collections.abc import Callable

from ....language import Source
from ....seams.blocks import input_error
from .expressions import literal, read_expression
from .memory import Expression, Memory, Program, Statement, require, sequence
from .tokens import Tokens

_ROLES = {"VAR": None, "VAR_INPUT": "I", "VAR_OUTPUT": "Q"}
_ENDS = ("", "ELSIF", "ELSE", "END_IF", "END_CASE", "END_PROGRAM")
_UNSUPPORTED = ("FOR", "WHILE", "REPEAT", "RETURN", "EXIT")


def load_text(source: Source) -> Program:
    """Return the file's program. A `CONFIGURATION` after it is passed over."""
    tokens, memory = Tokens(source), Memory()
    tokens.expect("PROGRAM")
    tokens.of_kind("name")
    while block := tokens.accept(*_ROLES):
        tokens.accept("CONSTANT", "RETAIN")
        while not tokens.accept("END_VAR"):
            _declaration(tokens, memory, _ROLES[block.text])
    scan = read_statements(tokens, memory)
    tokens.expect("END_PROGRAM")
    if tokens.next.text != "CONFIGURATION":
        tokens.expect("")
    return Program(memory, scan)


def _declaration(tokens: Tokens, memory: Memory, role: str | None) -> None:
    names = [tokens.of_kind("name")]
    while tokens.accept(","):
        names.append(tokens.of_kind("name"))
    if tokens.accept("AT"):
        role = role_at(tokens.of_kind("address").text, names[0].text)
    tokens.expect(":")
    kind = tokens.of_kind("name").text
    initial = read_expression(tokens, memory) if tokens.accept(":=") else None
    tokens.expect(";")
    for name in names:
        memory.declare(name.text, kind, name, role)
        if initial:
            memory.assignment(name.text, initial, name)()


def role_at(address: str, name: str) -> str:
    """Return `I` for an input and `Q` for an output. In memory, the name's prefix tells."""
    return (name if address[1:2].upper() == "M" else address[1:])[:1].upper()


def read_statements(tokens: Tokens, memory: Memory) -> Statement:
    """Read statements up to a word that ends them, or a label of a `CASE`."""
    found: list[Statement] = []
    while tokens.next.text not in (*_ENDS, "-") and tokens.next.kind != "integer":
        if tokens.accept(";"):
            continue
        if tokens.accept("IF"):
            found.append(_if(tokens, memory))
        elif tokens.accept("CASE"):
            found.append(_case(tokens, memory))
        else:
            found.append(_simple(tokens, memory))
            tokens.expect(";")
    return sequence(found)


def _simple(tokens: Tokens, memory: Memory) -> Statement:
    if (name := tokens.of_kind("name")).text in _UNSUPPORTED:
        raise input_error(f"the simulator has no {name.text}", name, "use IF and CASE")
    if not tokens.accept("("):
        tokens.expect(":=")
        return memory.assignment(name.text, read_expression(tokens, memory), name)
    arguments: dict[str, Expression] = {}
    while not arguments or tokens.accept(","):
        parameter = tokens.of_kind("name").text
        tokens.expect(":=")
        arguments[parameter] = read_expression(tokens, memory)
    tokens.expect(")")
    return memory.timer(name.text, arguments, name)


def _if(tokens: Tokens, memory: Memory) -> Statement:
    branches: list[tuple[Callable[[], bool], Statement]] = []
    while not branches or tokens.accept("ELSIF"):
        start = tokens.next
        condition = require(read_expression(tokens, memory), "BOOL", start)
        tokens.expect("THEN")
        branches.append((condition, read_statements(tokens, memory)))
    otherwise = read_statements(tokens, memory) if tokens.accept("ELSE") else sequence([])
    tokens.expect("END_IF")

    def run() -> None:
        for condition, body in branches:
            if condition():
                return body()
        return otherwise()

    return run


def _case(tokens: Tokens, memory: Memory) -> Statement:
    start = tokens.next
    selector = require(read_expression(tokens, memory), "INT", start)
    tokens.expect("OF")
    branches: list[tuple[range, Statement]] = []
    while tokens.next.text not in _ENDS:
        spans: list[range] = []
        while not spans or tokens.accept(","):
            low = _label(tokens)
            spans.append(range(low, (_label(tokens) if tokens.accept("..") else low) + 1))
        tokens.expect(":")
        body = read_statements(tokens, memory)
        branches += ((span, body) for span in spans)
    otherwise = read_statements(tokens, memory) if tokens.accept("ELSE") else sequence([])
    tokens.expect("END_CASE")

    def run() -> None:
        value = selector()
        next((body for span, body in branches if value in span), otherwise)()

    return run


def _label(tokens: Tokens) -> int:
    sign = -1 if tokens.accept("-") else 1
    return sign * literal(tokens.of_kind("integer")).value()
