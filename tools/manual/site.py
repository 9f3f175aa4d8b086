"""Hooks for MkDocs: the README is the first page, and search needs nothing from the web."""

import json
from pathlib import Path
from typing import Any

import material
from mkdocs.plugins import event_priority
from mkdocs.structure.files import File, Files

# A page on file:// may not start a worker from a file, but may from its text. The theme fetches a
# polyfill for that from a CDN, unless it is given one with "iframe-worker" in its name.
_POLYFILL = "assets/instead-of-iframe-worker.js"
_WORKER_FROM_TEXT = """\
window.Worker = class extends Worker {
  constructor() { super(URL.createObjectURL(new Blob([%s]))); }
};
"""


@event_priority(100)  # before the offline plugin
def on_config(config: Any) -> None:
    config.extra["polyfills"] = [_POLYFILL]


def on_files(files: Files, config: Any) -> Files:
    readme = Path(config.config_file_path).with_name("README.md").read_text("utf-8")
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    (worker,) = Path(material.__file__).parent.glob("templates/**/workers/search.*.min.js")
    script = _WORKER_FROM_TEXT % json.dumps(worker.read_text("utf-8"))
    files.append(File.generated(config, _POLYFILL, content=script))
    return files
