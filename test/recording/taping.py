"""Recordings of the rig, in virtual time."""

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
