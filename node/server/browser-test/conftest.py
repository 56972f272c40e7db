"""Headless Chromium, pages that fail their test on any error, and clusters to show."""

import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

import pytest
from playwright.sync_api import Browser, ConsoleMessage, Page, expect, sync_playwright
from program import PATIENCE_SECONDS, PROGRAM, Cluster, free_ports

expect.set_options(timeout=PATIENCE_SECONDS * 1000)


@pytest.fixture(scope="session")
def browser() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def page(browser: Browser) -> Iterator[Page]:
    faults: list[str] = []

    def heed(message: ConsoleMessage) -> None:
        # A dead node and a refused token are logged so, and are part of the story.
        if message.type == "error" and "Failed to load resource" not in message.text:
            faults.append(message.text)

    # The nodes' certificates come from an authority made for the test.
    with browser.new_context(ignore_https_errors=True) as context:
        page = context.new_page()
        page.on("console", heed)
        page.on("pageerror", lambda error: faults.append(str(error)))
        yield page
    assert faults == []


def _running(folder: Path, secure: bool) -> Iterator[Cluster]:
    cluster = Cluster(folder, secure)
    try:
        cluster.start_all()
        yield cluster
    finally:
        cluster.kill(*cluster.nodes)


@pytest.fixture
def cluster(tmp_path: Path) -> Iterator[Cluster]:
    yield from _running(tmp_path, secure=False)


@pytest.fixture
def secured(tmp_path: Path) -> Iterator[Cluster]:
    yield from _running(tmp_path, secure=True)


@pytest.fixture
def dev(tmp_path: Path) -> Iterator[str]:
    """The console's address, as `dev` prints it. Its traders run the clock."""
    command = [PROGRAM, "dev", f"--dir={tmp_path}", f"--port={free_ports()}"]
    command += ["--clock=manual", "--traders"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            yield process.stdout.readline().split("console=")[1].strip()
        finally:
            process.terminate()
