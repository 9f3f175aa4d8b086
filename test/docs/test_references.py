"""Whatever the manual names exists: commands, options, files, modules, tests and pages."""

import ast
import pkgutil
import re
import runpy

import pytest
import typer

from festo_driver.cli.main import app
from support.manual import PAGES, ROOT, blocks_of, prose_of, spans_of, words_of

FESTO = typer.main.get_command(app)
PACKAGES = "bench|festo_driver|festo_kinematics|festo_sim"
PATH = re.compile(rf"(?<![\w/])(?:{PACKAGES}|config|examples|interfaces|test|tools|urdf)/[\w./]*")
MODULE = re.compile(rf"(?<![\w/])(?:{PACKAGES})\.[\w.]+")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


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


def test_every_command_in_the_manual_parses_and_none_is_left_out():
    mentioned = {names for page in PAGES for names in commands_in(page)}
    offered = {names for names, each in commands_under(FESTO) if not hasattr(each, "commands")}
    assert offered - mentioned == set()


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
        assert path.name in spans_of(ROOT / "docs" / "python.md")
        assert path in run or f"path: {path.name}" in read_by_those, path.name


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", prose_of(page).lower())
    return {re.sub(r"\]\(.*?\)|[^\w\- ]", "", heading).replace(" ", "-") for heading in headings}


@each_page
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose_of(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_index_has_every_page():
    index = (ROOT / "README.md").read_text().partition("## Manual")[2]
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in index] == []


def test_the_configuration_page_matches_the_schema():
    page = runpy.run_path(str(ROOT / "tools" / "configuration_page.py"))["page"]()
    assert (ROOT / "docs" / "configuration.md").read_text() == page
    assert "| None |" not in page
