"""What `plan view` draws of a robot: its looks, its timing, and the contact of an invalid plan."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pybullet_data
import pytest
import trimesh
from support import ROOT, shipped, write

from benchmarks.trajectories import exported
from pddlx import api
from pddlx.language import read_plan
from pddlx.plugins.bullet.models.urdf import read_urdf
from pddlx.plugins.bullet.models.visuals import link_visuals
from pddlx.viewing.recording import record_plan

STORED = ROOT / "tests/stored/release-1/robot-plans"
RED, PLAIN = (0.95, 0.08, 0.08), [(0.1, 0.2, 0.3)]


def test_the_film_has_the_times_of_the_trajectory():
    task = api.load(*shipped("arms", "hand-over"))
    found = read_plan(STORED / "arms.hand-over.plan", task)
    film = record_plan(task, found, (), 0).film
    assert film.spans[1:] == [(s["start"], s["end"]) for s in exported(task, found)["steps"]]
    cup = np.array([frame[-1].position for frame in film.frames])
    assert np.linalg.norm(np.diff(cup, axis=0), axis=1).max() < 0.12
    assert cup[-1] == pytest.approx(found.steps[-1].writes[0].value[:3], abs=1e-4)


def test_a_link_looks_as_its_visual_mesh():
    folder = Path(pybullet_data.getDataPath(), "franka_panda")
    shapes = [
        each.shape for each in link_visuals(read_urdf(folder / "panda.urdf"), PLAIN)["panda_link3"]
    ]
    points = np.vstack([shape.vertices for shape in shapes])
    whole = trimesh.load(folder / "meshes/visual/link3.obj", force="mesh")
    assert np.allclose([points.min(0), points.max(0)], whole.bounds, atol=0.002)
    assert len({shape.color for shape in shapes}) > 1
    assert sum(len(shape.triangles) for shape in shapes) > 3000


def test_collision_shapes_stand_in_for_visuals_that_cannot_be_read(tmp_path):
    box = '<geometry><box size="1 1 1"/></geometry>'
    mesh = '<visual><geometry><mesh filename="{}"/></geometry></visual>'
    visuals = {
        "named": f'<visual>{box}<material name="green"/></visual>',
        "missing": mesh.format("none.dae"),
        "damaged": mesh.format("bad.obj"),
        "unseen": "",
    }
    parts = [f'<link name="{n}">{v}<collision>{box}</collision></link>' for n, v in visuals.items()]
    joint = '<joint name="{0}" type="fixed"><parent link="named"/><child link="{0}"/></joint>'
    parts += [joint.format(name) for name in list(visuals)[1:]]
    parts.append('<material name="green"><color rgba="0.2 0.8 0.2 1"/></material>')
    file, _ = write(tmp_path, r_urdf=f'<robot name="r">{"".join(parts)}</robot>', bad_obj="f 1 2 x")
    found = link_visuals(read_urdf(file), PLAIN)
    assert [[each.shape.color for each in found[name]] for name in visuals] == [
        [(0.2, 0.8, 0.2)], PLAIN, PLAIN, [],
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("name", "scene", "post"),
    [
        ("panda.problem-2-0", "scene-2-0", (0.5, 0.15, 0.45)),
        ("arms.hand-over", "hand-over", (0.5, 0.17, 0.3)),
        ("mobile.problem", "scene", (0.5, 0.2, 0.3)),
    ],
)
def test_an_invalid_plan_ends_at_its_contact(tmp_path, name, scene, post):
    domain, problem = shipped(*name.split("."))
    text = (problem.parent / f"{scene}.yaml").read_text()
    more = f"bodies:\n  pole: {{box: [0.03, 0.03, 0.6], position: {list(post)}}}"
    (tmp_path / f"{scene}.yaml").write_text(text.replace("bodies:", more))
    task = api.load(domain, shutil.copy(problem, tmp_path))
    recording = record_plan(task, read_plan(STORED / f"{name}.plan", task), (), 0)
    assert "hits 'pole'" in recording.verdict.reason
    *earlier, last = recording.sections[recording.verdict.step].frames
    assert not any(shape.color == RED for frame in earlier for shape in frame)
    assert [s for s in last if s.color == RED and s.position == pytest.approx(post)]
    # The pin is on the pole's surface.
    assert (
        np.abs(np.subtract(last[-1].position, post)) - (0.015, 0.015, 0.3)
    ).max() == pytest.approx(0, abs=0.004)


@pytest.mark.parametrize("value", ["text", 3, (), ((1, 2),), (((1e30,) * 7,) * 3,) * 2])
@pytest.mark.parametrize("term", ["path", "grip", "conf", "pose"])
def test_a_step_with_values_of_any_form_is_drawn_up_to(term, value):
    task = api.load(*shipped("arms", "regrasp"))
    first, *others = (found := read_plan(STORED / "arms.regrasp.plan", task)).steps
    writes = tuple(replace(w, value=value) if w.term[0] == term else w for w in first.writes)
    recording = record_plan(
        task, replace(found, steps=(replace(first, writes=writes), *others)), (), 0
    )
    assert (recording.verdict.step, len(recording.film.frames)) == (1, 1)
