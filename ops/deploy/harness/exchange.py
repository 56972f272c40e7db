"""A release's StatefulSet and Services, acted out, and its clients."""

import base64
import json
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event

from kubelet import Kubelet, Network, Pod
from release import NAMESPACE
from tools import PATIENCE_SECONDS, Json, eventually, run

# Each pod is a door to the outside network, as if a load balancer had chosen it.
DOORS = "exchange.test"
LOAD_ROUNDS_MAX = 2_000


class Exchange:
    def __init__(self, kubelet: Kubelet, values: Json) -> None:
        self.kubelet, self.values, self.release = kubelet, values, "tsx"
        self.inside, self.outside = (
            kubelet.network("inside"),
            kubelet.network("outside"),
        )
        self.pods: dict[int, Pod] = {}
        self.started: list[Pod] = []
        # The ids of the orders that have been acknowledged. All of them rest.
        self.orders: list[str] = []
        self._tokens = kubelet.scratch / "tokens"
        self._tokens.mkdir()
        self.upgrade()
        self.client = self.new_client(self.inside)

    def upgrade(self, **changes: object) -> None:
        """Applies new values, and starts or stops the pods if they say so."""
        self.values |= changes
        self.manifests = self.kubelet.namespace.apply(self.values, self.release)
        self.kubelet.refresh()
        self._set = self.manifests.one("StatefulSet")
        if self._set["spec"]["replicas"] == 0:
            self.stop(*self.pods)
        self.start(
            *(n for n in range(self._set["spec"]["replicas"]) if n not in self.pods)
        )

    def start(self, *ordinals: int) -> None:
        for ordinal in ordinals:
            self._start_pod(ordinal)
            if self._set["spec"]["podManagementPolicy"] != "Parallel":
                self.pods[ordinal].await_ready()
        for ordinal in ordinals:
            self.pods[ordinal].await_ready()

    def stop(self, *ordinals: int) -> None:
        with ThreadPoolExecutor() as pool:
            list(
                pool.map(
                    Pod.terminate, [self.pods.pop(ordinal) for ordinal in ordinals]
                )
            )

    def claim_name(self, ordinal: int) -> str:
        [template] = self._set["spec"]["volumeClaimTemplates"]
        return (
            f"{template['metadata']['name']}-{self._set['metadata']['name']}-{ordinal}"
        )

    def reconnect(self, pod: Pod) -> None:
        """Puts it on the cluster's network, under the names that the Services give it."""
        template, names = self._set["spec"]["template"], []
        for service in self.manifests.all("Service"):
            name, spec = service["metadata"]["name"], service["spec"]
            assert spec["selector"].items() <= template["metadata"]["labels"].items()
            domain = f"{name}.{NAMESPACE}.svc.cluster.local"
            if spec.get("clusterIP") != "None":
                names.append(domain)
            elif name == self._set["spec"]["serviceName"] and spec.get(
                "publishNotReadyAddresses"
            ):
                names.append(f"{pod.name}.{domain}")
        self.inside.connect(pod.container, names)

    def _start_pod(self, ordinal: int) -> None:
        name, claim = (
            f"{self._set['metadata']['name']}-{ordinal}",
            self.claim_name(ordinal),
        )
        self.kubelet.namespace.add(
            {
                "apiVersion": "v1",
                "kind": "PersistentVolumeClaim",
                "metadata": {"name": claim},
            }
        )
        spec = self._set["spec"]["template"]["spec"]
        data = {
            "name": claim.partition("-")[0],
            "persistentVolumeClaim": {"claimName": claim},
        }
        spec = spec | {"volumes": [*spec["volumes"], data]}
        pod = Pod(name, self.kubelet.create(name, spec, spec["containers"][0]), spec)
        self.reconnect(pod)
        pod.address = self.outside.connect(pod.container, [f"door{ordinal}.{DOORS}"])
        run("docker", "start", pod.container)
        self.pods[ordinal] = pod
        self.started.append(pod)

    def new_client(self, network: Network) -> str:
        """A container like `helm test`'s, which waits for input that never comes."""
        spec = self.manifests.one("Pod")["spec"]
        container = spec["containers"][0] | {"args": ["listings", "check", "-"]}
        made = self.kubelet.create(
            "client",
            spec,
            container,
            "--interactive",
            f"--volume={self._tokens}:/tokens:ro",
        )
        network.connect(made, [])
        run("docker", "start", made)
        return made

    def command(self, words: str, broker: str = "", client: str = "") -> str:
        """Runs `tamarack` as the operator, or as a broker's trader."""
        program = ["tamarack", *words.split(), f"--timeout={PATIENCE_SECONDS}"]
        if broker:
            program.append(f"--token-file=/tokens/{broker}")
        if broker and not (self._tokens / broker).exists():
            create = (
                f"participants create desk-{broker} --role=trader --broker={broker}"
            )
            (self._tokens / broker).write_text(self.command(create).strip())
        return run("docker", "exec", client or self.client, *program)

    def secrets(self) -> list[str]:
        operator = self.manifests.one("Secret", "-operator")["data"]["token"]
        return [
            base64.b64decode(operator).decode(),
            *(file.read_text() for file in self._tokens.iterdir()),
        ]

    def place_order(self, flags: str = "", client: str = "") -> None:
        name = f"order-{len(self.orders)}"
        self.command(f"order buy MAPLE 100 24.90 --id={name} {flags}", "007", client)
        self.orders.append(name)

    def members(self) -> list[Json]:
        members: list[Json] = json.loads(self.command("cluster status --wait --json"))[
            "members"
        ]
        return members

    def leader(self, *among: int) -> int:
        def leaders() -> list[int]:
            return [
                n
                for n in among or self.pods
                if self.pods[n].metric("tamarack_leader") == 1
            ]

        return eventually("a pod leads", leaders)[0]

    def await_orders(self, count: int = 2) -> None:
        wanted = len(self.orders) + count
        eventually("more orders are acknowledged", lambda: len(self.orders) >= wanted)

    @contextmanager
    def under_load(self) -> Iterator[None]:
        """Trades meanwhile, by single calls and by a session. Neither may see a failure."""
        done = Event()

        def single_calls() -> None:
            for _ in range(LOAD_ROUNDS_MAX):
                if done.wait(0.1):
                    return
                self.place_order()

        def session() -> None:
            bench = "bench --seconds=3 --rate=200 --connections=1 --resting=100 --feed-readers=1"
            for _ in range(LOAD_ROUNDS_MAX):
                self.command(bench, "BENCH0")
                if done.is_set():
                    return

        with ThreadPoolExecutor() as pool:
            traders = [pool.submit(single_calls), pool.submit(session)]
            try:
                self.await_orders()
                yield
                self.await_orders()
            finally:
                done.set()
                for trader in traders:
                    trader.result()

    def check(self) -> None:
        """One cluster has every acknowledged order once, and each pod's journal replays alike."""
        members = self.members()
        assert len(members) == len(self.pods) == 3
        assert len({member["cluster_id"] for member in members}) == 1
        resting = json.loads(self.command("show orders --json", "007"))["orders"]
        assert sorted(order["id"] for order in resting) == sorted(self.orders)
        eventually(
            "the journals agree",
            lambda: len({it["chain_head"] for it in self.members()}) == 1,
        )

        def audit(pod: Pod) -> None:
            run(
                "docker",
                "exec",
                pod.container,
                "tamarack",
                "audit",
                "verify",
                "/data/node",
            )

        with ThreadPoolExecutor() as pool:
            list(pool.map(audit, self.pods.values()))
