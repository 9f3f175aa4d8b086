"""Taught views, kept in views.yaml in the robot's data folder."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
import yaml
from pydantic import Field, model_validator

from festo_driver.errors import GantryError, Refused
from festo_driver.formats import userfiles
from festo_driver.formats.userfiles import Section
from festo_driver.vision.marker import Marker, Sighting

FILE_NAME = "views.yaml"
MOST_VIEWS = 500
_NAME = re.compile(r"\w[\w.-]{0,63}")

Ray = tuple[Annotated[float, Field(ge=-10, le=10)], Annotated[float, Field(ge=-10, le=10)]]


class View(Section):
    marker: Marker
    corners: tuple[Ray, Ray, Ray, Ray] = Field(
        description="x/z and y/z in the camera's frame, clockwise from the marker's top left."
    )

    @model_validator(mode="after")
    def _shows_a_marker(self) -> Self:
        x, y = np.diff([*self.corners, *self.corners[:2]], axis=0).T
        if (x[:-1] * y[1:] - y[:-1] * x[1:]).min() < 1e-5:
            raise ValueError("the corners do not run clockwise round a square; teach it again")
        return self

    @property
    def sighting(self) -> Sighting:
        return Sighting.of(self.marker, np.array(self.corners))


class _File(Section):
    version: Literal[1]
    views: dict[str, View] = {}  # noqa: RUF012 (pydantic copies it)


class Views:
    """Reads the file at each use, so that an edit needs no restart."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def all(self) -> dict[str, View]:
        return userfiles.load(self._path, _File).views if self._path.exists() else {}

    def get(self, name: str) -> View:
        if name not in (views := self.all()):
            known = f"there are {', '.join(views):.200}" if views else "none is taught yet"
            raise Refused(f"no view is named {name[:64]!r}; {known}")
        return views[name]

    def require_room(self, name: str, overwrite: bool) -> None:
        if not _NAME.fullmatch(name):
            raise Refused(f"{name[:64]!r} is no name; use up to 64 letters, digits, _, . and -")
        views = self.all()
        if name in views and not overwrite:
            raise Refused(f"the view {name} exists; ask to overwrite it, or choose another name")
        if name not in views and len(views) >= MOST_VIEWS:
            raise GantryError(f"there are {MOST_VIEWS} views already; forget one")

    def put(self, name: str, marker: Marker, sighting: Sighting) -> None:
        view = View(marker=marker, corners=sighting.rays.round(9).tolist())
        self._save({**self.all(), name: view})

    def forget(self, name: str) -> None:
        self.get(name)
        self._save({key: view for key, view in self.all().items() if key != name})

    def _save(self, views: dict[str, View]) -> None:
        content = _File(version=1, views=views).model_dump(mode="json")
        text = yaml.safe_dump(content, sort_keys=False, default_flow_style=None, allow_unicode=True)
        userfiles.write_atomically(self._path, text)
