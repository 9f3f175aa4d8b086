"""What a recording holds, as our reader and other people's tools see it."""

import csv
import io
from types import SimpleNamespace

import can
import numpy as np
import pytest
from mcap.reader import make_reader
from mcap.writer import Writer
from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import Reader
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from festo_driver.errors import GantryError
from festo_driver.recording import export, format
from festo_driver.recording.reader import read_recording
from support.rig import Rig, per_axis
from support.taping import struck_while_moving, taped, write

WRENCH = [1.0, -2.0, 3.5, 0.1, 0.2, 0.3]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    rig = Rig.ready()
    entries = taped(rig)
    rig.sim.start_trace()
    rig.sim.start_frame_log()
    struck_while_moving(rig, "drive-fault")
    wrench = format.encode_wrench(0, 0, "flange", WRENCH)
    entries.append(format.Entry(entries[0].time + 0.25, format.WRENCH, wrench))
    path = write(tmp_path_factory.mktemp("files") / "run.mcap", rig, entries, batch=40)
    return SimpleNamespace(
        rig=rig, entries=entries, path=path, truth=rig.trace(), recording=read_recording(path)
    )


def test_the_arrays_are_the_true_motion(run):
    recording, (times, positions) = run.recording, run.truth
    at = recording.times + run.entries[0].time
    true = np.array([np.interp(at, times, column) for column in positions.T]).T
    assert np.ptp(true[:, 0]) > 0.03
    assert (abs(recording.position - true) < per_axis(0.05, 0.01)).all()
    assert (abs(recording.reference - true)[recording.times < 0.6] < per_axis(0.2, 0.05)).all()
    assert np.diff(recording.times) == pytest.approx(0.008)
    assert (recording.complete, recording.missing_cycles) == (True, 0)
    assert recording.wrench_times == pytest.approx([0.25])
    assert (recording.wrench.tolist(), recording.wrench_frame) == ([WRENCH], "flange")


def test_rosbags_reads_every_topic_from_the_schemas_in_the_file(run):
    read = {topic: [] for topic in format.SCHEMAS}
    with AnyReader([run.path]) as reader:
        for connection, _, raw in reader.messages():
            read[connection.topic].append(reader.deserialize(raw, connection.msgtype))
    cycles = run.recording.cycles
    for field in set(cycles.dtype.names) - {"time"}:
        assert np.array_equal([getattr(m, field) for m in read[format.CYCLE]], cycles[field])
    frames = [frame for message in read[format.FRAMES] for frame in message.frames]
    assert [frame.id for frame in frames] == run.recording.frames["id"].tolist()
    assert np.array_equal([frame.data for frame in frames], run.recording.frames["data"])
    status = read[format.STATUS][-1]
    assert (status.level, status.message) == (status.ERROR, run.rig.fault)
    assert {each.key: each.value for each in status.values} == run.recording.statuses[-1].values
    assert read[format.STATISTICS][0].values[0].key == "cycles"
    (wrench,) = read[format.WRENCH]
    assert (wrench.wrench.force.y, wrench.wrench.torque.z) == (-2.0, 0.3)


def test_the_standard_types_are_jazzys(run):
    jazzy, ours = get_typestore(Stores.ROS2_JAZZY), get_typestore(Stores.EMPTY)
    with Reader(run.path) as reader:
        standard = [each for each in reader.connections if each.msgtype in jazzy.types]
    assert len(standard) == 3
    for each in standard:
        ours.register(get_types_from_msg(each.msgdef.data, each.msgtype))
        assert ours.hash_rihs01(each.msgtype) == jazzy.hash_rihs01(each.msgtype)


def test_python_can_reads_the_export_as_the_frames_that_were_on_the_wire(run):
    frames = list(can.CanutilsLogReader(io.StringIO("".join(export.candump(run.recording)))))
    ours = [(frame.arbitration_id, bytes(frame.data)) for frame in frames]
    on_wire = [(frame.can_id, frame.data) for frame in run.rig.sim.take_frame_log()]
    assert len(on_wire) > 2000
    # Either end of the run may have a cycle's frames in flight.
    for identifier in (0x080, 0x082, 0x182, 0x202):
        found, true = ([f for f in each if f[0] == identifier] for each in (ours, on_wire))
        assert found
        assert found in (true, true[1:], true[:-1]) or found[:-1] == true[1:]
    assert {f.arbitration_id for f in frames if f.is_remote_frame} == set(range(0x701, 0x707))
    syncs = np.array([frame.timestamp for frame in frames if frame.arbitration_id == 0x080])
    assert syncs - run.recording.start == pytest.approx(run.recording.times, abs=2e-4)


def test_the_csv_holds_the_same_numbers(run):
    rows = list(csv.DictReader(export.cycles_csv(run.recording)))
    assert [float(row["time"]) for row in rows] == pytest.approx(run.recording.times)
    assert [float(r["joint_y.position"]) for r in rows] == pytest.approx(
        run.recording.position[:, 1]
    )
    assert list(export.wrench_csv(run.recording))[1] == "0.25,1,-2,3.5,0.1,0.2,0.3\n"


@pytest.mark.parametrize("tail", [b"", bytes(4096), b"\xff" * 99], ids=["cut", "zeros", "noise"])
def test_a_file_cut_short_gives_all_that_came_before(run, tmp_path, tail):
    whole, path, lengths = run.path.read_bytes(), tmp_path / "cut.mcap", []
    chunks = make_reader(io.BytesIO(whole)).get_summary().chunk_indexes
    first = next(chunk for chunk in chunks if chunk.message_end_time > chunk.message_start_time)
    for size in range(first.chunk_start_offset + first.chunk_length, len(whole) * 9 // 10, 997):
        path.write_bytes(whole[:size] + tail)
        cut = read_recording(path)
        assert not cut.complete
        assert np.array_equal(cut.cycles, run.recording.cycles[: len(cut.cycles)])
        lengths.append(len(cut.cycles))
    assert lengths == sorted(lengths)
    assert lengths[-1] > 0.8 * len(run.recording.cycles)


def test_other_files_are_refused_by_name(run, tmp_path, monkeypatch):
    def refusal(name, content=None):
        if content is not None:
            (tmp_path / name).write_bytes(content)
        with pytest.raises(GantryError, match=name) as error:
            read_recording(tmp_path / name)
        return str(error.value)

    foreign = Writer(content := io.BytesIO())
    foreign.start()
    foreign.add_message(foreign.register_channel("/scan", "cdr", 0), 1, b"", 1)
    foreign.finish()
    assert "not one that festo_gantry recorded" in refusal("foreign", content.getvalue())
    assert "cannot be read" in refusal("absent")
    assert "not an MCAP" in refusal("empty", b"")
    assert "not one whole cycle" in refusal("stub", run.path.read_bytes()[:300])
    assert "damaged" in refusal("flipped", run.path.read_bytes().replace(b"period", b"pariod"))
    with monkeypatch.context() as patch:
        patch.setattr(format, "VERSION", 2)
        write(tmp_path / "newer", run.rig, run.entries)
    assert "version 2 is newer" in refusal("newer")
