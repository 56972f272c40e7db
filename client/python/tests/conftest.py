"""Real clusters of the program that TAMARACK_TEST_PROGRAM names."""

import json
import os
import random
import socket
import subprocess
from collections.abc import Iterator
from pathlib import Path

import pytest

PROGRAM = os.environ["TAMARACK_TEST_PROGRAM"]
# Only ever reached by a test that is failing, so it can be generous.
PATIENCE = 90


def free_ports() -> int:
    """The first of six free ports, below those that the system gives to outgoing connections."""
    while True:
        first = random.randrange(20_000, 30_000, 10)
        try:
            for port in range(first, first + 6):
                socket.create_server(("127.0.0.1", port)).close()
        except OSError:
            continue
        return first


class Cluster:
    """Three nodes that list XYZ and are open now."""

    def __init__(self, folder: Path, secure: bool) -> None:
        self.folder, self.port = folder, free_ports()
        self.addresses = [f"127.0.0.1:{self.port + node}" for node in range(3)]
        self.nodes: dict[int, subprocess.Popen[bytes]] = {}
        (folder / "listings.csv").write_text("symbol,previous_close\nXYZ,10.00\n")
        self._flags = ["--clock=shifted", "--listings=listings.csv"]
        self._access = [f"--cluster={','.join(self.addresses)}", f"--timeout={PATIENCE}"]
        if secure:
            subprocess.run([PROGRAM, "certs", "n", "--dir", folder], check=True)
            self._flags += ["--tls-cert=n.pem", "--tls-key=n.key", "--peer-tls-ca=ca.pem"]
            self._flags += ["--operator-token-file=operator.token"]
            self._access += ["--ca=ca.pem", "--token-file=operator.token"]

    def start_all(self, data: str = "data") -> None:
        peers = [f"127.0.0.1:{self.port + 3 + node}" for node in range(3)]
        named = ",".join(f"n{node}={peer}" for node, peer in enumerate(peers))
        for node in {0, 1, 2} - self.nodes.keys():
            own = [f"--name=n{node}", f"--data-dir={data}{node}", f"--peers={named}"]
            own += [f"--listen={self.addresses[node]}", f"--peer-listen={peers[node]}"]
            command = [PROGRAM, "serve", "--supervised", *own, *self._flags]
            self.nodes[node] = subprocess.Popen(command, cwd=self.folder, stdin=subprocess.PIPE)
        self.run("cluster status --wait")

    def run(self, line: str) -> str:
        command = [PROGRAM, *line.split(), *self._access]
        return subprocess.check_output(command, cwd=self.folder, text=True)

    def leader(self) -> int:
        """Every node must be running."""
        members = json.loads(self.run("cluster status --wait --json"))["members"]
        return [member["role"] for member in members].index("leader")

    def kill(self, *nodes: int) -> None:
        for node in nodes:
            with self.nodes.pop(node) as process:
                process.kill()


def _running(folder: Path, secure: bool) -> Iterator[Cluster]:
    cluster = Cluster(folder, secure)
    try:
        cluster.start_all()
        yield cluster
    finally:
        cluster.kill(*cluster.nodes)


@pytest.fixture
def cluster(tmp_path: Path) -> Iterator[Cluster]:
    yield from _running(tmp_path, secure=False)


@pytest.fixture
def secured(tmp_path: Path) -> Iterator[Cluster]:
    yield from _running(tmp_path, secure=True)
