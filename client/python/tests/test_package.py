"""The package as it is installed."""

import subprocess
from importlib.metadata import distribution
from pathlib import Path

from conftest import PROGRAM


def test_it_has_its_types_the_licence_and_the_programs_version() -> None:
    package = distribution("tamarack-client")
    assert "tamarack/py.typed" in map(str, package.files or [])
    licence = Path(__file__).parents[3] / "LICENSE"
    assert package.read_text("licenses/LICENSE") == licence.read_text()
    assert package.version == subprocess.check_output([PROGRAM, "--version"], text=True).split()[1]
