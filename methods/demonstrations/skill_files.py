"""Reads and writes the JSON file that keeps the movement primitives of a learned domain."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...plugins import BadInput
from ...seams.executives import read_document
from .columns import GRIPPER
from .poses import Array, is_numbers, matrix_of, pose_of
from .primitives import MOST_WEIGHTS, Primitive
from .skills import WORLD, Example, Skill

KIND, FORMAT = "movement primitives", 1


def skills_text(skills: Mapping[str, Skill]) -> str:
    """Return the file's text, with a line for each skill and for each demonstration."""

    def line(fields: object) -> str:
        return json.dumps(fields, ensure_ascii=False, separators=(",", ":"))

    entries = []
    for name, skill in skills.items():
        head = {"target": skill.target, "carried": skill.carried, "goal": pose_of(skill.goal)}
        head |= {
            "turns": skill.turns,
            "settings": {t: _short(v) for t, v in skill.settings.items()},
        }
        examples = ",\n".join(f"  {line(_example_fields(each))}" for each in skill.examples)
        entries.append(f' {line(name)}:{line(head)[:-1]},"examples":[\n{examples}]}}')
    return f'{{"kind":"{KIND}","format":{FORMAT},"skills":{{\n' + ",\n".join(entries) + "}}\n"


def _example_fields(example: Example) -> dict[str, Any]:
    parts = {
        name: {key: _short(value) for key, value in vars(primitive).items()}
        for name, primitive in example.parts.items()
    }
    return {"name": example.name, "seconds": _short(example.seconds), "parts": parts}


def _short(value: Any) -> Any:
    return list(map(_short, value)) if np.ndim(value) else round(float(value), 4) + 0.0


def read_skills(path: str | os.PathLike[str]) -> dict[str, Skill]:
    """Return the skills in a file. Raises `InputError` or `BadInput` if it is not such a file."""
    data, _ = read_document(path, KIND, FORMAT)
    skills, name = {}, None
    try:
        for name, fields in data["skills"].items():
            skills[name] = _skill(fields)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        why = f"it has no {error}" if isinstance(error, KeyError) else "a field has the wrong form"
        what = "this file" if name is None else f"the skill '{name}'"
        hint = "write it again with 'plan learn actions'"
        raise BadInput(f"{what} is damaged: {why}", hint=hint, file=path) from None
    return skills


def _skill(fields: Mapping[str, Any]) -> Skill:
    target, carried, settings = fields["target"], fields["carried"], dict(fields["settings"])
    _require(target in (GRIPPER, WORLD) or (isinstance(target, int) and target >= 0))
    _require(carried is None or (isinstance(carried, int) and carried >= 0))
    _require(is_numbers(list(settings.values())) and all(map(str.split, settings)))
    examples = []
    for each in fields["examples"]:
        sizes = dict.fromkeys(settings, 1)
        sizes |= {"position": 3, "rotation": 3} if "position" in each["parts"] else {}
        parts = {name: _primitive(each["parts"][name], size) for name, size in sizes.items()}
        _require(is_numbers([each["seconds"]]) and each["seconds"] >= 0)
        examples.append(Example(str(each["name"]), each["seconds"], parts))
    _require(bool(examples))
    goal = matrix_of(fields["goal"])
    return Skill(target, carried, goal, bool(fields["turns"]), settings, examples)


def _primitive(fields: Mapping[str, Any], dimensions: int) -> Primitive:
    def array(rows: list[Any], *shape: int) -> Array:
        _require(all(map(is_numbers, rows if shape[1:] else [rows])))
        _require((values := np.array(rows, float)).shape == shape)
        return values

    _require(2 <= (size := len(fields["weights"])) <= MOST_WEIGHTS)
    return Primitive(
        array(fields["displacement"], dimensions),
        array(fields["weights"], size, dimensions),
        array(fields["progress"], size),
    )


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError
