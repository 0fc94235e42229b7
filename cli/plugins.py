"""`plan plugins`."""

from argparse import ArgumentParser, Namespace

from ..planning.engines import engine_names
from ..plugins.registry import installed
from .exits import Exit


def declare(parser: ArgumentParser) -> None:
    parser.usage = "%(prog)s"


def run(args: Namespace) -> Exit:
    print("plugins:")
    for name, entries in installed().items():
        for entry in entries:
            origin = f" ({entry.dist.name} {entry.dist.version})" if entry.dist else ""
            print(f"  {name:16} {entry.value}{origin}")
    print("engines:")
    for name in engine_names():
        print(f"  {name}")
    return Exit.YES
