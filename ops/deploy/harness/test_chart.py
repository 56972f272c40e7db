"""The chart, the alert rules and the Dockerfile, without running any of them."""

import json
import re
import tarfile
from collections.abc import Iterator
from pathlib import Path

import pytest
import yaml
from release import Manifests, Namespace
from tools import DEPLOY, ROOT, Failed, Json, run

IMAGE: Json = {"image": {"repository": "example.test/tamarack"}}
ON = {"enabled": True}
VALUES: dict[str, Json] = {
    "defaults": {},
    "everything": yaml.safe_load(
        (Path(__file__).parent / "everything.yaml").read_text()
    ),
    "own secrets": {
        "tls": {
            "source": "secret",
            "existingSecret": "own-tls",
            "clientFacingSecret": "own-public",
        },
        "operatorToken": {"existingSecret": "own-token"},
        "backup": ON
        | {"storage": {"existingClaim": "own-backups"}, "tokenSecret": "own-auditor"},
        "market": {"listings": "symbol;close\r\nÉ;1,50\r\n"},
        "networkPolicy": {"enabled": False},
    },
    "restoring": {
        "restore": {"claim": "own-backups", "toEntry": 12_345_678},
        "backup": ON,
    },
}


def pod_specs(tree: object) -> Iterator[Json]:
    if isinstance(tree, dict) and "containers" in tree:
        yield tree
    elif isinstance(tree, dict | list):
        for branch in tree.values() if isinstance(tree, dict) else tree:
            yield from pod_specs(branch)


def test_the_package_has_the_licence_and_the_programs_version(
    chart: Path, program: str
) -> None:
    with tarfile.open(chart) as package:
        licence = package.extractfile("tamarack/LICENSE")
        assert licence and licence.read() == (ROOT / "LICENSE").read_bytes()
    about = yaml.safe_load(run("helm", "show", "chart", chart))
    assert (
        about["version"] == about["appVersion"] == run(program, "--version").split()[1]
    )


@pytest.mark.parametrize("name", VALUES)
def test_it_renders_valid_restricted_manifests(
    name: str, namespace: Namespace, tmp_path: Path
) -> None:
    values = IMAGE | VALUES[name]
    namespace.helm("lint", "--strict", namespace.chart, values=values)
    manifests = namespace.apply(
        values, release="a-release-whose-name-is-as-long-as-helm-will-ever-let"
    )
    custom = ("cert-manager.io/", "monitoring.coreos.com/")
    built_in = [item for item in manifests if not item["apiVersion"].startswith(custom)]
    (tmp_path / "all.yaml").write_text(yaml.safe_dump_all(built_in))
    for version in ["1.28", "1.37"]:
        run("kubernetes-validate", "--strict", "-k", version, tmp_path / "all.yaml")
    assert all(len(item["metadata"]["name"]) <= 52 for item in manifests.all("CronJob"))
    assert all(len(item["metadata"]["name"]) <= 63 for item in manifests)

    made = {item["metadata"]["name"] for item in manifests}
    made |= {item["spec"]["secretName"] for item in manifests.all("Certificate")}
    for spec in pod_specs(manifests):
        named = re.findall(
            r'"(?:secretName|claimName|secret": {"name|configMap": {"name)": "(.*?)"',
            json.dumps(spec),
        )
        assert named and all(name in made or name.startswith("own-") for name in named)
        assert (
            spec["securityContext"]["runAsNonRoot"]
            and not spec["automountServiceAccountToken"]
        )
        assert spec["securityContext"]["seccompProfile"] == {"type": "RuntimeDefault"}
        for container in spec.get("initContainers", []) + spec["containers"]:
            assert container["securityContext"] == {
                "allowPrivilegeEscalation": False,
                "readOnlyRootFilesystem": True,
                "capabilities": {"drop": ["ALL"]},
            }


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"image": {"repository": ""}}, "name the image"),
        ({"replicas": 2}, "replicas"),
        ({"replica": 3}, "replica"),
        ({"tls": {"source": "secret"}}, "tls.existingSecret"),
        ({"tls": {"existingSecret": "own"}}, "tls.source=secret"),
        ({"market": {"listings": [{"symbol": True, "previous_close": 1}]}}, "symbol"),
        ({"market": {"calendar": {"holidays": ["Christmas"]}}}, "holidays"),
        ({"backup": {"folder": "../elsewhere"}}, "folder"),
    ],
)
def test_bad_values_are_refused_by_name(
    values: Json, cause: str, namespace: Namespace
) -> None:
    with pytest.raises(Failed, match=f"(?s)Error: .*{cause}"):
        namespace.apply(IMAGE | values)


def test_the_program_reads_the_market_and_settings_as_they_were_written(
    namespace: Namespace, tmp_path: Path, program: str
) -> None:
    manifests = namespace.apply(IMAGE | VALUES["everything"])
    for name, text in manifests.one("ConfigMap", "-market")["data"].items():
        (tmp_path / name).write_text(text)
    [node] = manifests.one("StatefulSet")["spec"]["template"]["spec"]["containers"]
    settings = [f"--config={tmp_path}/market.toml", node["args"][-1]]
    alone = ["--name=a", "--peers=a=127.0.0.1:1", "--data-dir=unused"]
    read = run(program, "serve", "--check", *alone, *settings)
    for value in [
        '"BBD.B"',
        '"123456.5',
        '"0.455',
        '"007"',
        '"2026-12-25"',
        '"13:00"',
        "268435456",
    ]:
        assert value in read


def test_generated_secrets_last_until_there_is_cause_to_change(
    namespace: Namespace,
) -> None:
    def secrets(manifests: Manifests) -> list[Json]:
        return [
            manifests.one("Secret", name)["data"]
            for name in ["-operator", "-authority", "-tls"]
        ]

    first = secrets(namespace.apply(IMAGE))
    assert secrets(namespace.apply(IMAGE | {"backup": ON})) == first
    before = first
    for tls in [
        {"hosts": ["exchange.test"]},
        {"hosts": ["exchange.test"], "serial": 2},
    ]:
        after = secrets(namespace.apply(IMAGE | {"tls": tls}))
        assert after[:2] == first[:2] and after[2]["ca.crt"] == first[2]["ca.crt"]
        assert after[2]["tls.crt"] != before[2]["tls.crt"]
        before = after
    assert secrets(namespace.apply(IMAGE, release="another"))[0] != first[0]


def test_a_restore_is_refused_while_an_old_volume_remains(namespace: Namespace) -> None:
    old = "data-tsx-tamarack-2"
    namespace.add(
        {"apiVersion": "v1", "kind": "PersistentVolumeClaim", "metadata": {"name": old}}
    )
    with pytest.raises(Failed, match=f"{old} holds the old cluster"):
        namespace.apply(IMAGE | VALUES["restoring"])


def add_pods(namespace: Namespace, states: str) -> Json:
    """A letter for each pod: ready, unready, terminating, pending or missing."""
    for ordinal, state in enumerate(states):
        ready = {"type": "Ready", "status": str(state in "rt")}
        conditions = [{"type": "PodScheduled", "status": "True"}, ready]
        pod: Json = {"apiVersion": "v1", "kind": "Pod"}
        pod["metadata"] = {"name": f"tsx-tamarack-{ordinal}"}
        pod["status"] = {} if state == "p" else {"conditions": conditions}
        if state == "t":
            pod["metadata"]["deletionTimestamp"] = "2026-01-05T12:00:00Z"
        if state != "m":
            namespace.add(pod)
    return IMAGE | {"replicas": len(states)}


@pytest.mark.parametrize(
    ("states", "named"),
    [("urr", 0), ("rtr", 1), ("mrr", 0), ("rpr", 1), ("rurru", 1)],
)
def test_an_upgrade_that_would_take_down_a_second_pod_is_refused(
    states: str, named: int, namespace: Namespace
) -> None:
    values = add_pods(namespace, states)
    with pytest.raises(Failed, match=f"tsx-tamarack-{named} is not ready"):
        namespace.apply(values)
    for way_out in ["upgradeWhileUnready", "stopped"]:
        assert namespace.apply(values | {way_out: True}).one("StatefulSet")


@pytest.mark.parametrize("states", ["rrr", "rru", "uur", "rrruu"])
def test_an_upgrade_that_cannot_stop_trading_goes_ahead(
    states: str, namespace: Namespace
) -> None:
    assert namespace.apply(add_pods(namespace, states)).one("StatefulSet")


def test_the_nodes_may_reach_dns_on_openshifts_port_too(namespace: Namespace) -> None:
    rules = namespace.apply(IMAGE).one("NetworkPolicy")["spec"]["egress"]
    anywhere = [port for rule in rules if "to" not in rule for port in rule["ports"]]
    assert {(port["port"], port["protocol"]) for port in anywhere} == {
        (port, protocol) for port in [53, 5353] for protocol in ["UDP", "TCP"]
    }


def test_every_alert_is_tested_and_has_a_runbook_entry() -> None:
    run("promtool", "check", "rules", DEPLOY / "alerts.yaml")
    run("promtool", "test", "rules", DEPLOY / "alerts.test.yaml")
    tests, manual = (
        (DEPLOY / "alerts.test.yaml").read_text(),
        (ROOT / "docs/monitoring.md").read_text(),
    )
    for rule in yaml.safe_load((DEPLOY / "alerts.yaml").read_text())["groups"][0][
        "rules"
    ]:
        assert f'"{rule["alert"]}"' in tests and f"### {rule['alert']}\n" in manual
        assert rule["annotations"]["runbook_url"].endswith(f"#{rule['alert'].lower()}")


def test_the_charts_alerts_watch_only_its_own_nodes(
    namespace: Namespace, tmp_path: Path
) -> None:
    manifests = namespace.apply(IMAGE | VALUES["everything"])
    rules, peers = (
        manifests.one("PrometheusRule")["spec"],
        manifests.one("Service", "-peers")["metadata"],
    )
    (tmp_path / "rules.yaml").write_text(yaml.safe_dump(rules))
    run("promtool", "check", "rules", tmp_path / "rules.yaml")
    selectors = {
        it
        for rule in rules["groups"][0]["rules"]
        for it in re.findall("{(.*?)}", rule["expr"])
    }
    assert selectors == {f'job="{peers["name"]}", namespace="{peers["namespace"]}"'}
    scraped = manifests.one("ServiceMonitor")["spec"]["selector"]["matchLabels"]
    assert scraped.items() <= peers["labels"].items()
    assert json.loads(
        manifests.one("ConfigMap", "-dashboard")["data"]["tamarack.json"]
    )["panels"]


def test_the_notes_name_the_next_step(namespace: Namespace) -> None:
    for name, step in [
        ("defaults", "market list -"),
        ("restoring", "job/tsx-tamarack-restore"),
    ]:
        printed = namespace.helm(
            "install",
            "tsx",
            namespace.chart,
            "--dry-run=client",
            values=IMAGE | VALUES[name],
        )
        assert step in printed.partition("NOTES:")[2]


def test_the_dockerfile_is_clean() -> None:
    run("hadolint", DEPLOY / "Dockerfile")
