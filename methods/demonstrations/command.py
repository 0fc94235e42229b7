"""Learn operators, their tests and their motions from demonstrations."""

import math
from pathlib import Path
from typing import Annotated, cast

from ...plugins import BadInput, nearest
from ...seams.commands import Argument, Exit, Invocation, Option, flags, require_writable, to_json

_ENOUGH = 5
"""With fewer demonstrations of an operator, chance alone makes conditions."""


def _tolerance(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        if 0 < (number := float(value.replace(",", "."))) < math.inf:
            return name.strip().lower(), number
    except ValueError:
        pass
    raise ValueError(f"'{text}' is not a name and a number above 0, as in distance=0.01")


class Flags(flags.FormatFlag):
    """The arguments of `plan learn actions`."""

    demos: Annotated[list[str], Argument("DEMOS...", "CSV files, or folders of them")]
    output: Annotated[str, Option("-o --output DIR", "for the domain and its primitives")]
    rules: Annotated[str | None, Option("--rules FILE", "manual rules to lay over the domain")] = (
        None
    )
    tolerances: Annotated[
        list[str],
        Option(
            "--tolerance NAME=VALUE",
            "of distance (0.02), angle (0.15), entropy (0.3) or one feature; repeatable",
            parser=_tolerance,
        ),
    ] = []
    verbose: Annotated[bool, Option("-v --verbose", "also say what was left out, and why")] = False
    quiet: Annotated[bool, Option("-q --quiet", "no warnings")] = False


def main(invocation: Invocation) -> Exit:
    """Run `plan learn actions`."""
    args = invocation.parse(Flags)
    from .columns import name_of
    from .evidence import TOLERANCES
    from .features import ARITIES
    from .manual_rules import ManualRules
    from .operators import learn_operators
    from .recordings import files_in, read_demonstrations
    from .report import report_fields, report_text
    from .skill_files import skills_text
    from .skills import fit_skill
    from .writer import HEADING, PRIMITIVES, domain_text, problem_text

    folder, files = Path(args.output), files_in(args.demos)
    _require_own(folder / "domain.pddl", HEADING)
    rules = ManualRules.read(args.rules) if args.rules else ManualRules()
    warn = (lambda *_, **__: None) if args.quiet else invocation.warn
    shown = read_demonstrations(files, warn)
    features = {*ARITIES, *(term[0] for each in shown for term in (*each.numbers, *each.states))}
    given = cast(list[tuple[str, float]], args.tolerances)
    tolerances = TOLERANCES | {name_of(name): value for name, value in given}
    for name in sorted(tolerances.keys() - features - TOLERANCES.keys()):
        hint = nearest(name, [*TOLERANCES, *sorted(features)])
        raise BadInput(f"--tolerance names '{name}', which is no feature", hint=hint)

    learned = learn_operators(shown, tolerances, rules.ignored(features))
    rules.apply(learned)
    skills = {each.name: skill for each in learned.operators if (skill := fit_skill(each))}
    report = report_fields(learned, skills, rules)
    texts = {
        PRIMITIVES: skills_text(skills),
        "report.txt": report_text(report, in_full=True),
        "domain.pddl": domain_text(learned, skills, rules),
    }
    if not (folder / "problem.pddl").exists():
        texts["problem.pddl"] = problem_text(learned, rules)
    _write(invocation, folder, texts, [*map(str, files), *filter(None, [args.rules])])

    for each in learned.operators:
        first, skill = each.demonstrations[0], skills.get(each.name)
        place = {"file": first.path, "line": first.line}
        if len(each.demonstrations) < _ENOUGH:
            message = (
                f"'{each.name}' rests on only {len(each.demonstrations)} of the demonstrations"
            )
            warn(message, hint="record about ten, and vary all that does not matter", **place)
        if not each.changes():
            hint = "record a feature that it changes, or widen --tolerance"
            warn(f"the demonstrations of '{each.name}' agree on no effect", hint=hint, **place)
        elif skill and skill.scatter > tolerances["distance"]:
            hint = "name the object that it aims at; as it is, the motion repeats the mean shift"
            warn(f"the demonstrations of '{each.name}' end in no one place", hint=hint, **place)
    as_json = args.format == "json"
    print(to_json({"operators": report}) if as_json else report_text(report, args.verbose), end="")
    return Exit.YES


def _require_own(path: Path, heading: str) -> None:
    try:
        is_foreign = path.is_file() and heading.encode() not in path.read_bytes()
    except OSError:
        is_foreign = True
    if is_foreign:
        hint = "choose another folder with -o"
        raise BadInput(f"will not overwrite {path}: it was not learned", hint=hint)


def _write(invocation: Invocation, folder: Path, texts: dict[str, str], inputs: list[str]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise BadInput(f"cannot make the folder {folder}: {error.strerror}") from None
    for name in texts:
        require_writable(str(folder / name), inputs)
    for name, text in texts.items():
        invocation.write(folder / name, text)
