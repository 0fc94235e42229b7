"""Gives a durative task a clock, so that a planner which knows no time can meet its deadlines.

The steps run one after another, and each moves the clock on. The timed entries of one fact become a
chain of actions, which take no time and say for which span the fact now has its value. A step that
uses the fact must lie within that span. So a step may run across entries that do not concern it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from ...language.formulas import conjoin, mentions
from ...language.model import (
    DURATION,
    TOTAL_TIME,
    Action,
    Amount,
    And,
    Arithmetic,
    Atom,
    Campaign,
    Comparison,
    Control,
    Durative,
    Effect,
    Exists,
    Fact,
    Formula,
    FunctionTerm,
    Goals,
    Not,
    Period,
    Task,
    Update,
    Variable,
)
from ...language.plan import Step
from ...language.scope import fresh
from ...validation.events import event_reads
from ...validation.happenings import ReadFinder, ReadSet, term_key
from ..compiler.portable import duration_bound
from ..compiler.rewriting import TaskRewriter

GAP = Fraction(1, 100)
"""The time between one step's end and the next one's start."""
_NEVER = Fraction(10**9)


def is_by_the_clock(campaign: Campaign) -> bool:
    """Return whether a periodic campaign measures the time."""
    return isinstance(campaign.items, Period) and mentions(campaign.items.of, TOTAL_TIME)


class ClockedTask:
    """A durative task compiled to `task`, which has no timed entries and no `(total-time)`."""

    def __init__(self, original: Task) -> None:
        self._original, self._finder = original, ReadFinder(original)
        self._predicates, self._functions = dict(original.predicates), dict(original.functions)
        self._taken = {
            *self._predicates,
            *self._functions,
            *(a.name for a in original.snap_actions),
        }
        self._clock, self._busy = self._function("clock"), self._function("busy-time")
        self._numbers = {**original.numbers, (self._clock.function,): Fraction()}
        self._wait, self._added = self._name("wait"), set[str]()
        metric = original.metric
        self._counts_busy = bool(metric and mentions(metric.amount, TOTAL_TIME))
        if metric and self._counts_busy:
            metric = _WithTime(self._busy).metric(metric)
            self._numbers[(self._busy.function,)] = Fraction()
        self._has_clock = bool(original.timed or original.timed_numbers) or any(
            map(is_by_the_clock, original.campaigns)
        )
        actions, duratives = self._with_uses()
        chains, init, finished = self._chains()
        self.task = replace(
            original,
            predicates=self._predicates,
            functions=self._functions,
            actions=(*actions, *chains, *[self._waiting()] * self._has_clock),
            duratives=duratives,
            init=(*original.init, *init),
            numbers=self._numbers,
            timed=(),
            timed_numbers=(),
            goal=conjoin([original.goal, *finished]),
            metric=metric,
            campaigns=tuple(map(self._on_the_clock, original.campaigns)),
        )

    def _name(self, wanted: str) -> str:
        self._taken.add(name := fresh(wanted, self._taken))
        return name

    def _function(self, wanted: str, arity: int = 0) -> FunctionTerm:
        self._functions[name := self._name(wanted)] = tuple(Variable(f"?{i}") for i in range(arity))
        return FunctionTerm(name)

    def _on_the_clock(self, campaign: Campaign) -> Campaign:
        if not isinstance(period := campaign.items, Period):
            return campaign
        return replace(campaign, items=period._replace(of=_WithTime(self._clock).amount(period.of)))

    def _waiting(self) -> Action:
        amount = Control("?time")
        return Action(
            self._wait,
            precondition=Comparison(">", amount, Fraction()),
            controls=(Variable(amount.name, ("number",)),),
            updates=(Update("increase", self._clock, amount),),
        )

    def _with_uses(self) -> tuple[list[Action], tuple[Durative, ...]]:
        """The actions, which move the clock and keep within the spans of what they use."""
        task, finder = self._original, self._finder
        reads, ends = event_reads(task, finder), task.snap_actions[len(task.actions) + 1 :: 2]
        uses = {
            a.name: [(reads[a.name, "step"], False, GAP), (_writes(a), False, GAP)]
            for a in task.actions
        }
        for each, end in zip(task.duratives, ends, strict=True):
            during = [Exists(part.variables, part.throughout) for part in each.delayed]
            uses[end.name] = [
                (finder.of_condition(And((each.throughout, *during))), True, Fraction()),
                *((own, False, GAP) for own in (reads[end.name, "start"], _writes(each.start))),
                *((own, True, GAP) for own in (reads[end.name, "end"], _writes(end))),
            ]
        self._arities = {key[0]: len(key) - 1 for key, _, _ in self._entries()}
        self._as_one = {
            pattern[0] for own in uses.values() for used, _, _ in own for pattern in used.patterns
        }
        """The predicates and functions whose timed entries all form one chain."""
        self._spans = {
            name: tuple(
                self._function(
                    f"{name.removeprefix('= ')}-{end}", arity * (name not in self._as_one)
                )
                for end in ("since", "until")
            )
            for name, arity in self._arities.items()
        }
        actions = [self._timed(each, Fraction(), uses[each.name]) for each in task.actions]
        duratives = (
            each._replace(start=self._timed(each.start, _length(each), uses[each.start.name]))
            for each in task.duratives
        )
        return actions, tuple(duratives)

    def _timed(
        self, action: Action, length: Amount, uses: Sequence[tuple[ReadSet, bool, Fraction]]
    ) -> Action:
        """Each use is what is used, whether until the step's end, and how far from its changes."""
        needs: dict[Formula, None] = {}
        for used, lasts, margin in uses:
            for name, *terms in (*used.facts, *used.patterns):
                if isinstance(name, str) and name in self._spans:
                    args = () if name in self._as_one else tuple(map(str, terms))
                    since, until = (FunctionTerm(end.function, args) for end in self._spans[name])
                    late = Arithmetic("+", (self._clock, length if lasts else Fraction(), margin))
                    # A fact that no entry changes has no span, so these comparisons are false.
                    needs[Not(Comparison("<", self._clock, Arithmetic("+", (since, margin))))] = (
                        None
                    )
                    needs[Not(Comparison(">", late, until))] = None
        updates = [Update("increase", self._busy, length)] * self._counts_busy
        updates += [
            Update("increase", self._clock, Arithmetic("+", (length, GAP)))
        ] * self._has_clock
        return replace(action, precondition=conjoin([action.precondition, *needs])).with_effects(
            updates
        )

    def _entries(self) -> Iterator[tuple[Fact, Fraction, Effect | Update]]:
        for time, fact, adds in self._original.timed:
            yield fact, time, Effect(Atom(fact[0], fact[1:]), adds)
        for time, term, value in self._original.timed_numbers:
            yield term_key(term), time, Update("assign", FunctionTerm(term[0], term[1:]), value)

    def _chains(self) -> tuple[list[Action], list[Fact], list[Atom]]:
        """The actions for the timed entries, their first stages, and the last that goals need."""
        task, chains = (
            self._original,
            defaultdict[Fact, dict[Fraction, list[Effect | Update]]](dict),
        )
        for key, time, change in self._entries():
            chains[key[:1] if key[0] in self._as_one else key].setdefault(time, []).append(change)
        sets = (each.items for each in task.campaigns if isinstance(each.items, Goals))
        wishes = [task.goal, *(Exists(each.variables, And(each.goals)) for each in sets)]
        read = self._finder.of_condition(And(tuple(wishes)))
        asked = {each[0] for each in (*read.facts, *read.patterns)}
        actions, init, finished = list[Action](), list[Fact](), list[Atom]()
        for (name, *args), changes in chains.items():
            since, until = (FunctionTerm(end.function, tuple(args)) for end in self._spans[name])
            times, words = sorted(changes), "-".join((name.removeprefix("= "), *args))
            stages = [Atom(self._name(f"{words}-stage-{n}")) for n in range(len(times) + 1)]
            self._predicates.update((stage.predicate, ()) for stage in stages)
            self._numbers |= {(since.function, *args): -GAP, (until.function, *args): times[0]}
            for number, (time, following) in enumerate(
                zip(times, (*times[1:], _NEVER), strict=True)
            ):
                parts = [*changes[time], Effect(stages[number], False), Effect(stages[number + 1])]
                parts += [Update("assign", since, time), Update("assign", until, following)]
                self._added.add(own := self._name(f"{words}-change-{number + 1}"))
                actions.append(Action(own, (), stages[number]).with_effects(parts))
            init.append((stages[0].predicate,))
            finished += [stages[-1]] * (name in asked)
        return actions, init, finished

    def steps(self, ordered: Sequence[Step]) -> list[Step]:
        """Return the original's steps, at their times, for those of `task` one after the other."""
        steps, now = list[Step](), Fraction()
        for step in ordered:
            if step.action == self._wait:
                now += Fraction(step.args[0])
            elif step.action not in self._added:
                steps.append(replace(step, start=now))
                now += (step.duration or 0) + GAP
        return steps


class _WithTime(TaskRewriter):
    """Puts a fluent in place of `(total-time)`."""

    def __init__(self, term: FunctionTerm) -> None:
        self._term = term

    def term(self, term: FunctionTerm) -> FunctionTerm:
        return self._term if term.function == TOTAL_TIME else term


def _length(durative: Durative) -> Amount:
    bound = duration_bound(durative.duration)
    return bound.right if bound and bound.operator == "=" else Control(DURATION)


def _writes(action: Action) -> ReadSet:
    """The facts and terms that an action may change."""
    changed = [((e.atom.predicate, *e.atom.args), e.variables) for e in action.effects]
    changed += [(term_key((u.term.function, *u.term.args)), u.variables) for u in action.updates]
    return ReadSet([key for key, own in changed if not own], [key for key, own in changed if own])
