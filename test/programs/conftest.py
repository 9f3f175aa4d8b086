import pytest

from festo_driver.programs.cell import Cell
from support.rig import make_config


@pytest.fixture
def cell(tmp_path):
    """The shipped robot with a box in a corner, and nothing taught."""
    box = {"lower": [0.3, -0.1, 0.0], "upper": [0.5, 0.1, 0.7]}
    config = make_config({"workspace": {"keep_out": {"vice": box}}})
    return Cell(config.model_copy(update={"data_dir": tmp_path / "data"}))
