"""Turn one interface package into libraries and Python modules, with rosidl and a C++ compiler."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from festo_driver.rostypes.definitions import InterfacePackage
from festo_driver.rostypes.errors import TypesError

_WHEELS = Path(sys.prefix)
_C, _CPP = ("-x", "c", "-std=gnu11"), ("-x", "c++", "-std=gnu++17")


class _Library(NamedTuple):
    generator: str
    sources: str  # a pattern below the generator's output
    flags: tuple[str, ...]
    links: tuple[str, ...] = ()  # besides the generated libraries


# Each after those it needs. None is optimised: that would double the time to compile, and a
# message spends its time in Python and in the wheels' libraries. NDEBUG stays off: without its
# assertions the generated code sends an int that was put in a float field as garbage.
_LIBRARIES = (
    _Library("rosidl_generator_c", "*/detail/*.c", _C, ("rcutils",)),
    _Library(
        "rosidl_typesupport_fastrtps_c",
        "*/detail/*.cpp",
        _CPP,
        ("rosidl_typesupport_fastrtps_c", "rosidl_typesupport_fastrtps_cpp", "fastcdr"),
    ),
    _Library(
        "rosidl_typesupport_introspection_c",
        "*/detail/*.c",
        _C,
        ("rosidl_typesupport_introspection_c",),
    ),
    _Library("rosidl_typesupport_c", "*/*.cpp", _CPP, ("rosidl_typesupport_c",)),
    _Library("rosidl_generator_py", "*/*.c", _C),
)
_STATIC_VARIABLE = re.compile(r"^static (?:char|const rosidl_type_hash_t) (\w+)", re.MULTILINE)


def check_tools() -> None:
    """Name a missing tool before the build fails on it less clearly."""
    _compiler()
    if not Path(sysconfig.get_path("include"), "Python.h").is_file():
        raise TypesError(
            "building the ROS types needs Python's headers: "
            f"sudo apt install python{sysconfig.get_python_version()}-dev"
        )


def compile_package(
    package: InterfacePackage, underlays: Sequence[Path], scratch: Path, log: Path
) -> Path:
    """Build in the empty folder `scratch`, and return the finished, movable prefix inside it."""
    build = _Build(package, underlays, scratch)
    with log.open("w") as output:
        for command in build.commands():
            print(shlex.join(command), file=output, flush=True)
            finished = subprocess.run(
                command, stdin=subprocess.DEVNULL, stdout=output, stderr=output
            )
            if finished.returncode != 0:
                raise TypesError(
                    f"the ROS types in {package.folder} did not build: "
                    "correct the first error in the log, then start again",
                    log,
                )
    return build.prefix


class _Build:
    def __init__(self, package: InterfacePackage, underlays: Sequence[Path], scratch: Path) -> None:
        self.prefix = scratch / "prefix"
        self._package, self._name, self._scratch = package, package.name, scratch
        self._prefixes = [self.prefix, *underlays, _WHEELS]
        self._modules = self.prefix / "python" / package.name

    def commands(self) -> Iterator[list[str]]:
        """Each must have succeeded before the next is asked for."""
        shares = [
            prefix / "share" / used for prefix in self._prefixes for used in self._package.uses
        ]
        paths = [self._package.folder, self._scratch, *filter(Path.is_dir, shares)]
        generator = Path(__file__).with_name("generator.py")
        yield [sys.executable, "-P", *map(str, (generator, *paths))]
        self._install_generated_files()
        for library in _LIBRARIES:
            target = self.prefix / "lib" / f"lib{self._name}__{library.generator}.so"
            yield self._compile(library, target)
        dispatch = f"{self._name}__rosidl_typesupport_c"
        module = _Library("rosidl_generator_py", "*.c", _C, (dispatch,))
        yield self._compile(module, self._modules / f"{self._name}_s__rosidl_typesupport_c.so")

    def _generated(self, generator: str) -> Path:
        return self._scratch / generator / self._name

    def _install_generated_files(self) -> None:
        share, include = (self.prefix / part / self._name for part in ("share", "include"))
        shutil.copytree(self._generated("rosidl_generator_type_description"), share)
        sources = shutil.ignore_patterns("*.c", "*.cpp")
        for library in _LIBRARIES:
            is_python = library.generator == "rosidl_generator_py"
            target = self._modules if is_python else include / self._name
            shutil.copytree(
                self._generated(library.generator), target, ignore=sources, dirs_exist_ok=True
            )
        (self._modules / "__init__.py").touch()
        (self.prefix / "lib").mkdir()

    def _compile(self, library: _Library, target: Path) -> list[str]:
        # As one file: parsing the same headers for every type would cost more than the code.
        source = self._scratch / f"{target.stem}.all"
        source.write_text(_as_one_file(self._generated(library.generator).glob(library.sources)))
        generated = [
            str(path)
            for generator in dict.fromkeys([library.generator, "rosidl_generator_c"])
            for prefix in self._prefixes
            for name in (self._name, *self._package.uses)
            if (path := prefix / "lib" / f"lib{name}__{generator}.so").exists()
        ]
        return [
            *(*_compiler(), "-shared", "-fPIC", "-pipe", *library.flags, str(source), "-x", "none"),
            *(f"-I{folder}" for folder in self._include_folders()),
            *("-o", str(target), f"-Wl,-soname,{target.name}", "-Wl,--as-needed", *generated),
            *(f"-L{prefix / 'lib'}" for prefix in self._prefixes),
            *(f"-l{name}" for name in (*library.links, "rosidl_runtime_c")),
            # The finished build is moved, and it outranks any older one on LD_LIBRARY_PATH.
            "-Wl,--disable-new-dtags,-rpath,$ORIGIN:$ORIGIN/../../lib",
        ]

    def _include_folders(self) -> list[Path]:
        of_packages = [
            folder
            for prefix in self._prefixes
            for folder in sorted(prefix.glob("include/*"))
            if (folder / folder.name).is_dir()
        ]
        # Not imported: this thread would wait for ever if an import had started the build.
        numpy = [found for entry in sys.path for found in Path(entry).glob("numpy/*core/include")]
        return [*of_packages, _WHEELS / "include", Path(sysconfig.get_path("include")), *numpy[:1]]


def _as_one_file(sources: Iterator[Path]) -> str:
    lines = []
    for index, source in enumerate(sorted(sources)):
        # rosidl gives the same names to static variables of different files.
        names = _STATIC_VARIABLE.findall(source.read_text(encoding="utf-8"))
        lines += [f"#define {name} {name}_{index}" for name in names]
        lines += [f'#include "{source}"', *(f"#undef {name}" for name in names)]
    return "\n".join(lines) + "\n"


def _compiler() -> list[str]:
    chosen = shlex.split(os.environ.get("CXX", ""))
    candidates = [chosen] if chosen else [["c++"], ["g++"], ["clang++"]]
    for command in candidates:
        if shutil.which(command[0]):
            return command
    raise TypesError(
        f"building the ROS types needs a C++ compiler, and {candidates[0][0]} was not found: "
        "sudo apt install g++"
    )
