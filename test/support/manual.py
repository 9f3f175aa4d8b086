"""The manual's pages as data: their fenced blocks, and the code spans in their text.

`sh` and `python` blocks are run, and a `text` block is what the block before it prints. Comments
directly above a block say what else it is:

    <!-- sample: program tray.yaml -->      a file of that kind; the name is optional
    <!-- not run: needs root -->            left out, for this reason
    <!-- run by test/x.py::test_y -->       left out, since that test runs the same commands
    <!-- `sudo` not run: needs root -->     either of those two, for the lines that begin so
"""

import re
import shlex
from dataclasses import dataclass

from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
HAND_WRITTEN = [page for page in PAGES if page.parent.name != "reference"]

_BLOCK = re.compile(r"^((?:<!--.*-->\n)*) *(?:```|~~~)(\w*)\n((?s:.*?))^ *(?:```|~~~)$", re.M)
_EXCUSE = re.compile(r"(?:`(.+?)` )?(?:not run: \w.*|run by (\S+::\w+))")
_SAMPLE = re.compile(r"sample: (\S+) ?(\S*)")
_MEASURED = re.compile(r"<!-- begin: written by make bench -->.*?<!-- end: [^>]*-->", re.S)
_UNSEEN = re.compile(r"<!--.*?-->|\]\([^)]*\)|```\w*", re.S)
_SPAN = re.compile(r"`([^`]+)`")


@dataclass(frozen=True)
class Excuse:
    prefix: str  # empty for the whole block
    test: str | None


@dataclass(frozen=True)
class Block:
    place: str
    language: str
    text: str
    excuses: tuple[Excuse, ...]
    kind: str  # of a sample
    file_name: str

    @property
    def lines(self):
        """Of a shell block, each a whole command."""
        commands, pending = [], ""
        for line in self.text.replace("\\\n", "").splitlines():
            pending += line + "\n"
            try:
                words = words_of(pending)
            except ValueError:  # a quotation goes on
                continue
            commands += [pending.strip()] * bool(words)
            pending = ""
        assert not pending, f"{self.place}: a quotation does not end"
        return commands

    def is_excused(self, line=""):
        return any(line.startswith(excuse.prefix) for excuse in self.excuses)

    @property
    def runs(self):
        if self.language == "sh":
            return not all(map(self.is_excused, self.lines))
        return not self.is_excused()


def words_of(line):
    return shlex.split(line, comments=True)


def blocks_of(page):
    text, blocks = page.read_text("utf-8"), []
    for found in _BLOCK.finditer(text):
        line = text.count("\n", 0, found.start(2)) + 1
        place, excuses, sample = f"{page.name}:{line}", [], ("", "")
        for comment in re.findall(r"<!-- *(.*?) *-->", found[1]):
            if excuse := _EXCUSE.fullmatch(comment):
                excuses.append(Excuse(excuse[1] or "", excuse[2]))
            elif named := _SAMPLE.fullmatch(comment):
                sample = named.groups()
            else:
                raise AssertionError(f"{place}: {comment!r} is none of the known comments")
        blocks.append(Block(place, found[2], found[3], tuple(excuses), *sample))
    assert 2 * len(blocks) == text.count("```") + text.count("~~~"), f"{page.name}: a stray fence"
    return blocks


def prose_of(page):
    return _BLOCK.sub("", page.read_text("utf-8"))


def spans_of(page):
    return [" ".join(span.split()) for span in _SPAN.findall(prose_of(page))]


def count_words(page):
    """All that a reader sees with a letter or a digit in it, in tables and code too."""
    seen = _UNSEEN.sub("", _MEASURED.sub("", page.read_text("utf-8")))
    return sum(any(map(str.isalnum, word)) for word in seen.split())
