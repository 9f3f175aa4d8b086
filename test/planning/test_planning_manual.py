"""The examples in docs/planning.md."""

import re

from planning.planning_rig import ROOT


def test_the_examples_print_what_the_manual_shows(capsys):
    manual, names, shown = (ROOT / "docs" / "planning.md").read_text("utf-8"), {}, ""
    for language, block in re.findall(r"```(python|text)\n(.*?)```", manual, re.DOTALL):
        if language == "python":
            exec(block, names)
        else:
            shown += block
    assert capsys.readouterr().out == shown
