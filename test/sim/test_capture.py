import shutil
import subprocess

import pytest

from festo_sim.capture import write_pcap
from support.sim_master import Master


@pytest.mark.skipif(not shutil.which("tshark"), reason="tshark is not installed")
def test_tshark_reads_a_capture_as_well_formed_canopen(tmp_path):
    master = Master()
    master.sim.start_frame_log()
    master.map_pdo(0x1800_00, 0x181, [0x60410010])
    master.nmt(0x01)
    master.sync()
    master.send(0x701, remote=True)
    master.sim.inject("drive-fault")
    master.run(0.01)
    frames = master.sim.take_frame_log()
    write_pcap(tmp_path / "run.pcap", frames)
    command = ["tshark", "-r", tmp_path / "run.pcap", "-d", "can.subdissector,canopen", "-V"]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert report.count("Controller Area Network") == len(frames)
    assert "Malformed" not in report
    for text in ("Start remote node", "0x1a00", "0x4310", "Operational"):
        assert text in report
