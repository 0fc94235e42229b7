"""Shows how a long solve is going, and remembers its best plan."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Sequence

from ..language.scope import count
from ..planning.result import Gap, Result
from ..validation.scores import CampaignScore

_QUIET_SECONDS = 1.0
_SECONDS_BETWEEN_LOG_LINES = 2.0


class Progress:
    """The report on standard error while a solve runs.

    `latest` is the last result so far. It is one line that rewrites itself on a terminal, or with
    `verbose` a log.
    """

    def __init__(self, *, verbose: bool, quiet: bool) -> None:
        self.latest = Result("limit")
        self._logs = verbose and not quiet
        self._live = not verbose and not quiet and sys.stderr.isatty()
        self._logged: tuple[float, object] = (0.0, (None, None))
        self._shown = False

    def update(self, result: Result) -> None:
        """Keep the solver's latest result."""
        self.latest = result

    def tick(self, seconds: float) -> None:
        """Show the latest result if that is due. `seconds` is the time since the start."""
        if self._live and seconds > _QUIET_SECONDS:
            width = os.get_terminal_size(sys.stderr.fileno()).columns or 80
            # The cursor goes back to the start, so that a plugin's print overwrites the line.
            print(
                f"\x1b[K{self._line(seconds)[: width - 1]}", end="\r", file=sys.stderr, flush=True
            )
            self._shown = True
        elif self._logs:
            when, news = self._logged[0], (self.latest.cost, self.latest.gap)
            if seconds > when + _SECONDS_BETWEEN_LOG_LINES or news != self._logged[1]:
                print(self._line(seconds), file=sys.stderr)
                self._logged = seconds, news

    def close(self) -> None:
        """Erase the progress line from the terminal."""
        if self._shown:
            print("\x1b[K", end="", file=sys.stderr, flush=True)

    def _line(self, seconds: float) -> str:
        stats, cost = self.latest.stats, self.latest.cost
        parts = [
            f"{seconds:.1f} s",
            "no plan yet" if cost is None else f"best cost {float(cost):.6g}",
        ]
        if campaigns := self.latest.campaigns:
            parts.insert(1, _score(campaigns, self.latest.gap))
        if (gap := self.latest.gap) and math.isfinite(gap.bound):
            apart = abs(gap.bound - gap.value) / (max(abs(gap.bound), abs(gap.value)) or 1)
            at = len(parts) if gap.priority is None else 2
            parts[at:at] = [f"bound {gap.bound:.6g}", f"gap {apart:.1%}"]
        if stats.plugins:
            calls = sum(usage.calls for usage in stats.plugins.values())
            slowest = max(stats.plugins, key=lambda name: stats.plugins[name].seconds)
            parts += [
                count(stats.planner_calls, "round"),
                count(calls, "call"),
                f"most in {slowest}",
            ]
        return "planning: " + ", ".join(parts)


def _score(campaigns: Sequence[CampaignScore], gap: Gap | None) -> str:
    """With several priorities, the score is that of the first one that may yet improve."""
    if gap and gap.priority is not None and len({each.priority for each in campaigns}) > 1:
        return f"score {gap.value:.6g} at priority {float(gap.priority):g}"
    return f"score {float(sum(each.score for each in campaigns)):.6g}"
