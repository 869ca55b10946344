"""Checks the shape of the Rust source: its layers, its imports and the size of its folders.

The order of the layers is that of the table in docs/architecture.md. Test code may use any layer.
"""

from __future__ import annotations

import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SOURCE = ROOT / "src"
MOST_FILES = 18
# The tensors' coupling has one home, and the rest of the program learns its strength from the kernel.
MAIER_SAUPE_CONSTANT = re.compile(r"\bETA_N\b|\.eta_n\b")
MOST_READERS = 8
FOLDERS = ["src", "tests/suite", "python", "docs", "configs", "scripts"]

Module = tuple[str, ...]


def module_of(file: Path) -> Module:
    parts = file.relative_to(SOURCE).with_suffix("").parts
    return parts[:-1] if parts[-1] == "mod" else parts


def code_of(file: Path) -> str:
    """Gives a file without its comments, and without the tests at its end."""
    text = re.split(r"^#\[test\]|^#\[cfg\(test\)\]\nmod tests \{", file.read_text(), flags=re.MULTILINE)[0]
    return re.sub(r"//.*", "", text)


def expand(tree: str) -> Iterator[Module]:
    """Gives each path of a `use` tree such as `a::{b, c::{d, e}}`."""
    group = re.search(r"((?:\w+::)*)\{([^{}]*)\}", tree)
    if group is None:
        yield from (tuple(re.findall(r"\w+", path.split(" as ")[0])) for path in tree.split(",") if path.strip())
        return
    flattened = ", ".join(group[1] + item.strip() for item in group[2].split(",") if item.strip())
    yield from expand(tree[: group.start()] + flattened + tree[group.end() :])


def paths_in(code: str) -> Iterator[Module]:
    for tree in re.findall(r"^ *(?:pub\S* )?use ([^;]+);", code, flags=re.MULTILINE):
        yield from expand(tree)
    for path in re.findall(r"\b(?:crate|super)(?:::\w+)+", code):
        yield tuple(path.split("::"))


class Crate:
    def __init__(self) -> None:
        files = [file for file in SOURCE.rglob("*.rs") if file.stem not in ("lib", "main", "tests", "testing")]
        self.code = {module_of(file): code_of(file) for file in files}

    def home(self, user: Module, path: Module) -> Module | None:
        """Gives the module that defines what `user` calls `path`, or None if that lies outside the crate."""
        if path[0] not in ("crate", "super", "self") and (*user, path[0]) not in self.code:
            return None
        place = user
        for part in path:
            if part == "crate":
                place = ()
            elif part == "super":
                place = place[:-1]
            elif (*place, part) in self.code:
                place = (*place, part)
            elif part != "self":
                return self.exported_from(place, part) if place != user else place
        return place

    def exported_from(self, module: Module, name: str) -> Module:
        for path in paths_in(self.code.get(module, "")):
            if path[-1] == name and (*module, path[0]) in self.code:
                return self.home(module, path) or module
        return module

    def imports(self) -> Iterator[tuple[Module, Module]]:
        for user, code in self.code.items():
            homes = (self.home(user, path) for path in paths_in(code))
            yield from ((user, home) for home in homes if home)


def layers() -> list[str]:
    table = (ROOT / "docs/architecture.md").read_text().split("## Layers")[1].split("\n## ")[0]
    return re.findall(r"^\| `(\w+)`", table, flags=re.MULTILINE)


def misplaced_imports(crate: Crate) -> Iterator[str]:
    order = layers()
    unlisted = {module[0] for module in crate.code} - set(order)
    yield from (f"src/{name} is missing from the layers of docs/architecture.md" for name in unlisted)
    for user, used in crate.imports():
        if not unlisted and order.index(used[0]) < order.index(user[0]):
            yield f"{'::'.join(user)} uses {'::'.join(used)}, which lies above it"


def circles(crate: Crate) -> Iterator[str]:
    """Finds neighbours in one folder that use each other, directly or through others."""
    graph: dict[str, set[str]] = {}
    for user, used in crate.imports():
        parting = next((depth for depth, (a, b) in enumerate(zip(user, used, strict=False)) if a != b), None)
        if parting is not None:
            graph.setdefault("::".join(user[: parting + 1]), set()).add("::".join(used[: parting + 1]))
    while True:
        try:
            graphlib.TopologicalSorter(graph).prepare()
            return
        except graphlib.CycleError as error:
            circle = error.args[1]
            yield "these use each other in a circle: " + " <- ".join(circle)
            graph[circle[1]].remove(circle[0])


def crowded_folders() -> Iterator[str]:
    tops = [ROOT / folder for folder in FOLDERS]
    for folder in tops + [path for top in tops for path in top.rglob("*") if path.is_dir()]:
        count = sum(path.is_file() and path.suffix != ".pyc" for path in folder.iterdir())
        if count > MOST_FILES:
            yield f"{folder.relative_to(ROOT)} has {count} files; group them, so that it has at most {MOST_FILES}"


def main() -> int:
    crate = Crate()
    faults = {*misplaced_imports(crate), *circles(crate), *crowded_folders()}
    readers = ["::".join(module) for module, code in crate.code.items() if MAIER_SAUPE_CONSTANT.search(code)]
    if len(readers) > MOST_READERS:
        faults.add(f"{len(readers)} files read the Maier-Saupe constant: {', '.join(sorted(readers))}")
    for fault in sorted(faults):
        print(fault, file=sys.stderr)
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
