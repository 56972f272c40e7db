"""Runs pods' specifications as Docker containers. It leaves out scheduling and network policy."""

import base64
import ipaddress
import os
import re
import secrets
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from release import Namespace
from tools import Json, eventually, get, run

# Asked for any name that is not a container's, so that no question leaves the sandbox.
NO_DNS = ["--dns=127.0.0.1", "--dns-option=timeout:1", "--dns-option=attempts:1"]


class Network:
    """A network with no way out, which never gives an address twice."""

    def __init__(self, name: str, label: str) -> None:
        self.name = name
        create = ["docker", "network", "create", "--internal", f"--label={label}", name]
        # Docker knows a free range, but only lets us choose addresses in one that we name.
        run(*create)
        subnet = run(
            "docker", "network", "inspect", "-f{{(index .IPAM.Config 0).Subnet}}", name
        )
        run("docker", "network", "rm", name)
        hosts = ipaddress.ip_network(subnet.strip())
        run(*create, f"--subnet={hosts}")
        self._unused = (str(hosts[number]) for number in range(100, 250))

    def connect(self, container: str, names: list[str]) -> str:
        address, aliases = next(self._unused), [f"--alias={name}" for name in names]
        run(
            "docker",
            "network",
            "connect",
            f"--ip={address}",
            *aliases,
            self.name,
            container,
        )
        return address

    def disconnect(self, container: str) -> None:
        run("docker", "network", "disconnect", self.name, container)


@dataclass
class Pod:
    name: str
    container: str
    spec: Json
    # Where the kubelet reaches it, even while it is cut off from its peers.
    address: str = ""

    def url(self, path: str, port: str = "http") -> str:
        ports = {
            item["name"]: item["containerPort"]
            for item in self.spec["containers"][0]["ports"]
        }
        return f"http://{self.address}:{ports[port]}{path}"

    def passes(self, kind: str) -> bool:
        probe = self.spec["containers"][0][f"{kind}Probe"]
        # At least a liveness probe's time, since a machine that runs tests is slow.
        return (
            get(self.url(**probe["httpGet"]), max(5, probe.get("timeoutSeconds", 1)))[0]
            == 200
        )

    def await_ready(self) -> None:
        eventually(f"{self.name} has started", lambda: self.passes("startup"))
        eventually(f"{self.name} is ready", lambda: self.passes("readiness"))

    def metric(self, series: str) -> float | None:
        found = re.search(
            rf"^{re.escape(series)} (.*)$", get(self.url("/metrics"))[1], re.MULTILINE
        )
        return float(found[1]) if found else None

    def log(self) -> str:
        command = ["docker", "logs", self.container]
        return subprocess.run(
            command, capture_output=True, text=True, check=False
        ).stderr

    def terminate(self) -> None:
        """It must end by itself, and well, within its grace period."""
        grace = self.spec["terminationGracePeriodSeconds"]
        run("docker", "stop", "-t", str(grace), self.container)
        assert run("docker", "wait", self.container).strip() == "0", self.log()


class Kubelet:
    def __init__(self, namespace: Namespace, scratch: Path) -> None:
        self.namespace, self.scratch = namespace, scratch
        self._prefix = f"tamarack-{secrets.token_hex(4)}"
        self._label = f"tamarack.test={self._prefix}"
        self._projections: list[tuple[Json, int, Path]] = []

    def network(self, name: str) -> Network:
        return Network(f"{self._prefix}-{name}", self._label)

    def close(self) -> None:
        """Removes what it made, and nothing else."""
        ours = f"--filter=label={self._label}"
        if containers := run("docker", "ps", "--all", "--quiet", ours).split():
            run("docker", "rm", "--force", *containers)
        if networks := run("docker", "network", "ls", "--quiet", ours).split():
            run("docker", "network", "rm", *networks)

    def claim(self, name: str) -> Path:
        return self.scratch / "claims" / name

    def delete_claim(self, name: str) -> None:
        shutil.rmtree(self.claim(name))
        del self.namespace.objects["PersistentVolumeClaim", name]

    def create(self, name: str, spec: Json, container: Json, *flags: str) -> str:
        """Makes a container that is on no network yet, and returns its id."""
        pod, own = spec["securityContext"], container["securityContext"]
        options = [
            f"--label={self._label}",
            f"--hostname={name}",
            *NO_DNS,
            "--pull=never",
            *flags,
        ]
        options += [
            f"--user={pod['runAsUser']}:{pod['runAsGroup']}",
            f"--group-add={pod['fsGroup']}",
        ]
        options += [f"--read-only={own['readOnlyRootFilesystem']}"]
        options += [
            f"--security-opt=no-new-privileges={not own['allowPrivilegeEscalation']}"
        ]
        options += [f"--cap-drop={dropped}" for dropped in own["capabilities"]["drop"]]
        options += [f"--memory={container['resources']['limits']['memory']}B"]

        variables: dict[str, str] = {}

        def expand(text: str) -> str:
            return re.sub(
                r"\$\((\w+)\)", lambda found: variables.get(found[1], found[0]), text
            )

        for item in container.get("env", []):
            field = item.get("valueFrom", {}).get("fieldRef", {}).get("fieldPath")
            variables[item["name"]] = (
                name if field == "metadata.name" else expand(item["value"])
            )
        options += [f"--env={key}={value}" for key, value in variables.items()]

        volumes = {volume["name"]: volume for volume in spec["volumes"]}
        for mount in container["volumeMounts"]:
            folder = self._folder(volumes[mount["name"]], pod["fsGroup"])
            mode = "ro" if mount.get("readOnly") else "rw"
            options.append(f"--volume={folder}:{mount['mountPath']}:{mode}")
        arguments = map(expand, container["args"])
        made = run(
            "docker",
            "create",
            "--network=none",
            *options,
            container["image"],
            *arguments,
        )
        run("docker", "network", "disconnect", "none", made.strip())
        return made.strip()

    def complete(self, spec: Json, network: Network) -> str:
        """Runs a job's containers in turn, and returns what the last printed."""
        for container in spec.get("initContainers", []) + spec["containers"]:
            made = self.create(container["name"], spec, container)
            network.connect(made, [])
            printed = run("docker", "start", "--attach", made)
        return printed

    def refresh(self) -> None:
        """Brings mounted Secrets and ConfigMaps up to date, under running containers."""
        for projection in self._projections:
            self._project(*projection)

    def _folder(self, volume: Json, group: int) -> Path:
        if claim := volume.get("persistentVolumeClaim"):
            assert (
                "PersistentVolumeClaim",
                claim["claimName"],
            ) in self.namespace.objects, claim
            folder = self.claim(claim["claimName"])
            (folder / "lost+found").mkdir(0o700, parents=True, exist_ok=True)
            os.chown(folder, 0, group)
            folder.chmod(0o2775)
            return folder
        folder = self.scratch / f"projection-{len(self._projections)}"
        folder.mkdir()
        self._projections.append((volume, group, folder))
        self._project(volume, group, folder)
        return folder

    def _project(self, volume: Json, group: int, folder: Path) -> None:
        [settings] = [value for key, value in volume.items() if key != "name"]
        for source in settings.get("sources", [volume]):
            for name, content in self._files(source).items():
                partial = folder / f".{name}"
                partial.write_bytes(content)
                os.chown(partial, 0, group)
                partial.chmod(settings.get("defaultMode", 0o644))
                partial.replace(folder / name)

    def _files(self, source: Json) -> dict[str, bytes]:
        if named := source.get("secret"):
            secret = self.namespace.objects[
                "Secret", named.get("secretName") or named["name"]
            ]
            files = {
                key: base64.b64decode(value) for key, value in secret["data"].items()
            }
        else:
            named = source["configMap"]
            found = self.namespace.objects["ConfigMap", named["name"]]
            files = {key: value.encode() for key, value in found["data"].items()}
            files |= {
                key: base64.b64decode(it)
                for key, it in found.get("binaryData", {}).items()
            }
        return {
            item["path"]: files[item["key"]] for item in named.get("items", [])
        } or files
