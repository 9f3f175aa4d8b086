"""The link must neither flood its clients nor cost any of them the way to stop the robot."""

import contextlib
import itertools
import os
import threading

import pytest

from festo_driver.control import commands as cmd
from festo_driver.control.power import State
from festo_driver.cycle.link import Link
from festo_driver.cycle.messages import EVERY_CYCLE, Hello, NoteRefusal
from festo_driver.cycle.server import LinkServer, claim
from support.live import PATIENCE, wait_for
from support.rig import MIDDLE, Rig, at_planning_limits


@pytest.fixture
def served():
    """A ready rig behind a real link, and an essential client of it."""
    rig, name, done = Rig.ready(), f"test-link/{os.getpid()}", threading.Event()

    def serve(server):
        while not done.wait(0.002):
            rig.sim.advance_to(rig.engine.pacer.due)
            rig.engine.tick(server.receive)
            server.publish(rig.engine.pacer.cycles % 125 == 0, False)

    with claim(name, "taken") as listener, contextlib.ExitStack() as cleanup:
        thread = threading.Thread(target=serve, args=[LinkServer(listener, rig.engine)])
        thread.start()
        cleanup.callback(thread.join)
        cleanup.callback(done.set)
        link = cleanup.enter_context(Link(name, Hello("node", EVERY_CYCLE, essential=True)))
        assert link.wait_for(lambda: link.status, PATIENCE)
        yield rig, link


@pytest.mark.parametrize("length", [65_400, 100_000])
def test_a_refusal_that_quotes_a_huge_name_harms_nothing(served, length):
    rig, link = served
    link.send(NoteRefusal("unknown joint " + "x" * length)).outcome.result(PATIENCE / 10)
    assert link.send(cmd.Stop()).outcome.result(PATIENCE / 10).succeeded
    assert rig.state is State.ENABLED


def test_a_flickering_target_reached_bit_is_told_once_a_second(served):
    rig, link = served
    statuses = []
    link.on_status.append(statuses.append)
    tour = at_planning_limits([MIDDLE, (0.8, 0.8, 0.5, 0.9, 0.9, 0.9), (0.2,) * 6, MIDDLE])
    link.call(rig.goal(tour))
    assert statuses[-1].source == "hold"
    moving = [status for status in statuses if status.source == "trajectory"]
    other_bits = [[axis.statusword & ~0x400 for axis in status.axes] for status in moving]
    flickers = sum(before == after for before, after in itertools.pairwise(other_bits))
    assert moving and flickers <= tour.times[-1] + 2

    def is_exact():
        return link.status.axes == rig.engine.status().axes

    assert link.wait_for(is_exact, PATIENCE)


def test_a_callback_that_fails_is_shown_and_the_link_comes_back(served, capsys):
    _, link = served
    statuses = []
    link.on_status.append(statuses.append)
    link.on_snapshot.append(lambda _: link.on_snapshot.clear() or 1 / 0)
    assert link.wait_for(lambda: None in statuses and link.status, PATIENCE / 10)
    assert link.send(cmd.Stop()).outcome.result(PATIENCE).succeeded
    assert "ZeroDivisionError" in capsys.readouterr().err


def test_a_recorder_that_stands_still_for_seconds_misses_no_cycle(served):
    rig, _ = served
    numbers = []

    def record(trace):
        numbers.append(trace.number)
        wait_for(lambda: rig.engine.pacer.cycles > numbers[0] + 500)

    recorder = Link(f"test-link/{os.getpid()}", Hello("recorder", traces=True))
    recorder.on_trace.append(record)
    with recorder:
        wait_for(lambda: len(numbers) > 520)
    assert numbers == list(range(numbers[0], numbers[-1] + 1))


def test_a_flood_of_live_commands_leaves_room_for_a_stop():
    rig, name = Rig.ready(), f"test-link/{os.getpid()}"
    twist = cmd.Twist("flood", (0.02, 0.0, 0.0, 0.0, 0.0, 0.0))

    def cycle():
        rig.sim.advance_to(rig.engine.pacer.due)
        rig.engine.tick(server.receive)
        server.publish(False, False)

    with claim(name, "taken") as listener, Link(name, Hello("hardware")) as link:
        server = LinkServer(listener, rig.engine)
        wait_for(lambda: cycle() or link.status)
        while not (last := link.send(twist)).outcome.done():
            pass
        assert "faster" in last.outcome.result().message
        stop, before = link.send(cmd.Stop()), rig.supervisor.stopped_at
        assert not stop.outcome.done(), stop.outcome.result().message
        for _ in range(3):
            cycle()
        assert rig.supervisor.stopped_at > before
        wait_for(lambda: cycle() or stop.outcome.done())
        assert stop.outcome.result().succeeded


def test_a_trajectory_arrives_from_a_python_that_is_built_as_condas_is(served, monkeypatch):
    monkeypatch.delattr(os, "memfd_create", raising=False)
    rig, link = served
    target = [position + 0.02 for position in MIDDLE]
    link.call(rig.goal(at_planning_limits([MIDDLE, target])))
    assert rig.position == pytest.approx(target, abs=1e-4)
