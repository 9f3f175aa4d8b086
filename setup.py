"""What pip needs and pyproject.toml cannot say. colcon uses CMakeLists.txt instead."""

from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

from setuptools import Extension, find_namespace_packages, setup

PYTHON_PACKAGES = ("festo_driver", "festo_kinematics", "festo_sim")
SHARED_FOLDERS = ("config", "interfaces", "launch", "urdf")


def shared_files() -> list[tuple[str, Sequence[str]]]:
    """The data files, at the place below the prefix where colcon puts them too."""
    return [
        (f"share/festo_gantry/{path.parent}", [str(path)])
        for folder in SHARED_FOLDERS
        for path in sorted(Path(folder).rglob("*"))
        if path.is_file() and "__pycache__" not in path.parts
    ]


manifest = ElementTree.parse("package.xml")
setup(
    version=manifest.findtext("version"),
    description=manifest.findtext("description"),
    packages=[
        *PYTHON_PACKAGES,
        *(
            f"{package}.{below}"
            for package in PYTHON_PACKAGES
            for below in find_namespace_packages(package)
        ),
    ],
    package_data={"festo_driver.cli": ["help.txt"]},
    data_files=shared_files(),
    ext_modules=[
        Extension(
            "festo_kinematics._compiled",
            ["festo_kinematics/_compiled.c"],
            extra_compile_args=["-O3"],
            py_limited_api=True,
            optional=True,  # without a compiler the Python code does its work
        )
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
