//! The commands that the manual prints.

use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::Stdio;

use crate::Folder;

const PAGES: [&str; 3] = ["README.md", "docs/command-line.md", "crates/matinv/README.md"];

/// The text on standard input and the arguments, if this line of a shell block runs the program.
fn invocation(line: &str) -> Option<(&str, &str)> {
    let line = line.split('#').next()?;
    let piped = line.strip_prefix("echo \"").and_then(|rest| rest.split_once("\" | "));
    let (input, command) = piped.unwrap_or(("", line));
    let programs = ["matinv ", "cargo run --release -p matinv -- "];
    Some((input, programs.iter().find_map(|program| command.strip_prefix(program))?))
}

#[test]
fn every_printed_command_succeeds() {
    let (root, folder) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("../.."), Folder::new());
    // Building the program has made this folder in a real checkout.
    fs::create_dir(folder.path("target")).unwrap();
    for page in PAGES {
        let text = fs::read_to_string(root.join(page)).unwrap();
        let blocks = text.split("```sh").skip(1).filter_map(|rest| rest.split("```").next());
        let invocations = Vec::from_iter(blocks.flat_map(str::lines).filter_map(invocation));
        assert!(!invocations.is_empty(), "{page}");
        for (input, line) in invocations {
            let arguments = line.split_whitespace().map(|word| {
                if word.starts_with("crates/") { root.join(word) } else { word.into() }
            });
            let mut command = folder.command("");
            command
                .args(arguments)
                .stdin(Stdio::piped())
                .stdout(Stdio::null())
                .stderr(Stdio::piped());
            let mut child = command.spawn().unwrap();
            child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
            let output = child.wait_with_output().unwrap();
            assert!(
                output.status.success(),
                "{page}: {line}\n{}",
                String::from_utf8_lossy(&output.stderr)
            );
        }
    }
}
