#!/usr/bin/env python3
"""Runs the cluster benchmarks of docs/performance.md, and prints a line of JSON for each figure.

Build first, with `cargo build --release -p tamarack -p etcd-puts --features yardstick`.
It needs Linux, `etcd` and `etcdctl`, and about 40 GB free under TMPDIR, which must be a
real disk. The `python` row needs the Python client installed, and `load` matplotlib.
"""

import argparse
import json
import re
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from decimal import Decimal
from pathlib import Path

from clusters import NODES, Figures, etcd, figures_of, tamarack, wait_until

ROOT = Path(__file__).resolve().parents[3]
RATES = [1_000, 10_000, 25_000, 50_000, 100_000, 150_000, 200_000, 250_000]
MILLION = 1_000_000

Rows = Iterator[tuple[str, Figures]]


class Suite:
    def __init__(self, programs: Path, seconds: int) -> None:
        self.program, self.etcd_puts = programs / "tamarack", programs / "etcd-puts"
        self.seconds = seconds

    def bench(self, *flags: object, tls: bool = False) -> tuple[str, Figures]:
        with tamarack(self.program, tls) as cluster:
            name = " ".join(map(str, ["bench", *flags])) + (", with TLS" if tls else "")
            return name, cluster.bench("--seconds", self.seconds, *flags)

    def puts(self, in_flight: int) -> tuple[str, Figures]:
        with etcd() as leader:
            figures = figures_of(self.etcd_puts, leader, in_flight, self.seconds)
            return f"etcd, {in_flight} in flight", figures

    def saturated(self) -> Rows:
        yield self.bench()
        yield self.puts(256)
        yield self.puts(1_024)

    def one(self) -> Rows:
        yield self.bench("--in-flight", 1)
        yield self.puts(1)

    def load(self) -> Rows:
        points = {}
        for rate in RATES:
            name, points[rate] = self.bench("--rate", rate)
            yield name, points[rate]
        plot(points, ROOT / "docs/latency.svg")

    def snapshot(self) -> Rows:
        with tamarack(self.program) as cluster, ThreadPoolExecutor() as threads:
            bench = threads.submit(
                cluster.bench,
                "--resting",
                MILLION,
                "--rate",
                1_000,
                "--seconds",
                self.seconds,
            )
            while not bench.done():
                cluster.run("cluster", "snapshot")
            logs = "".join(cluster.nodes.log(node).read_text() for node in NODES)
            pauses = [
                int(pause) / 1_000 for pause in re.findall(r"pause_us=(\d+)", logs)
            ]
            figures = {"snapshots": len(pauses), "pause_max_ms": max(pauses)}
            yield (
                "snapshots of a million orders, back to back",
                figures | bench.result(),
            )

    def restart(self) -> Rows:
        with tamarack(self.program) as cluster:
            cluster.bench("--resting", MILLION, "--rate", 1_000, "--seconds", 1)
            for when in ["as it stood", "after a snapshot"]:
                follower = [member["role"] for member in cluster.members()].index(
                    "follower"
                )
                cluster.nodes.kill(follower)
                started = time.monotonic()
                cluster.nodes.start(follower)
                wait_until("the node is ready", cluster.is_ready)
                seconds = round(time.monotonic() - started, 2)
                yield f"restart with a million orders, {when}", {"seconds": seconds}
                cluster.run("cluster", "snapshot")

    def timers(self) -> Rows:
        yield self.bench("--long-life")

    def endurance(self) -> Rows:
        """Five minutes at saturation, and as many more as 50 million commands take."""
        with tamarack(self.program) as cluster, ThreadPoolExecutor() as threads:
            commands, seconds, first_term = 0, 300, cluster.term()
            while commands < 50 * MILLION:
                bench = threads.submit(cluster.bench, "--seconds", seconds)
                samples = []
                while not wait([bench], timeout=0.1).done:
                    samples.append(cluster.nodes.memory_mib())
                step = -(-len(samples) // 10)
                peaks = [
                    max(samples[at:][:step]) for at in range(0, len(samples), step)
                ]
                commands, seconds = commands + bench.result()["commands"], 60
                elections = cluster.term() - first_term
                figures = {"elections": elections, "peak_mib_by_tenth": peaks}
                yield f"after {commands} commands", figures | bench.result()

    def others(self) -> Rows:
        yield self.bench("--unary", "--connections", 1)
        yield self.bench("--unary", "--connections", 64)
        yield self.bench(tls=True)
        yield self.bench("--connections", 500)
        yield self.bench("--feed-readers", 100, "--rate", 10_000)

    def python(self) -> Rows:
        with tamarack(self.program) as cluster:
            cluster.bench("--seconds", 1, "--rate", 1)
            for in_flight in [1, 1_024]:
                figures = trade_from_python(cluster.addresses, in_flight, self.seconds)
                yield f"Python, {in_flight} in flight", figures


def trade_from_python(addresses: list[str], in_flight: int, seconds: int) -> Figures:
    """Enters and cancels orders, each of which makes one report."""
    from tamarack import Client, buy, cancel

    with Client(addresses) as client:
        session, reports = client.session("python"), client.reports(broker="PY")
        order = buy("1", "LOAD00", 100, Decimal("24.00"), broker="PY")
        start, sent, latencies = time.monotonic(), 0, []
        waiting: deque[tuple[float, Callable[[], object]]] = deque()
        while (
            sending := time.monotonic() < start + seconds or sent % 2 == 1
        ) or waiting:
            if sending and len(waiting) < in_flight:
                command = cancel("1", broker="PY") if sent % 2 else order
                waiting.append((time.monotonic(), session.send(command).result))
                sent += 1
                continue
            since, outcome = waiting.popleft()
            outcome()
            if reports.next(timeout=10).HasField("rejected"):
                raise RuntimeError("a command was rejected")
            latencies.append(time.monotonic() - since)
        rate = round(sent / (time.monotonic() - start))
    p50, p99 = (round(1_000 * sorted(latencies)[int(sent * q)], 3) for q in (0.5, 0.99))
    return {"commands_per_second": rate, "p50_ms": p50, "p99_ms": p99}


def plot(points: dict[int, Figures], path: Path) -> None:
    from matplotlib import pyplot, rcParams

    rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "tamarack"})
    figure, axes = pyplot.subplots(figsize=(7, 3.8), layout="constrained")
    for name, key in [("p99", "p99_ms"), ("p90", "p90_ms"), ("p50", "p50_ms")]:
        latencies = [point[key] for point in points.values()]
        axes.plot([rate / 1_000 for rate in points], latencies, marker="o", label=name)
    axes.set_xlabel("offered load, thousand commands a second")
    axes.set_ylabel("latency from the scheduled time, ms")
    axes.set_yscale("log")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.grid(which="both", alpha=0.25)
    axes.legend()
    figure.savefig(path, metadata={"Date": None})


ROWS = {
    row.__name__: row
    for row in [
        Suite.saturated,
        Suite.one,
        Suite.load,
        Suite.snapshot,
        Suite.restart,
        Suite.timers,
        Suite.endurance,
        Suite.others,
        Suite.python,
    ]
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"of {', '.join(ROWS)}; all by default")
    parser.add_argument("--programs", type=Path, default=ROOT / "target/release")
    parser.add_argument(
        "--seconds", type=int, default=10, help="the length of each run"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.rows) - set(ROWS):
        parser.error(f"there is no row called {min(unknown)}")
    suite = Suite(arguments.programs, arguments.seconds)
    for row in arguments.rows or ROWS:
        for name, figures in ROWS[row](suite):
            print(json.dumps({"row": row, "run": name} | figures), flush=True)


if __name__ == "__main__":
    main()
