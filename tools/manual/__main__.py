"""Writes docs/reference/ anew: python -m tools.manual"""

from tools.manual.reference import FOLDER, PAGES, text_of

for name in PAGES:
    (FOLDER / name).write_text(text_of(name), "utf-8")
