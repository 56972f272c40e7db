"""What a Kubernetes cluster does to an exchange, done to containers made from the manifests."""

import itertools
import json
import re
import subprocess
from pathlib import Path
from urllib.parse import urlencode

import pytest
import yaml
from exchange import DOORS, Exchange
from tools import DEPLOY, Failed, Json, eventually, free_ports, get


def test_pods_that_start_together_found_one_cluster_and_pass_helm_test(
    exchange: Exchange,
) -> None:
    table = exchange.kubelet.complete(
        exchange.manifests.one("Pod")["spec"], exchange.inside
    )
    assert (table.count("leader"), table.count("follower")) == (1, 2)
    assert sum("founded the cluster" in pod.log() for pod in exchange.started) == 1


def test_a_client_outside_trades_through_whichever_node_it_reaches(
    exchange: Exchange,
) -> None:
    outsider = exchange.new_client(exchange.outside)
    for ordinal in exchange.pods:
        door = f"--cluster=door{ordinal}.{DOORS}:7400"
        exchange.place_order(f"{door} --dark", outsider)
        bench = f"bench --seconds=1 --rate=100 --connections=1 --resting=10 {door}"
        exchange.command(bench, "BENCH0", outsider)


def test_a_rolling_restart(exchange: Exchange) -> None:
    with exchange.under_load():
        for ordinal in [2, 1, 0]:
            exchange.stop(ordinal)
            exchange.start(ordinal)


def test_a_leader_that_is_cut_off_is_unready_but_alive(exchange: Exchange) -> None:
    with exchange.under_load():
        ordinal = exchange.leader()
        pod = exchange.pods[ordinal]
        exchange.inside.disconnect(pod.container)
        eventually("it is unready", lambda: not pod.passes("readiness"))
        exchange.leader(*exchange.pods.keys() - {ordinal})
        exchange.await_orders()
        assert pod.passes("liveness") and pod.passes("startup")
        exchange.reconnect(pod)
        pod.await_ready()


def test_a_full_restart_with_new_addresses(exchange: Exchange) -> None:
    with exchange.under_load():
        exchange.stop(0, 1, 2)
        exchange.start(0, 1, 2)


def test_pod_0_loses_its_volume_and_gets_its_vote_back(exchange: Exchange) -> None:
    cluster = exchange.members()[0]["cluster_id"]
    with exchange.under_load():
        exchange.stop(0)
        exchange.kubelet.delete_claim(exchange.claim_name(0))
        exchange.start(0)
        # A rollout goes on as soon as it is ready, and then needs its vote.
        exchange.stop(1)
        exchange.await_orders()
        exchange.start(1)
    assert exchange.members()[0]["cluster_id"] == cluster


def test_a_renewed_certificate_is_taken_up_without_a_restart(
    exchange: Exchange,
) -> None:
    def expiries() -> set[float | None]:
        series = 'tamarack_certificate_expiry_seconds{certificate="peer"}'
        return {pod.metric(series) for pod in exchange.pods.values()}

    [old] = expiries()
    exchange.upgrade(tls=exchange.values["tls"] | {"days": 400})
    eventually("every node has reloaded", lambda: not expiries() & {old, None})
    [new] = expiries()
    assert old and new and round((new - old) / 86_400) == 400 - 365
    exchange.place_order()


def test_prometheus_finds_all_that_the_dashboard_and_alerts_name(
    exchange: Exchange, tmp_path: Path
) -> None:
    [port] = free_ports(1)
    targets = [pod.url("").removeprefix("http://") for pod in exchange.pods.values()]
    scrape = {"job_name": "tamarack", "static_configs": [{"targets": targets}]}
    config = {"global": {"scrape_interval": "1s"}, "scrape_configs": [scrape]}
    (tmp_path / "prometheus.yml").write_text(json.dumps(config))

    def query(expression: str) -> list[Json]:
        status, text = get(
            f"http://127.0.0.1:{port}/api/v1/query?{urlencode({'query': expression})}"
        )
        assert status in (0, 200, 503), f"{expression}: {text}"
        return list(json.loads(text)["data"]["result"]) if status == 200 else []

    panels = json.loads((DEPLOY / "dashboard.json").read_text())["panels"]
    plotted = {
        target["expr"] for panel in panels for target in panel.get("targets", [])
    }
    for variable, value in [
        ("$job", "tamarack"),
        ("$namespace", ".*"),
        ("$__rate_interval", "1m"),
    ]:
        plotted = {expression.replace(variable, value) for expression in plotted}
    rules = yaml.safe_load((DEPLOY / "alerts.yaml").read_text())["groups"][0]["rules"]
    wanted = plotted | {
        name for rule in rules for name in re.findall(r"tamarack_\w+", rule["expr"])
    }

    rounds = itertools.count()

    def has_everything() -> bool:
        # A series exists only once its thing has happened, and on the node that led at the time.
        held = f"held-{next(rounds)}"
        exchange.command(f"order buy MAPLE 100 24.00 --long-life --id={held}", "009")
        exchange.command(f"order cancel {held}", "009")
        exchange.command(
            "bench --unary --seconds=1 --connections=1 --resting=10 --feed-readers=1",
            "BENCH0",
        )
        for refused in ["order buy NOPE 100 1.00", "market halt MAPLE"]:
            with pytest.raises(Failed):
                exchange.command(refused, "007")
        wanted.difference_update(
            [expression for expression in wanted if query(expression)]
        )
        print("still missing:", wanted)
        return not wanted

    command = [
        "prometheus",
        f"--web.listen-address=127.0.0.1:{port}",
        "--config.file=prometheus.yml",
        "--storage.tsdb.path=data",
        "--log.level=error",
    ]
    with subprocess.Popen(command, cwd=tmp_path) as prometheus:
        try:
            exchange.command("cluster snapshot")
            eventually("every expression has a value", has_everything)
            names = {
                found["metric"]["__name__"]
                for found in query('{__name__=~"tamarack_.+"}')
            }
        finally:
            prometheus.kill()
    manual = (DEPLOY / "../../docs/monitoring.md").read_text()
    documented = set(re.findall(r"^\| `(tamarack_\w+)`", manual, re.MULTILINE))
    assert {re.sub("_(bucket|sum|count)$", "", name) for name in names} == documented


def test_the_logs_are_json_and_hold_no_token_or_order(exchange: Exchange) -> None:
    exchange.place_order("--dark")
    for pod in exchange.started:
        log = pod.log()
        assert all("level" in json.loads(line) for line in log.splitlines()) and log
        assert not [
            secret for secret in exchange.secrets() + exchange.orders if secret in log
        ]


def test_back_up_restore_trade_and_restart(exchange: Exchange) -> None:
    exchange.place_order()
    job = exchange.manifests.one("CronJob")["spec"]["jobTemplate"]
    exchange.kubelet.complete(job["spec"]["template"]["spec"], exchange.inside)
    exchange.command("order buy MAPLE 100 24.90 --id=after-the-backup", "007")
    cluster = exchange.members()[0]["cluster_id"]

    exchange.upgrade(stopped=True)
    for ordinal in range(3):
        exchange.kubelet.delete_claim(exchange.claim_name(ordinal))
    restore(exchange, {"claim": "tsx-tamarack-backup"})
    assert exchange.members()[0]["cluster_id"] != cluster
    exchange.place_order()
    exchange.stop(0, 1, 2)
    exchange.start(0, 1, 2)


def test_a_new_release_recovers_from_the_one_volume_that_is_left(
    exchange: Exchange,
) -> None:
    exchange.place_order()
    exchange.check()
    exchange.upgrade(stopped=True)
    survivor, exchange.release = exchange.claim_name(1), "second"
    exchange.values["operatorToken"] = {"existingSecret": "tsx-tamarack-operator"}
    restore(exchange, {"claim": survivor, "acceptDataLoss": True})
    exchange.client = exchange.new_client(exchange.inside)
    exchange.place_order()


def restore(exchange: Exchange, source: Json) -> None:
    exchange.upgrade(stopped=False, restore=source)
    assert not exchange.pods
    job = exchange.manifests.one("Job")
    exchange.kubelet.complete(job["spec"]["template"]["spec"], exchange.inside)
    exchange.upgrade(restore={})
