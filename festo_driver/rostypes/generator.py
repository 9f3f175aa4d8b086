"""Write one interface package's source code with rosidl: `generator.py FOLDER OUTPUT SHARE...`.

Each SHARE is the `share/<name>` folder of a package that the definitions use. The code of each
generator goes to `OUTPUT/<generator>/<package>`.

rosidl's CMake macros start a process for each generator, which parses every definition again, and
every template each time it is used. One process that remembers both writes the same files several
times faster. It is a script because it changes how those libraries work.
"""

import json
import sys
from functools import cache
from importlib import import_module
from pathlib import Path
from types import CodeType
from typing import Any

import em
from rosidl_adapter import convert_to_idl
from rosidl_parser import parser

# rclpy loads only the C type supports. Fast DDS needs both: one to serialise, one for discovery.
_TYPE_SUPPORTS = ["rosidl_typesupport_fastrtps_c", "rosidl_typesupport_introspection_c"]
_HASHES = "rosidl_generator_type_description"
# Each generator's function, and what it takes besides its file of arguments.
_GENERATORS: dict[str, tuple[str, list[Any]]] = {
    _HASHES: ("generate_type_hash", []),
    "rosidl_generator_c": ("generate_c", []),
    "rosidl_typesupport_fastrtps_c": ("generate_typesupport_fastrtps_c", []),
    "rosidl_typesupport_introspection_c": ("generate_c", []),
    "rosidl_typesupport_c": ("generate_c", [_TYPE_SUPPORTS]),
    "rosidl_generator_py": ("generate_py", [["rosidl_typesupport_c"]]),
}


class _RememberingInterpreter(em.Interpreter):  # type: ignore[misc]
    """Scans each template once, and compiles each piece of Python in it once."""

    def string(self, data: str, name: str = "<string>", locals: Any = None) -> None:
        self.contexts.push(em.Context(name))
        for token in _tokens(data):
            token.run(self, locals)
        self.contexts.pop()

    def evaluate(self, expression: str, locals: Any = None) -> Any:
        return super().evaluate(_compiled(expression, "eval"), locals)

    def execute(self, statements: str, locals: Any = None) -> None:
        super().evaluate(_compiled(statements, "exec"), locals)


@cache
def _tokens(template: str) -> list[Any]:
    # The prefix and a newline are markup for nothing, which ends whatever came last.
    scanner = em.Scanner(em.DEFAULT_PREFIX, f"{template}{em.DEFAULT_PREFIX}\n")
    return list(iter(scanner.one, None))


@cache
def _compiled(source: str, mode: str) -> CodeType:
    return compile(source.strip(), "<template>", mode)


def generate(folder: Path, output: Path, used_shares: list[Path]) -> None:
    name = folder.name
    definitions = sorted(
        path for kind in ("msg", "srv", "action") for path in folder.glob(f"{kind}/*.{kind}")
    )
    idl_folder = output / "rosidl_adapter" / name
    idl_files = [
        convert_to_idl(folder, name, path.relative_to(folder), idl_folder).relative_to(idl_folder)
        for path in definitions
    ]
    shared_arguments = {
        "package_name": name,
        "idl_tuples": [f"{idl_folder}:{idl}" for idl in idl_files],
        "ros_interface_files": list(map(str, definitions)),
        "include_paths": [f"{share.name}:{share}" for share in used_shares],
        "type_description_tuples": [
            f"{idl}:{output / _HASHES / name / idl.with_suffix('.json')}" for idl in idl_files
        ],
        "target_dependencies": [],
    }
    for generator, (function, extra) in _GENERATORS.items():
        templates, code = (
            Path(sys.prefix, "share", generator, "resource"),
            output / generator / name,
        )
        arguments = output / f"{generator}.json"
        own_arguments = {"template_dir": str(templates), "output_dir": str(code)}
        arguments.write_text(json.dumps(shared_arguments | own_arguments))
        getattr(import_module(generator), function)(str(arguments), *extra)
        for header in templates.glob("*__visibility_control.h.in"):
            text = header.read_text().replace("@PROJECT_NAME@", name)
            (code / "msg").mkdir(exist_ok=True)
            (code / "msg" / header.stem).write_text(
                text.replace("@PROJECT_NAME_UPPER@", name.upper())
            )


if __name__ == "__main__":
    em.Interpreter = _RememberingInterpreter
    parser.parse_idl_string = cache(parser.parse_idl_string)
    folder, output, *used_shares = map(Path, sys.argv[1:])
    generate(folder, output, used_shares)
