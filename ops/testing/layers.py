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
from itertools import pairwise
from pathlib import Path

# For each module, the modules that it uses, and a file that does.
Graph = dict[str, dict[str, Path]]


def code_of(file: Path) -> str:
    """The text of a file, without its comments and its closing test module."""
    text = re.split(
        r"^#\[cfg\(test\)\]\nmod \w+ \{", file.read_text(), flags=re.MULTILINE
    )[0]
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
    for module, items in re.findall(
        r"\buse (?:self::|crate::)?(\w+)::([^;]+);", root_code
    ):
        if module in graph:
            owners = (
                dict.fromkeys(re.findall(r"(\w+)\s*(?:[,}]|$)", items), module) | owners
            )
    for file in sorted(source.rglob("*.rs")):
        parts = [
            part
            for part in file.relative_to(source).with_suffix("").parts
            if part != "mod"
        ]
        if parts[0] not in graph or parts[-1] == "tests":
            continue
        code = code_of(file)
        for found in re.finditer(
            rf"(?<!:)\b(?:crate::|(?:super::){{{len(parts)}}})", code
        ):
            for name in first_names(code[found.end() :]):
                if owners.get(name, parts[0]) != parts[0]:
                    graph[parts[0]][owners[name]] = file
    return graph


def cycles(graph: Graph) -> Iterator[str]:
    """One cycle of `graph`, if it has any."""
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        ring = error.args[1][::-1]
        steps = (f"{graph[user][used]} uses `{used}`" for user, used in pairwise(ring))
        yield "a cycle: " + ", and ".join(steps)


def breaches(crate: Path, graph: Graph) -> Iterator[str]:
    """What breaks the layers that the crate's manifest lists, lowest first."""
    package = tomllib.loads((crate / "Cargo.toml").read_text())["package"]
    layers = package.get("metadata", {}).get("layers", [])
    if not layers:
        return
    height = {
        module: n for n, layer in enumerate(layers) for module in layer["modules"]
    }
    if height.keys() != graph.keys():
        yield f"{crate.name}: the layers and the modules differ by {height.keys() ^ graph.keys()}"
        return
    for user, uses in graph.items():
        layer = layers[height[user]]
        for used, file in uses.items():
            if height[used] > height[user]:
                yield f"{file} uses `{used}`, which is in a higher layer"
        for name in set(layer.get("never", [])) - {user}:
            # A module is found by the graph, and another crate by the start of a path.
            sources = [
                *crate.glob(f"src/{user}.rs"),
                *crate.glob(f"src/{user}/**/*.rs"),
            ]
            named = (
                it for it in sources if re.search(rf"(?<![:\w]){name}::", code_of(it))
            )
            if culprit := uses.get(name) if name in graph else next(named, None):
                yield f"{culprit} uses `{name}`, which {layer['name']} may not"


def faults_in(root: Path) -> Iterator[str]:
    """What is wrong in any crate of the workspace at `root`."""
    members = tomllib.loads((root / "Cargo.toml").read_text())["workspace"]["members"]
    for manifest in (
        file for member in members for file in root.glob(f"{member}/Cargo.toml")
    ):
        graph = graph_of(manifest.parent / "src")
        yield from cycles(graph)
        yield from breaches(manifest.parent, graph)


if __name__ == "__main__":
    sys.exit("\n".join(faults_in(Path(__file__).resolve().parents[2])) or None)
