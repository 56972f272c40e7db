"""The Compose file, as its comment says to run it."""

import json
import os
import secrets
import shutil
from pathlib import Path

from tools import DEPLOY, PATIENCE_SECONDS, free_ports, get, run


def test_three_nodes_come_up_and_trade_with_the_host(
    image: str, program: str, tmp_path: Path
) -> None:
    names = [f"{kind}{node}" for kind in ["PORT", "HTTP_PORT"] for node in [1, 2, 3]]
    ports = dict(zip(names, map(str, free_ports(len(names))), strict=True))
    env = os.environ | ports | {"IMAGE": image}
    no_dns = {"services": {f"node{node}": {"dns": ["127.0.0.1"]} for node in [1, 2, 3]}}
    (tmp_path / "no-dns.json").write_text(json.dumps(no_dns))
    compose = (
        ["docker-compose"] if shutil.which("docker-compose") else ["docker", "compose"]
    )
    compose += [f"--file={DEPLOY}/compose.yaml", f"--file={tmp_path}/no-dns.json"]
    compose += [f"--project-name=tamarack-{secrets.token_hex(4)}"]

    def tamarack(words: str) -> str:
        reach = [
            f"--cluster=127.0.0.1:{ports['PORT3']}",
            f"--timeout={PATIENCE_SECONDS}",
        ]
        return run(program, *words.split(), *reach)

    try:
        run(*compose, "up", "--detach", "--no-build", env=env)
        tamarack("order buy MAPLE 100 25.00 --broker=007")
        tamarack("order sell MAPLE 100 25.00 --broker=009")
        assert (
            json.loads(tamarack("show symbols MAPLE --json"))["symbols"][0]["volume"]
            == 100
        )
        assert len(json.loads(tamarack("cluster status --wait --json"))["members"]) == 3
        assert get(f"http://127.0.0.1:{ports['HTTP_PORT1']}/livez")[0] == 200
    finally:
        run(*compose, "down", "--volumes", env=env)
