"""Turn a ROS map into places, and write a task of driving between them."""

from collections.abc import Callable
from typing import Annotated, Any

from ...seams.commands import Argument, Exit, Invocation, Option, flags
from .names import pddl_name


def _point(text: str) -> tuple[float, float]:
    try:
        x, y = map(float, text.strip("()[] ").replace("\N{MINUS SIGN}", "-").split(","))
        if abs(x) < 1e12 and abs(y) < 1e12:
            return x, y
    except ValueError:
        pass
    raise ValueError(f"'{text}' is not a point in metres, such as 2.5,-1")


def _place(text: str) -> tuple[str, tuple[float, float]]:
    name, sign, point = text.partition("=")
    if not sign:
        raise ValueError(f"'{text}' is not a name with a point, such as dock=2.5,-1")
    return pddl_name(name), _point(point)


def _delivery(text: str) -> tuple[str, ...]:
    if text.count(":") != 2:
        raise ValueError(f"'{text}' is not an item with two places, such as parcel:shelf:desk")
    return tuple(map(pddl_name, text.split(":")))


def _amount(least: float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            if least <= float(text) <= 1e6:
                return float(text)
        except ValueError:
            pass
        raise ValueError(f"'{text}' is not a number from {least:g} to a million")

    return parse


class Flags:
    """The arguments of `plan map abstract`."""

    map: Annotated[str, Argument("MAP.yaml", "a map in the files of ROS's map_server")]
    start: Annotated[Any, Option("--start X,Y", "in the map's metres", parser=_point)]
    output: Annotated[str, Option("-o --output DIR", "the folder to write")]
    goal: Annotated[Any, Option("--goal X,Y", "where the robot must end", parser=_point)] = None
    places: Annotated[
        list[Any], Option("--place NAME=X,Y", "a further place; repeatable", parser=_place)
    ] = []
    deliveries: Annotated[
        list[Any],
        Option("--deliver ITEM:FROM:TO", "an item to carry; repeatable", parser=_delivery),
    ] = []
    find: Annotated[
        str | None, Option("--find CATEGORY", "explore until it is found", parser=pddl_name)
    ] = None
    radius: Annotated[
        float, Option("--radius METRES", "the robot's; default 0.2", parser=_amount(0))
    ] = 0.2
    spacing: Annotated[
        float | None,
        Option(
            "--spacing METRES",
            "between places; default 1, or more on a large map",
            parser=_amount(0.001),
        ),
    ] = None
    door_width: Annotated[
        float,
        Option("--door-width METRES", "of the widest doorway; default 1.3", parser=_amount(0)),
    ] = 1.3
    caution: Annotated[
        float,
        Option("--caution WEIGHT", "of a move's risk in its cost; default 0", parser=_amount(0)),
    ] = 0.0
    network: Annotated[
        str | None, Option("--network FILE", "from 'plan learn places'; default a generated one")
    ] = None
    seed: Annotated[int, flags.seed_option("of the generated network; default 0")] = 0
    thorough: Annotated[bool, Option("--thorough", "keep all routes short on a large map")] = False
    quiet: Annotated[bool, Option("-q --quiet", "no warnings")] = False


def main(invocation: Invocation) -> Exit:
    """Run `plan map abstract`."""
    args = invocation.parse(Flags)
    from .writing import Request, write_task

    write_task(flags.options(args, Request), invocation)
    return Exit.YES
