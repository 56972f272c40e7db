//! Compiles the schema with `protox`, so that building needs no `protoc`. It makes prost's types, and
//! the listing from which `tamarack-codec` derives its reader and writer.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use protox::prost::Message;
use protox::prost_reflect::{DescriptorPool, FieldDescriptor, Kind, OneofDescriptor};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=tamarack");
    let mut files = Vec::new();
    collect(Path::new("tamarack"), &mut files)?;
    files.sort();
    let descriptors = protox::compile(&files, ["."])?;
    let out = PathBuf::from(env::var("OUT_DIR")?);
    fs::write(out.join("descriptors.bin"), descriptors.encode_to_vec())?;
    let internal = cfg!(feature = "internal");
    if internal {
        let pool = DescriptorPool::from_file_descriptor_set(descriptors.clone())?;
        fs::write(out.join("schema.rs"), listing(&pool))?;
    }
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

/// The macro `schema!`, which hands another macro the messages of the API, the log and the engine's state.
fn listing(pool: &DescriptorPool) -> String {
    let (mut messages, mut oneofs) = (String::new(), String::new());
    for message in pool.all_messages() {
        let is_in = |file: &&str| message.parent_file().name().ends_with(file);
        let module = match message.package_name() {
            "tamarack.v1" => "v1",
            _ if ["/entry.proto", "/engine_state.proto"].iter().any(is_in) => "stored::v1",
            _ => continue,
        };
        let name = message.name();
        messages += &format!("message {name} = tamarack_proto::{module}::{name} {{\n");
        // They come in the order of their tags. Prost writes a oneof where its lowest tag is.
        for field in message.fields() {
            // A oneof of numbers has nothing to borrow, so its fields are listed as optional ones.
            let borrows = |it: &OneofDescriptor| it.fields().any(|it| kind_of(&it).contains("'a"));
            let oneof = field.containing_oneof().filter(|it| !it.is_synthetic() && borrows(it));
            let Some(oneof) = oneof else {
                messages += &row(&field);
                continue;
            };
            if oneof.fields().any(|other| other.number() < field.number()) {
                continue;
            }
            let (label, kind) = (oneof.name(), format!("{name}{}<'a>", camel_case(oneof.name())));
            messages += &format!("{label} = 0: Option<{kind}>, of {kind}, explicit true;\n");
            oneofs += &format!("oneof {name}{} {{\n", camel_case(label));
            for choice in oneof.fields() {
                let (label, tag) = (choice.name(), choice.number());
                oneofs +=
                    &format!("{} {label} = {tag}: {};\n", camel_case(label), kind_of(&choice));
            }
            oneofs += "}\n";
        }
        messages += "}\n";
    }
    format!(
        "#[doc(hidden)] #[macro_export]\n\
         macro_rules! schema {{ ($then:ident) => {{ $then! {{\n{messages}{oneofs}}} }} }}\n"
    )
}

/// A field's name, tag and type, the type of one of its values, and whether a default is written.
fn row(field: &FieldDescriptor) -> String {
    let kind = kind_of(field);
    let (whole, explicit) = match field.is_list() && !field.is_packed() {
        true => (format!("Vec<{kind}>"), true),
        false if field.supports_presence() => (format!("Option<{kind}>"), true),
        false => (kind.clone(), false),
    };
    format!("{} = {}: {whole}, of {kind}, explicit {explicit};\n", field.name(), field.number())
}

fn kind_of(field: &FieldDescriptor) -> String {
    match (field.kind(), field.is_packed()) {
        (Kind::Message(message), _) if !field.is_map() => return format!("{}<'a>", message.name()),
        (Kind::String | Kind::Bytes, _) => "Text<'a>",
        (Kind::Enum(_) | Kind::Int32 | Kind::Uint64, true) => "Packed",
        (Kind::Enum(_) | Kind::Int32, false) => "i32",
        (Kind::Int64, false) => "i64",
        (Kind::Sint64, false) => "Zigzag",
        (Kind::Uint32, false) => "u32",
        (Kind::Uint64, false) => "u64",
        (Kind::Fixed64, false) => "Fixed",
        (Kind::Bool, false) => "bool",
        _ => panic!("{} has a type that node/codec/src/wire must be taught", field.full_name()),
    }
    .to_owned()
}

fn camel_case(name: &str) -> String {
    name.split('_').map(|word| word[..1].to_uppercase() + &word[1..]).collect()
}
