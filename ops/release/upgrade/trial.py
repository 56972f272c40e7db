"""Upgrades a cluster of the last release under load. It runs with that release's Python package."""

import sys
from pathlib import Path

from load import SYMBOL, Load
from nodes import (
    PATIENCE,
    Cluster,
    Failed,
    newest_behaviour,
    output,
    require,
    wait_until,
)
from tamarack import Client

# The examples expect the first two, as `tamarack dev` has them.
LISTINGS = f"symbol,previous_close\nMAPLE,25.00\nBIRCH,10.00\n{SYMBOL},10.00\n"
# Each command of the release's command line, and something that it must print.
COMMANDS = {
    "order sell MAPLE 300 26.00 --id=x --broker=100": "accepted",
    "order amend x --quantity=200 --broker=100": "amended",
    "show orders --broker=100": "26.00",
    "show book MAPLE": "26.00",
    "order buy MAPLE 100 26.00 --broker=101": "fill",
    "order cancel x --broker=100": "cancelled",
    "follow reports --broker=100 --from=1 --count=3": "fill",
    "follow market --from=1 --count=20": "MAPLE",
    "market halt MAPLE": "",
    "show symbols": "halted",
    "market resume MAPLE": "",
    "participants set-limits 100 --open-orders=77": "",
    "participants limits": "77",
    "cluster snapshot": "",
    "cluster backup backup": "",
}


class Trial:
    def __init__(self, cluster: Cluster, old: Path, new: Path) -> None:
        self.cluster, self.old, self.new = cluster, old, new
        self.old_behaviour, self.new_behaviour = map(newest_behaviour, [old, new])

    def upgrade(self, load: Load) -> None:
        def restart(name: str, program: Path, *flags: str) -> None:
            """The others trade without it, and then it leads them."""
            self.cluster.stop(name)
            load.progresses()
            self.cluster.start(name, program, *flags)
            self.cluster.ready_members()
            self.cluster.run(f"cluster transfer-leadership {name}")
            load.progresses()

        load.progresses()
        for name in "abc":
            say(f"upgrading {name}, held at behaviour {self.old_behaviour}")
            restart(name, self.new, f"--behaviour-version-max={self.old_behaviour}")
        say("rolling a back, on the log, journal and snapshots of the new program")
        self.cluster.run("cluster snapshot")
        restart("a", self.old)
        for name in "bc":
            say(f"letting {name} run behaviour {self.new_behaviour}")
            restart(name, self.new)
        require(
            self.behaviours() == {self.old_behaviour},
            "a behaviour was activated too soon",
        )
        output(self.old, "audit", "verify", *"abc", folder=self.cluster.folder)

        say("upgrading a again")
        restart("a", self.new)
        wait_until("it is activated", lambda: self.behaviours() == {self.new_behaviour})
        is_new = self.new_behaviour > self.old_behaviour
        say(
            f"every node runs behaviour {self.new_behaviour}{'' if is_new else ', as before'}"
        )
        load.progresses()

    def behaviours(self) -> set[int]:
        def of(address: str) -> int:
            with Client(address, timeout=PATIENCE) as client:
                return client.status().behaviour_version

        return {of(address) for address in self.cluster.addresses.values()}

    def use_old_programs(self, examples: Path) -> None:
        say(
            "running the release's Rust examples and command line on the upgraded cluster"
        )
        access = f"TAMARACK_CLUSTER={','.join(self.cluster.addresses.values())}"
        for name, wanted in [
            ("first_fill", "bought 100 at 25.00"),
            ("make_market", "500 at 9.99"),
        ]:
            printed = output("env", access, examples / name, folder=self.cluster.folder)
            require(wanted in printed, f"{name} printed {printed!r}")
        for line, wanted in COMMANDS.items():
            printed = self.cluster.run(line)
            require(wanted in printed, f"`{line}` printed {printed!r}")

    def verify_journals(self) -> None:
        def agree() -> bool:
            return (
                len({member["chain_head"] for member in self.cluster.ready_members()})
                == 1
            )

        wait_until("the nodes have one chain head", agree)
        for name in "abc":
            self.cluster.stop(name)
        command = ["audit", "verify", *"abc", "backup"]
        output(self.new, *command, folder=self.cluster.folder)
        say("the three journals and the release's backup replay, and agree")


def say(step: str) -> None:
    print(f"   {step}", flush=True)


def main(old: Path, new: Path, examples: Path, folder: Path) -> None:
    (folder / "listings.csv").write_text(LISTINGS)
    # With snapshots this often, a node that restarts needs one from a leader of the other release.
    flags = ["--clock=shifted", "--listings=listings.csv", "--snapshot-entries=20"]
    with Cluster(folder, "abc", old, *flags) as cluster:
        for name in "abc":
            cluster.start(name, old)
        cluster.ready_members()
        trial = Trial(cluster, old, new)
        with Load(list(cluster.addresses.values())) as load:
            trial.upgrade(load)
            say(f"each of {load.finish():,} acknowledged orders ran once")
        trial.use_old_programs(examples)
        trial.verify_journals()


if __name__ == "__main__":
    try:
        main(*map(Path, sys.argv[1:]))
    except Failed as failure:
        sys.exit(f"error: {failure}")
