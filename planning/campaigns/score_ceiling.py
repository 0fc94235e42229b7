"""A quick upper estimate of a state's scores, which spares a search from scoring most states."""

from __future__ import annotations

from typing import Any

from ...language.model import Campaign
from ..numeric.terms import Exact, Lit, divide, exact, grain
from ..search.space import mask
from .objective import Value
from .problem import ScoredProblem

_GOALS_A_TABLE = 10


class _Table(dict[int, Exact]):
    """The most that a few goals of a campaign score, by which of their atoms are true."""

    def __init__(self, campaign: Campaign, goals: list[tuple[int, Exact]], scale: Exact) -> None:
        self._goals, last = goals, len(campaign.utility) - 1
        ranks = range(len(goals))[: campaign.most]
        self._utility = [exact(max(campaign.utility[min(rank, last) :]) * scale) for rank in ranks]

    def __missing__(self, bits: int) -> Exact:
        weights = (weight for atom, weight in self._goals if bits >> atom & 1)
        self[bits] = sum(u * weight for u, weight in zip(self._utility, weights, strict=False))
        return self[bits]


class ScoreCeiling:
    """Tells by a few look-ups that most states score less than the best plan, as its end."""

    def __init__(self, problem: ScoredProblem) -> None:
        self._problem, model = problem, problem.model
        self._scale = divide(1, grain([1, *(divide(1, each.every) for each in model.cadences)]))
        self._best, self._wanted = None, tuple[Exact | float, ...]()
        names: dict[str, Any] = {}
        levels: list[list[str]] = [[] for _ in problem.objective.priorities]

        def add(campaign: Campaign, value: object, form: str) -> None:
            names[name := f"c{len(names)}"] = value
            levels[problem.objective.level[campaign.priority]].append(name + form)

        for campaign, goals in model.goal_sets:
            atoms = [(c.atom, w) for _, c, w in goals if isinstance(c, Lit) and c.positive]
            for first in range(0, len(atoms), _GOALS_A_TABLE):
                own = atoms[first : first + _GOALS_A_TABLE]
                table = _Table(campaign, own, self._scale)
                add(campaign, table, f"[b & {mask(atom for atom, _ in own):#x}]")
            for _, condition, weight in goals:
                if condition is not False and not (
                    isinstance(condition, Lit) and condition.positive
                ):
                    names[holds := f"c{len(names)}"] = problem.machine.holds[condition]
                    worth = exact(max(campaign.utility) * weight * self._scale)
                    add(campaign, worth, f" * bool({holds}(b, v, ()))")
        for each in model.cadences:
            add(each.campaign, divide(self._scale, each.every), f" * v[{each.score}]")
        sums = (f"sum([{', '.join(t)}])" if t[50:] else " + ".join(t) or "0" for t in levels)
        self._scores = eval(f"lambda b, v: ({''.join(f'{each}, ' for each in sums)})", names)

    def scores(self, bits: int, numbers: tuple[Any, ...]) -> Value:
        """The most that a plan which ends in this state scores at each priority."""
        scaled = self._scores(bits, numbers)
        return scaled if self._scale == 1 else tuple([divide(each, self._scale) for each in scaled])

    def may_improve(self, bits: int, numbers: tuple[Any, ...]) -> bool:
        """False only if a plan that ends in this state is worse than the best."""
        if (best := self._problem.best) is not self._best and best:
            self._best = best
            self._wanted = tuple([score * self._scale for score in best.value[:-1]])
        return self._scores(bits, numbers) >= self._wanted
