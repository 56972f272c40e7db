#!/usr/bin/env python3
"""Fails if a crate's top-level modules form a cycle, or if the server's layers are out of order.

It reads paths that begin with `crate::` or `super::`, and follows the crate root's re-exports.
Comments and test modules are left out.
"""

import re
import sys
import tomllib
from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

# For each module, the modules that it uses, and a file that does.
Graph = dict[str, dict[str, Path]]


def code_of(file: Path) -> str:
    """The text of a file, without its comments and its closing test module."""
    text = re.split(r"^#\[cfg\(test\)\]\nmod \w+ \{", file.read_text(), flags=re.MULTILINE)[0]
    return re.sub(r"(?<!:)//.*", "", text)


def first_names(path: str) -> Iterator[str]:
    """The first segment of each path at the start of `path`: `{a::{b, c}, d}` gives a and d."""
    depth = 0
    expected = True
    for token in re.finditer(r"\w+|[{},]", path):
        word = token[0]
        depth += {"{": 1, "}": -1}.get(word, 0)
        if word in "{},":
            expected = depth == 1 and word != "}"
        elif expected:
            expected = False
            yield word
        if depth == 0:
            return


def graph_of(source: Path) -> Graph:
    """Which top-level modules of the crate in `source` use which."""
    roots = [root for root in (source / "lib.rs", source / "main.rs") if root.exists()]
    root_code = "".join(map(code_of, roots))
    graph: Graph = {name: {} for name in re.findall(r"\bmod (\w+);", root_code)}
    owners = {name: name for name in graph}
    for module, items in re.findall(r"\buse (?:self::|crate::)?(\w+)::([^;]+);", root_code):
        if module in graph:
            owners = dict.fromkeys(re.findall(r"(\w+)\s*(?:[,}]|$)", items), module) | owners
    for file in sorted(source.rglob("*.rs")):
        parts = [part for part in file.relative_to(source).with_suffix("").parts if part != "mod"]
        if parts[0] not in graph or parts[-1] == "tests":
            continue
        code = code_of(file)
        for found in re.finditer(r"(?<!:)\b(?:crate::|(?:super::){%d})" % len(parts), code):
            for name in first_names(code[found.end() :]):
                if owners.get(name, parts[0]) != parts[0]:
                    graph[parts[0]][owners[name]] = file.relative_to(ROOT)
    return graph


def cycles(graph: Graph) -> Iterator[str]:
    """One cycle of `graph`, if it has any."""
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        ring = error.args[1][::-1]
        steps = (f"{graph[user][used]} uses `{used}`" for user, used in zip(ring, ring[1:]))
        yield "a cycle: " + ", and ".join(steps)


def breaches(crate: Path, graph: Graph) -> Iterator[str]:
    """What breaks the layers that the crate's manifest lists, lowest first."""
    package = tomllib.loads((crate / "Cargo.toml").read_text())["package"]
    layers = package.get("metadata", {}).get("layers", [])
    if not layers:
        return
    height = {module: n for n, layer in enumerate(layers) for module in layer["modules"]}
    if height.keys() != graph.keys():
        yield f"{crate.name}: the layers and the modules differ by {height.keys() ^ graph.keys()}"
        return
    for user, uses in graph.items():
        layer = layers[height[user]]
        for used, file in uses.items():
            if height[used] > height[user]:
                yield f"{file} uses `{used}`, which is in a higher layer"
        for file in [*crate.glob(f"src/{user}.rs"), *crate.glob(f"src/{user}/**/*.rs")]:
            for name in layer.get("never", []):
                own = name == user
                if not own and (name in uses or re.search(rf"(?<![:\w]){name}::", code_of(file))):
                    if name not in uses or uses[name] == file.relative_to(ROOT):
                        yield f"{file.relative_to(ROOT)} uses `{name}`: {layer['name']} may not"


def main() -> int:
    """Checks every crate of the workspace."""
    members = tomllib.loads((ROOT / "Cargo.toml").read_text())["workspace"]["members"]
    faults: list[str] = []
    for manifest in (file for member in members for file in ROOT.glob(f"{member}/Cargo.toml")):
        graph = graph_of(manifest.parent / "src")
        faults += [*cycles(graph), *breaches(manifest.parent, graph)]
    for fault in faults:
        print(fault, file=sys.stderr)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
