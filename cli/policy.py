"""`plan policy`."""

from __future__ import annotations

import math
import os
import time
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from dataclasses import fields
from statistics import fmean, stdev
from typing import TYPE_CHECKING, Any

from ..language.errors import InputError, input_error
from ..language.reader import read_task
from ..language.scope import count
from ..language.source import Source
from ..planning.limits import Meter
from . import flags
from .exits import Exit
from .output import deliver, require_writable, say, warn
from .planning_job import fail
from .render import to_json
from .supervisor import Send, supervise

if TYPE_CHECKING:
    from ..planning.policies.model import Pomdp

_SECONDS_BETWEEN_REPORTS = 0.5


def _fraction(zero: bool) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            if 0 < float(text) < 1 or (zero and float(text) == 0):
                return float(text)
        except ValueError:
            pass
        raise ArgumentTypeError(f"'{text}' is not a number between 0 and 1")

    return parse


def declare(parser: ArgumentParser) -> None:
    flags.task(parser, "(DOMAIN PROBLEM | FILE.pomdp)")
    flags.output_format(parser)
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="save the policy, for 'plan run --policy'"
    )
    parser.add_argument(
        "--stats", action="store_true", help="show the time and the multiplications"
    )
    add, many = parser.add_argument_group("solving").add_argument, flags.count_up_to(10**9)
    add("--context", metavar="FILE", help="what is known of the outside variables, in YAML")
    add("--discount", type=_fraction(True), metavar="X", help="in place of the model's own")
    add(
        "--precision",
        type=_fraction(False),
        default=0.005,
        metavar="X",
        help="stop when more beliefs gain less than this part of the value; default 0.005",
    )
    add("--beliefs", type=many, default=50_000, metavar="N", help="the most to keep; default 50000")
    add(
        "--belief-support",
        type=many,
        metavar="K",
        help="keep the K likeliest states of each belief",
    )
    add("--solver", choices=("pbvi",), default="pbvi", help="point-based value iteration")
    add(
        "--simulate",
        type=many,
        metavar="N",
        help="follow the policy N times, and give its mean reward",
    )
    add(
        "--seed",
        type=int,
        default=0,
        metavar="N",
        help="the same files and seed give the same policy",
    )


def _model(args: Namespace) -> tuple[Pomdp, Any, dict[str, Any]]:
    """With the steps behind its actions, and what a saved policy says of its origin."""
    sources = [Source.read(file) for file in args.files]
    text = next((line for line in sources[0].text.split("\n") if line.strip()), "")
    if len(sources) == 1 and (
        args.files[0].lower().endswith(".pomdp") or text.lstrip()[:1] not in "(;"
    ):
        from ..planning.policies.read_pomdp import read_pomdp

        if args.context:
            raise input_error("--context is for a PDDL task with a (:context ...)")
        return read_pomdp(sources[0], args.discount), None, {}
    from ..language.uncertainty.model import with_uncertainty
    from ..planning.policies.solving import about, enumerate_task
    from ..validation.beliefs.dynamics import Dynamics
    from ..validation.beliefs.prior import prior

    task = with_uncertainty(read_task(*sources))
    warn(task.warnings, args.quiet)
    context = None
    if args.context:
        from ..planning.policies.read_context import read_context

        context = read_context(Source.read(args.context), task)
    belief = prior(Dynamics(task, context))
    listed = enumerate_task(belief, args.discount)
    return listed.model, listed.menus, about(belief)


def run(args: Namespace) -> Exit:
    """Whatever stops the solver, the best policy so far is not lost."""
    as_json, latest = args.format == "json", list[Any]()
    try:
        require_writable(args.output, [*args.files, *filter(None, [args.context])])
    except InputError as error:
        fail(error, Exit.BAD_INPUT, as_json=as_json)
    # Threads gain nothing on matrices this small, and would make the sums depend on the machine.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

    def hear(message: Any) -> None:
        latest[:] = [message]
        if args.verbose and not args.quiet:
            say(f"value {message[0]['value']:.6g} with {count(message[0]['beliefs'], 'belief')}")

    outcome = supervise(
        lambda meter, send: _solve(args, meter, send), args.time_limit, args.memory_limit, hear
    )
    if not latest or outcome.code in (Exit.BAD_INPUT, Exit.FAILURE):
        fail(outcome.message, outcome.code, as_json=as_json)
    from ..planning.policies.policy import write_policy

    result, policy = latest[0]
    if not outcome.value or not result["converged"]:
        result["reason"] = (
            outcome.message or f"it has {count(result['beliefs'], 'belief')}, the most that it may"
        )
    written = args.output is None or deliver(write_policy(policy), args.output)
    deliver(to_json(result) if as_json else _text(result), None)
    return (
        Exit.BAD_INPUT if not written else Exit.YES if outcome.code == Exit.LIMIT else outcome.code
    )


def _solve(args: Namespace, meter: Meter, send: Send) -> bool:
    from ..planning.policies.rollouts import rollouts
    from ..planning.policies.solving import PolicyOptions, named, solutions

    model, menus, about = _model(args)
    options = PolicyOptions(**{f.name: getattr(args, f.name) for f in fields(PolicyOptions)})
    started, reported, progress = time.perf_counter(), -math.inf, None

    def report(**more: Any) -> None:
        assert progress
        policy = named(model, progress, menus, about)
        first = policy.choose(model.start)
        result = {
            "status": "solved",
            "value": progress.value,
            "converged": progress.converged,
            "action": None if first is None else policy.actions[first],
            "states": len(model.states),
            "discount": model.discount,
            "beliefs": progress.beliefs,
            "vectors": sum(len(block.actions) for block in progress.vectors),
            "sigma": progress.kept,
            **more,
        }
        stats = {"seconds": seconds, "multiplications": progress.products}
        send((result | ({"stats": stats} if args.stats else {}), policy))

    seconds = 0.0
    try:
        for progress in solutions(model, options, meter):  # noqa: B007
            seconds = time.perf_counter() - started
            if seconds - reported > _SECONDS_BETWEEN_REPORTS:
                reported = seconds
                report()
    finally:
        if progress:
            report()
    if args.simulate and progress:
        totals = [
            total for total, _ in rollouts(model, named(model, progress), args.simulate, args.seed)
        ]
        error = stdev(totals) / math.sqrt(len(totals)) if len(totals) > 1 else None
        report(simulated={"runs": len(totals), "mean": fmean(totals), "error": error})
    return True


def _text(result: dict[str, Any]) -> str:
    sizes = ", ".join(
        count(result[f"{noun}s"], noun)
        for noun in ("state", "belief", "vector")
        if result[f"{noun}s"]
    )
    lines = [f"value {result['value']:.6g}", f"first {result['action']}", sizes]
    if result["sigma"] < 1:
        lines.append(f"each belief kept at least {result['sigma']:.3g} of its mass")
    if runs := result.get("simulated"):
        error = f" +- {runs['error']:.2g}" if runs["error"] is not None else ""
        lines.append(f"mean reward {runs['mean']:.4g}{error} over {count(runs['runs'], 'run')}")
    if stats := result.get("stats"):
        lines.append(f"{stats['seconds']:.2f} s, {stats['multiplications']:,} multiplications")
    ending = "converged" if result["converged"] else "not converged"
    return (
        "\n".join([*lines, f"{ending}: {result['reason']}" if "reason" in result else ending])
        + "\n"
    )
