//! Compiles the schema with `protox`, so that building needs no `protoc`.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use protox::prost::Message;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=tamarack");
    let mut files = Vec::new();
    collect(Path::new("tamarack"), &mut files)?;
    files.sort();
    let descriptors = protox::compile(&files, ["."])?;
    let out = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(out.join("descriptors.bin"), descriptors.encode_to_vec())?;
    let internal = cfg!(feature = "internal");
    tonic_prost_build::configure()
        .codec_path("crate::SliceCodec")
        .bytes(".")
        .btree_map(".")
        .build_server(internal)
        // They would tie the stable interface to one version of tonic.
        .client_mod_attribute(".", "#[doc(hidden)]")
        .enum_attribute(".", r#"#[cfg_attr(not(feature = "internal"), non_exhaustive)]"#)
        .compile_fds(descriptors)?;
    Ok(())
}

fn collect(folder: &Path, files: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            collect(&path, files)?;
        } else if path.extension().is_some_and(|extension| extension == "proto") {
            files.push(path);
        }
    }
    Ok(())
}
