"""Loads a program from PLCopen XML, by following the wires of its chart or its ladder diagram."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from ....language import InputError, Source
from ....seams.blocks import input_error
from .expressions import binary, joined, negation, read_expression
from .memory import Expression, Memory, Program, Statement, constant, require, sequence
from .text_programs import read_statements, role_at
from .tokens import Tokens
from .xml_nodes import Node, read_xml

_ROLES = {"inputVars": "I", "outputVars": "Q"}
_COMPARISONS = {"GE": ">=", "GT": ">", "LE": "<=", "LT": "<", "EQ": "=", "NE": "<>"}


def load_xml(source: Source) -> Program:
    """Return the one program of a project."""
    pou, memory = read_xml(source).one("types/pous/pou"), Memory()
    for listing in pou.all("interface/*"):
        for variable in listing.all("variable"):
            name, kind = variable.get("name"), variable.one("type/*")
            address = variable.attributes.get("address")
            role = role_at(address, name) if address else _ROLES.get(listing.tag)
            memory.declare(name, kind.attributes.get("name", kind.tag).upper(), variable, role)
            for initial in variable.all("initialValue/simpleValue"):
                memory.assignment(
                    name, _expression(initial, memory, initial.get("value")), initial
                )()
    if pou.all("body/SFC"):
        return Program(memory, _Chart(pou, memory).scan)
    if pou.all("body/LD"):
        return Program(memory, _Ladder(pou.one("body/LD"), memory).scan)
    return Program(memory, _statements(pou.one("body/ST"), memory))


def _expression(node: Node, memory: Memory, text: str | None = None) -> Expression:
    tokens = Tokens(Source(node.text() if text is None else text), node)
    expression = read_expression(tokens, memory)
    tokens.expect("")
    return expression


def _statements(node: Node, memory: Memory) -> Statement:
    tokens = Tokens(Source(node.text()), node)
    statement = read_statements(tokens, memory)
    tokens.expect("")
    return statement


def _unsupported(node: Node, what: str | None = None) -> InputError:
    return input_error(f"the simulator has no {what or f'<{node.tag}> here'}", node)


class _Wiring:
    def __init__(self, body: Node, known: str) -> None:
        for node in body.children:
            if node.tag not in ("comment", *known.split()):
                raise _unsupported(node)
        self._elements = {node.get("localId"): node for node in body.children}

    def sources(self, node: Node) -> Iterator[tuple[Node, str]]:
        """The element at the start of each wire into a node, with the name of its output."""
        for wire in node.all("connectionPointIn/connection"):
            if (source := self._elements.get(wire.get("refLocalId"))) is None:
                raise input_error("this wire comes from no element", wire)
            yield source, wire.attributes.get("formalParameter", "")

    def source(self, node: Node) -> Node:
        if len(found := list(self.sources(node))) != 1:
            raise input_error(f"this <{node.tag}> must have one wire into it", node)
        return found[0][0]


class _Chart:
    """In a scan, all transitions are judged, then the steps change, and then the actions run."""

    def __init__(self, pou: Node, memory: Memory) -> None:
        body, self._memory = pou.one("body/SFC"), memory
        wiring = _Wiring(body, "step transition selectionDivergence jumpStep actionBlock")
        self._since: dict[str, int] = {}
        for step in body.all("step"):
            memory.declare(name := step.get("name").lower(), "STEP", step)
            if step.is_set("initialStep"):
                self._enter(name)
        self._transitions: dict[str, list[tuple[Callable[[], bool], str]]] = {}
        for node in (*body.all("step"), *body.all("jumpStep")):
            target = node.get("name" if node.tag == "step" else "targetName").lower()
            memory.read(f"{target}.x", node)
            for transition, _ in wiring.sources(node):
                condition = transition.one("condition/inline/ST")
                holds = require(_expression(condition, memory), "BOOL", condition)
                if (origin := wiring.source(transition)).tag == "selectionDivergence":
                    origin = wiring.source(origin)
                self._transitions.setdefault(origin.get("name").lower(), []).append((holds, target))
        self._actions = {
            action.get("name").lower(): (_statements(action.one("body/ST"), memory), set[str]())
            for action in pou.all("actions/action")
        }
        self._flags: dict[str, set[str]] = {}
        for block in body.all("actionBlock"):
            for action in block.all("action"):
                name = action.one("reference").get("name").lower()
                if action.attributes.get("qualifier", "N") != "N":
                    raise _unsupported(action, "qualifier but N")
                if name in self._actions:
                    steps = self._actions[name][1]
                else:
                    require(memory.read(name, action), "BOOL", action)
                    steps = self._flags.setdefault(name, set())
                steps.add(wiring.source(block).get("name").lower())

    def _enter(self, step: str) -> None:
        self._since[step] = self._memory.now
        self._memory.values |= {f"{step}.x": True, f"{step}.t": 0}

    def scan(self) -> None:
        values, now = self._memory.values, self._memory.now
        values |= {f"{step}.t": now - since for step, since in self._since.items()}
        moves = [
            (step, target)
            for step in self._since
            for holds, target in self._transitions.get(step, ())
            if holds()
        ]
        for step, _ in moves:
            self._since.pop(step, None)
            values[f"{step}.x"] = False
        for _, target in moves:
            self._enter(target)
        values |= {name: not steps.isdisjoint(self._since) for name, steps in self._flags.items()}
        for run, steps in self._actions.values():
            if not steps.isdisjoint(self._since):
                run()


class _Ladder:
    """The coils are set from the top down. A timer is called before the first that needs it."""

    def __init__(self, body: Node, memory: Memory) -> None:
        self._wiring = _Wiring(body, "leftPowerRail rightPowerRail contact coil block inVariable")
        self._memory, self._statements = memory, list[Statement]()
        self._outputs: dict[tuple[Node, str], Expression] = {}
        self._called: set[Node] = set()
        for coil in sorted(body.all("coil"), key=_corner):
            self._statements.append(self._coil(coil))
        self.scan = sequence(self._statements)

    def _coil(self, coil: Node) -> Statement:
        power, name = self._power(coil), coil.one("variable").text()
        if (storage := coil.attributes.get("storage", "none")) == "none":
            value = negation(power, coil) if coil.is_set("negated") else power
            return self._memory.assignment(name, value, coil)
        store = self._memory.assignment(name, constant("BOOL", storage == "set"), coil)
        is_on = require(power, "BOOL", coil)
        return lambda: store() if is_on() else None

    def _power(self, node: Node) -> Expression:
        if node.attributes.get("edge", "none") != "none":
            raise _unsupported(node, "edge detection")
        if not (sources := list(self._wiring.sources(node))):
            raise input_error(f"this <{node.tag}> has no wire into it", node)
        for each in sources:
            if each not in self._outputs:
                self._outputs[each] = self._output(*each)
        values = [self._outputs[each] for each in sources]
        return joined(values, True, node) if values[1:] else values[0]

    def _output(self, node: Node, parameter: str) -> Expression:
        match node.tag:
            case "leftPowerRail":
                return constant("BOOL", True)
            case "inVariable":
                return _expression(node.one("expression"), self._memory)
            case "contact":
                own = _expression(node.one("variable"), self._memory)
                own = negation(own, node) if node.is_set("negated") else own
                return joined([own, self._power(node)], False, node)
            case "block":
                return self._block(node, parameter)
            case _:
                raise _unsupported(node, f"wire from a <{node.tag}>")

    def _block(self, block: Node, parameter: str) -> Expression:
        kind, inputs = block.get("typeName").upper(), block.all("inputVariables/variable")
        arguments = {each.get("formalParameter").upper(): self._power(each) for each in inputs}
        if kind in _COMPARISONS and arguments.keys() == {"IN1", "IN2"}:
            return binary(_COMPARISONS[kind], arguments["IN1"], arguments["IN2"], block)
        if kind != "TON":
            raise _unsupported(block, f"such block {kind}")
        if block not in self._called:
            self._called.add(block)
            self._statements.append(self._memory.timer(block.get("instanceName"), arguments, block))
        return self._memory.read(f"{block.get('instanceName')}.{parameter}", block)


def _corner(node: Node) -> tuple[float, float]:
    position = node.one("position")
    try:
        return float(position.get("y")), float(position.get("x"))
    except ValueError:
        raise input_error("a position must be two numbers", position) from None
