"""Solve a small probabilistic task, or a .pomdp file."""

from __future__ import annotations

import math
import os
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple

from ...language import InputError, Source
from ...language.errors import printable
from ...seams.blocks import count, input_error
from ...seams.commands import (
    Exit,
    Invocation,
    Option,
    Send,
    deliver,
    fail,
    flags,
    require_writable,
    say,
    supervise,
    to_json,
    warn,
)
from ...seams.solvers import Meter

if TYPE_CHECKING:
    from .model import Pomdp
    from .point_based import SolverProgress
    from .policy import Policy
    from .tasks import TaskPomdp

_SECONDS_BETWEEN_REPORTS = 0.5


def _fraction(zero: bool) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            if 0 < float(text) < 1 or (zero and float(text) == 0):
                return float(text)
        except ValueError:
            pass
        raise ValueError(f"'{text}' is not a number between 0 and 1")

    return parse


def _pair(text: str) -> tuple[str, str]:
    action, _, observation = text.partition(":")
    if not (action.strip() and observation.strip()):
        raise ValueError(f"'{text}' is not ACTION:OBSERVATION")
    return action.strip(), observation.strip()


_solving = partial(Option, panel="Solving")
_many = flags.count_up_to(10**9)


class Flags(flags.FormatFlag, flags.TaskFlags):
    """The arguments of `plan policy`."""

    files: Annotated[list[str], flags.files("DOMAIN PROBLEM | FILE.pomdp")]
    output: Annotated[
        str | None, Option("-o --output FILE", "save the policy, for 'plan run --policy'")
    ] = None
    stats: Annotated[bool, Option("--stats", "show the time and the multiplications")] = False
    context: Annotated[
        str | None, _solving("--context FILE", "what is known of the outside variables, in YAML")
    ] = None
    after: Annotated[
        list[tuple[str, str]],
        _solving(
            "--after ACTION:OBSERVATION",
            "start a .pomdp file's model after this; repeatable",
            parser=_pair,
        ),
    ] = []
    discount: Annotated[
        float | None,
        _solving("--discount X", "in place of the model's own", parser=_fraction(True)),
    ] = None
    precision: Annotated[
        float,
        _solving(
            "--precision X",
            "stop when twice the beliefs gain less than this part of the value; default 0.005",
            parser=_fraction(False),
        ),
    ] = 0.005
    beliefs: Annotated[
        int, _solving("--beliefs N", "the most to keep; default 50000", parser=_many)
    ] = 50_000
    belief_support: Annotated[
        int | None,
        _solving("--belief-support K", "keep the K likeliest states of each belief", parser=_many),
    ] = None
    solver: Annotated[Literal["pbvi"], _solving("--solver", "point-based value iteration")] = "pbvi"
    simulate: Annotated[
        int | None,
        _solving(
            "--simulate N",
            "follow the policy N times, and give its mean reward",
            parser=flags.count_up_to(10**7),
        ),
    ] = None
    seed: Annotated[int, flags.seed_option("the same files and seed give the same policy")] = 0


class _Problem(NamedTuple):
    """A task also has `whole`, and says in a saved policy what that is `about`."""

    model: Pomdp
    whole: TaskPomdp | None = None
    about: dict[str, Any] | None = None


def _is_pomdp(source: Source) -> bool:
    return source.name.lower().endswith(".pomdp") or source.text.lstrip()[:1] not in "(;"


def _read(args: Flags) -> _Problem:
    sources = [Source.read(file) for file in args.files]
    if len(sources) == 1 and _is_pomdp(sources[0]):
        from .pomdp_files import read_pomdp

        if args.context:
            raise input_error("--context is for a PDDL task with a (:context ...)")
        model = read_pomdp(sources[0], args.discount)
        for action, observation in args.after:
            model = replace(model, start=model.update(model.start, action, observation))
        return _Problem(model)
    if any(source.name.lower().endswith(".pomdp") for source in sources):
        hint = "--context names a context, and -o a file for the policy"
        raise input_error("a .pomdp file is a whole model, so give no other file", None, hint)
    if args.after:
        raise input_error("--after is for a .pomdp file", None, "use 'plan run --policy'")
    from ...language import read_task
    from ..beliefs.inference.dynamics import Dynamics
    from ..beliefs.inference.prior import prior
    from ..beliefs.model import uncertainty_of, with_uncertainty
    from .tasks import about, enumerate_task

    task, context = with_uncertainty(read_task(*sources)), None
    warn(task.warnings, args.quiet)
    if args.context:
        if (rules := uncertainty_of(task).context_model) is None:
            raise input_error("--context is for a PDDL task with a (:context ...)")
        context = rules.read_file(Source.read(args.context), task)
    dynamics = Dynamics(task, context)
    whole = enumerate_task(prior(dynamics), args.discount)
    return _Problem(whole.listed.model, whole, about(dynamics))


def main(invocation: Invocation) -> Exit:
    """Whatever stops the solver, the best policy so far is not lost."""
    args = invocation.parse(Flags)
    as_json, latest = args.format == "json", list[Any]()
    try:
        require_writable(args.output, [*args.files, *filter(None, [args.context])])
    except InputError as error:
        fail(error, Exit.BAD_INPUT, as_json=as_json)
    # Threads gain nothing on matrices this small, and would make the sums depend on the machine.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Both processes need the libraries, so they are loaded once, before the fork.
    from .policy import write_policy

    def hear(message: Any) -> None:
        latest[:] = [message]
        if args.verbose and not args.quiet:
            say(f"value {message[0]['value']:.6g} with {count(message[0]['beliefs'], 'belief')}")

    outcome = supervise(
        lambda meter, send: _solve(args, meter, send), args.time_limit, args.memory_limit, hear
    )
    if not latest or outcome.code in (Exit.BAD_INPUT, Exit.FAILURE):
        fail(outcome.message, outcome.code, as_json=as_json)
    result, policy = latest[0]
    if not result["converged"]:
        most = f"it has {count(result['beliefs'], 'belief')}, the most that it may"
        result["reason"] = outcome.message or most
    elif args.simulate and "simulated" not in result:
        say(f"the simulation did not end: {outcome.message}")
    written = args.output is None or deliver(write_policy(policy), args.output)
    deliver(to_json(result) if as_json else _text(result), None)
    if (stats := result.get("stats")) and not as_json:
        times = f"{stats['reading']:.2f} s to read, {stats['solving']:.2f} s to solve"
        sys.stdout.flush()
        say(f"{times}, {stats['multiplications']:,} multiplications")
    if not written:
        return Exit.BAD_INPUT
    return Exit.YES if outcome.code == Exit.LIMIT else outcome.code


def _solve(args: Flags, meter: Meter, send: Send) -> bool:
    from .solving import PolicyOptions, named, solutions

    meter.enter("reading")
    model, whole, about = problem = _read(args)
    options = flags.options(args, PolicyOptions)
    meter.enter("solving")

    def report(progress: SolverProgress, **more: Any) -> None:
        policy, seconds = (
            named(model, progress, whole and whole.listed.menus, about),
            meter.phases(),
        )
        result = {
            "status": "solved",
            "value": progress.value,
            "converged": progress.converged,
            "action": policy.action(model.start),
            "states": len(model.states),
            "discount": model.discount,
            "beliefs": progress.beliefs,
            "vectors": sum(len(block.actions) for block in progress.vectors),
            "sigma": progress.kept,
            **more,
        }
        if args.stats:
            result["stats"] = {phase: seconds[phase] for phase in ("reading", "solving")}
            result["stats"]["multiplications"] = progress.products
        send((result, policy))

    reported, last = -math.inf, None
    try:
        for last in solutions(model, options, meter):
            if time.perf_counter() - reported > _SECONDS_BETWEEN_REPORTS:
                report(last)
                reported = time.perf_counter()
    finally:
        if last:
            report(last)
    if args.simulate and last:
        meter.enter("simulating")
        report(last, simulated=_simulate(problem, named(model, last), args, meter))
    return True


def _simulate(problem: _Problem, policy: Policy, args: Flags, meter: Meter) -> dict[str, Any]:
    from .rollouts import rollouts

    assert args.simulate
    runs = rollouts(problem.model, policy, args.simulate, args.seed, meter)
    error = runs.rewards.std(ddof=1) / math.sqrt(args.simulate) if args.simulate > 1 else None
    return {
        "runs": args.simulate,
        "mean": float(runs.rewards.mean()),
        "error": None if error is None else float(error),
        "reached": problem.whole and problem.whole.successes(runs),
    }


def _text(result: dict[str, Any]) -> str:
    lines = [f"value {result['value']:.6g}"]
    if result["action"] is not None:
        lines.append(f"first {printable(result['action'])}")
    nouns = ("state", "belief", "vector") if result["beliefs"] else ("state",)
    lines.append(", ".join(count(result[f"{noun}s"], noun) for noun in nouns))
    if result["sigma"] < 1 - 1e-9:
        lines.append(f"each belief kept at least {result['sigma']:.3g} of its mass")
    if runs := result.get("simulated"):
        error = f" +- {runs['error']:.2g}" if runs["error"] is not None else ""
        lines.append(f"mean reward {runs['mean']:.4g}{error} over {count(runs['runs'], 'run')}")
        if runs["reached"] is not None:
            lines[-1] += f", of which {runs['reached']} reached the goal"
    lines.append("converged" if result["converged"] else f"not converged: {result['reason']}")
    return "\n".join(lines) + "\n"
