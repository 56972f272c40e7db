#!/usr/bin/env python3
"""Has the last release write a data folder with every kind of command and event, for the tests.

It goes to ops/cli/tests/fixtures/VERSION, and one that is there is never replaced.
"""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

import last_release
from check import existing_file
from last_release import Release
from nodes import Cluster, Failed, newest_behaviour, output, wait_until

SCENARIO = Path(__file__).with_name("every_kind.scn")
TOKEN = "the-operator-of-a-test-fixture"
OPERATOR = "--token-file=operator.token"
DISCONNECT = """
import sys
from decimal import Decimal
from tamarack import Client, buy
with Client(sys.argv[1], token=sys.argv[2]) as client:
    with client.session("desk", cancel_on_disconnect=True) as session:
        assert session.execute(buy("tethered", "XYZ", 100, Decimal("9.70"))).status == "accepted"
"""
LIST_ORDERS = """
import sys
from tamarack import Client
with Client(sys.argv[1], token=sys.argv[2]) as client:
    for broker in "ABC":
        for order in client.orders(broker=broker):
            print(broker, order.id, order.open_quantity)
"""


def play_and_restore(release: Release, node: Cluster) -> None:
    """Under the first behaviour, so that the newest has to be activated later."""
    node.start("a", release.program, "--behaviour-version-max=1")
    node.ready_members()
    node.run(f"run {SCENARIO}")
    node.stop("a")
    (node.folder / "a").rename(node.folder / "first")
    output(
        release.program,
        "cluster",
        "restore",
        "first",
        "--data-dir=a",
        folder=node.folder,
    )


def add_what_scenarios_lack(release: Release, node: Cluster) -> str:
    """Returns the open orders."""

    def operate(line: str) -> str:
        return node.run(f"{line} {OPERATOR}")

    def python(program: str, token: str) -> str:
        return output(
            release.python,
            "-c",
            program,
            node.addresses["a"],
            token,
            folder=node.folder,
        )

    def has_journalled(words: str) -> bool:
        command = ["audit", "export", "a", "events", "--json"]
        return words in output(release.program, *command, folder=node.folder)

    (node.folder / "operator.token").write_text(TOKEN)
    node.start("a", release.program, "--operator-token-file=operator.token")
    node.ready_members(OPERATOR)
    activated = f"version={newest_behaviour(release.program)}"
    wait_until(activated, lambda: activated in (node.folder / "a.log").read_text())
    auditor = operate("participants create audit --role=auditor").strip()
    operate("participants create desk --role=trader --broker=A")
    desk = operate("participants rotate desk").strip()
    (node.folder / "desk.token").write_text(desk)
    (node.folder / "feed.token").write_text(
        operate("participants create feed --role=quote-feed")
    )
    operate("participants set-limits A --open-orders=100 --order-value=1000000")
    operate("market set-calendar --holidays=2026-01-09")

    python(DISCONNECT, desk)
    wait_until(
        "its order is cancelled", lambda: "tethered" not in python(LIST_ORDERS, auditor)
    )
    node.run("quotes --token-file=feed.token", given="XYZ 9.99 10.05\n")
    operate("market advance-clock 2026-01-07T10:00")
    wait_until("a chain head is published", lambda: has_journalled("chain_head"))
    operate("participants revoke feed")
    for name in ["between-snapshots", "only-in-the-log"]:
        operate("cluster snapshot")
        node.run(f"order buy XYZ 100 9.60 --id={name} --token-file=desk.token")
    orders = python(LIST_ORDERS, auditor)
    node.stop("a")
    return orders


def write(release: Release, fixture: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        with Cluster(Path(scratch), "a", release.program, "--clock=manual") as node:
            play_and_restore(release, node)
            orders = add_what_scenarios_lack(release, node)
        unneeded = shutil.ignore_patterns("ballast", "lock")
        shutil.copytree(Path(scratch, "a"), fixture / "data", ignore=unneeded)
    head = output(
        release.program, "audit", "verify", "data", folder=fixture
    ).splitlines()[-1]
    (fixture / "expected.txt").write_text(f"{head}\n{orders}")
    (fixture / "operator.token").write_text(TOKEN)
    shutil.copy(release.source / "proto/released.binpb", fixture / "schema.binpb")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release-program", type=existing_file, help="if it is built")
    release = last_release.prepare(parser.parse_args().release_program)
    version = output(release.program, "--version", folder=Path.cwd()).split()[1]
    fixture = last_release.ROOT / "ops/cli/tests/fixtures" / version
    if fixture.exists():
        sys.exit(f"error: {fixture} exists, and a released one must never change")
    write(release, fixture)
    print(fixture)


if __name__ == "__main__":
    try:
        main()
    except Failed as failure:
        sys.exit(f"error: {failure}")
