"""Works out what a run did from its records, so that a run that was killed has a result too."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from ..language.scope import count
from .trace import Record, Trace, total


@dataclass(frozen=True)
class EpisodeResult:
    """How one episode ended, with its cost, its counts, and the world's time in seconds."""

    status: str
    cost: float
    steps: int
    replans: int
    time: float


@dataclass(frozen=True)
class RunResult:
    """The outcome of a run.

    `status` is `solved` only if every episode was. `cost` and `executed`, the records of the steps,
    are the last episode's. `replans` counts those of all.
    """

    status: str
    cost: float
    executed: tuple[Record, ...]
    replans: int
    episodes: tuple[EpisodeResult, ...]
    reason: str | None = None
    findings: tuple[str, ...] = ()
    records: tuple[Record, ...] = field(default=(), repr=False)
    """Those of the last episode."""


class Summary:
    """Builds a `RunResult` from the records of a trace, taken one at a time."""

    def __init__(self, records: Iterable[Record] = ()) -> None:
        self.header: Record = {}
        self.end: Record | None = None
        self._episodes: list[EpisodeResult] = []
        self._failure: Record | None = None
        self._records: list[Record] = []
        self._is_open = False
        for record in records:
            self.add(record)

    def add(self, record: Record) -> None:
        """Take in the next record."""
        match record["event"]:
            case "run":
                self.header = record
            case "end":
                self.end = record
            case "episode":
                self._records, self._is_open = [record], True
            case "result":
                self._records.append(record)
                self._is_open = False
                replans = max(len(self._of("plan")) - 1, 0)
                fields = (record[key] for key in ("status", "cost", "step"))
                self._episodes.append(EpisodeResult(*fields, replans, record["time"]))  # pyright: ignore
                if record["status"] != "solved":
                    self._failure = self._failure or record
            case _:
                self._records.append(record)

    def _of(self, event: str) -> list[Record]:
        return [record for record in self._records if record["event"] == event]

    def _spent(self) -> float:
        return total(*(step["cost"] for step in self._of("step")))

    def _running(self) -> list[Record]:
        """The steps that have started and not ended."""
        last = {r.get("actor"): r for r in self._records if r["event"] in ("start", "step")}
        return [record for record in last.values() if record["event"] == "start"]

    def close(
        self,
        trace: Trace,
        status: str | None = None,
        reason: str | None = None,
        doing: str | None = None,
    ) -> None:
        """Write what a whole trace still lacks. The trace must add its records to this summary.

        `doing` is the call into the environment that was cut short.
        """
        findings: list[str] = []
        if doing and not self._running():
            reason = f"{reason} while {doing}"
        if status and self._is_open:
            at = {key: self._records[-1][key] for key in ("episode", "step", "time")}
            if steps := self._running():
                if status != "error":
                    texts = " and ".join(map(step_text, steps))
                    reason = f"{reason} while the environment was executing {texts}"
                for step in steps:
                    named = {key: step[key] for key in ("action", "args", "actor") if key in step}
                    trace.write(
                        "step", **at, **named, outcome="aborted",
                        reason=reason, cost=0, duration=0, expected={}, observed={},
                    )  # fmt: skip
            elif len(self._records) == 1 and status == "limit" and not doing:
                reason = f"{reason} before the first step"
            cost = self._spent()
            trace.write("result", **at, cost=cost, status=status, reason=reason, findings=[])
        if not status and (failure := self._failure):
            status, reason, findings = failure["status"], failure["reason"], failure["findings"]
            if len(self._episodes) > 1:
                missed = sum(episode.status != "solved" for episode in self._episodes)
                episodes = f"{missed} of {count(len(self._episodes), 'episode')} ended short"
                reason = f"{episodes} of the goal; in episode {failure['episode']}, {reason}"
        trace.write("end", status=status or "solved", reason=reason, findings=findings)

    def result(self) -> RunResult:
        """Return the result so far. Without an `end` record, the run counts as interrupted."""
        end = self.end or {"status": "interrupted", "reason": "the trace ends before the run did"}
        steps = self._of("step")
        return RunResult(
            end["status"],
            next((each["cost"] for each in self._of("result")), self._spent()),
            tuple(steps),
            sum(episode.replans for episode in self._episodes),
            tuple(self._episodes),
            end.get("reason"),
            tuple(end.get("findings", ())),
            tuple(self._records),
        )


def step_text(record: Record) -> str:
    """Return the `(action argument ...)` of a record about a step."""
    return f"({' '.join([record['action'], *map(str, record['args'])])})"
