"""`plan plugins`."""

from ..planning.engines import engine_names
from ..plugins.registry import installed


def command() -> None:
    """List the installed plugins and engines."""
    print("plugins:")
    for name, entries in installed().items():
        for entry in entries:
            origin = f" ({entry.dist.name} {entry.dist.version})" if entry.dist else ""
            print(f"  {name:16} {entry.value}{origin}")
    print("engines:")
    for name in engine_names():
        print(f"  {name}")
