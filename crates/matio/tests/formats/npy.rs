//! `.npy` files, put together byte by byte.

use matio::ndarray::array;
use matio::{Complex, Data, ErrorKind, Integers, Kind, NoteKind, Options, Scalar};

fn npy(descr: &str, fortran: &str, shape: &str, body: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': {descr}, 'fortran_order': {fortran}, 'shape': {shape}, }}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), body]
        .concat()
}

#[test]
fn every_type_in_both_byte_orders() {
    let cases: [(&str, &[u8], Scalar, f64); 12] = [
        ("b1", &[1], Scalar::F64, 1.0),
        ("i1", &[0xFE], Scalar::F64, -2.0),
        ("u1", &[0xFE], Scalar::F64, 254.0),
        ("i2", &[0xFF, 0xFE], Scalar::F64, -2.0),
        ("u2", &[0xFF, 0xFE], Scalar::F64, 65534.0),
        ("i4", &(-70_000i32).to_be_bytes(), Scalar::F64, -7e4),
        ("u4", &4_000_000_000u32.to_be_bytes(), Scalar::F64, 4e9),
        ("i8", &i64::MIN.to_be_bytes(), Scalar::F64, -9223372036854775808.0),
        ("u8", &10u64.pow(19).to_be_bytes(), Scalar::F64, 1e19),
        ("f2", &[0xC1, 0x00], Scalar::F32, -2.5),
        ("f4", &0.1f32.to_be_bytes(), Scalar::F32, 0.1f32.into()),
        ("f8", &0.1f64.to_be_bytes(), Scalar::F64, 0.1),
    ];
    for (code, big, scalar, value) in cases {
        let little: Vec<u8> = big.iter().rev().copied().collect();
        for (order, body) in [('>', big), ('<', &little)] {
            let bytes = npy(&format!("'{order}{code}'"), "False", "(1,)", body);
            let file = matio::read_from(&bytes[..]).unwrap();
            assert_eq!((file.kind, file.data.scalar()), (Kind::Vector, scalar), "{code}");
            assert_eq!(file.data.into_matrix::<f64>().unwrap(), array![[value]], "{code}");
        }
    }
    let bytes = npy("'>c8'", "False", "(1,)", [1f32, 2.0].map(f32::to_be_bytes).as_flattened());
    let expected = Data::Complex32(array![Complex::new(1.0, 2.0)].into_dyn());
    assert_eq!(matio::read_from(&bytes[..]).unwrap().data, expected);
}

#[test]
fn every_half_precision_number_has_its_value() {
    let body = Vec::from_iter((0..=u16::MAX).flat_map(u16::to_le_bytes));
    let file = matio::read_from(&npy("'<f2'", "False", "(65536,)", &body)[..]).unwrap();
    for (bits, found) in (0..).zip(file.data.into_array::<f64>().unwrap()) {
        let fraction = f64::from(bits % 1024) / 1024.0;
        let size = match bits / 1024 % 32 {
            0 => fraction * 2f64.powi(-14),
            31 if fraction == 0.0 => f64::INFINITY,
            31 => f64::NAN,
            exponent => (1.0 + fraction) * 2f64.powi(exponent - 15),
        };
        let expected = if bits < 32768 { size } else { -size };
        assert!(found.to_bits() == expected.to_bits() || found.is_nan() && size.is_nan(), "{bits}");
    }
}

#[test]
fn a_header_may_be_spelled_as_any_writer_does() {
    for header in [
        "{'descr': '|u1', 'fortran_order': True, 'shape': (2, 2)}",
        r#"{"shape":(2,2,),"fortran_order":True,"descr":"|u1",}"#,
        " { 'fortran_order' : True ,\n'shape' : ( 2 , 2 , ) , 'descr' : '|u1' }  \n",
    ] {
        let len = (header.len() as u32).to_le_bytes();
        for start in [[&[1, 0], &len[..2]], [&[2, 0], &len], [&[3, 0], &len]] {
            let bytes = [&b"\x93NUMPY"[..], &start.concat(), header.as_bytes(), &[1, 2, 3, 4]];
            let file = matio::read_from(&bytes.concat()[..]).unwrap();
            assert_eq!(file.data.into_matrix::<f64>().unwrap(), array![[1., 3.], [2., 4.]]);
        }
    }
}

#[test]
fn orders_and_stacks() {
    let read =
        |order, shape| matio::read_from(&npy("'|u1'", order, shape, &[1, 2, 3, 4])[..]).unwrap();
    assert_eq!(
        read("False", "(2, 2)").data.into_matrix::<f64>().unwrap(),
        array![[1., 2.], [3., 4.]]
    );
    assert_eq!(read("False", "(4, 1)").kind, Kind::Matrix);
    let stack = read("True", "(2, 1, 2)");
    assert_eq!(stack.kind, Kind::Stack);
    let error = stack.data.clone().into_matrix::<f64>().unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Dimensions { .. }));
    assert_eq!(stack.data.into_stack::<f64>().unwrap(), array![[[1., 3.]], [[2., 4.]]]);
}

#[test]
fn faults() {
    let nested = "[".repeat(200) + &"]".repeat(200);
    for (bytes, cause) in [
        (npy("'<f8'", "False", "(2, 2)", &[0; 25]), "3 of the 4"),
        (npy("'<f8'", "False", "(1,)", &[0; 9]), "more entries"),
        (npy("'<f8'", "False", "()", &[0; 8]), "dimensions"),
        (npy("'<f8'", "False", "(1, 1, 1, 1)", &[0; 8]), "dimensions"),
        (npy("'<f8'", "False", "(9999999999, 9999999999)", &[]), "above the limit"),
        (npy("'<f8'", "False", "(0, 9999999999, 9999999999)", &[]), "too large"),
        (npy("'<f8'", "False", "(-1,)", &[]), "damaged"),
        (npy("'<f8'", "False", "(1,, 1)", &[0; 8]), "damaged"),
        (npy("'<f8'", "False", "(1, 1", &[0; 8]), "damaged"),
        (npy("'<f8'", "0", "(1,)", &[0; 8]), "damaged"),
        (npy("'<f8'", "False", "(1,), 'more': 1", &[0; 8]), "damaged"),
        (npy("'", "False", "(1,)", &[0; 8]), "damaged"),
        (b"\x93NUMPY\x01\x00\x02\x00{}".to_vec(), "damaged"),
        (b"\x93NUMPY\x04\x00\x02\x00\x00\x00{}".to_vec(), "version"),
        (npy("'|O'", "False", "(1,)", &[]), "not supported"),
        (npy(&nested, "False", "(1,)", &[]), "records"),
        (npy("'<i8'", "False", "(1,)", &i64::MAX.to_le_bytes()), "9223372036854775807"),
        (b"\x93NUMPY\x02\x00\xFF\xFF\xFF\xFF".to_vec(), "length"),
        (b"PK\x03\x04".to_vec(), ".npz"),
    ] {
        let error = matio::read_from(&bytes[..]).expect_err(cause);
        assert!(error.to_string().contains(cause), "{cause}: {error}");
    }
}

#[test]
fn rounding_is_noted_and_conversion_is_exact() {
    let bytes = npy("'<u8'", "False", "(1,)", &(10u64.pow(19) + 1).to_le_bytes());
    let file = Options::new().integers(Integers::Round).read_from(&bytes[..]).unwrap();
    assert_eq!(file.notes[0].kind, NoteKind::Rounded);
    assert_eq!(file.data, Data::F64(array![1e19].into_dyn()));
    let error = file.data.into_array::<f32>().unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Lossy(Scalar::F32)));
    assert_eq!(Scalar::F64.common(Scalar::Complex32), Scalar::Complex64);
    assert_eq!(Scalar::Complex32.common(Scalar::F32), Scalar::Complex32);
}
