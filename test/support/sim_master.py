"""The least CANopen master that the simulator's tests need, in virtual time."""

import struct

import can

from festo_sim import Simulator, VirtualBus, load_settings

PERIOD = 0.008
JOINTS = ("joint_x", "joint_y", "joint_z", "joint_rotz", "joint_roty", "joint_rotx")


class Refused(Exception):
    """The drive answered with this abort code."""


class Master:
    """Objects are written as 0xIIII_SS, and the node is X unless another is named."""

    def __init__(self, seed=0, **drive_settings):
        self.sim = Simulator(load_settings(overrides={"drives": drive_settings}), seed)
        self.bus = VirtualBus(self.sim)
        self.heard = []

    def send(self, can_id, data=b"", remote=False):
        self.bus.send(
            can.Message(
                arbitration_id=can_id, data=data, is_extended_id=False, is_remote_frame=remote
            )
        )

    def run(self, duration):
        end = self.sim.time + duration
        while message := self.bus.recv(end - self.sim.time):
            self.heard.append(message)

    def run_until(self, condition, timeout=20.0):
        end = self.sim.time + timeout
        while not condition():
            assert self.sim.time < end, self.sim.state()
            self.run(0.004)

    def take(self, can_id):
        taken = [message for message in self.heard if message.arbitration_id == can_id]
        self.heard = [message for message in self.heard if message.arbitration_id != can_id]
        return taken

    def emergencies(self, node=1):
        return [int.from_bytes(message.data[:2], "little") for message in self.take(0x80 + node)]

    def nmt(self, command, node=0):
        self.send(0, bytes([command, node]))
        self.run(0.01)

    def sync(self, count=1, period=PERIOD):
        for _ in range(count):
            self.send(0x80)
            self.run(period)

    def request(self, data, node=1):
        self.send(0x600 + node, data)
        end = self.sim.time + 0.1
        while message := self.bus.recv(end - self.sim.time):
            if message.arbitration_id != 0x580 + node:
                self.heard.append(message)
            elif message.data[0] == 0x80:
                raise Refused(f"{int.from_bytes(message.data[4:], 'little'):08X}")
            else:
                return bytes(message.data)
        raise TimeoutError

    def read(self, key, node=1, signed=False):
        reply = self.request(struct.pack("<BHB4x", 0x40, key >> 8, key & 0xFF), node)
        return int.from_bytes(reply[4 : 8 - (reply[0] >> 2 & 3)], "little", signed=signed)

    def write(self, key, value, size=4, node=1):
        command = 0x23 | (4 - size) << 2
        self.request(struct.pack("<BHBI", command, key >> 8, key & 0xFF, value % 2**32), node)

    def map_pdo(self, parameters, can_id, words, kind=1, node=1):
        mapping = parameters + 0x200_00
        self.write(parameters + 1, 0xC0000000 | can_id, node=node)
        self.write(mapping, 0, 1, node)
        for sub, word in enumerate(words, 1):
            self.write(mapping + sub, word, node=node)
        self.write(mapping, len(words), 1, node)
        self.write(parameters + 2, kind, 1, node)
        self.write(parameters + 1, 0x40000000 | can_id, node=node)

    def control(self, word, node=1):
        self.write(0x6040_00, word, 2, node)

    def status(self, node=1):
        return self.read(0x6041_00, node)

    def position(self, node=1):
        return self.read(0x6064_00, node, signed=True)

    def truth(self, node=1):
        return self.sim.state()[JOINTS[node - 1]]

    def enable(self, mode, node=1):
        self.write(0x6060_00, mode, 1, node)
        for word in (0x06, 0x07, 0x0F):
            self.control(word, node)
        self.run_until(lambda: self.status(node) & 0x6F == 0x27)

    def cruise(self, counts_per_second, node=1):
        self.enable(3, node)
        self.write(0x60FF_00, counts_per_second, node=node)
        self.run_until(lambda: self.status(node) & 0x400)
        self.run(0.05)

    def reset_fault(self, node=1):
        self.control(0x00, node)
        self.control(0x80, node)

    def home(self, node=1):
        self.enable(6, node)
        self.control(0x1F, node)
        self.run_until(lambda: self.status(node) & 0x3000)
