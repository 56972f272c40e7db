"""The last release, built from git and kept under target/."""

import io
import shutil
import subprocess
import sys
import tarfile
from dataclasses import dataclass
from pathlib import Path

COMMIT = "d1a0ada"
ROOT = Path(__file__).resolve().parents[3]
FOLDER = ROOT / "target/last-release" / COMMIT


@dataclass(frozen=True)
class Release:
    source: Path
    program: Path
    # An environment that has its Python package, and what that package's tests need.
    python: Path

    def examples(self) -> Path:
        """The folder of its Rust examples, which are built unless they lie beside the program."""
        beside = self.program.parent / "examples"
        is_whole = all((beside / name).is_file() for name in _examples(self.source))
        return beside if is_whole else _build(self.source) / "examples"


def prepare(program: Path | None) -> Release:
    """Makes whatever is not kept yet. A `program` that is given stands in for building one."""
    source = _export()
    return Release(source, program or _build(source) / "tamarack", _install(source))


def build_checkout() -> Path:
    _cargo_build(ROOT, ROOT / "target", [])
    return ROOT / "target/debug/tamarack"


def _export() -> Path:
    source, partial = FOLDER / "source", FOLDER / "source.partial"
    if not source.exists():
        shutil.rmtree(partial, ignore_errors=True)
        archive = subprocess.check_output(["git", "archive", COMMIT], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(partial, filter="data")
        partial.rename(source)
    return source


def _examples(source: Path) -> list[str]:
    return [file.stem for file in (source / "client/examples").glob("*.rs")]


def _build(source: Path) -> Path:
    target = FOLDER / "target"
    if not target.exists():
        _copy_dependencies(ROOT / "target/debug", target / "debug")
    _cargo_build(source, target, _examples(source))
    return target / "debug"


def _copy_dependencies(built: Path, copy: Path) -> None:
    """Saves compiling again those that have not changed.

    One target folder for both would not do. Cargo tells a workspace's own crates apart only by their
    files' times, so it would take the checkout's for the release's.
    """

    def ours(folder: str, names: list[str]) -> list[str]:
        is_deps = Path(folder).name == "deps"
        return [it for it in names if "tamarack" in it or (is_deps and "." not in it)]

    # The fingerprints go last, so that a copy which was cut short vouches for nothing.
    for part in ["build", "deps", ".fingerprint"]:
        if (built / part).exists():
            shutil.copytree(built / part, copy / part, ignore=ours)


def _cargo_build(source: Path, target: Path, examples: list[str]) -> None:
    """With the profile and features of `cargo test --workspace`, so that its work serves here too."""
    command = ["cargo", "build", "--locked", "--workspace", "--profile=test"]
    command += [f"--target-dir={target}", "--bin=tamarack"]
    command += [f"--example={name}" for name in examples] or ["--examples"]
    subprocess.run(command, cwd=source, check=True)


def _install(source: Path) -> Path:
    environment = FOLDER / "python"
    python, done = environment / "bin/python", environment / "installed"
    if not done.exists():
        subprocess.run(
            [sys.executable, "-m", "venv", "--clear", environment], check=True
        )
        pins = (source / ".ci/requirements.txt").read_text().splitlines()
        tools = [pin for pin in pins if pin.startswith(("pytest", "grpcurl"))]
        pip = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
        subprocess.run([python, *pip, source / "client/python", *tools], check=True)
        done.touch()
    return python
