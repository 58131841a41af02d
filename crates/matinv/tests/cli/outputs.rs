//! No output destroys an input, or a file that is not an earlier factor.

use std::fs;

use crate::Folder;

const A: &str = "4,2.0\n1,3\n";

fn names(folder: &Folder, path: &str) -> String {
    let entries = fs::read_dir(folder.path(path)).unwrap();
    let mut names =
        Vec::from_iter(entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()));
    names.sort();
    names.join(" ")
}

#[test]
fn an_output_that_is_an_input_is_refused() {
    let folder = Folder::new();
    folder.text("K.csv", A);
    folder.text("y.csv", "8\n7\n");
    fs::hard_link(folder.path("K.csv"), folder.path("hard.csv")).unwrap();
    let mut lines = vec![
        "inv K.csv -o ./K.csv",
        "pinv K.csv -o hard.csv",
        "solve K.csv y.csv -o K.csv",
        "lstsq K.csv y.csv -o y.csv",
        "factor K.csv --method skul -o .",
    ];
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("K.csv", folder.path("soft.csv")).unwrap();
        lines.extend(["inv K.csv -o soft.csv", "inv soft.csv --exact -o K.csv"]);
    }
    lines.iter_mut().for_each(|line| folder.refuses(line, 2, "this is an input"));
    assert_eq!(fs::read_to_string(folder.path("K.csv")).unwrap(), A);
}

#[test]
fn factors_replace_only_a_whole_earlier_set() {
    let folder = Folder::new();
    folder.text("m.csv", A);
    folder.text("P.csv", "mine");
    folder.refuses("factor m.csv --method skul -o .", 2, "P.csv: the file exists");
    assert!(!folder.path("L.csv").exists());

    folder.run("factor m.csv --method skul -o out", 0);
    folder.refuses("factor out/U.csv --method sqr -o out", 2, "this is an input");
    folder.text("singular.csv", "1.0,2\n2,4\n");
    folder.run("factor singular.csv --method sqr -o out", 1);
    assert_eq!(names(&folder, "out"), "K.csv L.csv P.csv S.csv U.csv");
    folder.run("factor m.csv --method sqr -o out --output-format npy", 0);
    assert_eq!(names(&folder, "out"), "Q.npy R.npy S.npy");
    folder.text("out/notes.txt", "mine");
    folder.refuses("factor m.csv --method sqr -o out --output-format npy", 2, "the file exists");
}
