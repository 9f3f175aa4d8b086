"""A program's text and the files that it names, and reading them."""

import contextlib
import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import pydantic

from festo_driver.errors import GantryError, ProgramError
from festo_driver.formats import tables, userfiles
from festo_driver.programs.path_columns import PLACES, PathColumns
from festo_driver.programs.syntax import ProgramFile, Step

Keys = tuple[str | int, ...]
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")


@dataclass(frozen=True)
class Source:
    """All of a program, so that it can run on another computer. Messages call it `name`."""

    text: str
    name: str = "program"
    files: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of_text(cls, text: str, name: str = "program", folder: Path | None = None) -> Self:
        """CSV paths are read from `folder`."""
        program, files = Program(cls(text, name)), {}
        for keys, step in program.all_steps():
            if step.path is None or step.table in files:
                continue
            if folder is None:
                raise program.error(keys, "a program given as text has no folder to read paths in")
            try:
                file = folder / step.path.replace("\\", "/")
                files[str(step.table)] = _table_text(file, step.sheet)
            except (GantryError, ValueError) as error:
                raise program.error(keys, str(error)) from None
        return cls(text, name, files)

    @classmethod
    def of_file(cls, path: Path) -> Self:
        text = userfiles.read_text(path, userfiles.MAX_YAML_BYTES)
        return cls.of_text(text, path.name, path.parent)

    @classmethod
    def of_table(cls, path: Path, **settings: Any) -> Self:
        """A program of one `path` step. It has no name, as its lines would tell nobody anything."""
        step = {"path": path.name, **{k: v for k, v in settings.items() if v is not None}}
        text = json.dumps({"version": 1, "steps": [step]}, ensure_ascii=False)
        (checked,) = Program(cls(text, "")).file.steps
        return cls(text, "", {str(checked.table): _table_text(path, checked.sheet)})

    def unread_columns(self) -> list[str]:
        """A sentence for each table with numbers that no step reads or asks to ignore."""
        found: dict[str, list[str]] = {}
        with contextlib.suppress(GantryError):  # the check will tell, with the line
            for _, step in Program(self).all_steps() if self.files else ():
                if (name := str(step.table)) in self.files and name not in found:
                    grid = tables.Grid(self.files[name], name, PLACES)
                    found[name] = PathColumns(grid, step.ignore, step.orientation).unasked
        return [f"{name}: left out {', '.join(each)}" for name, each in found.items() if each]

    def at(self, line: int, message: str) -> str:
        where = f"{self.name}, line {line}" if line else self.name
        return f"{where}: {message}" if self.name else message


def _table_text(path: Path, sheet: str | None) -> str:
    try:
        return tables.table_text(path, PLACES, sheet)
    except tables.SeveralSheets as error:
        choice = json.dumps(error.titles[0], ensure_ascii=False)
        raise GantryError(f"{error}, or choose one as in `sheet: {choice}`") from None


class Program:
    """A source whose syntax is right. Raises ProgramError otherwise."""

    def __init__(self, source: Source) -> None:
        self.source = source
        if len(source.text) > userfiles.MAX_YAML_BYTES:
            limit = userfiles.MAX_YAML_BYTES // 1024
            raise ProgramError(source.at(0, f"larger than the limit of {limit} KiB"))
        text = source.text.replace("\xa0", " ")
        try:
            content = userfiles.parse_yaml(text, source.name)
        except GantryError as error:
            line = re.match(r", line (\d+)", str(error).removeprefix(source.name))
            raise ProgramError(str(error), int(line[1]) if line else 0) from None
        self._lines = userfiles.yaml_lines(text)
        if isinstance(version := content.get("version"), int) and version > 1:
            problem = f"version {version} is newer than this festo_gantry reads (1); upgrade it"
            raise self.error(("version",), problem)
        try:
            self.file = ProgramFile.model_validate(content)
        except pydantic.ValidationError as error:
            raise self._explained(error) from None

    def line_of(self, keys: Keys) -> int:
        while keys not in self._lines:
            keys = keys[:-1]
        return self._lines[keys]

    def error(self, keys: Keys, message: str) -> ProgramError:
        line = self.line_of(keys)
        return ProgramError(self.source.at(line, message), line)

    def all_steps(self) -> Iterator[tuple[Keys, Step]]:
        def walk(keys: Keys, steps: list[Step]) -> Iterator[tuple[Keys, Step]]:
            for index, step in enumerate(steps):
                yield (*keys, "steps", index), step
                yield from walk((*keys, "steps", index), step.steps)

        return walk((), self.file.steps)

    def _explained(self, error: pydantic.ValidationError) -> ProgramError:
        problem = min(error.errors(), key=lambda each: self.line_of(each["loc"]))
        keys = problem["loc"]
        if unknown := re.search(r"unknown key (.*?);", problem["msg"]):
            keys = (*keys, unknown[1])
        # The line says which step it is.
        words = tuple(key for key in problem["loc"] if isinstance(key, str) and key != "steps")
        if problem["type"] == "missing" and isinstance(keys[-1], int):
            return self.error(keys, f"{'.'.join(words)} has too few values")
        problem["loc"] = words or problem["loc"][-1:] * (problem["loc"][-1:] == ("steps",))
        return self.error(keys, userfiles.explain(problem))


def _require_a_program(file: Path) -> None:
    """One may have any name."""
    try:
        is_one = "steps" in userfiles.read_yaml(file)
    except GantryError:
        is_one = False
    if not is_one:
        raise GantryError(
            f"{file}: not a kind of file that is read; give a program (.yaml) or a table of points "
            "(.csv, .tsv, .txt or .xlsx)"
        )


def source_of(file: Path, **csv_settings: Any) -> Source:
    """A program, or a CSV path with the settings that a program would state."""
    given = {
        key: value
        for key, value in csv_settings.items()
        if value is not None and value is not False
    }
    if file.suffix.lower() in TABLE_SUFFIXES:
        return Source.of_table(file, **given)
    if file.suffix.lower() not in (".yaml", ".yml") and file.is_file():
        _require_a_program(file)
    if given:
        raise GantryError(f"{file.name} is a program; state {next(iter(given))} in the file itself")
    return Source.of_file(file)
