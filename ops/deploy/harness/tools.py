"""Runs programs, fetches pages and waits for things to be so."""

import socket
import subprocess
import time
import urllib.error
import urllib.request
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

ROOT = Path(__file__).resolve().parents[3]
DEPLOY = ROOT / "ops/deploy"
# Only ever reached by a test that is failing, so it can be generous.
PATIENCE_SECONDS = 120

Json = dict[str, Any]
T = TypeVar("T")


class Failed(Exception):
    """A program's exit status was not 0."""


def run(
    *command: str | Path, given: str = "", env: dict[str, str] | None = None
) -> str:
    """Returns what the command printed."""
    done = subprocess.run(
        command,
        input=given,
        env=env,
        capture_output=True,
        text=True,
        check=False,
        timeout=600,
    )
    if done.returncode != 0:
        words = " ".join(map(str, command))
        raise Failed(
            f"{words} ended with {done.returncode}:\n{done.stdout}{done.stderr}"
        )
    return done.stdout


def get(url: str, timeout: float = 10) -> tuple[int, str]:
    """A page's status and text. The status is 0 if nothing answers."""
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with direct.open(url, timeout=timeout) as page:
            return page.status, page.read().decode()
    except urllib.error.HTTPError as page:
        return page.code, page.read().decode()
    except OSError as error:
        return 0, str(error)


def eventually(what: str, look: Callable[[], T | None]) -> T:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (found := look()):
        assert time.monotonic() < deadline, f"gave up waiting until {what}"
        time.sleep(0.1)
    return found


def free_ports(count: int) -> list[int]:
    sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [taken.getsockname()[1] for taken in sockets]
    for taken in sockets:
        taken.close()
    return ports
