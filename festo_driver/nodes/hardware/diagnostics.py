"""The entries of /diagnostics."""

from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from festo_driver.config import RobotConfig
from festo_driver.control.power import State
from festo_driver.cycle.link import OFFLINE
from festo_driver.cycle.messages import Statistics, Status

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR


class Diagnostics:
    def __init__(self, config: RobotConfig, namespace: str) -> None:
        self._config = config
        self._robot = namespace or "festo_gantry"
        self._counted: dict[str, int] = {}

    def __call__(
        self, status: Status | None, statistics: Statistics | None
    ) -> list[DiagnosticStatus]:
        if status is None:
            return [self._entry("robot", ERROR, OFFLINE, {})]
        entries = [self._robot_entry(status)]
        for joint, axis in zip(self._config.axes, status.axes, strict=True):
            level = ERROR if axis.error else OK if axis.homed else WARN
            text = axis.error or axis.drive_state + ("" if axis.homed else ", not homed")
            values = {"node_id": joint.drive.node_id, "statusword": f"0x{axis.statusword:04X}"}
            entries.append(self._entry(joint.name, level, text, values))
        if statistics:
            entries.append(self._cycle_entry(statistics))
        return entries

    def _robot_entry(self, status: Status) -> DiagnosticStatus:
        values = {"simulated": status.simulated, "source": status.source}
        if status.state is State.FAULT:
            return self._entry("robot", ERROR, status.last_fault, values)
        if status.speed_cap < 1:
            text = f"{status.state.value}; not commissioned, so at {status.speed_cap:.0%} speed"
            return self._entry("robot", WARN, text, values)
        return self._entry("robot", OK, "ready" if status.ready else status.state.value, values)

    def _cycle_entry(self, statistics: Statistics) -> DiagnosticStatus:
        before, self._counted = self._counted, statistics.counters
        new = [
            name.replace("_", " ")
            for name, count in statistics.counters.items()
            if name != "cycles" and count > before.get(name, 0)
        ]
        values = {
            **statistics.counters,
            "jitter_p99_us": round(statistics.jitter_p99 * 1e6),
            "jitter_max_us": round(statistics.jitter_max * 1e6),
            "answer_delay_us": round(statistics.answer_delay * 1e6),
            "bus_load": f"{statistics.bus_load:.2f}",
            "real_time": statistics.real_time,
        }
        text = f"in the last second: {', '.join(new)}" if new else "on time"
        return self._entry("cycle", WARN if new else OK, text, values)

    def _entry(
        self, name: str, level: bytes, text: str, values: Mapping[str, object]
    ) -> DiagnosticStatus:
        return DiagnosticStatus(
            level=level,
            name=f"{self._robot}: {name}",
            message=text,
            hardware_id=f"{self._config.bus.interface}:{self._config.bus.channel}",
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
