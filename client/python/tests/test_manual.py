"""The first fills of docs/trading.md, each on a new `tamarack dev`."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import pytest
from conftest import PATIENCE, PROGRAM, free_ports

ROOT = Path(__file__).parents[3]
EXAMPLES = Path(PROGRAM).parent / "examples"


def first_block(heading: str) -> str:
    manual = (ROOT / "docs/trading.md").read_text()
    found = re.search(rf"^## {heading}\n.*?^```\w+\n(.*?)^```", manual, re.MULTILINE | re.DOTALL)
    assert found
    return found[1]


@pytest.fixture
def dev(tmp_path: Path) -> Iterator[str]:
    port = free_ports()
    command = [PROGRAM, "dev", f"--dir={tmp_path}", f"--port={port}"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout and process.stdout.readline().startswith("ready")
            yield f"127.0.0.1:{port}"
        finally:
            process.terminate()


def output(address: str, *command: str | Path) -> str:
    path = f"{Path(PROGRAM).parent}:{os.environ['PATH']}"
    environment = os.environ | {"TAMARACK_CLUSTER": address, "PATH": path}
    return subprocess.check_output(command, env=environment, text=True, timeout=PATIENCE)


@pytest.mark.parametrize("heading", ["Command line", "Rust", "Python", "grpcurl"])
def test_each_is_ten_lines_at_most(heading: str) -> None:
    assert len(first_block(heading).splitlines()) <= 10


def test_command_line(dev: str) -> None:
    assert " fill " in output(dev, "bash", "-ec", first_block("Command line"))


def test_rust(dev: str) -> None:
    source = (ROOT / "client/examples/first_fill.rs").read_text()
    assert first_block("Rust") in re.sub("(?m)^    ", "", source)
    assert output(dev, EXAMPLES / "first_fill") == "bought 100 at 25.00\n"
    assert output(dev, EXAMPLES / "make_market").startswith("500 at 9.99 | 500 at 10.01\n")


def test_python(dev: str) -> None:
    assert first_block("Python") in (ROOT / "client/python/README.md").read_text()
    assert output(dev, sys.executable, "-c", first_block("Python")) == "bought 100 at 25.00\n"


def test_grpcurl(dev: str) -> None:
    assert shutil.which("grpcurl"), "this needs grpcurl on the PATH"
    printed = output(dev, "bash", "-c", first_block("grpcurl").replace("127.0.0.1:7400", dev))
    assert re.search(r'"fill": \{.*"price": "25.00"', printed, re.DOTALL)
