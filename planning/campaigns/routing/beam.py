"""Fills a stretch of a tour by a beam search forward in time, guided by prices.

A *label* is the end of a partial tour. Labels at about the same time are compared by what they have
gained, less the price of the resources that they have used. A visit that is worth more than its
price is owed its *surplus* for as long as its window is open, so making it early earns nothing and
missing it costs. This is the Lagrangian bound of the rest of the tour, up to a constant.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ...limits import Meter, Resumable
from .network import Floats, Ints, priced, totals
from .prices import Prices, Stretch

_BUCKET = 0.5
"""The span of time in which labels are compared, in the length of a usual visit."""
_SPARSEST = 20
"""Where visits are short beside the time between them, they count as filling this part of it."""
_LOOKAHEAD, _WAITERS = 1, 8
"""A label goes to windows that open within so many buckets, and one in so many waits for more."""
_CHILDREN = 4
"""How many labels a bucket adds to the pool, for each that it may hold."""
_EAGERNESS = 0.05
"""The share of a surplus that rewards its visit at once, since to put that off is a risk."""
_MOST_OPEN = 64 * 6
_OVERDRAFT = 1000
"""How many times its price a resource costs, where the rest of the tour lacks it."""
_MISS = 0.5
"""The bonus for a refill with a window, as a share of what it gives back.

Prices hold only at the margin, and to miss a whole pass costs more than they say.
"""
_PREMIUM, _CONVEX = 0.05, 0.04
"""What is added to the price of a resource that has refills, for the detours that they take."""


class Beam:
    """One search. The labels of its pool are the columns of `_numbers` and `_marks`.

    Their numbers are the resources, the merit and the gain. Their marks are the last visit, the
    parent's number in the trail, and one bit for each open milestone.
    """

    def __init__(self, stretch: Stretch, prices: Prices, meter: Meter) -> None:
        self._stretch, self._prices, self._meter = stretch, prices, meter
        tour, position, clock, start, end, visits, overhead = stretch
        self._network = network = tour.network
        self._count = count = network.limited
        uses = network.least_use[:count, visits] + overhead[:, None]
        usual = max(float(np.median(uses[clock])), (end - start) / _SPARSEST / len(visits))
        self._bucket = _BUCKET * usual
        self._opens = (network.earliest[clock, visits] - uses[clock]).clip(start)
        self._closes = network.latest[clock, visits].clip(max=end)
        self._is_anywhere = network.is_anywhere[visits]
        # The last milestone is the padding, so -1 stands for none.
        reaches, follows = (
            np.where(tour.reached[table[:, visits]], -1, table[:, visits])
            for table in (network.reaches, network.follows)
        )
        self._words = self._assign_bits(np.concatenate((reaches, follows)))
        self._sets, self._needs = self._masks(reaches), self._masks(follows)
        self._price_visits(uses, reaches)
        self._price_refills(uses)
        self._numbers = np.concatenate((tour.levels[:count, position], [0, 0]))[:, None]
        self._marks = np.array([tour.visits[position - 1], -1, *[0] * self._words])[:, None]

    def _price_visits(self, uses: Floats, reaches: Ints) -> None:
        """Find what each visit gains, and what is owed for it in its cheapest period."""
        prices = self._prices
        self._gains = np.append(prices.milestones[:-1], 0)[reaches].sum(axis=0)
        costs = (prices.resources[:, :, None] * uses[:, None]).sum(axis=0)
        ends = np.append(prices.times[1:], np.inf)
        meets = (prices.times[:, None] <= self._closes) & (ends[:, None] > self._opens)
        surplus = np.maximum(self._gains - np.where(meets, costs, np.inf).min(axis=0), 0)
        usual = np.median(surplus[surplus > 0]) if surplus.any() else 0
        surplus -= _EAGERNESS * np.minimum(surplus, 3 * usual)
        self._owed = np.zeros(len(prices.milestones))
        for milestones in reaches:
            np.maximum.at(self._owed, milestones, surplus / (reaches >= 0).sum(axis=0).clip(1))
        self._owed[-1] = 0
        self._own_owed = self._owed[reaches].sum(axis=0)

    def _price_refills(self, uses: Floats) -> None:
        """Find the bonus of each refill, and the levels from which one can still be reached."""
        network, visits, is_refill = self._network, self._stretch.visits, (uses < 0).any(axis=0)
        is_timed = is_refill & np.isfinite(network.earliest[self._stretch.clock, visits])
        windows = np.unique(np.where(is_timed, self._opens, -np.inf), return_inverse=True)[1]
        wanted = totals(windows, self._prices.uses, len(visits))[windows].clip(max=1)
        self._bonus = _MISS * is_timed * wanted
        self._mean_prices = self._prices.resources.mean(axis=1)
        self._refilled = (uses < 0).any(axis=1)
        rows, own = np.unique(network.rows[visits], return_inverse=True)
        self._reserves = np.full(uses.shape, np.inf)
        for r in np.flatnonzero(self._refilled):
            legs = rows[:, None] + visits[uses[r] < 0]
            self._reserves[r] = network.legs[2, r][legs].max(axis=1)[own]

    @property
    def is_usable(self) -> bool:
        """Whether few enough windows are open at a time."""
        return self._words * 64 <= _MOST_OPEN

    def _assign_bits(self, tracked: Ints) -> int:
        """Milestones whose windows do not overlap share a bit. Returns the number of words."""
        size = len(self._prices.milestones)
        firsts, self._expiry = np.full(size, np.inf), np.full(size, -np.inf)
        for milestones in tracked:
            np.maximum.at(self._expiry, milestones, self._closes)
            np.minimum.at(firsts, milestones, self._opens - (_LOOKAHEAD + 2) * self._bucket)
        live = np.flatnonzero(np.isfinite(firsts[:-1]))
        events = sorted(
            [(firsts[m], 0, m) for m in live.tolist()]
            + [(self._expiry[m] + self._bucket, 1, m) for m in live.tolist()]
        )
        self._bits, free, used = np.full(size, -1), list[int](), 0
        for _, is_end, milestone in events:
            if is_end:
                free.append(self._bits[milestone])
            else:
                self._bits[milestone] = free.pop() if free else (used := used + 1) - 1
        self._expiring = live[np.argsort(self._expiry[live], kind="stable")].tolist()[::-1]
        return used // 63 + 1

    def _masks(self, milestones: Ints) -> Ints:
        """The words of the bits of each column's milestones."""
        masks = np.zeros((self._words, milestones.shape[1]), np.intp)
        for bits in self._bits[milestones]:
            own = np.flatnonzero(bits >= 0)
            masks[bits[own] // 63, own] |= 1 << bits[own] % 63
        return masks

    def run(self, width: int) -> Resumable[Ints]:
        """Return the visits of the best way through the stretch, with `width` labels a bucket."""
        network, count, clock = self._network, self._count, self._stretch.clock
        trail, size, best = list[NDArray[np.int32]](), 0, (-np.inf, 0)
        expiring = self._expiring
        while self._marks.shape[1]:
            now = self._numbers[clock].min()
            while expiring and self._expiry[expiring[-1]] < now:
                self._expire(expiring.pop())
            prices = self._prices.resources[
                :, max(self._prices.times.searchsorted(now, "right") - 1, 0)
            ]
            prices = prices * (1 + _PREMIUM * self._refilled) + 1e-9 * network.prices[:count]
            numbers, marks = self._take_bucket(now, prices, width)
            trail.append(marks[:2].astype(np.int32))
            ends = self._final_gains(numbers, marks)
            best = max(best, (ends.max(), -size - int(ends.argmax())))
            marks[1] = np.arange(size, size := size + marks.shape[1])
            self._expand(numbers, marks, now, prices, width)
            self._let_wait(numbers, marks, now)
            yield
        return _traced(np.concatenate(trail, axis=1), -best[1])

    def _expire(self, milestone: int) -> None:
        word, bit = divmod(int(self._bits[milestone]), 63)
        row = self._marks[2 + word]
        self._numbers[-2] += self._owed[milestone] * (row >> bit & 1)
        row &= ~(1 << bit)

    def _values(self, levels: Floats, merits: Floats, prices: Floats) -> Floats:
        """The last of a resource that must be refilled costs more, since it forces a detour."""
        values = merits - priced(prices, levels)
        network = self._network
        for r in np.flatnonzero(self._refilled):
            span = network.highest[r] - network.lowest[r]
            values -= _CONVEX * prices[r] / span * (levels[r] - network.lowest[r] - span / 2) ** 2
        return values

    def _take_bucket(self, now: float, prices: Floats, width: int) -> tuple[Floats, Ints]:
        """Take the earliest labels from the pool, and return the best that differ."""
        is_due = self._numbers[self._stretch.clock] < now + self._bucket
        numbers, marks = self._numbers.compress(is_due, 1), self._marks.compress(is_due, 1)
        self._numbers = self._numbers.compress(~is_due, 1)
        self._marks = self._marks.compress(~is_due, 1)
        order = np.argsort(-self._values(numbers[:-2], numbers[-2], prices))
        keys = self._network.rows[marks[0]]
        for word in marks[2:]:
            keys = (keys ^ keys >> 29) * 0x2545F4914F6CDD1D + word
        for r in np.flatnonzero(self._refilled):
            span = self._network.highest[r] - self._network.lowest[r]
            keys = (keys ^ keys >> 29) * 0x2545F4914F6CDD1D + (numbers[r] * (16 / span)).astype(
                np.intp
            )
        kept = order[np.sort(np.unique(keys[order], return_index=True)[1])[:width]]
        self._meter.work += 60 + len(is_due) // 10
        return numbers.take(kept, 1), marks.take(kept, 1)

    def _final_gains(self, numbers: Floats, marks: Ints) -> Floats:
        """What each label gains if the stretch ends with it."""
        tour, position, count = self._stretch.tour, self._stretch.position, self._count
        legs = self._network.rows[marks[0]] + tour.visits[position]
        amount, least, deadline = self._network.legs.take(legs, axis=2)[:, :count]
        after = np.maximum(numbers[:count] + amount, least)
        lack = np.maximum(numbers[:count] - deadline, after - tour.room[:count, position, None])
        prices = self._prices.resources.max(axis=1) + 1e-9
        return numbers[-1] - _OVERDRAFT * priced(prices, lack.clip(0, 1e18))

    def _expand(self, numbers: Floats, marks: Ints, now: float, prices: Floats, width: int) -> None:
        network, count, clock = self._network, self._count, self._stretch.clock
        is_ahead = self._closes >= now
        soon = now + (1 + _LOOKAHEAD) * self._bucket
        chosen = np.flatnonzero(is_ahead & (self._opens <= soon))
        is_free = np.ones((marks.shape[1], len(chosen)), bool)
        for word, sets, needs in zip(
            marks[2:], self._sets[:, chosen], self._needs[:, chosen], strict=True
        ):
            is_free &= word[:, None] & (sets | needs) == needs
        if (is_anywhere := self._is_anywhere[chosen]).any():  # That is done without a move.
            is_here = network.rows[marks[0], None] == network.rows[self._stretch.visits[chosen]]
            is_free &= is_here | ~is_anywhere
        parents, which = np.nonzero(is_free)
        which = chosen[which]
        visits = self._stretch.visits[which]
        legs = network.rows[marks[0]][parents] + visits
        amount, least, deadline = (part[:count].take(legs, axis=1) for part in network.legs)
        before = numbers[:count].take(parents, axis=1)
        after = np.maximum(before + amount, least)
        fits = (before <= deadline).all(axis=0) & (after[clock] <= self._stretch.end)
        fits &= (self._gains[which] > 0) | (after < before).any(axis=0)
        fits &= (after[clock] > before[clock]) | self._sets.take(which, 1).any(axis=0)
        if network.has_floors:
            fits &= (after >= network.floors[:count, visits]).all(axis=0)
        merits = numbers[-2][parents] + (self._gains - self._own_owed)[which]
        if self._bonus[chosen].any():
            merits += self._bonus[which] * priced(self._mean_prices, np.maximum(before - after, 0))
        is_stranded = (after > self._reserves.take(which, axis=1)).any(axis=0)
        values = self._values(after, merits, prices) - 1e9 * is_stranded
        kept = np.flatnonzero(fits & (~is_stranded | (after[clock] > self._prices.times[-1])))
        if len(kept) > _CHILDREN * width:
            kept = kept[np.argpartition(-values[kept], _CHILDREN * width)[: _CHILDREN * width]]
        self._meter.work += 120 + len(parents) * count // 40
        parents, which = parents[kept], which[kept]
        gains = numbers[-1][parents] + self._gains[which]
        new = marks.take(parents, 1)
        new[0] = visits[kept]
        new[2:] |= self._sets.take(which, 1)
        children = np.vstack((after.take(kept, 1), merits[kept], gains))
        self._numbers = np.concatenate((self._numbers, children), 1)
        self._marks = np.concatenate((self._marks, new), 1)

    def _let_wait(self, numbers: Floats, marks: Ints, now: float) -> None:
        """Keep the best labels of a bucket for the next window that they could not yet wait for."""
        later = self._opens[self._opens > now + (1 + _LOOKAHEAD) * self._bucket]
        if len(later):
            count = max(marks.shape[1] // _WAITERS, 1) if self._marks.shape[1] else marks.shape[1]
            numbers, marks, clock = numbers[:, :count], marks[:, :count], self._stretch.clock
            numbers[clock] = np.maximum(numbers[clock], later.min() - _LOOKAHEAD * self._bucket)
            marks[1] = -2 - marks[1]
            self._numbers = np.concatenate((self._numbers, numbers), 1)
            self._marks = np.concatenate((self._marks, marks), 1)


def _traced(trail: NDArray[np.int32], label: int) -> Ints:
    """A label that only waited has its parent's number `n` as `-2 - n`."""
    visits: list[int] = []
    while (parent := int(trail[1, label])) != -1:
        visits += [trail[0, label]] * (parent >= 0)
        label = parent if parent >= 0 else -2 - parent
    return np.array(visits[::-1], np.intp)
