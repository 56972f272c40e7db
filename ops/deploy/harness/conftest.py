"""The packaged chart, the image, and one exchange that the tests in containers share."""

import os
import secrets
import signal
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

import pytest
from exchange import DOORS, Exchange
from kubelet import Kubelet
from release import Namespace
from tools import DEPLOY, ROOT, Json, run

# So that a run which is cut short still removes its containers.
signal.signal(signal.SIGTERM, signal.default_int_handler)


@pytest.fixture(scope="session")
def chart(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """The package, so that what is tested is what users install."""
    folder = tmp_path_factory.mktemp("chart")
    run("helm", "package", ROOT / "charts/tamarack", "--destination", folder)
    [package] = folder.iterdir()
    return package


@pytest.fixture
def namespace(chart: Path, tmp_path: Path) -> Iterator[Namespace]:
    with closing(Namespace(chart, tmp_path)) as made:
        yield made


@pytest.fixture(scope="session")
def program() -> str:
    return os.environ["TAMARACK_TEST_PROGRAM"]


@pytest.fixture(scope="session")
def image(program: str) -> Iterator[str]:
    name = f"tamarack-test:t{secrets.token_hex(4)}"
    run(DEPLOY / "stage", program, ROOT / "target/image")
    run(
        "docker",
        "build",
        f"--file={DEPLOY}/Dockerfile",
        "--target=prebuilt",
        "--tag",
        name,
        ROOT,
    )
    yield name
    run("docker", "image", "rm", name)


@pytest.fixture(scope="module")
def installed(
    chart: Path, image: str, tmp_path_factory: pytest.TempPathFactory
) -> Iterator[Exchange]:
    repository, tag = image.split(":")
    bench = [
        {"symbol": f"LOAD{number:02}", "previous_close": 25} for number in range(16)
    ]
    listings: list[Json] = [{"symbol": "MAPLE", "previous_close": "25.00"}, *bench]
    values = {
        "image": {"repository": repository, "tag": tag},
        "market": {
            "clock": "shifted",
            "listings": [row | {"long_life": True} for row in listings],
        },
        "tls": {"hosts": [f"*.{DOORS}"]},
        "backup": {"enabled": True, "verify": True},
        # No such collector exists.
        "telemetry": {"otlpEndpoint": "http://collector.test:4317", "traceRatio": 1},
    }
    scratch = tmp_path_factory.mktemp("exchange")
    with (
        closing(Namespace(chart, scratch)) as namespace,
        closing(Kubelet(namespace, scratch)) as kubelet,
    ):
        yield Exchange(kubelet, values)


@pytest.fixture
def exchange(installed: Exchange) -> Iterator[Exchange]:
    """Whatever a test does to it, it must be whole afterwards."""
    try:
        yield installed
        installed.check()
    finally:
        for pod in installed.started[-6:]:
            print(f"--- {pod.name}\n{pod.log()[-3_000:]}")
