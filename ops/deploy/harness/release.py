"""Renders the packaged chart with Helm, against a stand-in API server that remembers what was applied."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import yaml
from tools import Json, run

NAMESPACE = "markets"
KINDS = {
    "v1": ["ConfigMap", "PersistentVolumeClaim", "Pod", "Secret", "Service"],
    "apps/v1": ["StatefulSet"],
    "batch/v1": ["CronJob", "Job"],
    "networking.k8s.io/v1": ["NetworkPolicy"],
    "policy/v1": ["PodDisruptionBudget"],
    "cert-manager.io/v1": ["Certificate", "Issuer"],
    "monitoring.coreos.com/v1": ["PrometheusRule", "ServiceMonitor"],
}


class Manifests(list[Json]):
    def all(self, kind: str) -> list[Json]:
        return [item for item in self if item["kind"] == kind]

    def one(self, kind: str, suffix: str = "") -> Json:
        [item] = [
            item for item in self.all(kind) if item["metadata"]["name"].endswith(suffix)
        ]
        return item


class Namespace:
    """The objects that Helm's `lookup` finds."""

    def __init__(self, chart: Path, scratch: Path) -> None:
        self.chart = chart
        self.objects: dict[tuple[str, str], Json] = {}
        answer = self._answer

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self) -> None:
                found = answer(self.path.partition("?")[0])
                missing = {
                    "apiVersion": "v1",
                    "kind": "Status",
                    "reason": "NotFound",
                    "code": 404,
                }
                self.send_response(200 if found else 404)
                self.send_header("Content-Type", "application/json")
                self.end_headers()
                self.wfile.write(
                    json.dumps(found or missing | {"status": "Failure"}).encode()
                )

            def log_message(self, *_: object) -> None:
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        threading.Thread(target=self._server.serve_forever, daemon=True).start()
        self._config = scratch / "kubeconfig"
        cluster = {"server": f"http://127.0.0.1:{self._server.server_port}"}
        config = {
            "clusters": [{"name": "test", "cluster": cluster}],
            "contexts": [{"name": "test", "context": {"cluster": "test"}}],
            "current-context": "test",
        }
        self._config.write_text(json.dumps(config))

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()

    def helm(self, *arguments: str | Path, values: Json) -> str:
        place = [f"--namespace={NAMESPACE}", f"--kubeconfig={self._config}"]
        cache = f"KUBECACHEDIR={self._config.parent}/cache"
        return run(
            "env",
            cache,
            "helm",
            *arguments,
            *place,
            "--values=-",
            given=json.dumps(values),
        )

    def apply(self, values: Json, release: str = "tsx") -> Manifests:
        """As `helm upgrade --install`, except that nothing is ever deleted."""
        flags = ["--dry-run=server", "--disable-openapi-validation"]
        text = self.helm("template", release, self.chart, *flags, values=values)
        manifests = Manifests(filter(None, yaml.safe_load_all(text)))
        for item in manifests:
            self.add(item, release)
        return manifests

    def add(self, item: Json, release: str = "") -> None:
        item = json.loads(json.dumps(item))
        if release:
            owner = {
                "meta.helm.sh/release-name": release,
                "meta.helm.sh/release-namespace": NAMESPACE,
            }
            item["metadata"].setdefault("annotations", {}).update(owner)
        self.objects[item["kind"], item["metadata"]["name"]] = item

    def _answer(self, path: str) -> Json | None:
        if path == "/version":
            return {"major": "1", "minor": "35", "gitVersion": "v1.35.0"}
        if path == "/api":
            return {"versions": ["v1"]}
        if path == "/apis":
            return {"groups": [_group(version) for version in KINDS if "/" in version]}
        version, _, rest = path.split("/", 2)[-1].partition(f"/namespaces/{NAMESPACE}/")
        plurals = {f"{kind.lower()}s": kind for kind in KINDS.get(version, [])}
        if plurals and not rest:
            resources = [
                {"name": plural, "kind": kind, "namespaced": True, "verbs": ["get"]}
                for plural, kind in plurals.items()
            ]
            return {"groupVersion": version, "resources": resources}
        plural, _, name = rest.partition("/")
        return self.objects.get((plurals.get(plural, ""), name))


def _group(version: str) -> Json:
    only = {"groupVersion": version, "version": "v1"}
    return {
        "name": version.partition("/")[0],
        "versions": [only],
        "preferredVersion": only,
    }
