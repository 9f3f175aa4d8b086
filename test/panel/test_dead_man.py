"""The jog's lease, without a browser."""

import contextlib
from types import SimpleNamespace

import pytest

from festo_driver.config import Cycle
from festo_driver.control.sources.stream import GRACE_CYCLES
from festo_driver.panel import dead_man as module
from festo_driver.panel.dead_man import LEASE, DeadMan
from support.live import wait_for


@pytest.fixture
def clock(monkeypatch):
    """Stands still until a test moves it."""
    clock = SimpleNamespace(now=100.0, monotonic=lambda: clock.now)
    monkeypatch.setattr(module, "time", clock)
    return clock


@pytest.fixture
def dead_man(clock):
    with contextlib.closing(DeadMan()) as dead_man:
        yield dead_man


def test_either_timeout_alone_leaves_time_to_begin_braking_within_the_promise():
    cycle = Cycle()
    for timeout in (LEASE, cycle.stream_timeout + GRACE_CYCLES * cycle.period):
        assert timeout + 6 * cycle.period < 0.3


def test_silence_commands_standstill_and_the_press_stays_ended(dead_man, clock):
    shares = []
    assert dead_man.renew("press", clock.now, shares.append)
    wait_for(lambda: shares == [1.0], "the jog")
    clock.now += LEASE
    wait_for(lambda: shares == [1.0, 0.0], "standstill")
    assert not dead_man.renew("press", clock.now, shares.append)
    assert dead_man.renew("next press", clock.now, shares.append)
    wait_for(lambda: shares == [1.0, 0.0, 1.0], "the next jog")


@pytest.mark.parametrize("age", [LEASE, 60.0, float("nan")])
def test_a_renewal_that_was_held_up_moves_nothing(dead_man, clock, age):
    shares = []
    assert not dead_man.renew("press", clock.now - age, shares.append)
    dead_man.close()
    assert shares == []


def test_a_clock_that_runs_ahead_does_not_lengthen_the_lease(dead_man, clock):
    shares = []
    dead_man.renew("press", clock.now + 3600, shares.append)
    wait_for(lambda: shares == [1.0], "the jog")
    clock.now += LEASE
    wait_for(lambda: shares == [1.0, 0.0], "standstill")


def test_a_released_press_cannot_be_renewed(dead_man, clock):
    dead_man.renew("press", clock.now, lambda share: None)
    dead_man.release()
    assert not dead_man.renew("press", clock.now, lambda share: None)
