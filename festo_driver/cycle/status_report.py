"""The answer to ReadStatus: what `hardware/status` and `joint_states` say together."""

import msgspec

from festo_driver.cycle.engine import Engine


def status_report(engine: Engine) -> bytes:
    status, snapshot = engine.status(), engine.snapshot()
    joints = [axis.joint for axis in engine.supervisor.axes]
    axes = [
        {
            "name": joint.name,
            "node_id": joint.drive.node_id,
            **msgspec.structs.asdict(status.axes[index]),
            "position": snapshot.measured[index] if snapshot.valid else None,
            "velocity": snapshot.velocity[index] if snapshot.valid else None,
        }
        for index, joint in enumerate(joints)
    ]
    return msgspec.json.encode(
        {
            "state": status.state,
            "ready": status.ready,
            "simulated": status.simulated,
            "active_source": status.source,
            "speed_cap": status.speed_cap,
            "axes": axes,
            "last_fault": status.last_fault,
            "last_refusal": status.last_refusal,
        }
    )
