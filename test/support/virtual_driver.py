"""Lets the guided tools drive a Rig in virtual time."""


class VirtualDriver:
    def __init__(self, rig):
        self._rig, self.on_snapshot = rig, []
        self.pause, self.snapshot, self.status = rig.run, rig.engine.snapshot, rig.engine.status
        rig.on_tick.append(lambda: [listener(self.snapshot()) for listener in self.on_snapshot])

    def start(self, command):
        ticket = self._rig.send(command)
        return lambda: self._rig.wait(ticket)
