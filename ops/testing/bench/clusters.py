"""Three-node clusters of Tamarack and of etcd, on loopback, that last for one `with` block."""

import json
import os
import socket
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

Figures = dict[str, Any]
NODES = range(3)
PATIENCE_SECONDS = 120


def free_addresses(count: int) -> list[str]:
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.socket()) for _ in range(count)]
        for each in sockets:
            each.bind(("127.0.0.1", 0))
        return [f"127.0.0.1:{each.getsockname()[1]}" for each in sockets]


def wait_until(what: str, holds: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not holds():
        if time.monotonic() > deadline:
            raise TimeoutError(f"gave up waiting until {what}")
        time.sleep(0.02)


def figures_of(*command: object, env: dict[str, str] | None = None) -> Figures:
    output = subprocess.check_output([str(word) for word in command], env=env)
    return dict(json.loads(output))


class Processes:
    """Nodes that are each started by a command, and log to a file."""

    def __init__(self, folder: Path, commands: list[list[str]]) -> None:
        self.folder, self.commands = folder, commands
        self.running: dict[int, subprocess.Popen[bytes]] = {}

    def log(self, node: int) -> Path:
        return self.folder / f"{node}.log"

    def start(self, node: int) -> None:
        with self.log(node).open("ab") as log:
            self.running[node] = subprocess.Popen(
                self.commands[node], stdout=log, stderr=log
            )

    def kill(self, node: int) -> None:
        process = self.running.pop(node)
        process.kill()
        process.wait()

    def memory_mib(self) -> int:
        """The resident memory of the largest."""
        pages = (
            Path(f"/proc/{it.pid}/statm").read_text().split()[1]
            for it in self.running.values()
        )
        return max(map(int, pages)) * os.sysconf("SC_PAGESIZE") >> 20

    @contextmanager
    def started(self) -> Iterator[None]:
        try:
            for node in NODES:
                self.start(node)
            yield
        finally:
            for node in list(self.running):
                self.kill(node)


class Tamarack:
    """A cluster with the default settings, and a clock at which the market is open."""

    def __init__(self, program: Path, folder: Path, tls: bool) -> None:
        addresses = free_addresses(6)
        self.program, self.addresses = program, addresses[:3]
        self.env = {**os.environ, "TAMARACK_CLUSTER": ",".join(self.addresses)}
        peers = ",".join(f"node{node + 1}={addresses[3 + node]}" for node in NODES)
        certs = folder / "certs"
        if tls:
            self.run("certs", "--dir", str(certs))
            self.env["TAMARACK_CA"] = str(certs / "ca.pem")

        def command(node: int) -> list[str]:
            name = f"node{node + 1}"
            flags = {
                "name": name,
                "data-dir": folder / name,
                "peers": peers,
                "clock": "shifted",
            }
            flags |= {"listen": addresses[node], "peer-listen": addresses[3 + node]}
            if tls:
                flags |= {
                    "tls-cert": certs / f"{name}.pem",
                    "tls-key": certs / f"{name}.key",
                }
                flags |= {"peer-tls-ca": certs / "ca.pem"}
            return [
                str(program),
                "serve",
                *(f"--{flag}={value}" for flag, value in flags.items()),
            ]

        self.nodes = Processes(folder, [command(node) for node in NODES])

    def run(self, *arguments: str) -> None:
        subprocess.run(
            [self.program, *arguments], env=self.env, check=True, capture_output=True
        )

    def bench(self, *flags: object) -> Figures:
        return figures_of(self.program, "bench", "--json", *flags, env=self.env)

    def members(self) -> list[Figures]:
        command = [str(self.program), "cluster", "status", "--json", "--timeout=1"]
        output = subprocess.run(
            command, env=self.env, capture_output=True, check=False
        ).stdout
        return list(json.loads(output)["members"]) if output else []

    def term(self) -> int:
        return max(int(member["term"]) for member in self.members())

    def is_ready(self) -> bool:
        return sum(member["ready"] for member in self.members()) == len(NODES)


@contextmanager
def tamarack(program: Path, tls: bool = False) -> Iterator[Tamarack]:
    with TemporaryDirectory() as folder:
        cluster = Tamarack(program, Path(folder), tls)
        with cluster.nodes.started():
            wait_until("the cluster is ready", cluster.is_ready)
            yield cluster


@contextmanager
def etcd() -> Iterator[str]:
    """The address of the leader of a cluster with the default settings."""
    addresses = free_addresses(6)
    urls = [f"http://{address}" for address in addresses]

    def command(folder: str, node: int) -> list[str]:
        return [
            "etcd",
            f"--name={node}",
            f"--data-dir={folder}/{node}",
            f"--listen-client-urls={urls[node]}",
            f"--advertise-client-urls={urls[node]}",
            f"--listen-peer-urls={urls[3 + node]}",
            f"--initial-advertise-peer-urls={urls[3 + node]}",
            "--initial-cluster="
            + ",".join(f"{peer}={urls[3 + peer]}" for peer in NODES),
        ]

    def leader() -> str:
        ask = ["etcdctl", "endpoint", "status", "--endpoints", ",".join(addresses[:3])]
        lines = subprocess.run(
            ask, capture_output=True, text=True, check=False
        ).stdout.splitlines()
        rows = (line.split(", ") for line in lines)
        return next((row[0] for row in rows if row[4] == "true"), "")

    with TemporaryDirectory() as folder:
        nodes = Processes(Path(folder), [command(folder, node) for node in NODES])
        with nodes.started():
            wait_until("etcd has a leader", leader)
            yield leader()
