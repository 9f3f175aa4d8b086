"""The file of taught views."""

import pytest

from festo_driver.errors import GantryError
from festo_driver.vision.views import Views
from support.rig import MIDDLE
from support.vision_rig import MARKER, taught


@pytest.fixture
def path(tmp_path):
    Views(tmp_path / "views.yaml").put("1", MARKER, taught(MIDDLE))
    return tmp_path / "views.yaml"


def test_views_are_kept_side_by_side_until_forgotten(path):
    Views(path).put("étau", MARKER, taught(MIDDLE))
    assert Views(path).get("1").sighting.pose == pytest.approx(taught(MIDDLE).pose, abs=1e-6)
    Views(path).forget("1")
    with pytest.raises(GantryError, match="no view is named '1'; there are étau"):
        Views(path).get("1")


def test_a_view_is_overwritten_only_on_request(path):
    with pytest.raises(GantryError, match="exists"):
        Views(path).require_room("1", overwrite=False)
    Views(path).require_room("1", overwrite=True)
    with pytest.raises(GantryError, match="is no name"):
        Views(path).require_room("a b", overwrite=True)


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("version: 1", "version: 2", "newer"),
        ("size: 0.1", "size: 100", "marker.size"),
        ("- [-0.", "- [3.", "clockwise"),
    ],
)
def test_a_damaged_file_is_explained_and_left_alone(path, old, new, reason):
    path.write_text(damaged := path.read_text().replace(old, new, 1))
    with pytest.raises(GantryError, match=reason):
        Views(path).put("other", MARKER, taught(MIDDLE))
    assert path.read_text() == damaged
