import contextlib
import os
import signal
import subprocess
import sys
import time
import uuid

import can
import canopen
import pytest

from festo_sim.plugin import SimBus
from festo_sim.remote import Remote, RemoteError
from support import ROOT

PATIENCE = 20
POLL_PERIOD = 0.005
COMMAND = [sys.executable, "-m", "festo_sim", "--channel"]
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "cwd": ROOT}


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        # Polling flat out would keep the simulator, which has real-time priority, on a core.
        time.sleep(POLL_PERIOD)


def answers(channel):
    try:
        return bool(Remote(channel).state())
    except RemoteError:
        return False


def new_channel():
    return f"test-{uuid.uuid4()}"


@contextlib.contextmanager
def simulator(channel, *options):
    with subprocess.Popen([*COMMAND, channel, *options], **PIPES) as process:
        try:
            wait_until(lambda: answers(channel) or process.poll() is not None)
            assert process.poll() is None, process.stderr.read()
            yield process
        finally:
            process.kill()


@pytest.fixture
def channel():
    return new_channel()


@pytest.fixture
def process(channel):
    with simulator(channel) as process:
        yield process


def guarding_reply(bus):
    bus.send(can.Message(arbitration_id=0x701, is_extended_id=False, is_remote_frame=True, dlc=1))
    reply = bus.recv(PATIENCE)
    return reply.arbitration_id, reply.data[0] & 0x7F


def test_the_canopen_library_homes_an_axis_and_hears_its_pdos_and_errors(channel, process):
    remote = Remote(channel)
    remote.start_frame_log()
    with canopen.Network(SimBus(channel, bitrate=500_000)) as network:
        network.NOTIFIER_CYCLE = 0.05
        network.connect()
        node = network.add_node(canopen.RemoteNode(5, canopen.ObjectDictionary()))
        node.sdo.RESPONSE_TIMEOUT = PATIENCE

        def write(index, sub, value, size):
            node.sdo.download(index, sub, value.to_bytes(size, "little"))

        assert node.sdo.upload(0x1008, 0) == b"CMMP-AS (simulated)"
        with pytest.raises(canopen.SdoAbortedError, match="0x06020000"):
            node.sdo.upload(0x603F, 0)
        write(0x1800, 1, 0xC0000185, 4)
        write(0x1800, 1, 0x40000185, 4)
        statuswords = [0]
        network.subscribe(0x185, lambda _, data, __: statuswords.append(data[1] << 8 | data[0]))
        node.nmt.state = "OPERATIONAL"
        write(0x6060, 0, 6, 1)
        for word in (0x06, 0x07, 0x0F, 0x1F):
            write(0x6040, 0, word, 2)
        wait_until(lambda: statuswords[-1] & 0x9000 == 0x9000)
        assert remote.state()["joint_roty"]["position"] == pytest.approx(0, abs=0.002)
        remote.inject("drive-fault", "joint_roty")
        wait_until(lambda: node.emcy.active)
        assert node.emcy.active[0].code == 0x4310
    assert {frame.can_id for frame in remote.take_frame_log()} == {0, 0x85, 0x185, 0x585, 0x605}


def test_the_trace_is_on_the_monotonic_clock(channel, process):
    remote, before, rows = Remote(channel), time.monotonic(), []
    remote.start_trace()
    wait_until(lambda: rows.extend(remote.take_trace()) or len(rows) > 5)
    assert before < rows[0][0] < rows[-1][0] < time.monotonic()
    assert rows[0][1:] == (0.04, 0.05, 0.03, 0.1, -0.08, 0.12)
    assert remote.hard_stop_hits() == []
    with pytest.raises(RemoteError, match=r"unknown fault.*door-open"):
        remote.inject("gremlin")


def test_a_frame_counts_from_when_it_was_sent_not_when_it_was_read(channel, process):
    remote = Remote(channel)
    remote.start_frame_log()
    with SimBus(channel) as bus:
        process.send_signal(signal.SIGSTOP)
        os.waitpid(process.pid, os.WUNTRACED)
        bus.send(can.Message(arbitration_id=0x701, is_extended_id=False, is_remote_frame=True))
        sent_by = time.monotonic()
        process.send_signal(signal.SIGCONT)
        assert bus.recv(PATIENCE)
    assert remote.take_frame_log()[0].time <= sent_by + 55 / 500_000


@pytest.mark.parametrize("fault", ["tx-full", "bus-off"])
def test_sending_fails_exactly_while_the_adapter_is_faulty(channel, process, fault):
    with SimBus(channel) as bus:
        Remote(channel).inject(fault)
        with pytest.raises(can.CanOperationError):
            guarding_reply(bus)
        Remote(channel).clear()
        while message := bus.recv(0):
            assert message.is_error_frame
        assert guarding_reply(bus) == (0x701, 0x7F)


def test_clients_say_so_when_nothing_listens(channel):
    with pytest.raises(can.CanInitializationError, match="no simulator runs"):
        SimBus(channel)
    with pytest.raises(RemoteError, match="no simulator runs"):
        Remote(channel).state()


def test_a_bus_notices_that_the_simulator_died(channel, process):
    with SimBus(channel) as bus:
        process.kill()
        process.wait()
        for action in (lambda: bus.recv(PATIENCE), lambda: guarding_reply(bus)):
            with pytest.raises(can.CanOperationError, match="has ended"):
                action()


def test_a_second_simulator_on_the_channel_is_refused(channel, process):
    second = subprocess.run([*COMMAND, channel], **PIPES)
    assert (second.returncode, second.stderr.count("\n")) == (1, 1)
    assert "already runs" in second.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_after_a_signal_it_serves_until_the_master_leaves(channel, process, number):
    with SimBus(channel) as bus:
        process.send_signal(number)
        for _ in range(20):
            assert guarding_reply(bus) == (0x701, 0x7F)
    assert (process.wait(PATIENCE), process.stderr.read()) == (0, "")


def test_it_can_end_with_its_parent(channel):
    script = "import subprocess, sys; subprocess.run(sys.argv[1:])"
    command = [sys.executable, "-c", script, *COMMAND, channel, "--with-parent"]
    with subprocess.Popen(command, **PIPES) as parent:
        try:
            wait_until(lambda: answers(channel))
        finally:
            parent.kill()
        assert parent.communicate(timeout=PATIENCE) == ("", "")


def test_the_stock_slcan_interface_reaches_the_drives(channel):
    pytest.importorskip("serial")
    with simulator(channel, "--slcan") as process:
        path = process.stdout.readline().strip()
        with can.Bus(path, "slcan", bitrate=500_000, sleep_after_open=0) as bus:
            assert guarding_reply(bus) == (0x701, 0x7F)
            bus.send(
                can.Message(
                    arbitration_id=0x606, is_extended_id=False, data=b"@\x18\x10\x01" + bytes(4)
                )
            )
            assert bus.recv(PATIENCE).data == b"C\x18\x10\x01\x1d\0\0\0"


def test_a_bridge_joins_the_drives_to_another_bus(channel, tmp_path):
    pytest.importorskip("serial")
    # The other bus is a second simulator without drives, reached through its SLCAN port.
    empty, other = tmp_path / "empty.yaml", new_channel()
    empty.write_text("version: 1\ndrives: {present: false}")
    with simulator(other, "--slcan", "--config", empty) as cable:
        bridge = f"slcan:{cable.stdout.readline().strip()}"
        with simulator(channel, "--bridge", bridge), SimBus(other) as bus:
            assert guarding_reply(bus) == (0x701, 0x7F)


def test_the_plugin_does_not_import_the_simulator():
    script = "import sys, festo_sim.plugin; print({'pydantic', 'yaml'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], **PIPES).stdout == "set()\n"


@pytest.mark.parametrize("option", [("--bridge", "no-such:0"), ("--config", "no-such.yaml")])
def test_a_bad_option_gives_one_line(channel, option):
    result = subprocess.run([*COMMAND, channel, *option], **PIPES)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert "no-such" in result.stderr
