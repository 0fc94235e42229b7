"""The executive `interleave`, which optimises each motion while the arm carries it out."""

from __future__ import annotations

import gc
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any

from ...plugins import Command, Observation, PluginError
from ...seams.blocks import as_input_error, input_error
from ...seams.commands import Option
from ...seams.executives import Episode, Outcome, Replanning, Session, Stop

if TYPE_CHECKING:
    from .interleaving import Slice, Slices
    from .obstacles import Sighting

_MOST_RESTARTS = 64


def _restarts(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= _MOST_RESTARTS):
        raise ValueError(f"expected a whole number from 1 to {_MOST_RESTARTS}")
    return int(text)


def _seconds(text: str) -> float:
    if not float(text) > 0:
        raise ValueError("expected seconds above 0")
    return float(text)


class Flags:
    """The flags of `plan run --executive interleave`."""

    restarts: Annotated[
        int, Option("--restarts N", "trajectories to optimise for each slice", parser=_restarts)
    ] = 2
    patience: Annotated[
        float, Option("--patience SECONDS", "the most that one step may take", parser=_seconds)
    ] = 60


@dataclass(frozen=True)
class SlicedCommand(Command):
    """A step whose motions come as `slices`. Each observation that it yields brings the next."""

    slices: Iterator[Slice] = field(default=iter(()), repr=False, compare=False)


class InterleavingExecutive(Replanning):
    """Chooses steps as `replan` does, and repairs their motions without planning the task again."""

    flags = Flags
    environment = "itomp"

    def __init__(self, session: Session) -> None:
        from ...plugins.bullet import SceneHandle

        self._context = session.runtime.context("itomp")
        with as_input_error(None):
            SceneHandle(self._context, ())
        super().__init__(session)
        self._jobs, given = session.options.jobs, session.options.executive_options
        self._restarts = given.get("restarts", Flags.restarts)
        self._patience = given.get("patience", Flags.patience)

    def begin(self, episode: Episode, seen: Observation) -> None:
        """Start an episode. Its first observation must show every obstacle."""
        from .tracking import Tracker

        self._run, self._tracker = episode, Tracker(self._context.resource)
        self._sighted(seen)
        super().begin(episode, seen)

    def _sighted(self, seen: Observation) -> list[Sighting]:
        sightings, faster = self._tracker.update(seen.readings, self._run.time)
        for each in faster:
            says = (
                f"'{each.name}' is faster than declared, so its bound is now {each.speed:.3g} m/s"
            )
            self._run.note("speeding", obstacle=each.name, speed=each.speed, says=says)
        return sightings

    def choose(self) -> Command | None:
        """Return the next step, with the slices of its motions if it has any."""
        import numpy as np

        from ...plugins.bullet import SceneHandle
        from .interleaving import Interleaving
        from .simulator import unsupported

        self._slices: Slices | None = None
        if (command := super().choose()) is None:
            return None
        if not (motions := SceneHandle.motions(self._context, command)):
            return command
        if why := unsupported(motions):
            raise input_error(f"the executive 'interleave' cannot carry out {command}: {why}")
        rng = np.random.default_rng(self._run.rng.getrandbits(64))
        self._interleaving = Interleaving(motions, rng, self._restarts, self._side_by_side)
        self._slices, self._began_at = self._interleaving.slices(), self._run.time
        self._next: Slice | None = next(self._slices)
        self._current: Slice | None = None
        fields: dict[str, Any] = vars(command)
        return SlicedCommand(**fields, slices=self._queue())

    def _side_by_side(self, function: Any, *columns: Any) -> list[Any]:
        if self._jobs < 2:
            return list(map(function, *columns))
        with ThreadPoolExecutor(self._jobs) as threads:
            return list(threads.map(function, *columns))

    def _queue(self) -> Iterator[Slice]:
        """The garbage collector skips older objects meanwhile, or it could take a whole slice."""
        was_frozen = gc.get_freeze_count()
        gc.freeze()
        try:
            while self._next:
                self._current, self._next = self._next, None
                yield self._current
                if self._current:
                    raise PluginError("it must yield an observation as each slice begins")
        finally:
            if not was_frozen:
                gc.unfreeze()

    def watch(self, seen: Observation) -> str | None:
        """Optimise the next slice, from what is seen as the present one begins."""
        started = time.perf_counter(), time.process_time()
        why, sightings = super().watch(seen), self._sighted(seen)
        if why or not (self._slices and (running := self._current)):
            return why
        if self._run.time - self._began_at > self._patience:
            names = ", ".join(f"'{each.obstacle.name}'" for each in sightings) or "the scene"
            raise Stop("limit", f"no safe way past {names} was found in {self._patience:g} s")
        self._current, stops = None, self._interleaving.stops
        try:
            self._next = self._slices.send(sightings)
        except StopIteration:
            self._slices = None
        self._run.note(
            "slice",
            duration=running.seconds,
            seconds=round(time.perf_counter() - started[0], 6),
            cpu_seconds=round(time.process_time() - started[1], 6),
            stops=self._interleaving.stops > stops,
        )
        return None

    def finish(self, outcome: Outcome, seen: Observation) -> None:
        """Take in how a step ended. Raises `PluginError` if its slices were not executed."""
        if outcome == "done" and self._slices and self._context.resource:
            raise PluginError("error: the environment ended a step before the last of its slices")
        super().finish(outcome, seen)
