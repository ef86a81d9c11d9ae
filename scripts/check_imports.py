"""Fails if the modules of one folder of `src` import each other, directly or in a circle.

A subfolder counts as one module. A module may use what its own parent defines. Tests are exempt.
"""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

Module = tuple[str, ...]


def read_modules(root: Path) -> dict[Module, str]:
    """Each module's code, without comments and unit tests."""
    modules = {}
    for file in root.rglob("*.rs"):
        parts = file.relative_to(root).with_suffix("").parts
        if not parts[-1].endswith("tests"):
            code = re.sub(r"//.*", "", file.read_text().split("mod tests {")[0])
            modules[parts[:-1] if parts[-1] in ("mod", "lib") else parts] = code
    return modules


def imported_paths(code: str) -> Iterator[list[str]]:
    for tree in re.findall(r"\buse ([^;]+);", code):
        tree = re.sub(r" as \w+|\s", "", tree)
        # Flatten the innermost braces until none are left.
        for _ in range(tree.count("{")):
            tree = re.sub(
                r"([\w:]*)\{([^{}]*)\}",
                lambda group: ",".join(group[1] + item for item in group[2].split(",") if item),
                tree,
            )
        yield from (path.split("::") for path in tree.split(","))


def defining_module(modules: dict[Module, str], module: Module, path: list[str]) -> Module | None:
    """Follows a path from a module, and through re-exports. None if it leads to another crate."""
    if path[0] not in ("crate", "super", "self") and (*module, path[0]) not in modules:
        return None
    for name in path:
        if name in ("crate", "super", "self"):
            module = {"crate": (), "super": module[:-1], "self": module}[name]
        elif (*module, name) in modules:
            module = (*module, name)
        else:
            for source in imported_paths(modules[module]):
                if source[-1] == name and (*module, source[0]) in modules:
                    return defining_module(modules, module, source)
            break
    return module


def find_circle(modules: dict[Module, str]) -> list[str]:
    imports: defaultdict[str, set[str]] = defaultdict(set)
    for module, code in modules.items():
        written_out = re.findall(r"\b(?:crate|super)(?:::\w+)+", code)
        for path in [*imported_paths(code), *(path.split("::") for path in written_out)]:
            target = defining_module(modules, module, path) or ()
            for depth, (own, other) in enumerate(zip(module, target, strict=False), 1):
                if own != other:
                    imports["/".join(module[:depth])].add("/".join(target[:depth]))
                    break
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        return list(reversed(error.args[1]))
    return []


if __name__ == "__main__":
    if circle := find_circle(read_modules(Path(sys.argv[1]))):
        sys.exit("These modules import each other: " + " -> ".join(circle))
