"""Learn from traces which repair to choose."""

import json
from typing import Annotated

from ...execution import read_trace
from ...execution.trace import readable
from ...language import InputError
from ...seams.commands import (
    Argument,
    Exit,
    Invocation,
    Option,
    fail,
    flags,
    require_writable,
)
from ...seams.executives import save_document


class Flags:
    """The arguments of `plan learn repairs`."""

    traces: Annotated[list[str], Argument("TRACE...", "what 'plan run --trace' wrote")]
    output: Annotated[str, Option("-o --output FILE", "for 'plan run --repairs'")]
    seed: Annotated[int, flags.seed_option("default 0")] = 0


def main(invocation: Invocation) -> Exit:
    """Run `plan learn repairs`."""
    args = invocation.parse(Flags)
    from .selector import learn_selector

    try:
        require_writable(args.output, args.traces)
        with readable(" or ".join(args.traces)):
            selector = learn_selector([read_trace(path) for path in args.traces], args.seed)
        save_document(args.output, json.dumps(selector) + "\n")
    except InputError as error:
        fail(error, Exit.BAD_INPUT)
    width = max(map(len, ["repair", *selector["repairs"]]))
    print(f"{'repair':{width}}  episodes  successes  held-out accuracy")
    for name, each in selector["repairs"].items():
        accuracy = "-" if each["accuracy"] is None else f"{each['accuracy']:.2f}"
        print(f"{name:{width}}  {each['episodes']:8}  {each['successes']:9}  {accuracy:>17}")
    return Exit.YES
