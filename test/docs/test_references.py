"""Whatever the manual names exists: commands, options, files, modules, tests and pages.

The site's build checks the links.
"""

import ast
import pkgutil
import re

import pytest
import typer

from festo_driver.cli.main import app
from support.manual import HAND_WRITTEN, PAGES, ROOT, blocks_of, count_words, spans_of, words_of
from tools.manual import reference

FESTO = typer.main.get_command(app)
PACKAGES = "bench|festo_driver|festo_kinematics|festo_sim"
PATH = re.compile(rf"(?<![\w/])(?:{PACKAGES}|config|examples|interfaces|test|tools|urdf)/[\w./]*")
MODULE = re.compile(rf"(?<![\w/])(?:{PACKAGES})\.[\w.]+")
each_page = pytest.mark.parametrize("page", HAND_WRITTEN, ids=lambda page: page.name)


def parsed(line, whole):
    """The names of the command that a line calls. It is parsed as by `festo`, but not run.

    Text may name a command without its arguments, put options in brackets, and NAME a value.
    """
    words = words_of(line if whole else re.sub(r"[][]|\.\.\.", "", line))[1:]
    command, names = FESTO, ()
    while words and words[0] in getattr(command, "commands", ()):
        command, names = command.commands[words[0]], (*names, words.pop(0))
    if not whole and words in ([], ["--help"]):
        return names
    if words and hasattr(command, "commands"):
        assert words[0].startswith("--"), f"{line}: no such command"
    try:
        command.make_context("festo", words.copy())
    except typer.BadParameter as error:
        message = error.format_message()
        left_open = message.startswith("Missing") or any(word.isupper() for word in words)
        assert left_open and not whole, f"{line}: {message}"
    return names


def shell_lines(page):
    return [line for block in blocks_of(page) if block.language == "sh" for line in block.lines]


def commands_in(page):
    return [
        parsed(line, whole)
        for lines, whole in ((shell_lines(page), True), (spans_of(page), False))
        for line in lines
        if line.startswith("festo ")
    ]


def commands_under(command, names=()):
    yield names, command
    for name, below in getattr(command, "commands", {}).items():
        yield from commands_under(below, (*names, name))


@pytest.mark.parametrize(
    ("line", "whole"),
    [
        ("festo fly", False),
        ("festo move --fast", False),
        ("festo move --joints 0 0", False),
        ("festo drive nmt x halt", False),
        ("festo run", True),
    ],
)
def test_a_wrong_command_would_be_noticed(line, whole):
    with pytest.raises(Exception, match=r"such|requires|not one of|Missing"):
        parsed(line, whole)


def test_every_command_in_the_manual_parses():
    assert len({names for page in HAND_WRITTEN for names in commands_in(page)}) > 40


@each_page
def test_an_option_that_stands_alone_exists(page):
    known = {
        option
        for _, command in commands_under(FESTO)
        for parameter in command.params
        for option in (*parameter.opts, *parameter.secondary_opts)
    }
    for program in (ROOT / "festo_sim" / "__main__.py", *(ROOT / "bench").glob("*.py")):
        known |= set(re.findall(r'"(--[\w-]+)"', program.read_text()))
    named = {span.split()[0] for span in spans_of(page) if span.startswith("--")}
    assert named - known - {"--help"} == set()


@each_page
def test_files_modules_and_make_targets_exist(page):
    text = "\n".join([*spans_of(page), *shell_lines(page)])
    for path in PATH.findall(text):
        assert (ROOT / path).exists(), path
    for name in MODULE.findall(text):
        pkgutil.resolve_name(name)
    for target in re.findall(r"(?m)(?:^|=\S+ )make (?:\S+=\S+ )?([\w-]+)", text):
        assert re.search(rf"(?m)^{target}:", (ROOT / "Makefile").read_text()), target
    for name in re.findall(r"\w+\.launch\.py", text):
        assert (ROOT / "launch" / name).exists(), name


@each_page
def test_what_is_not_run_names_a_real_test_and_would_import(page):
    for block in blocks_of(page):
        for excuse in block.excuses:
            if excuse.prefix:
                assert any(line.startswith(excuse.prefix) for line in block.lines), block.place
            if excuse.test:
                file, name = excuse.test.split("::")
                tests = re.findall(r"(?m)^def (test_\w+)", (ROOT / file).read_text())
                assert name in tests, f"{block.place} names a test that is gone"
        if block.language == "python" and not block.runs:
            body = ast.parse(block.text).body
            imports = [each for each in body if isinstance(each, ast.Import | ast.ImportFrom)]
            exec(compile(ast.Module(imports, []), block.place, "exec"), {})


def test_every_example_is_in_the_manual_and_a_test_runs_it():
    examples = [path for path in (ROOT / "examples").iterdir() if path.is_file()]
    tests = "".join(path.read_text() for path in (ROOT / "test").rglob("test_*.py"))
    run = [path for path in examples if f'EXAMPLES / "{path.name}"' in tests]
    read_by_those = "".join(path.read_text() for path in run)
    for path in examples:
        assert path.name in spans_of(ROOT / "docs" / "how-to" / "script.md")
        assert path in run or f"path: {path.name}" in read_by_those, path.name


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text()
    assert [page for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in readme] == []


def test_each_page_that_a_message_or_a_comment_names_exists():
    folders = ("bench", "config", "examples", "festo_*", "launch", "test", "tools", "urdf")
    files = [*ROOT.iterdir(), *(file for each in folders for file in ROOT.glob(f"{each}/**/*"))]
    named = {
        (name, file)
        for file in files
        if file.is_file() and not {"__pycache__", "stored"} & set(file.relative_to(ROOT).parts)
        for name in re.findall(r"\bdocs/[\w/-]+\.md", file.read_text("utf-8", "ignore"))
    }
    assert named and [(name, file) for name, file in named if not (ROOT / name).exists()] == []


def test_the_reference_folder_holds_only_what_is_generated():
    assert {page.name for page in PAGES if page not in HAND_WRITTEN} == set(reference.PAGES)


@pytest.mark.parametrize("name", reference.PAGES)
def test_the_reference_says_what_the_code_does(name):
    written = (reference.FOLDER / name).read_text("utf-8").splitlines()
    assert written == reference.text_of(name).splitlines(), "run `python -m tools.manual`"


def test_at_most_14000_words_are_written_by_hand():
    assert sum(map(count_words, HAND_WRITTEN)) <= 14_000
