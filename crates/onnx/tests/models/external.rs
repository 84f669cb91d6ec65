//! External data is read from the model's folder, and from nowhere else.

use std::fs;
use std::path::Path;

use backreach_onnx::{ErrorKind, Model, ModelError};
use onnx_protobuf::tensor_proto::DataLocation;
use onnx_protobuf::{StringStringEntryProto, TensorProto};
use tempfile::TempDir;

use crate::build::{FLOAT, Onnx, assert_refused, empty};

/// A folder that holds `outside` and `model/data/inside`, each with the floats 1, 2 and 3.
fn folders() -> TempDir {
    let root = tempfile::tempdir().unwrap();
    fs::create_dir_all(root.path().join("model/data")).unwrap();
    for name in ["outside", "model/data/inside"] {
        fs::write(root.path().join(name), [1f32, 2.0, 3.0].map(f32::to_le_bytes).concat()).unwrap();
    }
    root
}

fn scaling(entries: &[(&str, &str)]) -> Vec<u8> {
    let entry = |&(key, value): &(&str, &str)| StringStringEntryProto {
        key: key.into(),
        value: value.into(),
        ..Default::default()
    };
    let (external_data, data_location) = (entries.iter().map(entry).collect(), DataLocation::EXTERNAL.into());
    Onnx::new(&[2])
        .tensor("w", TensorProto { external_data, data_location, ..empty(FLOAT, &[2]) })
        .nodes("y = Mul x w")
        .bytes()
}

fn load(root: &Path, entries: &[(&str, &str)]) -> Result<Model, ModelError> {
    let path = root.join("model/model.onnx");
    fs::write(&path, scaling(entries)).unwrap();
    Model::load(path, None)
}

#[test]
fn data_is_read_at_its_offset() {
    let model =
        load(folders().path(), &[("location", "./data/inside"), ("offset", "4"), ("length", "8")]).unwrap();
    assert_eq!(model.network.evaluate(&[1.0, 1.0]), [2.0, 3.0]);
}

#[test]
fn paths_may_not_leave_the_folder() {
    let root = folders();
    for location in ["../outside", "data/../../outside", root.path().join("outside").to_str().unwrap()] {
        assert_refused(
            load(root.path(), &[("location", location)]),
            ErrorKind::Unsupported,
            &["outside the model's"],
        );
    }
}

#[cfg(unix)]
#[test]
fn links_may_not_leave_the_folder() {
    let root = folders();
    for (name, target) in [("file", "../outside"), ("folder", ".."), ("near", "data/inside")] {
        std::os::unix::fs::symlink(target, root.path().join("model").join(name)).unwrap();
    }
    for location in ["file", "folder/outside"] {
        assert_refused(
            load(root.path(), &[("location", location)]),
            ErrorKind::Unsupported,
            &["outside the model's"],
        );
    }
    assert_eq!(load(root.path(), &[("location", "near")]).unwrap().network.evaluate(&[1.0, 1.0]), [1.0, 2.0]);
}

#[test]
fn entries_must_fit_the_file() {
    let root = folders();
    for (entry, word) in [
        (("offset", "8"), "truncated"),
        (("offset", "18446744073709551615"), "truncated"),
        (("offset", "-4"), "not a number"),
        (("length", "1000000000000"), "needs 8 bytes"),
        (("compression", "zstd"), "`compression`"),
        (("location", "data"), "not a regular file"),
    ] {
        assert_refused(
            load(root.path(), &[("location", "data/inside"), entry]),
            ErrorKind::Malformed,
            &["`w`", word],
        );
    }
    assert_refused(
        Model::from_bytes(&scaling(&[("location", "w.data")]), None),
        ErrorKind::Unsupported,
        &["by its path"],
    );
}
