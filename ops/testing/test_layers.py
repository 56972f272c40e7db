"""The check of layers finds each kind of fault, in a small workspace made for it."""

import pytest
from layers import faults_in

MANIFEST = """
[package]
[[package.metadata.layers]]
name = "the lower"
modules = ["disk", "log"]
never = ["tonic"]
[[package.metadata.layers]]
name = "the upper"
modules = ["grpc", "fix"]
never = ["grpc", "fix"]
"""
SOUND = {
    "lib.rs": "mod disk; mod log; mod grpc; mod fix; pub use log::{Entry, Log};",
    "disk.rs": "// crate::log\n#[cfg(test)]\nmod tests {\n use crate::grpc::Call; }",
    "log/mod.rs": "use crate::disk::Disk;",
    "log/file.rs": "use super::fix;",
    "grpc.rs": "use crate::{Log, disk::{fix}}; use tonic::Status;",
    "fix.rs": "",
}


def faults(root, changes):
    files = {f"node/src/{name}": text for name, text in (SOUND | changes).items()}
    files |= {"Cargo.toml": '[workspace]\nmembers = ["*"]', "node/Cargo.toml": MANIFEST}
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    return "\n".join(faults_in(root))


def test_sound_layers_pass(tmp_path):
    assert faults(tmp_path, {}) == ""


@pytest.mark.parametrize(
    ("changes", "finding"),
    [
        ({"disk.rs": "use crate::log::Log;"}, "a cycle"),
        ({"disk.rs": "use crate::{\n Entry,\n};"}, "a cycle"),
        ({"disk.rs": "fn f() { super::log::open() }"}, "a cycle"),
        (
            {"log/file.rs": "use super::super::fix;"},
            "file.rs uses `fix`, which is in a higher",
        ),
        (
            {"log/file.rs": "type E = tonic::Status;"},
            "file.rs uses `tonic`, which the lower",
        ),
        ({"fix.rs": "use crate::grpc::Call;"}, "fix.rs uses `grpc`, which the upper"),
        ({"lib.rs": SOUND["lib.rs"] + " mod new;"}, "differ by {'new'}"),
    ],
)
def test_a_fault_is_found(tmp_path, changes, finding):
    assert finding in faults(tmp_path, changes)
