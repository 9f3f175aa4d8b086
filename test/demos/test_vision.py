"""`festo demo vision`, from the command to its plot."""

import re

from support.live import festo, for_large_messages, own_domain, write_config


def test_the_demo_returns_to_its_view_by_both_methods(tmp_path):
    config = write_config(tmp_path / "robot.yaml")
    with own_domain():
        done = festo("demo", "vision", "--config", config, cwd=tmp_path, env=for_large_messages())
    runs = re.findall(r"(\w+)-based: from (\S+) mm .* to (\S+) mm and (\S+) deg", done.stdout)
    assert [run[0] for run in runs] == ["position", "image"]
    for _, start, distance, angle in runs:
        assert float(start) > 50
        assert float(distance) < 0.2
        assert float(angle) < 0.1
    assert (tmp_path / "vision-demo.png").read_bytes().startswith(b"\x89PNG")
