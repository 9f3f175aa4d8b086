#!/bin/sh
# Write requirements/*.txt from pyproject.toml. Versions already locked stay, unless arguments
# for `uv pip compile` such as --upgrade or --upgrade-package NAME say otherwise.
set -eu
cd "$(dirname "$0")/.."

compile() {
    "${UV:-uv}" pip compile pyproject.toml --quiet --universal --python-version 3.11 \
        --no-annotate --custom-compile-command "make lock" "$@"
}

compile --extra dev --output-file requirements/dev.txt "$@"
compile --constraints requirements/dev.txt --output-file requirements/runtime.txt "$@"
