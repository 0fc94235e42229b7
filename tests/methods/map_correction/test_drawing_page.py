"""The page on which strokes are drawn, in a browser."""

import io
import json
import shutil

import numpy as np
import pytest
from PIL import Image
from support import ROOT, plan

from pddlx.methods.map_correction.corrections import read_corrections

GRAPH, CORRECTIONS = (ROOT / "problems/drift" / name for name in ("graph.json", "corrections.yaml"))


def screen(page, point):
    box, (x, y) = page.locator("canvas").bounding_box(), page.evaluate("toScreen", list(point))
    return box["x"] + x, box["y"] + y


def drag(page, start, end, button="left"):
    page.mouse.move(*screen(page, start))
    target = screen(page, end)
    page.mouse.down(button=button)
    page.mouse.move(*target, steps=2)
    page.mouse.up(button=button)


def show(page, first, last):
    for name, value in (("#first", 0), ("#last", last), ("#first", first)):
        page.fill(name, str(value))


def draw(page, correction):
    page.check(f"[value={correction.mode}]")
    for stroke in correction.strokes:
        show(page, *(stroke.poses or (0, 159)))
        drag(page, stroke.start, stroke.end)


def save(page, folder):
    with page.expect_download() as download:
        page.click("#save")
    download.value.save_as(path := folder / download.value.suggested_filename)
    return path


@pytest.fixture(scope="module")
def drifted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drifted")
    assert (
        plan("map", "fix", shutil.copy(GRAPH, folder / "<!--<script>"), "-o", folder).returncode
        == 0
    )
    return folder / "draw.html"


def test_strokes_that_are_drawn_in_two_rounds_correct_the_map(opened, drifted, tmp_path):
    page, (*shipped, last) = opened(drifted), read_corrections(CORRECTIONS)
    for correction in shipped:
        draw(page, correction)
    first_round = read_corrections(file := save(page, tmp_path))
    for ours, theirs in zip(first_round, shipped, strict=True):
        assert (ours.mode, ours.round) == (theirs.mode, 1)
        for one, other in zip(ours.strokes, theirs.strokes, strict=True):
            assert one.poses == other.poses
            assert one.start + one.end == pytest.approx(other.start + other.end, abs=0.02)
    assert plan("map", "fix", GRAPH, file, "-o", tmp_path).returncode == 0

    # The west wall of the last room has moved by a metre, to where it really is.
    page = opened(tmp_path / "draw.html")
    assert page.locator("li").all_inner_texts()[0] == "collinear, applied"
    moved = last.strokes[1]._replace(start=(0, 5.4), end=(0, 7.6))
    page.fill("#error", "0.08")
    draw(page, last._replace(strokes=(last.strokes[0], moved)))
    both = read_corrections(save(page, tmp_path))
    assert [(c.round, c.pointing_error) for c in both] == [*[(1, 0.05)] * 4, (2, 0.08)]
    assert [s[:3] for c in both[:4] for s in c.strokes] == [
        s[:3] for c in first_round for s in c.strokes
    ]
    done = plan("map", "fix", GRAPH, file, "-o", tmp_path, "--format", "json")
    areas = json.loads(done.stdout)["inconsistency"]
    assert done.stderr == "" and areas["after"] < 0.2 * areas["before"]


def test_the_page_refuses_a_stroke_on_nothing_and_can_undo(opened, drifted):
    page = opened(drifted)
    assert page.inner_text("h1") == "<!--<script>"
    drag(page, (1, 0.5), (3, 0.5))
    assert "too few points" in page.inner_text("#status") and page.is_disabled("#undo")
    drag(page, (0.5, 0), (3.5, 0))
    page.click("#save")
    assert "no partner" in page.inner_text("#status")
    drag(page, (0, 0.5), (0, 2.5))
    assert page.locator("li").all_inner_texts() == ["colocated"]
    page.click("#undo")
    page.keyboard.press("Control+z")
    assert page.input_value("#text") == "format: 1\ncorrections: []\n" and page.is_disabled("#undo")


def test_walls_are_shown_where_they_are_after_zooming_and_panning(opened, drifted):
    page = opened(drifted)

    def darkest(point):
        (x, y), image = screen(page, point), Image.open(io.BytesIO(page.screenshot()))
        return np.asarray(image.convert("L").crop((x - 8, y - 8, x + 8, y + 8))).min()

    page.mouse.move(*(start := screen(page, (2, 0))))
    scale = page.evaluate("view.scale")
    page.mouse.wheel(0, -100)
    page.wait_for_function(f"view.scale > {scale}")
    drag(page, (2, 0), (3, 2), "right")
    assert screen(page, (1, -2)) == pytest.approx(start, abs=3)
    assert darkest((2, 0)) < 150 and darkest((2.5, 0.5)) == 255
    show(page, 100, 159)
    assert darkest((2, 0)) > 200


def test_strokes_on_matched_scans_are_refused_on_the_wheels_map(opened, tmp_path):
    command = ("map", "fix", GRAPH, "-o", tmp_path)
    assert plan(*command, "--match-scans").returncode == 0
    page = opened(tmp_path / "draw.html")
    page.check("[value=perpendicular]")
    drag(page, (0.5, 0), (3.5, 0))
    drag(page, (0, 0.5), (0, 2.5))
    file = save(page, tmp_path)
    assert len(read_corrections(file, is_matched=True)) == 1
    done = plan(*command, file)
    assert done.returncode == 2 and "made with --match-scans" in done.stderr
