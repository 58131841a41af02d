use std::fs::File;
use std::process::Stdio;

use ndarray::array;

use crate::*;

#[test]
fn every_format_carries_the_same_bits() {
    let folder = Folder::new();
    folder.save("m.npy", &random(9, 9, 1));
    folder.run("inv m.npy -o first.npy", 0);
    for format in matio::Format::NAMES {
        folder.run(&format!("inv m.npy -o x.{format}"), 0);
        assert_eq!(folder.load(&format!("x.{format}")), folder.load("first.npy"));
    }
}

#[test]
fn a_matrix_has_standard_output_to_itself() {
    let folder = Folder::new();
    folder.save("m.mtx", &array![[4.0]]);
    let (stdout, stderr) = folder.run("inv m.mtx --json", 0);
    assert_eq!(stdout, "%%MatrixMarket matrix array real general\n1 1\n0.25\n");
    assert_eq!(serde_json::from_str::<Value>(&stderr).unwrap()["order"], 1);
    assert_eq!(folder.run("inv m.mtx -o - --output-format csv", 0).0, "0.25\n");
    assert_eq!(folder.run("inv m.mtx -o /dev/stdout --json", 0).0, stdout);
    assert_eq!(folder.run("inv m.mtx -o x.csv", 0).0, "");
    assert_eq!(folder.run("inv m.mtx -o x.csv --json", 0).1, "");

    let input = File::open(folder.path("m.mtx")).unwrap();
    assert_eq!(folder.command("inv -").stdin(input).output().unwrap().stdout, stdout.as_bytes());
}

#[test]
fn notes_and_errors_name_lines_and_flags() {
    let folder = Folder::new();
    folder.text("m.csv", ";x;y\nfirst;0,5;0\nsecond;0;4\n");
    let (stdout, stderr) = folder.run("inv m.csv", 0);
    assert_eq!(stdout, "2.0,0.0\n0.0,0.25\n");
    assert!(stderr.contains("note: m.csv, line 1: skipped 1 header row"));

    folder.text("m.csv", "1,250;0\n0;4\n");
    folder.refuses("inv m.csv", 2, "set --decimal to point or comma");
    assert_eq!(folder.run("inv m.csv --decimal comma", 0).0, "0.8,0.0\n0.0,0.25\n");

    folder.text("m.csv", "1,2,3\n4,5,6\n7,8\n");
    folder.refuses("inv m.csv", 2, "m.csv, line 3");
    folder.refuses("inv a.csv --max-bytes 100", 2, "--max-bytes sets the limit");
}

#[test]
fn the_output_is_checked_before_the_input_is_read() {
    let folder = Folder::new();
    folder.refuses("inv absent.csv -o x.xlsx", 2, "--output-format");
    folder.refuses("inv absent.csv -o nowhere/x.csv", 2, "cannot write in the folder nowhere");
    folder.refuses("solve absent.csv b.csv -o .", 2, "this is a folder");
}

#[test]
fn a_failure_leaves_the_old_output_and_valid_json() {
    let folder = Folder::new();
    folder.text("m.txt", "1 2\n2 4\n");
    folder.text("x.csv", "old");
    let (stdout, _) = folder.run("inv m.txt -o x.csv --json", 1);
    assert_eq!(serde_json::from_str::<Value>(&stdout).unwrap()["status"], 1);
    assert_eq!(fs::read_to_string(folder.path("x.csv")).unwrap(), "old");
}

#[test]
fn closed_pipes_are_no_failure() {
    let folder = Folder::new();
    for line in ["inv a.csv", "det a.csv", "inv a.csv -o x.csv --json"] {
        let closed = || Stdio::from(std::io::pipe().unwrap().1);
        let status = folder.command(line).stdout(closed()).stderr(closed()).status().unwrap();
        assert_eq!(status.code(), Some(0), "{line}");
    }
}

#[test]
fn an_empty_matrix_works_with_every_command() {
    let folder = Folder::new();
    folder.save("e.npy", &Array2::<f64>::zeros((0, 0)));
    for line in ["inv e.npy -o x.npy", "solve e.npy e.npy -o x.npy"] {
        assert_eq!(folder.json(line)["order"], 0);
        assert_eq!(folder.data("x.npy").shape(), [0, 0]);
    }
    folder.save("wide.npy", &Array2::<f64>::zeros((0, 1 << 30)));
    folder.refuses("solve e.npy wide.npy", 2, "no entries");
    assert_eq!(folder.json("det e.npy")["det"], 1.0);
    for method in ["skul", "sqr"] {
        assert_eq!(folder.json(&format!("factor e.npy -o f --method {method}"))["residual"], 0.0);
    }
}
