"""The promises in the safety package's docstring, each with the test that holds it."""

from collections.abc import Iterator

from tools.manual.markdown import ROOT, items_of, paragraphs_of, table


def parts() -> Iterator[str]:
    *_, promises = paragraphs_of(ROOT / "festo_driver/control/safety/__init__.py")
    yield "[Stops and faults](../explanation/safety.md) has the exceptions."
    yield table(("Promise", "Test"), (item.split(": ", 1)[::-1] for item in items_of(promises)))
