"""The canopen library as the master of the simulated drives, at the cycle's priority."""

import contextlib
import json
import logging
import os
import signal
import sys
import time

import can
import canopen
from canopen import objectdictionary as od
from canopen.profiles.p402 import BaseNode402

from festo_driver.config import load_config
from festo_driver.cycle import realtime
from festo_driver.drive import cia402, objects, pdo
from festo_driver.drive.network import SYNC_ID

_TYPES = {
    (1, False): od.UNSIGNED8, (2, False): od.UNSIGNED16, (4, False): od.UNSIGNED32,
    (4, True): od.INTEGER32,
}  # fmt: skip
COMMAND = objects.CONTROLWORD, objects.TARGET_VELOCITY
FEEDBACK = objects.STATUSWORD, objects.POSITION


def dictionary() -> canopen.ObjectDictionary:
    def variable(entry: objects.Entry) -> od.ODVariable:
        made = od.ODVariable(entry.name, entry.address, entry.sub)
        made.data_type = _TYPES[entry.size, entry.signed]
        return made

    result = canopen.ObjectDictionary()
    for entry in (*COMMAND, *FEEDBACK):
        result.add_object(variable(entry))
    for entry in (entry for slot in pdo.SLOTS for entry in slot.entries):
        if entry.address not in result:
            result.add_object(od.ODRecord(hex(entry.address), entry.address))
        result[entry.address].add_member(variable(entry))
    return result


def set_up(network: canopen.Network, node_id: int) -> BaseNode402:
    """With the same two PDOs as the driver maps."""
    node = network.add_node(BaseNode402(node_id, dictionary()))
    node.pdo.read()
    for maps, entries in ((node.rpdo, COMMAND), (node.tpdo, FEEDBACK)):
        for number, mapping in maps.items():
            mapping.clear()
            mapping.enabled, mapping.trans_type = number == 1, pdo.EVERY_SYNC
        for entry in entries:
            maps[1].add_variable(entry.address)
    node.pdo.save()
    node.setup_pdos(upload=False)
    node.nmt.state = "OPERATIONAL"
    return node


def exchange(network: canopen.Network, nodes: list[BaseNode402]) -> None:
    """One cycle's frames, with no control law between them."""
    network.sync.transmit()
    # canopen waits in vain for an answer that came before it began to wait.
    with contextlib.suppress(RuntimeError):
        nodes[-1].check_statusword()  # the highest identifier comes last
    for node in nodes:
        _ = node.state, node.tpdo[1][objects.POSITION.address].raw
        node.controlword = cia402.QUICK_STOP
        node.rpdo[1][objects.TARGET_VELOCITY.address].raw = 0
        node.rpdo[1].transmit()


def bare_exchange(network: canopen.Network, nodes: list[BaseNode402]) -> None:
    """The same frames straight through python-can: the least that a cycle in Python can cost."""
    bus, command = network.bus, pdo.FRAME.pack(cia402.QUICK_STOP, 0)
    bus.send(can.Message(arbitration_id=SYNC_ID, is_extended_id=False))
    for _ in nodes:
        bus.recv(1.0)
    for node in nodes:
        identifier = pdo.COMMAND_ID + node.id
        bus.send(can.Message(arbitration_id=identifier, is_extended_id=False, data=command))


def main(job: str, channel: str, period: float, seconds: float) -> None:
    logging.disable()  # it warns of every object in the factory mapping that we do not name
    config = load_config()
    with contextlib.suppress(OSError):  # canopen's threads inherit it
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(config.cycle.priority))
    with canopen.Network().connect(interface="festo_sim", channel=channel) as network:
        if job == "sync":
            realtime.lock_memory()
            network.sync.start(period)
            signal.pause()
        nodes = [set_up(network, joint.drive.node_id) for joint in config.axes]
        realtime.lock_memory()
        if job == "bare":
            network.notifier.stop()
        work, cycle = [], bare_exchange if job == "bare" else exchange
        for _ in range(round(seconds / period)):
            time.sleep(period - time.monotonic() % period)
            began = time.process_time()  # its receiving thread counts too
            cycle(network, nodes)
            work.append(time.process_time() - began)
    print(json.dumps(work))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], float(sys.argv[3]), float(sys.argv[4]))
