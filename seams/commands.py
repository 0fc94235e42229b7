"""What a package needs to add a command, through `pddlx.commands`."""

from ..cli import flags
from ..cli.declarations import Argument, Option
from ..cli.exits import Exit
from ..cli.output import deliver, require_writable, say, warn
from ..cli.planning_job import fail
from ..cli.render import to_json
from ..cli.solve import ResultFlags, plan_and_print
from ..cli.supervisor import Send, supervise
from ..plugins.commands import Invocation

__all__ = [
    "Argument",
    "Exit",
    "Invocation",
    "Option",
    "ResultFlags",
    "Send",
    "deliver",
    "fail",
    "flags",
    "plan_and_print",
    "require_writable",
    "say",
    "supervise",
    "to_json",
    "warn",
]
