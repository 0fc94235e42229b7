"""Makes a trace into what `plan view` draws."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby

from ..viewing.runs import ActorStep, EpisodeEntry, EpisodeView, Kind, RunView
from .narration import narrate, totals
from .summary import Summary, step_text
from .trace import Record


def run_view(records: Sequence[Record]) -> RunView:
    """Return the episodes and the summary that `plan view` draws for a trace's records."""
    result, header = Summary(records).result(), records[0]
    inner = (record for record in records if "episode" in record)
    episodes = [
        _episode(list(own)) for _, own in groupby(inner, key=lambda record: record["episode"])
    ]
    summary = totals(result) + (f"\n{result.reason}" if result.reason else "")
    name = "{problem} ({policy} in {environment}, seed {seed})".format_map(header)
    return RunView(name, summary, result.status == "solved", episodes)


def _episode(records: list[Record]) -> EpisodeView:
    entries: list[EpisodeEntry] = []
    ended, overlaps = 0, any("actor" in record for record in records)
    for record in records:
        ended += record["event"] == "step"
        if record["event"] != "result" and (text := narrate(record)):
            cost = float(record["cost"]) if record["event"] == "step" else None
            number = ended if overlaps else int(record["step"])
            entries.append(EpisodeEntry(_kind(record), text, number, float(record["time"]), cost))
    if (last := records[-1])["event"] == "start":
        entries.append(
            EpisodeEntry("failure", f"{step_text(last)} was running", last["step"], last["time"], 0)
        )
    title = narrate(last) if last["event"] == "result" else f"episode {last['episode']}: cut short"
    cost = float(last["cost"]) if last["event"] == "result" else None
    planned = next((each.get("cost") for each in records if each["event"] == "plan"), None)
    is_solved = last.get("status") == "solved"
    planned = planned and float(planned)
    return EpisodeView(title or "", is_solved, entries, cost, planned, list(_actor_steps(records)))


def _actor_steps(records: list[Record]) -> Iterator[ActorStep]:
    starts: dict[str, float] = {}
    for record in (each for each in records if "actor" in each):
        actor, time = str(record["actor"]), float(record["time"])
        if record["event"] == "start":
            starts[actor] = time
        elif record["event"] == "step":
            text, is_done = step_text(record), record["outcome"] == "done"
            yield ActorStep(actor, record["action"], text, starts[actor], time, is_done)


def _kind(record: Record) -> Kind:
    match record["event"]:
        case "step":
            return "step" if record["outcome"] == "done" else "failure"
        case "plan" if record.get("reason"):
            return "replan"
        case "surprise":
            return "surprise"
        case _:
            return "note"
