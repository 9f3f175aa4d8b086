"""The list that `festo up` and the launch file start."""

from festo_driver.cell.stack import Stack

OURS = ["cycle", "hardware", "controllers", "motion"]


def names():
    return [process.name for process in Stack().processes()]


def test_the_stock_state_publisher_gets_a_process_where_it_is_installed(tmp_path, monkeypatch):
    monkeypatch.setenv("AMENT_PREFIX_PATH", f"{tmp_path / 'overlay'}:{tmp_path}")
    assert names() == OURS
    folder = tmp_path / "lib" / "robot_state_publisher"
    folder.mkdir(parents=True)
    (folder / "robot_state_publisher").touch()
    assert names() == [*OURS, "state_publisher"]
