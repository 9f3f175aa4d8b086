"""Tables, code blocks and docstrings as Markdown."""

import ast
import inspect
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Without the columns that are empty."""
    rows = list(rows)
    used = [column for column in range(len(header)) if any(row[column] for row in rows)]

    def line(cells: Sequence[str]) -> str:
        return "| " + " | ".join(" ".join(cells[i].split()).replace("|", "/") for i in used) + " |"

    return "\n".join([line(header), "|---" * len(used) + "|", *map(line, rows)]) if rows else ""


def code(text: str, language: str = "text") -> str:
    return f"```{language}\n{text.strip()}\n```"


def spans(names: Iterable[object]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def prose(docstring: str | None) -> str:
    """An option in a help text becomes code, as it is elsewhere in the manual."""
    text = inspect.cleandoc(docstring or "")
    return re.sub(r"(`[^`]*`)|(?<![\w-])(--[a-z][\w-]*)", lambda m: m[1] or f"`{m[2]}`", text)


def paragraphs_of(file: Path) -> list[str]:
    """Of a module's docstring. It is not imported, since it may need ROS."""
    return prose(ast.get_docstring(ast.parse(file.read_text("utf-8")))).split("\n\n")


def items_of(paragraph: str) -> list[str]:
    return [" ".join(item.split()) for item in re.split(r"(?m)^- ", paragraph)[1:]]
