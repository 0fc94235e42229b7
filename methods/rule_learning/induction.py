"""Finds the shortest rules that explain an action's trials."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice, product
from random import Random
from typing import Literal

from ...language.formulas import conjuncts
from ...language.model import (
    Action,
    Atom,
    Effect,
    Exists,
    Fact,
    Formula,
    Not,
    Variable,
    subformulas,
)
from ...language.rewriting import negated
from ...seams.blocks import fresh
from .amounts import numeric_rules, thresholds
from .conjunctions import Candidate, Found, rivals
from .covering import Examples, shortest_cover
from .features import Features, Signature
from .quantifiers import Quantified, bit_set
from .rules import Rule, guarded
from .trials import Trial, TrialLog

Standard = Literal["conjecture", "tested", "cautious"]
"""How much evidence a rule needs. A `conjecture` needs one trial, since experiments will follow. A
`tested` rule has stood up to several, or explains a state that steps have reached. A `cautious` one
has about as many trials as literals, since it cannot be tested."""

_MOST_SCHEMAS, _MOST_ROWS, _ROWS_FOR_QUANTIFIERS = 24, 120, 1500
_MOST_INSTANCES, _WELL_TESTED, _MOST_SUSPECTS = 20_000, 8, 3
_BOUND_PRICE = 1.5


class Inducer:
    """Explains the trials of one action. It keeps the features that it has built."""

    def __init__(self, signature: Signature, action: Action, log: TrialLog) -> None:
        self._signature, self._action, self._log = signature, action, log
        self._features: dict[tuple[Variable, ...], Features] = {}
        self._quantified: dict[Features, Quantified] = {}

    def features(self, variables: tuple[Variable, ...] = ()) -> Features:
        """Return the features over the action's parameters and these variables."""
        if variables not in self._features:
            self._features[variables] = Features(self._signature, self._action, variables)
        return self._features[variables]

    def rules(self, standard: Standard) -> list[Rule]:
        """Return the shortest rules found that explain what can be explained."""
        trials = self._log.by_action[self._action.name]
        rules = self._rules(trials, standard)
        reached = [trial for trial in trials if trial.is_reached]
        if standard == "tested" and any(trial.surprises(rules) for trial in reached):
            # The truth is beyond the features, which may still fit the states that matter.
            simpler = self._rules(reached, "conjecture")
            return min(rules, simpler, key=lambda each: sum(t.surprises(each) for t in reached))
        return rules

    def suspects(self) -> list[Formula]:
        """Return the likeliest conditions that no trial met, if no trial succeeded."""
        examples = self._failures(self._log.by_action[self._action.name])
        if examples.wrong or not examples.right:
            return []
        every = (1 << len(examples.right)) - 1
        common = [each for each in self._literals(examples) if each.holds == every]
        stated = {negated(part) for part in conjuncts(self._action.precondition)}
        ranked = (negated(each.formula) for each in sorted(common, key=lambda each: each.price))
        return [each for each in ranked if each not in stated][:_MOST_SUSPECTS]

    def _rules(self, trials: Sequence[Trial], standard: Standard) -> list[Rule]:
        """Adds override deletes, so each kind is learned after those that can mask it."""
        done = [trial for trial in trials if trial.outcome is not None]
        odd = [trial for trial in done if trial.differences]
        rules = self._cover([self._failures(trials)], standard)
        if odd:
            rules += self._cover(self._exceptions(done, True, rules), standard)
            rules += self._cover(self._effects(done, odd, True, rules), standard)
            rules += self._cover(self._exceptions(done, False, rules), standard)
            rules += self._cover(self._effects(done, odd, False, rules), standard)
        return rules + numeric_rules(self._signature, self._action, done)

    def _failures(self, trials: Sequence[Trial]) -> Examples:
        examples = Examples(Rule(self._action.name, "precondition"), self.features())
        examples.right = [((trial, ()), trial) for trial in trials if trial.outcome is None]
        examples.wrong = [(trial, ()) for trial in trials if trial.outcome is not None]
        return examples

    def _made(self, trial: Trial, adds: bool, rules: Sequence[Rule]) -> list[Fact]:
        """The facts that the action with these rules adds, or deletes, once for each effect."""
        own = [guarded(effect, rules) for effect in trial.action.effects]
        own += (r.addition for r in rules if r.kind == "effect" and isinstance(r.addition, Effect))
        chosen = (effect for effect in own if effect and effect.adds is adds)
        return [fact for effect in chosen for _, fact in firings(trial, effect)]

    def _exceptions(
        self, done: Sequence[Trial], adds: bool, rules: Sequence[Rule]
    ) -> list[Examples]:
        """The domain's effects that some trial did not show."""
        missed = {
            fact[0]
            for trial in done
            for fact in trial.differences
            if trial.is_true_after(fact) is not adds
        }
        found = []
        for effect in dict.fromkeys(self._action.effects):
            if effect.adds is not adds or effect.atom.predicate not in missed:
                continue
            rule = Rule(self._action.name, "exception", (), effect)
            found.append(examples := Examples(rule, self.features(effect.variables)))
            for trial in done:
                same = self._made(trial, adds, rules)
                masked = () if adds else self._made(trial, True, rules)
                for objects, fact in firings(trial, effect):
                    if fact in masked:
                        continue
                    if trial.is_true_after(fact) is not adds:
                        examples.right.append(((trial, objects), (trial, effect, objects)))
                    elif (fact in trial.before.facts) is not adds and same.count(fact) == 1:
                        examples.wrong.append((trial, objects))
        return found

    def _effects(
        self, done: Sequence[Trial], odd: Sequence[Trial], adds: bool, rules: Sequence[Rule]
    ) -> list[Examples]:
        """The effects that could have made the unexpected changes."""
        cases = {
            (trial, fact): None
            for trial in odd
            for fact in trial.differences
            if trial.is_true_after(fact) is adds
            and (fact in trial.before.facts) is not adds
            and fact[0] in self._signature.stored
        }
        masked = {
            trial: set(self._made(trial, True, rules)) for trial in done if cases and not adds
        }
        found = []
        for atom, variables in self._schemas(cases):
            rule = Rule(self._action.name, "effect", (), Effect(atom, adds, variables))
            price = len(variables) + 0.1 * sum(arg[0] != "?" for arg in atom.args)
            found.append(examples := Examples(rule, self.features(variables), price))
            for trial in done:
                rows = []
                for objects, fact in self._instances(trial, atom, variables, adds):
                    if (trial, fact) in cases:
                        examples.right.append(((trial, objects), (trial, fact)))
                    elif trial.is_true_after(fact) is not adds and fact not in masked.get(
                        trial, ()
                    ):
                        rows.append((trial, objects))
                examples.wrong += rows
        return found

    def _instances(
        self, trial: Trial, atom: Atom, variables: tuple[Variable, ...], adds: bool
    ) -> list[tuple[tuple[str, ...], Fact]]:
        """Of very many facts, a sample is taken, with all that changed or were mispredicted."""
        if (key := (atom, variables, adds)) not in trial.cache:
            every = firings(trial, Effect(atom, adds, variables, *([] if adds else [atom])))
            trial.cache[key] = Random(0).sample(every, len(every))
        every = trial.cache[key]
        if len(every) <= _MOST_ROWS:
            return every
        telling = {*trial.differences, *trial.cache.get("mispredicted", ())}
        return every[:_MOST_ROWS] + [each for each in every[_MOST_ROWS:] if each[1] in telling]

    def _schemas(
        self, cases: Iterable[tuple[Trial, Fact]]
    ) -> list[tuple[Atom, tuple[Variable, ...]]]:
        """The atoms that the facts are instances of, with a variable where no parameter fits."""
        cases, task = list(cases), self._signature.task
        strangers: dict[tuple[str, int], set[tuple[str, ...]]] = defaultdict(set)
        for trial, fact in cases:
            for place, name in enumerate(fact[1:]):
                if name not in trial.step.args:
                    strangers[fact[0], place].add((name, *trial.before.objects.types[name]))
        taken = [variable.name for variable in (*self._action.parameters, *self._action.controls)]
        counts: dict[tuple[Atom, tuple[Variable, ...]], int] = defaultdict(int)
        for trial, (predicate, *names) in cases:
            options: list[list[str | Variable]] = []
            for place, (name, slot) in enumerate(
                zip(names, task.predicates[predicate], strict=True)
            ):
                own: list[str | Variable] = [
                    p.name for p in self._action.parameters if trial.binding[p.name] == name
                ]
                own += [name] * (name in task.constants)
                others = strangers[predicate, place]
                if len(others) > 1 or any(other[0] not in task.constants for other in others):
                    variable = fresh(f"?each{place + 1 if len(names) > 1 else ''}", taken)
                    narrow = {other[1:] for other in others}
                    kinds = [slot.types, *(narrow if len(narrow) == 1 else ())]
                    own += (Variable(variable, kind) for kind in dict.fromkeys(kinds))
                options.append(own)
            for terms in islice(product(*options), 100):
                variables = tuple(term for term in terms if isinstance(term, Variable))
                args = tuple(term.name if isinstance(term, Variable) else term for term in terms)
                store = trial.model.evaluator(trial.before).store
                size = math.prod(len(store.members(variable.types)) for variable in variables)
                counts[Atom(predicate, args), variables] += size <= _MOST_INSTANCES
        ranked = sorted(counts, key=lambda schema: -counts[schema] / (1 + len(schema[1])))
        plain = [schema for schema in ranked if not schema[1]]
        return plain + [schema for schema in ranked if schema[1] and counts[schema]][:_MOST_SCHEMAS]

    def _cover(self, options: Sequence[Examples], standard: Standard) -> list[Rule]:
        """Quantifiers are tried only where the rules without them are long, or leave cases over."""
        options = [examples for examples in options if examples.right]
        cases = {case for examples in options for _, case in examples.right}
        if not cases:
            return []
        for examples in options:
            examples.candidates = self._literals(examples)
        chosen, left = shortest_cover(options, cases, self._judge(standard))
        lengths: dict[Examples, int] = defaultdict(int)
        for examples, found in chosen:
            lengths[examples] += len(found.parts)
        hard = [
            examples
            for examples in options
            if (lengths[examples] > 2 or examples.positives(left))
            and len(examples.rows) <= _ROWS_FOR_QUANTIFIERS
        ]
        for examples in hard[:4]:
            examples.candidates += self._with_quantifiers(examples, cases)
        if hard:
            chosen, left = shortest_cover(options, cases, self._judge(standard))
        return [
            replace(
                examples.rule,
                condition=tuple(part.formula for part in _in_order(found, examples)),
                rivals=rivals(found, examples.candidates, examples.negatives),
            )
            for examples, found in chosen
        ]

    def _literals(self, examples: Examples) -> list[Candidate]:
        features, rows = examples.features, examples.rows
        data, width = b"".join(features.values(*row) for row in rows), len(features.formulas)
        prices, every = features.prices[examples.rule.kind != "effect"], (1 << len(rows)) - 1
        found = []
        for index, (formula, price) in enumerate(zip(features.formulas, prices, strict=True)):
            holds = bit_set(data[index::width])
            found += [Candidate(formula, holds, price[0])] * (holds != 0)
            found += [Candidate(Not(formula), every ^ holds, price[1])] * (holds != every)
        if examples.rule.kind == "precondition":
            trials = [trial for trial, _ in rows]
            for bound, kept in thresholds(self._signature, self._action, trials):
                found.append(Candidate(Not(bound), every ^ bit_set(bytes(kept)), _BOUND_PRICE))
        return found

    def _with_quantifiers(self, examples: Examples, cases: set[object]) -> Iterator[Candidate]:
        if (features := examples.features) not in self._quantified:
            self._quantified[features] = Quantified(features)
        rows, masks = examples.rows, (examples.positives(cases), examples.negatives)
        for formula, price, holds in self._quantified[features].promising(rows, *masks):
            yield Candidate(formula, holds, price)
            yield Candidate(negated(formula), (1 << len(rows)) - 1 ^ holds, price)

    def _judge(self, standard: Standard) -> Callable[[Examples, Found], bool]:
        """Return the test of whether a rule has the evidence that it needs."""
        name = self._action.name
        least = {each: self._log.least_tries(name, failures=each) for each in (True, False)}

        def is_supported(examples: Examples, found: Found) -> bool:
            trials = {trial for (trial, _), _ in examples.among(found.covered)}
            tries = sum(len(trial.tries) for trial in trials)
            if tries < least[examples.rule.kind == "precondition"]:
                return False
            if standard == "cautious":
                # A step that keeps failing has some cause, but one odd change may be an event.
                spare = examples.rule.kind == "precondition" and tries > 1
                needed = len(found.parts) - spare + 2 * sum(map(_has_quantifier, found.parts))
                return len(trials) >= max(needed, 2 * bool(examples.features.variables))
            is_tested = len(trials) >= _WELL_TESTED or any(trial.is_reached for trial in trials)
            return standard == "conjecture" or is_tested or not found.parts

        return is_supported


def firings(trial: Trial, effect: Effect) -> list[tuple[tuple[str, ...], Fact]]:
    """Return the objects for which an effect's condition holds in a trial, each with its fact."""
    evaluator, args = trial.model.evaluator(trial.before), effect.atom.args
    return sorted(
        (
            tuple(each[variable.name] for variable in effect.variables),
            (effect.atom.predicate, *map(each.get, args, args)),
        )
        for each in evaluator.solutions(effect.variables, effect.condition, True, trial.binding)
    )


def _has_quantifier(part: Candidate) -> bool:
    return any(isinstance(node, Exists) for node, _ in subformulas(part.formula))


def _in_order(found: Found, examples: Examples) -> list[Candidate]:
    """The same rule should read the same, in whichever order its literals were found."""
    return sorted(found.parts, key=examples.candidates.index)
