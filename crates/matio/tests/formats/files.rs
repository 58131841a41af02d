//! Paths, streams, limits and progress.

use std::sync::{Arc, Mutex};
use std::{fs, io};

use crate::archives::{gzip, npz};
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

#[test]
fn gzip_goes_around_any_format() {
    let (folder, a) =
        (tempfile::tempdir().unwrap(), Array2::from_shape_fn((40, 30), |(i, j)| (i * j) as f64));
    for format in Format::NAMES {
        let path = folder.path().join(format!("a.{format}.GZ"));
        matio::write(&path, &a).unwrap();
        let (packed, mut bare) = (fs::read(&path).unwrap(), Vec::new());
        matio::write_to(&mut bare, format.parse().unwrap(), &a).unwrap();
        assert!(packed.starts_with(b"\x1F\x8B") && packed.len() < bare.len());
        let in_two = [gzip(&bare[..100]), gzip(&bare[100..])].concat();
        for file in [matio::read(&path), matio::read_from(&in_two[..])].map(Result::unwrap) {
            assert_eq!(file.format.to_string(), *format);
            assert_eq!(file.data.into_matrix::<f64>().unwrap(), a);
        }
        let error = Options::new().max_bytes(9599).read(&path).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::TooLarge { bytes: 9600, .. }));
        // The last bytes are the checksum and the length.
        let (mut flipped, end) = (packed.clone(), packed.len());
        flipped[end - 6] ^= 1;
        for damaged in [&flipped[..], &packed[..end - 4], &packed[..end / 2]] {
            let error = matio::read_from(damaged).unwrap_err().to_string();
            assert!(error.contains("damaged or cut short"), "{format}: {error}");
        }
    }
    let blanks = gzip(&[&b"1\n"[..], &vec![b'\n'; 2 << 20]].concat());
    assert_eq!(
        Options::new().max_bytes(8).read_from(&blanks[..]).unwrap_err().setting(),
        Some(Setting::MaxBytes)
    );
    assert!(
        matio::read_from(&gzip(&gzip(b"1"))[..]).unwrap_err().to_string().contains("packed twice")
    );
}

#[test]
fn a_npz_file_gives_its_only_array_or_the_chosen_one() {
    let [a, b] = [Array2::<f64>::eye(100), Array2::ones((2, 3))];
    let [first, second] = [&a, &b].map(|array| {
        let mut bytes = Vec::new();
        matio::write_to(&mut bytes, Format::Npy, array).map(|()| bytes).unwrap()
    });
    let folder = tempfile::tempdir().unwrap();
    let read = |options: Options, bytes: Vec<u8>| {
        let path = folder.path().join("a.npz");
        fs::write(&path, &bytes).unwrap();
        let found = [
            options.read(&path),
            options.read_from(&bytes[..]),
            options.read_from(&gzip(&bytes)[..]),
        ];
        let [file, stream, packed] =
            found.map(|file| file.and_then(|file| file.data.into_matrix::<f64>()));
        assert!(
            file.as_ref().ok() == stream.as_ref().ok()
                && file.as_ref().ok() == packed.ok().as_ref()
        );
        file.map_err(|error| (error.setting(), error.to_string()))
    };
    let (one, both) = (npz(&[("arr_0", &first)]), npz(&[("a", &first), ("b\x1B", &second)]));
    assert_eq!(read(Options::new(), one.clone()), Ok(a));
    assert_eq!(read(Options::new().array("b\x1B"), both.clone()), Ok(b));
    assert_eq!(read(Options::new().max_bytes(79_999), one).unwrap_err().0, Some(Setting::MaxBytes));
    for options in [Options::new(), Options::new().array("c")] {
        let (setting, message) = read(options, both.clone()).unwrap_err();
        assert!(
            setting == Some(Setting::Array) && message.contains(r#""a", "b\u{1b}""#),
            "{message}"
        );
    }
    let sparse =
        npz(&["indices", "indptr", "format", "shape", "data"].map(|name| (name, &second[..])));
    assert!(
        matches!(read(Options::new(), sparse), Err((None, message)) if message.contains("sparse"))
    );
}

#[test]
fn a_npy_header_reaches_a_message_short_and_escaped() {
    let (junk, many) = ("\x1B[2J".repeat(500).replace('[', "]"), "1, ".repeat(2000));
    for header in [
        format!("{{'descr': '<f8', 'fortran_order': '{junk}', 'shape': (1,)}}"),
        format!("{{'{junk}': 1, 'descr': '<f8', 'fortran_order': False, 'shape': (1,)}}"),
        format!("{{'descr': '{junk}', 'fortran_order': False, 'shape': (1,)}}"),
        format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({many})}}"),
        junk.clone(),
    ] {
        let len = (header.len() as u16 + 1).to_le_bytes();
        let bytes = [b"\x93NUMPY\x01\0", &len[..], header.as_bytes(), b"\n"].concat();
        let message = matio::read_from(&bytes[..]).unwrap_err().to_string();
        assert!(message.len() < 250 && !message.contains(char::is_control), "{message:?}");
    }
}

#[cfg(target_os = "linux")]
#[test]
#[ignore = "needs a file system with access control lists"]
fn an_access_control_list_is_kept_and_none_is_gained() {
    use rustix::fs::{XattrFlags, getxattr, setxattr};
    const ACCESS: &str = "system.posix_acl_access";
    // The owner and user 12345 may read and write, and the group and all others may do nothing.
    let entries = [(1u16, 6u16, !0u32), (2, 6, 12345), (4, 0, !0), (16, 6, !0), (32, 0, !0)];
    let entry = |(tag, rights, id): (u16, u16, u32)| {
        [&tag.to_le_bytes()[..], &rights.to_le_bytes(), &id.to_le_bytes()].concat()
    };
    let list = [2u32.to_le_bytes().to_vec(), entries.map(entry).concat()].concat();
    let list_of = |path| {
        let mut list = vec![0; 256];
        getxattr(path, ACCESS, &mut list[..]).ok().map(|len| list[..len].to_vec())
    };
    let folder = tempfile::tempdir().unwrap();
    let [listed, plain] = &["listed.csv", "plain.csv"].map(|name| folder.path().join(name));
    [listed, plain].into_iter().for_each(|path| fs::write(path, "old").unwrap());
    setxattr(listed, ACCESS, &list, XattrFlags::empty())
        .expect("this test needs access control lists in the temporary folder");
    matio::write(listed, &array![1.0]).unwrap();
    setxattr(folder.path(), "system.posix_acl_default", &list, XattrFlags::empty()).unwrap();
    matio::write(plain, &array![1.0]).unwrap();
    assert_eq!([listed, plain].map(list_of), [Some(list), None]);
}

#[test]
fn the_finders_files_are_passed_over() {
    let read =
        |bytes: &[u8]| matio::read_from(bytes).and_then(|file| file.data.into_matrix::<f64>());
    let mut npy = Vec::new();
    matio::write_to(&mut npy, Format::Npy, &array![[7.0]]).unwrap();
    assert_eq!(read(&npz(&[("a", &npy), ("__MACOSX/._a", b"resources")])).unwrap(), array![[7.0]]);
}

#[test]
fn bzip2_at_any_level_tar_and_web_pages_are_named() {
    let refusal = |text: &str| matio::read_from(text.as_bytes()).unwrap_err().to_string();
    assert!((1..=9).all(|level| refusal(&format!("BZh{level}1AY&SY\n1")).contains("bzip2")));
    assert!(refusal("\n<!DOCTYPE html>\n<p>Error\n404\n").contains("HTML"));
    let tar = [&b"a.csv"[..], &[0; 252], b"ustar\0", &[0; 249], b"1,2\n3,4\n"].concat();
    assert!(matio::read_from(&gzip(&tar)[..]).unwrap_err().to_string().contains("a tar archive"));
}
