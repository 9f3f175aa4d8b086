"""Which columns of a table make a path, and which others it would be wrong to pass over."""

import json
import re
from collections.abc import Sequence

from festo_driver.errors import GantryError
from festo_driver.formats import quantities
from festo_driver.formats.cells import is_number, unit_of
from festo_driver.formats.headers import key_of, readings_of, words_of
from festo_driver.formats.tables import Column, Grid, Table
from festo_driver.programs.orientations import Convention, form_in
from festo_driver.programs.segments import BASE_FRAMES

_PLACE_ALIASES = "*position@ *translation@ pos@ @pos @position p@ t@ point@ tcp@ @coord @coordinate"
PLACES = tuple(
    Column(name, "length", aliases=tuple(_PLACE_ALIASES.replace("@", name).split()))
    for name in "xyz"
)
_SPEED_ALIASES = (
    "toolspeed tcpspeed pathspeed linearspeed travelspeed feedspeed spd velocity toolvelocity "
    "tcpvelocity pathvelocity linearvelocity vel v feed feedrate f geschwindigkeit vorschub "
    "targetspeed desiredspeed targetvelocity desiredvelocity linvel vtcp geschw vitesse velocidad "
    "bahngeschwindigkeit"
)
SPEED = Column("speed", "speed", required=False, aliases=tuple(_SPEED_ALIASES.split()))

_TELLING_UNITS = (
    quantities.SPEED,
    quantities.TURNING_SPEED,
    quantities.ACCELERATION,
    quantities.TIME,
    quantities.ANGLE,
)
_OTHER_SPEED = re.compile(r"(?:km|ft|feet)/|[mk]ph$")
_TELLING_WORD = re.compile(
    r".*(?:speed|veloc|feed|time|stamp|angle|orient|geschw|vorschub|zeit|winkel|dauer).*|"
    r"(?:accel|quat|rotat|euler|angul|vitesse).*|"
    r"(?:vel|spd|acc|rot|ori|ang|dir|normal)[xyzw]?\d*|[vrqno][xyzw]|q[ijkr\d]|[rm]\d\d|"
    r"(?:max|min|set)?(?:v|vel|spd|f)(?:max|min|set|cmd|ref|soll|tcp)|(?:max|min|set)(?:v|vel|spd)|"
    r"(?:roll|pitch|yaw|tilt|theta|phi|psi|alpha|beta|gamma)\d*|[\u03b1-\u03b3θφψω]|"
    r"rate|override|rpm|twist|rpy|pan|heading|azimuth|elevation|inclination|direction|omega|"
    r"dt|duration|dwell|wait|hold|pause|delay|elapsed|(?:nano|milli|[nmt])?sec(?:ond)?s?|temps|"
    r"ts|ms|millis|micros|sek(?:unden)?|epoch|utc|clock|tiempo|tempo|pace|velo|v[cf]|ovr|snelheid|"
    r"decel.*|jerk|deg(?:rees?)?|rad(?:ians?)?|attitude|bank|hdg|az|el|elev|incl|spin|wrist|"
    r"drehung|neigung|kippung|rollen|nicken|gieren|roulis|tangage|lacet"
)
# Not `i`, which mostly counts the rows. As part of a direction it comes with `j` and `k`.
_TELLING_LETTER = re.compile(r"[abcfjktuvw]\d?|[at](?:rel|abs|max|min|start|end)")
_FRAME = re.compile(r"(?:.*frameid(?<!childframeid)|(?:work|ref|reference)?frame|coordinatesystem)")
_UNIT = re.compile(r"(?:length)?units?|einheit")
_TELLING_REMARK = re.compile(
    r"(?:speed|veloc|feed|geschw|vorschub)\D{0,30}\d|\d ?(?:[mc]?m|in)/(?:s|min)|"
    r"\b(?:units?|einheit|frame) ?[:=,;\t]|^\W*(?:(?:[mc]?m|in|inch)\b\W*){3}",
    re.IGNORECASE,
)
_LONGEST_REMARK, _MOST_REMARKS = 80, 3


class PathColumns:
    """Refuses a column that is not understood but could be a speed, a time or an orientation."""

    def __init__(self, grid: Grid, ignore: Sequence[str], orientation: Convention | None) -> None:
        for name in ignore:
            grid.ignore(name)
        self.turns, self.convention = form_in(grid, orientation)
        self.was_chosen = orientation is not None
        self.read = [*PLACES, *self.turns, *[SPEED] * bool(grid.find(SPEED))]
        others = grid.others(self.read)
        titles = {index: grid.title(index) for index in others}
        doubtful = [
            index
            for index, cells in others.items()
            if index not in grid.ignored and _could_matter(grid.header[index], cells)
        ]
        if doubtful:
            names = [titles[index] for index in doubtful]
            raise GantryError(
                f"{grid.source}, line {grid.line}: {', '.join(names)} could "
                "change the motion, but would not be read. Name one speed `speed [mm/s]`, and an "
                "orientation `roll [deg], pitch [deg], yaw [deg]` or `qx, qy, qz, qw`; times are "
                f"not followed. Or give {_setting('ignore', names)}"
            )
        self.left_out = list(titles.values())
        self._labels = {
            titles[index]: cells
            for index, cells in others.items()
            if index not in grid.ignored and not any(map(is_number, cells))
        }
        remarks = ((line, text[:_LONGEST_REMARK]) for line, text in grid.remarks.items())
        self.remarks = [
            f"the remark {text.strip(' ,;')!r} in line {line}"
            for line, text in remarks
            if _TELLING_REMARK.search(text)
        ][:_MOST_REMARKS]
        # Those that a script's author must hear of, unlike a column of names.
        self.unasked = [
            titles[index]
            for index, cells in others.items()
            if index not in grid.ignored and titles[index] not in self._labels
        ] + self.remarks

    def require_agreement(self, table: Table, frame: str) -> None:
        """With what a column of words says of the points' frame or unit."""
        for title, cells in self._labels.items():
            key, said = key_of(title), dict.fromkeys(cells)
            remedy = _setting("ignore", [title])
            if _FRAME.fullmatch(key) and len(said) < len(cells):  # else it names each row's picture
                others = [name for name in said if not _same_frame(name, frame)]
                if others and len(said) == 1:
                    remedy = f"{_setting('frame', others[0])} (to follow it) or {remedy}"
                taken = frame
            elif _UNIT.fullmatch(key):
                scale = quantities.LENGTH.scale(taken := table.units["x"])
                others = [u for u in said if quantities.LENGTH.scale(u) not in (None, scale)]
            else:
                continue
            if others:
                raise GantryError(
                    f"{table.source}: the column {title} says {others[0][:60]!r}, but the points "
                    f"would be taken in {taken}; give {remedy}"
                )


def _setting(name: str, value: object) -> str:
    return f"`{name}: {json.dumps(value, ensure_ascii=False)}`"


def _same_frame(one: str, other: str) -> bool:
    return one.lstrip("/") == other or {one.lstrip("/"), other} <= set(BASE_FRAMES)


def _could_matter(header: str, cells: list[str]) -> bool:
    if not any(re.search(r"\d", cell) for cell in cells):
        return False
    name, unit, _ = next((each for each in readings_of(header) if each[2]), (header, "", False))
    units = [unit for _, unit, _ in readings_of(header)]
    # Its cells may have the unit: the first under the header, or each after its number.
    units += [unit_of(cells[0])] * (len(cells) > 1 and is_number(cells[1]))
    return (
        any(kind.scale(each) for kind in _TELLING_UNITS for each in units)
        or any(map(_OTHER_SPEED.match, units))
        or any(map(_TELLING_WORD.fullmatch, (*words_of(name), key_of(name))))
        or bool(unit in ("", "-", "%") and _TELLING_LETTER.fullmatch(key_of(name)))
        or bool(re.search(r"\d:\d\d", cells[-1]))
    )
