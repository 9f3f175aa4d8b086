"""Recordings of the rig, in virtual time."""

from festo_driver.control.power import State
from festo_driver.recording.feed import Feed
from festo_driver.recording.writer import ON_REQUEST, RecordingWriter


def attach(rig, feed):
    """Report to `feed` after each cycle, as the link does."""
    engine, told = rig.engine, [None]
    engine.network.tap.open = True

    def report():
        if (status := engine.status()) != told[0]:
            told[0] = status
            feed.take_status(status)
        feed.take_trace(engine.trace(engine.snapshot()))
        if engine.pacer.cycles % 125 == 0:
            feed.take_statistics(engine.statistics())

    rig.on_tick.append(report)


def write(path, rig, entries, reason="", batch=10**9):
    with path.open("wb") as file:
        writer = RecordingWriter(file, ON_REQUEST, rig.config.model_dump_json(), reason)
        for start in range(0, len(entries), batch):
            writer.write(entries[start : start + batch])
        writer.finish()
    return path


def taped(rig):
    """The growing list of the rig's entries."""
    entries = []
    attach(rig, Feed(entries.append))
    return entries


def struck_while_moving(rig, fault, joint="joint_y"):
    """Returns the time from the start of the move to the injection."""
    start = rig.sim.time
    rig.send(rig.move_to((0.7, 0.7, 0.3, 0.5, 0.0, 0.0), 2.0))
    rig.run(0.6)
    rig.sim.inject(fault, joint)
    injected = rig.sim.time - start
    rig.run_until(lambda: rig.state is State.FAULT)
    rig.run(0.5)
    return injected
