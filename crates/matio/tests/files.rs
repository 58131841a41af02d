//! Paths, streams, limits and progress.

use std::sync::{Arc, Mutex};
use std::{fs, io};

use matio::ndarray::{Array2, Array3, array};
use matio::{ErrorKind, Format, NoteKind, Options, Setting};

#[test]
fn the_extension_or_the_option_gives_the_format() {
    let (folder, a) = (tempfile::tempdir().unwrap(), array![[1.0, 2.0]]);
    let path = |name| folder.path().join(name);
    matio::write(path("a.TSV"), &a).unwrap();
    assert_eq!(fs::read(path("a.TSV")).unwrap(), b"1.0\t2.0\n");
    let error = matio::write(path("a.dat"), &a).unwrap_err();
    assert_eq!((error.path(), error.setting()), (Some(&*path("a.dat")), Some(Setting::Format)));

    Options::new().format(Format::MatrixMarket).write(path("a.txt"), &a).unwrap();
    let file = matio::read(path("a.txt")).unwrap();
    assert_eq!((file.format, file.notes[0].kind), (Format::MatrixMarket, NoteKind::OtherFormat));
    assert_eq!(file.data.into_matrix::<f64>().unwrap(), a);
    let error = Options::new().format(Format::Text).read(path("a.txt")).unwrap_err();
    assert_eq!(error.setting(), Some(Setting::Format));
}

#[test]
fn a_failed_write_leaves_the_old_file_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.csv");
    fs::write(&path, "old").unwrap();
    assert!(matio::write(&path, &Array3::<f64>::zeros((1, 1, 1))).is_err());
    let interrupted = std::panic::catch_unwind(|| {
        Options::new().progress(|_, _| panic!("stop")).write(&path, &Array2::<f64>::eye(500))
    });
    assert!(interrupted.is_err());
    assert_eq!(fs::read(&path).unwrap(), b"old");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[cfg(unix)]
#[test]
fn links_permissions_and_descriptors_are_kept() {
    use std::os::{fd::AsRawFd, unix::fs::PermissionsExt};

    let folder = tempfile::tempdir().unwrap();
    let (link, real) = (folder.path().join("link.csv"), folder.path().join("real"));
    std::os::unix::fs::symlink("real", &link).unwrap();
    matio::write(&link, &array![1.0]).unwrap();
    fs::set_permissions(&real, fs::Permissions::from_mode(0o640)).unwrap();
    matio::write(&link, &array![2.0]).unwrap();
    assert!(link.is_symlink());
    assert_eq!(fs::metadata(&real).unwrap().permissions().mode() & 0o777, 0o640);

    let open = fs::File::options().append(true).open(&real).unwrap();
    let descriptor = format!("/dev/fd/{}", open.as_raw_fd());
    Options::new().format(Format::Csv).write(descriptor, &array![3.0]).unwrap();
    assert_eq!(fs::read(&real).unwrap(), b"2.0\n3.0\n");
}

#[test]
fn a_closed_pipe_is_an_io_error() {
    let (reader, writer) = io::pipe().unwrap();
    drop(reader);
    let error = matio::write_to(writer, Format::Csv, &array![1.0]).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Io(e) if e.kind() == io::ErrorKind::BrokenPipe));
}

#[test]
fn the_limit_is_exact_and_progress_reaches_the_size() {
    let folder = tempfile::tempdir().unwrap();
    let a = Array2::from_shape_fn((400, 300), |(i, j)| i as f64 / (j + 1) as f64);
    let calls = Arc::new(Mutex::new(Vec::new()));
    let log = Arc::clone(&calls);
    let options =
        Options::new().progress(move |done, total| log.lock().unwrap().push((done, total)));
    for extension in Format::NAMES {
        let path = folder.path().join("a").with_extension(extension);
        let check_calls = || {
            let calls = std::mem::take(&mut *calls.lock().unwrap());
            let size = fs::metadata(&path).unwrap().len();
            assert!(calls.len() > 2 && calls.is_sorted(), "{calls:?}");
            assert_eq!(calls.last(), Some(&(size, Some(size))));
        };
        options.write(&path, &a).unwrap();
        check_calls();
        let file = options.clone().max_bytes(960_000).read(&path).unwrap();
        check_calls();
        assert_eq!(file.data.into_matrix::<f64>().unwrap(), a);
        let error = Options::new().max_bytes(959_999).read(&path).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::TooLarge { bytes: 960_000, limit: 959_999, .. }));
    }
}

#[test]
fn a_refused_allocation_is_an_error() {
    let text = "%%MatrixMarket matrix array real general\n1000000000 1000000000\n";
    let error = Options::new().max_bytes(u64::MAX).read_from(text.as_bytes()).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::OutOfMemory(_) | ErrorKind::TooLarge { .. }));
}

#[test]
fn an_endless_line_stops_at_the_limit() {
    let error = Options::new().max_bytes(1000).read_from(io::repeat(b'1')).unwrap_err();
    assert_eq!(error.setting(), Some(Setting::MaxBytes));
}
