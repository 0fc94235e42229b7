"""Says why an uncertain task has no plan."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from ....language.formulas import mentioned
from ....language.model import TRUE, Atom, Formula, Not, Task
from ....planning.compiler.expand_universals import expand_universals
from ....planning.diagnosis import unreachable_goals
from ....planning.grounding.instantiate import ground_all
from ....seams.solvers import Meter, Result
from ..forms import Believe, Level
from ..inference.belief import Belief
from ..relaxation import FALSE, by_sign
from .determinise import Determinisation
from .notes import defaults

UNSURE = "no steps and readings give the confidence that is asked for"
_TRY_POLICY = "if the task is small, 'plan policy' weighs every reading"


def findings(model: Determinisation, belief: Belief, result: Result, meter: Meter) -> Result:
    """Return the result of a failed search, with what stood in the way.

    Thresholds are rough, so their failure is no proof where the world would allow a plan.
    """
    has_plugins = belief.dynamics.task.has_plugins
    if result.status != "unsolvable" or (has_plugins and not model.thresholds.confidences):
        return result
    rules = defaults(belief.dynamics)
    if not has_plugins:
        hopeful = expand_universals(_most_hopeful(belief)).task
        if found := unreachable_goals(ground_all(hopeful, meter), None):
            return replace(result, findings=(*found, *rules))
    if not model.thresholds.confidences:
        return replace(
            result, reason="no plan exists, under any assumptions", findings=tuple(rules)
        )
    reason = "no readings were found that give the confidence that is asked for"
    hints = result.findings if has_plugins else (_TRY_POLICY,)
    return Result("limit", reason=reason, findings=(*_unsensed(model), *rules, *hints))


def _unsensed(model: Determinisation) -> Iterator[str]:
    own = model.dynamics.uncertainty
    sensed = {(v.hope.atom.predicate, v.hope.positive) for v in model.variants.values() if v.hope}
    sensed |= {(getattr(sensor.observes, "function", ""), True) for sensor in own.sensors}
    for name, positive in (key for key in model.thresholds.confidences if key not in sensed):
        yield f"no :sense observes {'' if positive else 'the negation of '}'{name}' alone"


def _most_hopeful(belief: Belief) -> Task:
    """A core task in which every fact that may hold does, and may also be taken not to."""
    dynamics = belief.dynamics
    own, task = dynamics.uncertainty, dynamics.task
    unsure = [*belief.factor_of, *dynamics.situation.doubtful]
    either = {fact[0] for fact in unsure}
    either |= {name for name in task.derived if either & mentioned(task, [name])}

    def hopeful(atom: Atom, positive: bool) -> Formula:
        form = own.forms.get(atom.predicate)
        if isinstance(form, Level):
            return by_sign(form.body, hopeful, positive)
        if isinstance(form, Believe) and positive:
            return by_sign(form.atom if form.positive else Not(form.atom), hopeful)
        if form is None and (positive or atom.predicate not in either):
            return atom
        return TRUE if positive else FALSE

    actions = tuple(
        replace(
            action,
            precondition=by_sign(action.precondition, hopeful),
            effects=tuple(
                replace(e, condition=by_sign(e.condition, hopeful))
                for e in action.effects
                if e.atom.predicate not in own.forms
            ),
            costs=(),
        )
        for action in task.actions
    )
    return replace(
        task,
        actions=actions,
        axioms=tuple(replace(axiom, body=by_sign(axiom.body, hopeful)) for axiom in task.axioms),
        init=tuple(sorted({*dynamics.static, *belief.facts, *unsure})),
        goal=by_sign(task.goal, hopeful),
        extensions={},
    )
