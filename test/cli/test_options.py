import pytest
from typer.testing import CliRunner

from festo_driver.cli.main import app
from festo_driver.errors import GantryError


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        ("profile x=20mm/s", "is not a length"),
        ("plan absent.yaml --plot plan.jpg", "must end in .png, .svg or .pdf"),
        ("calibrate geometry absent.csv --plot absent/fit.png", "no such folder"),
        ("demo calibration --plot fit", "must end in"),
        ("demo vision --plot absent/demo.png", "no such folder"),
    ],
)
def test_a_bad_value_is_refused_before_any_work(command, reason):
    with pytest.raises(GantryError, match=reason):
        CliRunner().invoke(app, command, catch_exceptions=False)
