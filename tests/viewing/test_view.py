"""`plan view`. The page is opened in headless Chromium, where that is installed."""

import io
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageSequence
from support import plan, shipped, write
from support.temporal import CELLAR, FUSE

from pddlx.language import read_task
from pddlx.planning import solve
from pddlx.viewing.recording import record_plan

DOMAIN = """(define (domain lamps) (:predicates (dark ?l) (lit ?l))
  (:action light :parameters (?l) :precondition (dark ?l)
    :effect (and (lit ?l) (not (dark ?l)))))"""
PROBLEM = """(define (problem <b>&amp) (:domain lamps) (:objects a </script><i>)
  (:init (dark a) (dark </script><i>)) (:goal (lit a)))"""
PAINTER = """from pddlx.plugins import Shape, picture

@picture
def lamps(context, moment):
    lit = moment.after.holds("lit", "a")
    yield [Shape.sphere(1).at((0, 0, 0), color=(1, 0, 0) if lit else (0, 0, 1))]
"""
STACK = shipped("stack", "problem")


def lamps(folder, steps, output, *flags):
    files = write(folder, domain_pddl=DOMAIN, problem_pddl=PROBLEM, plan_txt=steps)
    return plan("view", *files, "-o", folder / output, *flags)


def pixels(image):
    return np.asarray(image.convert("RGB"), dtype=int)


def test_a_plain_plan_gets_the_page_and_names_stay_text(tmp_path, opened):
    assert lamps(tmp_path, "(light </script><i>)\n(light a)", "plan.html").returncode == 0
    page = opened(tmp_path / "plan.html")
    assert page.inner_text("h1") == "<b>&amp"
    assert page.locator("nav button").all_inner_texts() == [
        "start",
        "(light </script><i>)",
        "(light a)",
    ]
    page.click("text=(light a)")
    assert (page.inner_text(".added"), page.inner_text(".deleted")) == ("(lit a)", "(dark a)")
    page.keyboard.press("ArrowUp")
    assert page.inner_text(".added") == "(lit </script><i>)"
    assert page.is_hidden("#stage")


def test_an_invalid_plan_opens_at_its_failure(tmp_path, opened):
    done = lamps(tmp_path, "(light a)\n(light a)\n(light a)", "plan.html")
    assert (done.returncode, done.stdout) == (1, "")
    page = opened(tmp_path / "plan.html")
    assert page.get_attribute("[aria-current=step]", "data-number") == "2"
    assert "(dark a) is false" in page.inner_text("li.failed")
    assert page.locator("nav .unreached").count() == 1


def test_the_playback_follows_the_selected_step(tmp_path, opened):
    plan(*STACK, "-o", tmp_path / "plan")
    assert plan("view", *STACK, tmp_path / "plan", "-o", tmp_path / "plan.html").returncode == 0
    page, shots = opened(tmp_path / "plan.html"), []
    for step in (0, 4):
        page.locator("nav button").nth(step).click()
        page.wait_for_function(f"now === scene.spans[{step}][1]")
        shots.append(pixels(Image.open(io.BytesIO(page.locator("#stage").screenshot()))))
    assert all((shot.min(2) < 200).mean() > 0.03 for shot in shots)
    assert (np.abs(shots[0] - shots[1]).max(2) > 40).mean() > 0.005
    page.locator("#time").fill(str(round(page.evaluate("scene.spans[2][0]") + 0.07, 2)))
    assert page.get_attribute("[aria-current=step]", "data-number") == "2"


def test_a_film_is_played_by_the_clock_with_other_pictures_on_it(tmp_path, opened):
    filmer = """from pddlx.plugins import Film, Shape, picture

@picture
def ball(context, moment):
    yield []

@ball.film
def rolling(context, moments):
    frames = [[Shape.sphere(1).at((x, 0, 0))] for x in (0, 8)]
    return Film([0, 4], frames, [(0, 0), (0, 4)])
"""
    files = write(tmp_path, filmer_py=filmer, painter_py=PAINTER)
    flags = [word for file in files for word in ("--plugin", file)]
    assert lamps(tmp_path, "(light a)", "plan.html", *flags).returncode == 0
    page = opened(tmp_path / "plan.html")
    page.evaluate("performance.now = () => window.passed ?? 0")
    page.click("#play")
    page.evaluate("window.passed = 1500")
    page.wait_for_selector('[data-time="1.5"]')
    assert page.inner_text("#clock") == "1.5 of 4.0 s"
    assert page.evaluate("stage.shapes.map((shape) => shape[4])") == [3, 0]
    write(tmp_path, filmer_py=filmer.replace("[0, 4], frames", "[4, 0], frames"))
    done = lamps(tmp_path, "(light a)", "plan.html", *flags)
    assert (done.returncode, "rising order" in done.stderr) == (4, True)


def test_the_steps_before_an_altered_value_are_still_drawn():
    task = read_task(*shipped("panda", "problem-2-0"))
    good = solve(task).plan
    name = good.steps[3].args[1]
    altered = replace(good, values={**good.values, name: (9.0, *good.values[name][1:])})
    recording = record_plan(task, altered, (), 0)
    assert recording.verdict.step == 3
    assert [bool(section.frames) for section in recording.sections] == [True] * 4 + [False] * 5


def test_a_mesh_of_any_size_is_drawn(tmp_path):
    large = PAINTER.replace(
        "Shape.sphere(1)", "Shape((s := Shape.sphere(1)).vertices, s.triangles * 100)"
    )
    assert (
        lamps(tmp_path, "", "plan.png", "--plugin", *write(tmp_path, painter_py=large)).returncode
        == 1
    )
    with Image.open(tmp_path / "plan.png") as image:
        assert pixels(image)[-150, 200].argmax() == 2
        assert pixels(image)[-150, 200, 0] < 50


def test_a_plugin_draws_its_own_picture_without_a_display(tmp_path):
    flags = ("--plugin", *write(tmp_path, painter_py=PAINTER))
    assert lamps(tmp_path, "(light a)", "plan.gif", *flags).returncode == 0
    with Image.open(tmp_path / "plan.gif") as gif:
        middles = [
            pixels(frame)[gif.height // 2, gif.width // 2] for frame in ImageSequence.Iterator(gif)
        ]
    assert [int(color.argmax()) for color in middles] == [2, 0]


def test_the_renderer_prints_nothing_of_its_own(tmp_path):
    done = lamps(tmp_path, "(light a)", "plan.png")
    assert "pybullet" not in done.stdout + done.stderr


@pytest.mark.parametrize("output", ["plan.png", "plan.gif"])
def test_a_picture_marks_a_failure_in_red(tmp_path, output):
    def red_frame(steps):
        lamps(tmp_path, steps, output)
        with Image.open(tmp_path / output) as image:
            image.seek(image.n_frames - 1)
            return (np.abs(pixels(image)[-1] - (0xB3, 0x26, 0x1E)).max(1) < 20).any()

    assert (red_frame("(light a)"), red_frame("(light a)\n(light a)")) == (False, True)


@pytest.mark.parametrize(
    ("output", "painter", "code", "words"),
    [
        ("plan.pdf", PAINTER, 2, ".html, .png or .gif"),
        ("plan.png", PAINTER.replace("yield [", "yield [1, "), 4, "a list of Shape"),
        (
            "plan.html",
            PAINTER.replace("Shape.sphere(1)", "Shape([(0, 0, 0)], [(0, 1, 2)])"),
            4,
            "triangles",
        ),
    ],
)
def test_a_wrong_ending_or_picture_is_named(tmp_path, output, painter, code, words):
    done = lamps(tmp_path, "(light a)", output, "--plugin", *write(tmp_path, painter_py=painter))
    assert (done.returncode, words in done.stderr, (tmp_path / output).exists()) == (
        code,
        True,
        False,
    )


def test_the_timeline_shows_activities_gaps_and_resources(tmp_path, opened):
    rover = shipped("rover", "problem")
    problem = rover[1].read_text().replace(":campaign tau", ":campaign <i>&tau")
    steps = "(drive 20) (observe v1) (drive 50) (measure-tau) (drive 130) (wait 160) (relay)"
    files = [rover[0], *write(tmp_path, problem_pddl=problem, plan_txt=steps)]
    for name in ("out.html", "out.png"):
        assert plan("view", *files, "-o", tmp_path / name).returncode == 0
    page = opened(tmp_path / "out.html")
    labels = page.locator("#timeline text").all_text_contents()
    assert {"drive", "relay", "<i>&tau: every 180", "170", "(energy)", "330", "(time)"} <= set(
        labels
    )
    first, _, last = (
        page.locator(f'#timeline [data-step="{n}"]').bounding_box() for n in (1, 3, 5)
    )
    assert last["width"] / first["width"] == pytest.approx(130 / 20, rel=0.05)
    page.locator('#timeline [data-step="2"]').click()
    assert page.inner_text("#title") == "(observe v1)"
    assert "(energy) = 270" in page.inner_text("#changes")
    assert (pixels(Image.open(tmp_path / "out.png")) == (0x3B, 0x6F, 0xB6)).all(axis=2).sum() > 5000


def test_a_durative_plan_is_a_timeline_with_its_failure(tmp_path, opened):
    steps = "2: (mend f) [4]\n0: (strike m) [5]"
    files = write(tmp_path, domain_pddl=CELLAR, problem_pddl=FUSE, plan_txt=steps)
    for name in ("out.html", "out.png", "out.gif"):
        assert plan("view", *files, "-o", tmp_path / name).returncode == 1
    page = opened(tmp_path / "out.html")
    strike, mend = (page.locator(f'#timeline [data-step="{n}"]') for n in (1, 2))
    first, second = strike.bounding_box(), mend.bounding_box()
    assert (second["x"] - first["x"]) / first["width"] == pytest.approx(2 / 5, rel=0.05)
    assert mend.get_attribute("fill") == "#b3261e" != strike.get_attribute("fill")
    strike.click()
    assert page.inner_text("#title") == "0: (strike m) [5]"
    assert "(light) at 0" in page.inner_text("#changes")
    assert "(light) at 5" in page.inner_text("#changes")


def test_the_timeline_of_a_long_plan_zooms_and_follows_the_chosen_step(tmp_path, opened):
    domain = """(define (domain long) (:predicates (done ?x)) (:functions (time))
      (:action do :parameters (?x) :effect (and (done ?x) (increase (time) 10))))"""
    names = [f"x{number}" for number in range(400)]
    problem = f"""(define (problem long) (:domain long) (:objects {" ".join(names)})
      (:init (= (time) 0)) (:campaign few :goals ((done x7) (done x300))))"""
    steps = "\n".join(f"(do {name})" for name in names)
    files = write(tmp_path, domain_pddl=domain, problem_pddl=problem, plan_txt=steps)
    assert plan("view", *files, "-o", tmp_path / "plan.html").returncode == 0
    page = opened(tmp_path / "plan.html")
    assert page.locator("#timeline text", has_text="x300").count() == 0
    page.locator('#timeline rect[data-step="301"]').last.click()  # The campaign's mark.
    assert page.inner_text("#title") == "(do x300)"
    for _ in range(3):
        page.click("text=Zoom in")
    page.wait_for_selector("#timeline text:text-is('x300')")
    page.click("nav button:text-is('(do x7)')")
    page.wait_for_selector("#timeline text:text-is('x7')")
    start, end = map(float, page.get_attribute("#timeline svg", "data-shown").split())
    assert start <= 70 < 80 <= end and end - start == pytest.approx(4000 / 27)
