"""Train the network that gives the places of a map their categories."""

from pathlib import Path
from typing import Annotated

from ...seams.commands import Argument, Exit, Invocation, Option, flags, require_writable


class Flags:
    """The arguments of `plan learn places`."""

    output: Annotated[str, Option("-o --output FILE", "for 'plan map abstract --network'")]
    labels: Annotated[
        str | None, Argument("LABELS.yaml", "your labelled maps; default generated floors")
    ] = None
    seed: Annotated[int, flags.seed_option("default 0")] = 0


def main(invocation: Invocation) -> Exit:
    """Run `plan learn places`."""
    args = invocation.parse(Flags)
    require_writable(args.output, [args.labels] if args.labels else [])
    from .label_files import read_labels
    from .network_files import network_text
    from .training import draw_examples, learn, random_source

    network, maps = learn(args.seed, read_labels(Path(args.labels)) if args.labels else None)
    invocation.write(args.output, network_text(network))
    names = list(network.categories)
    width = max(map(len, ["category", *names]))
    print(f"{'category':{width}}  recognised at new points of the same maps")
    examples = draw_examples(maps, names, 200, random_source(args.seed + 1))
    for number, (name, grids) in enumerate(examples.items()):
        print(f"{name:{width}}  {(network.judge(grids).categories == number).mean():.0%}")
    return Exit.YES
