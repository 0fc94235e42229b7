"""Show or forget the costs that runs have learned."""

from contextlib import nullcontext
from typing import Annotated, Literal

from ...execution.observations import show
from ...language import InputError
from ...seams.blocks import count, input_error
from ...seams.commands import Argument, Exit, Invocation, fail, flags, say, to_json
from .cost_files import locked, read_costs, save_costs


class Flags(flags.FormatFlag):
    """The arguments of `plan costs`."""

    verb: Annotated[Literal["show", "forget"], Argument(help="list estimates, or drop them")]
    file: Annotated[str, Argument("FILE", "what 'plan run --costs' wrote")]
    names: Annotated[
        list[str], Argument("NAME...", "only terms with all these functions or objects")
    ] = []


def main(invocation: Invocation) -> Exit:
    """Run `plan costs`."""
    args = invocation.parse(Flags)
    names, as_json = {name.lower() for name in args.names}, args.format == "json"
    try:
        if args.verb == "forget" and not names:
            raise input_error("say what to forget", None, "name a function or an object")
        with locked(args.file) if args.verb == "forget" else nullcontext():
            costs = read_costs(args.file)
            chosen = {t: e for t, e in sorted(costs.estimates.items()) if names.issubset(t)}
            if args.verb == "forget":
                costs.estimates = {t: e for t, e in costs.estimates.items() if t not in chosen}
                save_costs(args.file, costs)
    except InputError as error:
        fail(error, Exit.BAD_INPUT, as_json=as_json)
    if as_json:
        rows = [{"term": t, "estimate": e.value, "samples": e.samples} for t, e in chosen.items()]
        print(to_json({"domain": costs.domain, "costs": rows}), end="")
    elif args.verb == "forget":
        say(f"forgot {count(len(chosen), 'estimate')}")
    else:
        width = max(map(len, ["term", *map(show, chosen)]))
        print(f"{'term':{width}}  {'estimate':>10}  {'samples':>7}")
        for term, (value, samples) in chosen.items():
            print(f"{show(term):{width}}  {value:10.6g}  {samples:7}")
    return Exit.YES
