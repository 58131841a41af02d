//! The modules of the crate import only those below them.

use std::fs;
use std::path::Path;

/// From the top down, as in `lib.rs`.
const LAYERS: [&str; 6] = ["api", "driver", "methods", "structure", "check", "scale"];

fn assert_no_import(path: &Path, above: &[&str]) {
    if path.is_dir() {
        return path.read_dir().unwrap().for_each(|f| assert_no_import(&f.unwrap().path(), above));
    }
    let source = fs::read_to_string(path).unwrap();
    for layer in above {
        assert!(!source.contains(&format!("crate::{layer}")), "{path:?} imports {layer}");
    }
}

#[test]
fn imports_run_downward() {
    let src = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    for (depth, layer) in LAYERS.iter().enumerate() {
        assert_no_import(&src.join(layer), &LAYERS[..depth]);
    }
}
