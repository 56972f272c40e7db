#!/usr/bin/env python3
"""Packs a built program with its completions, its manual and the licences, and prints the path."""

import argparse
import io
import json
import platform
import subprocess
import tarfile
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
COMPLETIONS = {
    "bash": "tamarack.bash",
    "elvish": "tamarack.elv",
    "fish": "tamarack.fish",
    "powershell": "_tamarack.ps1",
    "zsh": "_tamarack",
}
LICENCE_NAMES = ("COPYING", "COPYRIGHT", "LICENCE", "LICENSE", "NOTICE", "UNLICENSE")


def output_of(*command: str | Path) -> str:
    return subprocess.check_output(command, cwd=ROOT, text=True)


def third_party_licences() -> Iterator[str]:
    """The terms of each crate that is linked into the program, with each text given once."""
    tree = "cargo tree --locked --package tamarack --edges normal,no-proc-macro --prefix none"
    linked = {tuple(line.split()[:2]) for line in output_of(*tree.split()).splitlines()}
    describe = "cargo metadata --locked --format-version 1 --filter-platform host-tuple"
    crates_by_text: dict[str, list[str]] = {}
    for crate in json.loads(output_of(*describe.split()))["packages"]:
        if crate["source"] and (crate["name"], f"v{crate['version']}") in linked:
            name = f"{crate['name']} {crate['version']}"
            yield f"{name}: {crate['license']}\n"
            for file in sorted(Path(crate["manifest_path"]).parent.iterdir()):
                if file.is_file() and file.name.upper().startswith(LICENCE_NAMES):
                    text = file.read_text(errors="replace").strip()
                    crates_by_text.setdefault(text, []).append(name)
    for text, names in crates_by_text.items():
        yield f"\n==== {', '.join(names)}\n\n{text}\n"


def contents(program: Path) -> Iterator[tuple[str, bytes]]:
    yield "tamarack", program.read_bytes()
    for shell, name in COMPLETIONS.items():
        yield f"completions/{name}", output_of(program, "completions", shell).encode()
    for file in [ROOT / "LICENSE", ROOT / "README.md", *(ROOT / "docs").rglob("*.*")]:
        yield str(file.relative_to(ROOT)), file.read_bytes()
    yield "THIRD-PARTY-LICENSES", "".join(third_party_licences()).encode()


def pack(program: Path, folder: Path) -> Path:
    version = output_of(program, "--version").split()[1]
    name = f"tamarack-{version}-{platform.machine()}-{platform.system().lower()}"
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{name}.tar.gz"
    with tarfile.open(path, "w:gz", compresslevel=6) as archive:
        for inside, data in sorted(contents(program)):
            member = tarfile.TarInfo(f"{name}/{inside}")
            member.size, member.mtime = len(data), int(program.stat().st_mtime)
            member.mode = 0o755 if inside == "tamarack" else 0o644
            archive.addfile(member, io.BytesIO(data))
    return path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="such as target/release/tamarack")
    parser.add_argument("folder", type=Path, help="where the archive goes")
    arguments = parser.parse_args()
    if not arguments.program.is_file():
        parser.error(f"there is no {arguments.program}; build it first")
    print(pack(arguments.program.resolve(), arguments.folder))


if __name__ == "__main__":
    main()
