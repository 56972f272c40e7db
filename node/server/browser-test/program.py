"""Real clusters of the program that TAMARACK_TEST_PROGRAM names."""

import json
import os
import random
import socket
import subprocess
from pathlib import Path

PROGRAM = os.environ["TAMARACK_TEST_PROGRAM"]
# Only ever reached by a test that is failing, so it can be generous.
PATIENCE_SECONDS = 60


def free_ports() -> int:
    """The first of six free ports, below those given to outgoing connections."""
    while True:
        first = random.randrange(27_000, 28_000, 10)
        try:
            for port in range(first, first + 6):
                socket.create_server(("127.0.0.1", port)).close()
        except OSError:
            continue
        return first


class Cluster:
    """Three nodes with a manual clock and no symbols. A killed one stays dead."""

    def __init__(self, folder: Path, secure: bool) -> None:
        self.folder, self.port = folder, free_ports()
        self.nodes: dict[int, subprocess.Popen[bytes]] = {}
        self._scheme = "https" if secure else "http"
        self._flags = ["--clock=manual"]
        self._access = [f"--cluster={','.join(map(self._address, range(3)))}"]
        self._access += [f"--timeout={PATIENCE_SECONDS}"]
        if secure:
            subprocess.check_output([PROGRAM, "certs", "n", "--dir", folder])
            self._flags += ["--tls-cert=n.pem", "--tls-key=n.key"]
            self._flags += ["--peer-tls-ca=ca.pem"]
            self._flags += ["--operator-token-file=operator.token"]
            self._access += ["--ca=ca.pem", "--token-file=operator.token"]

    def url(self, node: int) -> str:
        return f"{self._scheme}://{self._address(node)}/"

    def start_all(self) -> None:
        peers = ",".join(f"n{node}={self._address(node + 3)}" for node in range(3))
        for node in {0, 1, 2} - self.nodes.keys():
            own = [f"--name=n{node}", f"--data-dir=n{node}", f"--peers={peers}"]
            own += [f"--listen={self._address(node)}"]
            own += [f"--peer-listen={self._address(node + 3)}"]
            self.nodes[node] = subprocess.Popen(
                [PROGRAM, "serve", "--supervised", *own, *self._flags],
                cwd=self.folder,
                stdin=subprocess.PIPE,
            )
        self.run("cluster status --wait")

    def run(self, line: str, given: str = "") -> str:
        command = [PROGRAM, *line.split(), *self._access]
        return subprocess.check_output(command, cwd=self.folder, input=given, text=True)

    def list_symbols(self, *symbols: str) -> None:
        rows = "".join(f"{symbol},10.00,yes\n" for symbol in symbols)
        self.run("market list -", f"symbol,previous_close,market_on_close\n{rows}")

    def leader(self) -> int:
        members = json.loads(self.run("cluster status --wait --json"))["members"]
        return [member["role"] for member in members].index("leader")

    def kill(self, *nodes: int) -> None:
        for node in nodes:
            with self.nodes.pop(node) as process:
                process.kill()

    def _address(self, offset: int) -> str:
        return f"127.0.0.1:{self.port + offset}"
