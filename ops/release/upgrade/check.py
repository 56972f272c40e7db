#!/usr/bin/env python3
"""Checks this checkout against the last release: a rolling upgrade under load with a rollback, and
that release's Python package, Rust examples and command line on this checkout's nodes."""

import argparse
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import last_release
from last_release import Release


def run_python_tests(release: Release, new: Path, examples: Path, folder: Path) -> None:
    """They take nodes, command line and examples from one place, which is made of both programs."""
    nodes, rest = (shlex.quote(str(program)) for program in [new, release.program])
    both = folder / "tamarack"
    both.write_text(
        f'#!/bin/sh\ncase $1 in serve | dev) exec {nodes} "$@" ;; esac\nexec {rest} "$@"\n'
    )
    both.chmod(0o755)
    (folder / "examples").symlink_to(examples)
    path = f"{release.python.parent}:{os.environ['PATH']}"
    subprocess.run(
        [release.python, "-m", "pytest", "--quiet", "-p", "no:cacheprovider", "tests"],
        cwd=release.source / "client/python",
        env=os.environ | {"TAMARACK_TEST_PROGRAM": str(both), "PATH": path},
        check=True,
    )


def check(program: Path | None, release_program: Path | None, folder: Path) -> None:
    print(f"== this checkout, and the release at {last_release.COMMIT}", flush=True)
    new = program or last_release.build_checkout()
    release = last_release.prepare(release_program)
    examples = release.examples()
    print("== a rolling upgrade under load", flush=True)
    trial = Path(__file__).resolve().with_name("trial.py")
    subprocess.run(
        [release.python, trial, release.program, new, examples, folder], check=True
    )
    print("== the release's Python tests, on this checkout's nodes", flush=True)
    run_python_tests(release, new, examples, folder)


def existing_file(name: str) -> Path:
    if not Path(name).is_file():
        raise argparse.ArgumentTypeError(f"there is no {name}")
    return Path(name).resolve()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--program", type=existing_file, help="this checkout's, if it is built"
    )
    parser.add_argument(
        "--release-program", type=existing_file, help="the same for the release"
    )
    arguments = parser.parse_args()
    # These would send the clients to another cluster, or the nodes' telemetry off this machine.
    for name in [
        name for name in os.environ if name.startswith(("TAMARACK_", "OTEL_"))
    ]:
        del os.environ[name]
    folder = Path(tempfile.mkdtemp(prefix="tamarack-upgrade-"))
    try:
        check(arguments.program, arguments.release_program, folder)
    except subprocess.CalledProcessError as failure:
        sys.exit(f"{failure}\nThe nodes' data and logs are in {folder}.")
    shutil.rmtree(folder)
    print("== all passed")


if __name__ == "__main__":
    main()
