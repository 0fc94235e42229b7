"""Reads `:belief`, `:sense`, the settings of an uncertain task, and the chance in `:init`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import ClassVar

from ...language.model import (
    EQUALS,
    TOTAL_COST,
    TRUE,
    Action,
    Atom,
    Cost,
    Effect,
    Fact,
    Formula,
    Task,
    Variable,
)
from ...language.read_domain import read_action
from ...language.read_formulas import Bound
from ...seams.blocks import (
    BlockReader,
    Group,
    Scope,
    Sections,
    bind,
    child,
    declare,
    expected,
    fresh,
    input_error,
    name_at,
    number,
    read_amount,
    read_condition,
    read_effects,
    require_length,
    suggest,
    text_of,
)
from .input_checks import check_uncertainty
from .model import EstimatorReference, Sensor, Uncertainty
from .read_forms import FormReader, copy
from .virtual_objects import ground, with_virtual_objects

_REAL = ("number", "value")
_SETTINGS: dict[str, tuple[str, Callable[[Fraction], bool]]] = {
    ":confidence": ("above 0 and below 1", lambda value: 0 < value < 1),
    ":discount": ("at least 0 and below 1", lambda value: 0 <= value < 1),
    ":risk-weight": ("from 0 to 10000", lambda value: 0 <= value <= 10_000),
}
_ERRORS = (":false-positive", ":false-negative")


class BeliefReader(BlockReader):
    """Reads all that a task says about uncertainty into one `Uncertainty`.

    Other methods add to it through the `parts`. `outside` names the variables of the context.
    """

    sections: ClassVar = {
        ":belief": ("domain",),
        ":sense": ("domain",),
        ":uncertainty": ("domain", "problem"),
        ":goal-reward": ("problem",),
    }
    forms = ("believe", "know", "probabilistic")
    extension = Uncertainty
    order = 90
    states_goal = True

    def __init__(self, scope: Scope) -> None:
        super().__init__(scope)
        self.parts: list[UncertaintyPart] = []
        self.form_reader = FormReader(scope)
        self._hidden: set[str] = set()
        self.outside: set[str] = set()
        self._kinds: dict[str, str] = {}
        self._estimators: dict[str, EstimatorReference] = {}
        self._variables: list[Group] = []
        self._entries: list[Group] = []

    def keyword_indices(
        self, section: Group, start: int, *known: str, needs: tuple[str, ...] = ()
    ) -> dict[str, int]:
        """Return where each keyword's value stands. The keywords in `needs` are required."""
        keys = self.scope.keywords(section, start, {key: key for key in (*known, *needs)})
        for key in needs:
            if key not in keys:
                raise input_error(f"this {section.head} has no {key}", section, f"add {key}")
        return keys

    def variables_at(self, section: Group, keys: dict[str, int], key: str) -> tuple[Variable, ...]:
        """Read a keyword's list of variables, or return none if it is absent."""
        if key not in keys:
            return ()
        return self.scope.variables(child(section, keys[key], "variables", "(?x - type ...)"))

    def condition_at(self, section: Group, keys: dict[str, int], key: str, bound: Bound) -> Formula:
        """Read a keyword's condition, or return the true one if it is absent."""
        return read_condition(self.scope, section, keys[key], bound) if key in keys else TRUE

    def literals_at(
        self,
        holder: Group,
        index: int,
        bound: Bound,
        over: tuple[Variable, ...] = (),
        when: Formula = TRUE,
    ) -> tuple[Effect, ...]:
        """Read effects that only say which facts hold. Here `(= (variable) value)` is one."""
        forms = self.scope.effect_forms

        def value_is(
            group: Group, bound: Bound, over: tuple[Variable, ...], when: Formula
        ) -> list | None:
            atom = self.form_reader.value_is(group, bound)
            return atom and [Effect(atom, True, over, when)]

        self.scope.effect_forms = {head: forms[head] for head in {"probabilistic"} & forms.keys()}
        self.scope.effect_forms[EQUALS] = value_is
        try:
            parts = read_effects(self.scope, holder, index, bound, over, when)
        finally:
            self.scope.effect_forms = forms
        if not all(isinstance(part, Effect) for part in parts):
            raise expected(
                "facts", holder, index, "write (predicate ...) or (= (variable ...) value)"
            )
        return tuple(part for part in parts if isinstance(part, Effect))

    def prepare(self, sections: Sections) -> None:
        """Take the functions whose values are objects out of the core's way."""
        sections[":functions"] = list(map(self._without_variables, sections[":functions"]))

    def _without_variables(self, section: Group) -> Group:
        """A function whose values are objects is a variable. A harmless one takes its place."""
        nodes, waiting = list(section), list[int]()
        for index, node in enumerate(section):
            if isinstance(node, Group):
                waiting.append(index)
            elif index and node != "-":
                if node.removeprefix("-") not in (*_REAL, "integer", "int", "float"):
                    for at in waiting:
                        self._variables.append(copy(section, [section[0], section[at], "-", node]))
                        nodes[at] = copy(section, [TOTAL_COST])
                    nodes[index] = "number"
                waiting = []
        return copy(section, nodes)

    def declare(self, sections: Sections) -> None:
        """Declare the uncertain variables, and the forms that conditions and effects may use."""
        self.read_each(self._variables, self.declare_variable)
        self.read_each(sections[":belief"], self._belief)
        for part in self.parts:
            part.declare_variables(sections)
        self.form_reader.enter()
        self.read_each([*sections[":uncertainty"], *sections[":goal-reward"]], self._settings)
        sections[":init"] = list(map(self._certain, sections[":init"]))
        sections[":metric"] = list(map(self._metric, sections[":metric"]))

    def _metric(self, section: Group) -> Group:
        """PPDDL's `maximize (reward)` says that a step costs only what its effects say."""
        if text_of(section) != "(:metric maximize (reward))" or "reward" in self.scope.functions:
            return section
        return copy(section, [":metric", "minimize", copy(section, [TOTAL_COST])])

    def declare_variable(self, section: Group) -> tuple[str, int]:
        """Declare `(name ?x ...) - type`. Return the name, and the index after the type."""
        scope = self.scope
        head = child(section, 1, "a head", "(name ?x - type ...) - type")
        name, signature = name_at(head, 0, "a name"), scope.variables(head, 1)
        is_typed = len(section) > 2 and isinstance(section[2], str) and section[2][0] == "-"
        end = 2 if not is_typed else 4 if section[2] == "-" else 3
        kind = name_at(section, end - 1, "a type").removeprefix("-") if is_typed else None
        if kind and self._kinds.setdefault(name, kind) != kind:
            message = f"'{name}' is already declared as a {self._kinds[name]}"
            raise input_error(message, head.at(0), "give the two different names")
        if kind in _REAL and section.head == ":belief":
            self.form_reader.quantities[name] = signature
            if kind == "value":
                declare(scope, scope.functions, head, signature)
                scope.value_functions.add(name)
            return name, end
        if kind and kind not in scope.types:
            hint = suggest(kind, [*scope.types, *_REAL], "declare it in (:types ...)")
            raise input_error(f"undeclared type '{kind}'", section.at(end - 1), hint)
        if kind:
            signature += (Variable(fresh("?value", [v.name for v in signature]), (kind,)),)
        declare(scope, scope.predicates, head, signature)
        if kind and len(scope.predicates[name]) == len(signature):
            self.form_reader.valued.add(name)
        return name, end

    def _belief(self, section: Group) -> None:
        name, end = self.declare_variable(section)
        is_real = name in self.form_reader.quantities
        if not is_real:
            self._hidden.add(name)
        own, keys = (
            "gaussian" if is_real else "categorical",
            self.keyword_indices(section, end, ":estimator"),
        )
        index = keys.get(":estimator")
        if index and (chosen := name_at(section, index, "an estimator")) != own:
            if "." not in chosen:
                raise expected(
                    f"{own} or a plugin's estimator", section, index, "write PLUGIN.FUNCTION"
                )
            self._estimators[name] = EstimatorReference(chosen, section.at(index))
        elif name in self.scope.value_functions:
            hint = "add :estimator PLUGIN.FUNCTION"
            raise input_error("only a plugin can keep the belief in a value", section, hint)

    def _settings(self, section: Group) -> None:
        if section.head == ":goal-reward":
            require_length(section, 2, "(:goal-reward 50)")
            if (reward := number(section[1])) is None:
                raise expected("a number", section, 1, "write (:goal-reward 50)")
            self.form_reader.settings = self.form_reader.settings._replace(
                goal_reward=float(reward)
            )
            return
        for key, index in self.keyword_indices(section, 1, *_SETTINGS).items():
            what, fits = _SETTINGS[key]
            if (value := number(section[index])) is None or not fits(value):
                raise expected(f"a number {what}", section, index, f"write {key} 0.9")
            changed = {key[1:].replace("-", "_"): float(value)}
            self.form_reader.settings = self.form_reader.settings._replace(**changed)

    def _certain(self, section: Group) -> Group:
        """`:init` with blanks for the entries that the core cannot read."""
        nodes, own = list(section), self.form_reader.valued | self.form_reader.quantities.keys()
        for index, node in enumerate(section):
            if isinstance(node, Group):
                first = node[1] if len(node) > 1 else ""
                term = first.head if isinstance(first, Group) else ""
                is_own = node.head == EQUALS and term in own - self.scope.value_functions
                is_own |= node.head == "not" and term in self.outside
                if node.head == "and":
                    nodes[index] = self._certain(node)
                elif is_own or node.head == "probabilistic" not in self.scope.predicates:
                    self._entries.append(node)
                    nodes[index] = copy(node, [])
        return copy(section, nodes)

    def _sense(self, section: Group, actions: dict[str, Action]) -> tuple[Sensor, Action | None]:
        scope, name = self.scope, name_at(section, 1, "the sensor's name")
        # The objects that a sensor names do not become constants, which a policy's digest covers.
        scope.in_domain = False
        own = (":after",) if ":after" in section else (":cost", ":effect")
        keys = self.keyword_indices(
            section,
            2,
            ":parameters",
            ":precondition",
            ":noise",
            *_ERRORS,
            *own,
            needs=(":observes",),
        )
        parameters = self.variables_at(section, keys, ":parameters")
        bound, action = dict(bind(parameters)), None
        if ":after" in keys:
            host, variables = self._host(section, keys[":after"], actions, bound)
            condition = self.condition_at(section, keys, ":precondition", bound)
        else:
            shared = [key for key in (":parameters", ":precondition", ":effect") if key in keys]
            words = [word for key in shared for word in (key, section[keys[key]])]
            action = read_action(scope, copy(section, [":action", name, *words]))
            if ":cost" in keys:
                cost = read_amount(scope, section, keys[":cost"], bound)
                if isinstance(cost, Fraction) and cost < 0:
                    raise expected("a cost of 0 or more", section, keys[":cost"], "remove the sign")
                action = replace(action, costs=(*action.costs, Cost(cost)))
            host, variables, condition = name, (), TRUE
        term = self.form_reader.quantity(section[keys[":observes"]], bound)
        for key in set(_ERRORS if term else (":noise",)) & keys.keys():
            hint = "a real quantity has :noise, and a condition :false-positive and :false-negative"
            raise input_error(
                f"{key} does not fit what this observes", section.at(keys[key] - 1), hint
            )
        if term and ":noise" not in keys:
            raise input_error("this :sense has no :noise", section, "add its standard deviation")
        errors = (
            (read_amount(scope, section, keys[":noise"], bound),)
            if term
            else tuple(
                self.form_reader.probability(section, keys[k], bound) if k in keys else Fraction()
                for k in _ERRORS
            )
        )
        if term and isinstance(errors[0], Fraction) and errors[0] <= 0:
            raise expected("a standard deviation above 0", section, keys[":noise"], "write 0.05")
        head = Atom(name, tuple(bound[p.name].name for p in parameters), section.at(1))
        observes = term or self.condition_at(section, keys, ":observes", bound)
        return Sensor(head, host, variables, condition, observes, errors), action

    def _host(
        self, section: Group, index: int, actions: dict[str, Action], bound: dict[str, Variable]
    ) -> tuple[str, tuple[Variable, ...]]:
        """Makes `bound` use the action's variables. Returns its name, and the other variables."""
        pattern = child(section, index, "an action", ":after (move ?from ?to)")
        if (action := actions.get(pattern.head)) is None:
            raise expected("an action", pattern, 0, suggest(pattern.head, actions, "define it"))
        names = [parameter.name for parameter in action.parameters]
        require_length(pattern, len(names) + 1, f"({' '.join([action.name, *names])})")
        free = dict(bound)
        for at, parameter in enumerate(action.parameters, 1):
            if not isinstance(word := pattern[at], str) or free.pop(word, None) is None:
                raise expected("another of the :parameters", pattern, at, "list each one once")
            bound[word] = parameter
        for word, variable in free.items():
            names.append(fresh(word, names))
            bound[word] = Variable(names[-1], variable.types)
        return action.name, tuple(bound[word] for word in free)

    def _normal(self, entry: Group) -> tuple[Fact, tuple[float, float]] | None:
        if entry.head != EQUALS or not (term := self.form_reader.quantity(entry[1], {})):
            return None
        require_length(entry, 3, "(= (quantity object ...) (normal MEAN DEVIATION))")
        mean, deviation = self.form_reader.normal(entry, 2, {})
        if not (isinstance(mean, Fraction) and isinstance(deviation, Fraction)):
            raise expected("numbers", entry, 2, "write (normal 1.5 0.2)")
        return (term.function, *term.args), (float(mean), float(deviation))

    def finish(self, sections: Sections, task: Task) -> Task:
        """Return the task with its sensors, its priors and all else that is uncertain."""
        scope, forms, each = self.scope, self.form_reader, self.read_each
        in_domain, scope.in_domain = scope.in_domain, False
        known = {action.name: action for action in task.actions}
        senses: tuple[tuple[Sensor, Action | None], ...] = ()
        for is_attached in (False, True):
            own = [s for s in sections[":sense"] if (":after" in s) is is_attached]
            senses += each(own, partial(self._sense, actions=known))
            known |= {action.name: action for _, action in senses if action}
        uncertainty = Uncertainty()
        for part in self.parts:
            uncertainty = part.read_into(sections, uncertainty)
        real = [e for e in self._entries if e.head == EQUALS and e[1][0] in forms.quantities]
        normals = dict(filter(None, each(real, self._normal)))
        entries = each(
            [e for e in self._entries if e not in real],
            lambda e: self.literals_at(copy(e, [e]), 0, {}),
        )
        scope.in_domain = in_domain
        draws = tuple(parts for parts in entries if any(part.condition != TRUE for part in parts))
        stated = [effect for parts in entries if parts not in draws for effect in parts]
        given = [ground(effect.atom, {}) for effect in stated if effect.adds]
        denied = {ground(effect.atom, {}): effect.atom for effect in stated if not effect.adds}
        for fact in sorted(denied.keys() & set(task.init)):
            message = f"({' '.join(fact)}) is both true and false in :init"
            scope.error(message, denied[fact].place, "keep one of them")
        assumed = (assumption.effects for assumption in uncertainty.assumptions)
        doubted = (effect for parts in (*draws, *assumed) for effect in parts)
        uncertainty = replace(
            uncertainty,
            forms=forms.forms,
            hidden=frozenset(self._hidden | {effect.atom.predicate for effect in doubted}),
            outside=frozenset(self.outside),
            valued=frozenset(forms.valued),
            quantities=forms.quantities,
            estimators=self._estimators,
            sensors=tuple(sensor for sensor, _ in senses),
            draws=draws,
            normals=normals,
            settings=forms.settings,
            denied=frozenset(denied),
            texts=self._texts(sections),
        )
        task = replace(
            task,
            actions=(*task.actions, *(action for _, action in senses if action)),
            predicates={**task.predicates, **dict.fromkeys(forms.forms, ())},
            constants=frozenset(scope.constants),
            init=tuple(dict.fromkeys((*task.init, *given))),
            extensions={**task.extensions, uncertainty.keyword: uncertainty},
        )
        if (
            task.name
            and not sections[":goal"]
            and not any(n.startswith(("increase ", "decrease ")) for n in forms.forms)
        ):
            scope.error(
                "the problem has no goal",
                next(iter(sections[":domain"]), None),
                "add (:goal CONDITION)",
            )
        check_uncertainty(scope, task, uncertainty)
        return with_virtual_objects(task, set(task.init))

    def _texts(self, sections: Sections) -> dict[str, list[str]]:
        def texts(*heads: str) -> list[str]:
            return [text_of(section) for head in heads for section in sections[head]]

        factor_of = [entry for part in self.parts for entry in part.sections.items()]
        for_problem = [head for head, kinds in factor_of if "problem" in kinds]
        for_domain = [head for head, _ in factor_of if head not in for_problem]
        domain = texts(":belief", *for_domain, ":derived", ":action", ":sense", ":uncertainty")
        entries = [f"(:init {' '.join(map(text_of, self._entries))})"] * bool(self._entries)
        return {
            "domain": [*map(text_of, self._variables), *domain],
            "problem": [*texts(*for_problem, ":goal-reward"), *entries],
            "goal": [text_of(section[-1]) for section in sections[":goal"]] or ["(and)"],
        }


class UncertaintyPart(BlockReader):
    """The reader of a block that adds to a task's `Uncertainty`. The `BeliefReader` calls it."""

    needs = (BeliefReader,)
    order = 95

    def prepare(self, sections: Sections) -> None:
        """Register with the reader of beliefs, which calls the other methods."""
        self.beliefs = self.scope.reader(BeliefReader)
        self.beliefs.parts.append(self)

    def declare_variables(self, sections: Sections) -> None:
        """Declare its variables, after those of `:belief` and before any condition is read."""

    def read_into(self, sections: Sections, uncertainty: Uncertainty) -> Uncertainty:
        """Return the uncertainty with what its sections say."""
        return uncertainty
