from pathlib import Path

import pytest

from festo_driver import rostypes


@pytest.fixture(scope="session")
def checkout() -> Path:
    return Path(__file__).resolve().parents[2]


@pytest.fixture(scope="session")
def built_types() -> dict[str, Path]:
    """The prefix of each generated package, by its name."""
    prefixes = rostypes.ensure_built()
    if not prefixes:
        pytest.skip("a sourced ROS installation provides the types")
    return {prefix.name.partition("-")[0]: prefix for prefix in prefixes}
