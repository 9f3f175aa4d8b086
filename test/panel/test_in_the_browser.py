"""An operator at the panel in headless Chromium. The simulator's truth is the judge."""

import contextlib
import os
import re
import shutil
import signal
import time

import numpy as np
import pytest

from festo_driver.cell.model import gantry_of
from festo_driver.panel.session import CLICK_LIFE
from support.live import wait_for
from support.panel_stack import address_of, with_panel
from support.rig import make_config

if not (shutil.which("chromium") or shutil.which("chromium-browser")):
    pytest.skip("needs Chromium", allow_module_level=True)
expect = pytest.importorskip("playwright.sync_api").expect

from bench.browser import (  # noqa: E402
    LAPTOP,
    TABLET,
    Cable,
    button,
    chromium,
    hold,
    launch,
    open_panel,
    show_tab,
)

MARKUP = "<img src=x onerror=window.ran=1>"
BENCH = {"lower": [0.3, -0.6, 0.0], "upper": [0.6, -0.3, 0.6]}
START = (0.1, 0.1, 0.05, 0, 0, 0)
X_FORWARD = "Jog axis 1 forward"
PROGRAM = """version: 1
steps:
  - joints: [150mm, 100mm, 50mm, 0, 0, 0]
  - joints: [150mm, 400mm, 50mm, 0, 0, 0]
    speed: 25%
  - joints: [120mm, 380mm, 80mm, 0, 0, 0]
"""


@pytest.fixture(scope="module")
def cell():
    # The shipped timeout: a longer one would lock a jog out for longer after a stop.
    config = {"workspace": {"keep_out": {"bench": BENCH}}, "cycle": {"stream_timeout": 0.2}}
    with with_panel(config=config, homed=False) as stack:
        yield stack


@pytest.fixture(scope="module")
def browser():
    with chromium(webgl=False) as browser:
        yield browser


@pytest.fixture(scope="module")
def profile(browser):
    """One for all pages, so that the libraries are loaded once."""
    return browser.new_context(viewport=LAPTOP)


@pytest.fixture
def visit(cell, profile):
    mishaps = []

    def note_request(request):
        if not request.url.startswith(("http://127.0.0.1:", "data:", "blob:")):
            mishaps.append(request.url)

    def visit(url=None):
        page = profile.new_page()
        page.on("pageerror", lambda error: mishaps.append(error))
        page.on("request", note_request)
        open_panel(page, url or address_of(cell))
        # Until the page has learnt the server's clock, its clicks count as late.
        wait_for(lambda: time.monotonic() - page.evaluate("panel.now()") < 0.05, "the clock")
        # The server may not have noticed in time that the last test's page is closed.
        if len(profile.pages) == 1 and page.locator(".seat").inner_text() == "Watching":
            button(page, "Take control").click()
        return page

    yield visit
    for page in profile.pages:
        print(page.inner_text("body"))  # shown if the test fails
        page.close()
    assert mishaps == []


@pytest.fixture
def stack(cell):
    cell.sim.clear()
    cell.stop()
    cell.robot.ready()
    cell.robot.set_speed(1.0)
    cell.robot.move_joints(START)
    return cell


@pytest.fixture
def page(stack, visit):
    page = visit()
    expect(page.get_by_text("You have control")).to_be_visible()
    return page


def says(page, headline):
    expect(page.locator(".headline")).to_have_text(headline)


def arrives(stack, joints):
    stack.arrives(joints, 3e-4)
    stack.wait_for_rest()


def jog_x(page, stack):
    button(page, "Medium").click()
    hold(page, X_FORWARD, lambda: stack.velocity[0] > 0.07)


def brakes_by_itself(stack):
    """Long before the end of the range would stop it."""
    stack.wait_for_rest()
    assert stack.position[0] < 0.8
    assert stack.robot.status().ready


def fill(page, **values):
    for label, value in values.items():
        page.get_by_label(label, exact=True).fill(str(value))


def test_a_newcomer_is_led_from_motors_off_to_ready(cell, visit):
    page = visit()
    expect(page.get_by_text("SIMULATION")).to_be_visible()
    says(page, "The motors are off")
    expect(button(page, X_FORWARD)).to_be_disabled()
    button(page, "Enable").click()
    says(page, "Not homed: X, Y, Z, ROTZ, ROTY, ROTX")
    assert cell.powered.all()
    button(page, "Home one").click()
    button(page, "Home Z").click()
    says(page, "Not homed: X, Y, ROTZ, ROTY, ROTX")
    button(page, "Home all").click()
    says(page, "Ready")
    arrives(cell, (0.01, 0.01, 0.01, 0, 0, 0))
    expect(page.locator(".readout .value").first).to_have_text("10.0")


def test_jogs_follow_the_chosen_frame_and_end_on_release_or_lost_focus(stack, page):
    jog_x(page, stack)
    page.mouse.up()
    brakes_by_itself(stack)
    assert stack.position[1:] == pytest.approx(START[1:], abs=1e-4)

    button(page, "Base").click()
    button(page, "Slow").click()
    hold(page, "Jog axis 3 forward", lambda: stack.position[2] < 0.045)  # up is joint_z back
    page.mouse.up()
    stack.wait_for_rest()

    button(page, "Joints").click()
    jog_x(page, stack)
    page.evaluate("dispatchEvent(new Event('blur'))")
    brakes_by_itself(stack)


def test_closing_the_tab_ends_a_jog(stack, page):
    jog_x(page, stack)
    page.close()
    brakes_by_itself(stack)


def test_a_dead_connection_ends_a_jog_and_what_it_held_up_moves_nothing(stack, visit):
    with contextlib.closing(Cable(address_of(stack))) as cable:
        page = visit(cable.url)
        jog_x(page, stack)
        cable.is_cut = True
        button(page, "Disable").dispatch_event("click")
        clicked = time.monotonic()
        brakes_by_itself(stack)
        rest = stack.position
        expect(page.get_by_text("No connection to the driver")).to_be_visible()
        wait_for(lambda: time.monotonic() > clicked + CLICK_LIFE, "the click to grow old")
        cable.is_cut = False
        expect(page.get_by_text("arrived late, and was ignored")).to_be_visible()
        expect(page.locator("[data-held]")).to_have_count(0)
        assert stack.position == pytest.approx(rest, abs=1e-4)
        assert stack.powered.all()


def test_a_target_is_judged_before_the_robot_goes_there(stack, page):
    show_tab(page, "Move")
    expect(page.get_by_text("Reachable")).to_be_visible()
    fill(page, X=1500)
    expect(page.get_by_text("320 mm above its upper limit")).to_be_visible()
    expect(button(page, "Go")).to_be_disabled()
    fill(page, X=1000, Y=1000, Z=700)
    expect(page.get_by_text("would enter 'bench'")).to_be_visible()
    expect(button(page, "Go")).to_be_disabled()
    fill(page, X="16 cm", Y="120,0", Z=60, ROTZ="10°")
    expect(page.get_by_text("ROTZ 10.0°")).to_be_visible()
    button(page, "Go").click()
    arrives(stack, (0.16, 0.12, 0.06, np.radians(10), 0, 0))

    button(page, "XYZ").click()
    expect(page.get_by_label("Roll")).to_have_value("180")
    fill(page, X=-400, Y=450, Z=940)
    expect(page.get_by_text("X 190.0 mm, Y 140.0 mm, Z 80.0 mm")).to_be_visible()
    button(page, "Go").click()
    arrives(stack, (0.19, 0.14, 0.08, np.radians(10), 0, 0))


def test_a_blocked_target_is_reached_by_a_route_that_is_shown_first(stack, page):
    before, beyond = (0.8, 0.95, 0.5, 0, 0, 0), (0.95, 0.8, 0.5, 0, 0, 0)
    stack.robot.move_joints(before, route=True)
    stack.robot.teach("before")
    show_tab(page, "Move")
    fill(page, X=1000, Y=1000, Z=700)  # inside it
    expect(page.get_by_text("would enter 'bench'")).to_be_visible()
    expect(button(page, "Find a route")).to_be_disabled()
    fill(page, X=950, Y=800, Z=500, ROTZ=0, ROTY=0, ROTX=0)
    button(page, "Find a route").click()
    expect(page.get_by_text("Reachable by a route of")).to_be_visible()
    assert stack.position == pytest.approx(before, abs=3e-4)
    button(page, "Go").click()
    arrives(stack, beyond)

    show_tab(page, "Poses")
    button(page.locator(".entry", has_text="before"), "Go there").click()
    button(page, "Take the route").click()
    arrives(stack, before)
    stack.robot.forget("before")


def test_poses_are_taught_and_reached_and_their_names_stay_text(stack, page):
    show_tab(page, "Poses")
    fill(page, **{"Pose name": MARKUP})
    button(page, "Teach here").click()
    expect(page.get_by_text(MARKUP)).to_be_visible()  # in the list, or in the refusal
    fill(page, **{"Pose name": "parked"})
    button(page, "Teach here").click()
    entry = page.locator(".entry", has_text="parked")
    expect(entry).to_contain_text("X -490.0 mm")
    stack.robot.move_joints((0.13, 0.12, 0.06, 0, 0, 0))
    button(entry, "Go there").click()
    arrives(stack, START)
    button(entry, "Forget").click()
    button(page, "Forget it").click()
    expect(entry).to_have_count(0)
    assert "parked" not in stack.robot.taught().poses
    assert page.locator("img").count() == 0


def test_a_program_is_stepped_paused_and_finished_with_its_line_shown(stack, page):
    folder = stack.folder / "data" / "simulator" / "programs"
    folder.mkdir(parents=True)
    (folder / f"{MARKUP}.yaml").write_text(PROGRAM, encoding="utf-16", newline="\r\n")
    show_tab(page, "Program")
    button(page, "Open").click()
    button(page, f"{MARKUP}.yaml").click()
    expect(page.locator(".listing")).to_contain_text("380mm")
    button(page, "Step").click()
    arrives(stack, (0.15, 0.1, 0.05, 0, 0, 0))
    says(page, "Paused")
    expect(page.locator(".current")).to_contain_text("4    - joints: [150mm, 400mm")
    stack.robot.set_speed(0.05)  # so that the step outlasts any click
    button(page, "Resume").click()
    wait_for(lambda: stack.position[1] > 0.101, "the second step")
    button(page, "Pause").click()
    says(page, "Paused")
    wait_for(lambda: abs(stack.velocity).max() < 1e-3, "the pause")
    assert stack.position[1] < 0.39
    stack.robot.set_speed(1.0)
    button(page, "Resume").click()
    expect(page.get_by_text("Finished.")).to_be_visible()
    arrives(stack, (0.12, 0.38, 0.08, 0, 0, 0))

    button(page, "Edit").click()
    fill(page, **{"Program text": PROGRAM.replace("380mm", "9m")})
    button(page, "Use it").click()
    button(page, "Run").click()
    expect(page.get_by_text(f"{MARKUP}.yaml, line 6")).to_be_visible()
    expect(page.locator(".current")).to_contain_text("9m")
    assert stack.position == pytest.approx((0.12, 0.38, 0.08, 0, 0, 0), abs=3e-4)
    assert page.locator("img").count() == 0


def test_the_robot_recovers_from_an_open_door(stack, page):
    show_tab(page, "Faults")
    button(page, "door-open").click()
    says(page, "Stopped by a fault")
    expect(page.locator(".state")).to_contain_text("is a door open")
    assert not stack.powered.any()
    button(page, "Remove all causes").click()
    expect(page.get_by_text("The causes are gone.")).to_be_visible()
    button(page, "Reset").click()
    button(page, "Enable").click()
    says(page, "Ready")
    show_tab(page, "Jog")
    jog_x(page, stack)


def test_one_page_has_control_and_any_may_stop(stack, page, visit):
    other = visit()
    other.set_viewport_size(TABLET)
    expect(other.get_by_text("Watching")).to_be_visible()
    expect(button(other, X_FORWARD)).to_be_disabled()
    expect(button(other, "Disable")).to_be_disabled()
    expect(button(other, "STOP (Esc)")).to_be_in_viewport(ratio=1)
    track = page.locator(".q-slider")
    track.click(position={"x": track.bounding_box()["width"] / 10, "y": 14})
    wait_for(lambda: 0.08 < stack.robot.motion_status().speed < 0.14, "the override")
    for stop in (button(other, "STOP (Esc)").click, lambda: other.keyboard.press("Escape")):
        stack.stop()
        stack.robot.move_joints((1.1, *START[1:]), wait=False)
        wait_for(lambda: stack.velocity[0] > 0.03, "motion")
        expect(button(other, "Take control")).to_be_disabled()
        stop()
        stack.wait_for_rest()
        assert stack.position[0] < 0.9
    button(other, "Take control").click()
    expect(button(page, X_FORWARD)).to_be_disabled()
    jog_x(other, stack)
    page.keyboard.press("Escape")  # while the other's button stays down
    brakes_by_itself(stack)
    expect(other.locator("[data-held]")).to_have_count(0)


def test_the_plots_show_the_motion(stack, page):
    show_tab(page, "Plots")
    button(page, "Y").click()
    stack.robot.move_joints((0.1, 0.25, 0.05, 0, 0, 0))
    curves = "getElement(document.querySelector('.chart')).chart?.getOption().series"
    page.wait_for_function(f"Math.abs({curves}[1].data?.at(-1)[1] - 250) < 0.1")
    reference, measured, _, velocity, error = (
        np.array(each)[:, 1] for each in page.evaluate(f"{curves}.map(each => each.data)")
    )
    assert (reference.min(), reference.max()) == pytest.approx((100, 250), abs=0.1)
    assert 200 < velocity.max() < 700  # millimetres a second
    assert error.any()
    assert error == pytest.approx(reference - measured, abs=0.002)


def test_the_3d_view_shows_the_true_pose_the_box_and_the_running_path(stack, browser):
    named = "Object.entries(window).find(([key]) => key.startsWith('scene_'))?.[1].getObjectByName"
    stack.robot.move_joints((0.15, 0.2, 0.1, 0.5, 0.4, 0.3))
    truth = gantry_of(make_config()).forward(stack.position)
    with launch(browser.browser_type, webgl=True) as drawing:
        page = open_panel(drawing.new_page(viewport=LAPTOP), address_of(stack))
        matches = f"""truth => {named}('tool0_joint')?.matrixWorld.elements
            .every((value, index) => Math.abs(value - truth[index]) < 1e-3)"""
        page.wait_for_function(matches, arg=truth.T.ravel().tolist())
        assert page.evaluate(f"{named}('keep-out').position.toArray()") == pytest.approx(
            np.add(BENCH["lower"], BENCH["upper"]) / 2
        )
        stack.robot.move_joints((0.15, 1.0, 0.1, 0, 0, 0), speed=0.02, wait=False)
        page.wait_for_function(f"!!{named}('path')")
        stack.robot.stop()
        page.wait_for_function(f"!{named}('path')")


def test_objects_are_read_at_any_time_and_written_only_when_off_and_confirmed(stack, page):
    show_tab(page, "Drives")
    row, answer = page.get_by_role("row").nth(1), page.locator(".report")
    expect(row).to_contain_text(re.compile("operational.*operation enabled.*remote"))
    expect(page.get_by_text(re.compile(r"Bus load \d+%.*jitter"))).to_be_visible()
    button(page, "PDO mapping").click()
    expect(answer).to_contain_text(re.compile("TPDO1 +enabled .*statusword"))
    button(page, "Error history").click()
    expect(answer).to_contain_text("no errors")
    fill(page, **{"Object name or index": MARKUP})
    button(page, "Read").click()
    expect(answer).to_contain_text(f"unknown object '{MARKUP}'")
    fill(page, **{"Object name or index": "6081:00", "New value": 1234})
    expect(button(page, "Write")).to_be_disabled()
    button(page, "Disable").click()
    button(page, "Write").click()
    button(page, "STOP (Esc)").click(trial=True)  # the dialog does not cover it
    button(page, "Cancel").click()
    button(page, "Read").click()
    expect(answer).to_contain_text(re.compile("= (?!1234 )"))
    button(page, "Write").click()
    button(page, "Write it").click()
    expect(answer).to_contain_text("= 1234 ")
    assert "= 1234 " in stack.festo("drive", "read", "x", "6081:00").stdout


def test_a_killed_panel_ends_its_jog_and_comes_back(stack, page):
    before = address_of(stack)
    jog_x(page, stack)
    os.kill(stack.pid_of("panel.main"), signal.SIGKILL)
    brakes_by_itself(stack)
    wait_for(lambda: stack.log.count("The panel is at") == 2, f"a successor to {before}")
