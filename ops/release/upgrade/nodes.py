"""Nodes on loopback, each of which can be restarted as another program."""

import json
import random
import re
import shlex
import socket
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

# Only ever reached by a check that is failing, so it can be generous.
PATIENCE = 90


class Failed(Exception):
    pass


def require(holds: object, otherwise: str) -> None:
    if not holds:
        raise Failed(otherwise)


def wait_until(what: str, holds: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE
    while not holds():
        require(time.monotonic() < deadline, f"gave up waiting until {what}")
        time.sleep(0.05)


def output(*command: str | Path, folder: Path, given: str = "") -> str:
    done = subprocess.run(
        command, cwd=folder, input=given, capture_output=True, text=True, check=False
    )
    words = " ".join(map(str, command))
    require(done.returncode == 0, f"`{words}` failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def newest_behaviour(program: Path) -> int:
    alone = ["--name=a", "--data-dir=unused", "--peers=a=127.0.0.1:1"]
    settings = output(program, "serve", "--check", *alone, folder=Path.cwd())
    [version] = re.findall(r"behaviour_version_max: (\d+)", settings)
    return int(version)


def _free_ports(count: int) -> range:
    """They lie below those that the system gives to outgoing connections."""
    while True:
        first = random.randrange(30_000, 32_000, 10)
        try:
            for port in range(first, first + count):
                socket.create_server(("127.0.0.1", port)).close()
        except OSError:
            continue
        return range(first, first + count)


class Cluster:
    """Its nodes keep their data and logs in `folder`, and `command_line` operates it."""

    def __init__(
        self, folder: Path, names: str, command_line: Path, *flags: str
    ) -> None:
        self.folder, self.names, self._flags = folder, names, flags
        self._command_line = command_line
        free = [f"127.0.0.1:{port}" for port in _free_ports(2 * len(names))]
        self.addresses = dict(zip(names, free))
        self._peers = dict(zip(names, free[len(names) :]))
        self._running: dict[str, subprocess.Popen[bytes]] = {}

    def start(self, name: str, program: Path, *flags: str) -> None:
        peers = ",".join(f"{peer}={address}" for peer, address in self._peers.items())
        own = [f"--name={name}", f"--data-dir={name}", f"--peers={peers}"]
        own += [
            f"--listen={self.addresses[name]}",
            f"--peer-listen={self._peers[name]}",
        ]
        with (self.folder / f"{name}.log").open("a") as log:
            self._running[name] = subprocess.Popen(
                [program, "serve", "--supervised", *own, *self._flags, *flags],
                cwd=self.folder,
                stdin=subprocess.PIPE,
                stderr=log,
            )

    def stop(self, name: str) -> None:
        require(
            self._running[name].poll() is None, f"node {name} had stopped by itself"
        )
        self._running[name].terminate()
        require(
            self._running[name].wait(PATIENCE) == 0, f"node {name} did not stop cleanly"
        )
        del self._running[name]

    def run(self, line: str, given: str = "") -> str:
        access = [
            f"--cluster={','.join(self.addresses.values())}",
            f"--timeout={PATIENCE}",
        ]
        words = shlex.split(line)
        return output(
            self._command_line, *words, *access, folder=self.folder, given=given
        )

    def ready_members(self, *access: str) -> list[dict[str, Any]]:
        status = self.run(
            shlex.join(["cluster", "status", "--wait", "--json", *access])
        )
        return list(json.loads(status)["members"])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for process in self._running.values():
            with process:
                process.kill()
