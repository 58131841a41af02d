//! Seeded properties: writing then reading is the identity, and no input makes a reader panic.

use fastrand::Rng;
use matio::ndarray::{ArrayD, Axis, IxDyn, ShapeBuilder};
use matio::{
    Blank, CellRange, Complex, Decimal, Delimiter, Element, Format, Half, Labels, Options,
    Parentheses,
};

const FORMATS: [Format; 5] =
    [Format::MatrixMarket, Format::Npy, Format::Csv, Format::Tsv, Format::Text];

/// Any bits, or the values that resemble labels and thousands.
fn double(rng: &mut Rng) -> f64 {
    match rng.u8(..6) {
        0 => rng.u8(..3).into(),
        1 => f64::from(rng.i32(-9999..9999)) / 1000.0,
        2 => [-0.0, 5e-324, 5e-7, 1e16, 1e23, f64::MAX, f64::NEG_INFINITY][rng.usize(..7)],
        _ => Some(f64::from_bits(rng.u64(..))).filter(|x| !x.is_nan()).unwrap_or(0.5),
    }
}

fn single(rng: &mut Rng) -> f32 {
    Some(f32::from_bits(rng.u32(..))).filter(|x| !x.is_nan()).unwrap_or(-0.0)
}

fn random_array<T>(rng: &mut Rng, format: Format, entry: fn(&mut Rng) -> T) -> ArrayD<T> {
    let dimensions = rng.usize(1..=if format == Format::Npy { 3 } else { 2 });
    let shape: Vec<usize> = (0..dimensions).map(|_| rng.usize(..6)).collect();
    let mut array = ArrayD::from_shape_simple_fn(IxDyn(&shape).set_f(rng.bool()), || entry(rng));
    if rng.bool() {
        array.invert_axis(Axis(0));
    }
    array
}

fn round_trips<T: Element + bytemuck::Pod>(entry: fn(&mut Rng) -> T) {
    let bits = |array: &ArrayD<T>| -> Vec<u8> {
        array.iter().flat_map(|value| bytemuck::bytes_of(value).to_vec()).collect()
    };
    let mut rng = Rng::with_seed(1);
    for format in FORMATS.repeat(400) {
        let array = random_array(&mut rng, format, entry);
        let mut bytes = Vec::new();
        matio::write_to(&mut bytes, format, &array).unwrap();
        let text = String::from_utf8_lossy(&bytes);
        let file = matio::read_from(&bytes[..]).unwrap_or_else(|error| panic!("{text}: {error}"));
        let mut shape = array.shape().to_vec();
        if format == Format::Npy {
            assert_eq!(file.data.scalar(), T::SCALAR);
        } else {
            shape.resize(2, 1);
        }
        assert_eq!(file.data.shape(), shape, "{text}");
        // If three digits follow every point, the points could as well group thousands.
        let could_be_grouped = text
            .split_whitespace()
            .all(|cell| cell.split_once('.').is_none_or(|(_, decimals)| decimals.len() == 3));
        let is_due =
            |note: &matio::Note| could_be_grouped && note.kind == matio::NoteKind::DecimalPoint;
        assert!(file.notes.iter().all(is_due) || array.is_empty(), "{text}: {:?}", file.notes);
        assert_eq!(bits(&file.data.into_array().unwrap()), bits(&array), "{text}");
    }
}

#[test]
fn written_numbers_read_back_bit_for_bit() {
    round_trips(single);
    round_trips(double);
    round_trips(|rng| Complex::new(single(rng), single(rng)));
    round_trips(|rng| Complex::new(double(rng), double(rng)));
}

fn mutate(rng: &mut Rng, bytes: &mut Vec<u8>) {
    const PIECES: &str = ",~;~\t~ ~\n~\r~\"~\"\"~#~%~-~+~.~e~D~j~(~)~0~1~x~−~\u{A0}~é~|~,,~ + ~NA~\
                          99999999999~18446744073709551615~\u{FEFF}~sep=;\n~[~]~{~}~...~/~%~ *~(1,2)~=~'";
    let at = rng.usize(..=bytes.len());
    let end = bytes.len().min(at + rng.usize(..4));
    let pieces: Vec<_> = PIECES.split('~').collect();
    match rng.u8(..8) {
        0 => bytes.truncate(at),
        1 => bytes[at..end].fill(rng.u8(..)),
        2 => drop(bytes.drain(at..end)),
        _ => drop(bytes.splice(at..end, pieces[rng.usize(..pieces.len())].bytes())),
    }
}

#[test]
fn mutated_files_give_an_array_or_an_error() {
    let mut rng = Rng::with_seed(2);
    let mut seeds: Vec<Vec<u8>> = [
        "Title\n,0,1\n0,1.5,2\n1,3,4\n",
        "\"a\" \"b\"\n\"1\" 1 + 2i 3\n\"2\" 4 5\n",
        ";a;b\n;1.234,5;2\n\n;1,234;4\n",
        "1\n2\n",
        "a = array([[1.+2.j, 3. -1.j],\n  [4, 5]], dtype=complex)\n",
        "A = [1/2 2; ... \n 3% 4]; % c\n",
        "  1.0e+03 *\n\n (1,2) (3,4)\n (5,6) (7,8)\n",
        "     [,1] [,2]\n[1,] 1 2\n[2,] 3 4\n",
        "r,,N,S\ns,,1,2\nr,s,,\nN,a,1,2\n,b,3,4\n",
        ",a,b,c\na,1,,\nb,2,3,NA\nc,4,5,6\n",
        "1 2 3\n4 5\n6\n",
        "Q = 2 * ...\n np.array([[1, 2],\n [3, 4]], dtype=f) / (1/3);\n",
        ",a,# b\na,(1), - \n# b,,4\n* 2\n",
        "2\n 0.4000E+01-0.2000E+01\n1 3\n",
        "# empty matrix, 0 x 3\n",
        "%%MatrixMarket matrix coordinate complex hermitian\n2 2 2\n1 1 1 0\n2 1 3 4\n",
        "%%MatrixMarket matrix array integer skew-symmetric\n3 3\n1\n2\n3\n",
    ]
    .map(Vec::from)
    .into();
    for format in FORMATS {
        let mut bytes = Vec::new();
        matio::write_to(&mut bytes, format, &random_array(&mut rng, format, double)).unwrap();
        seeds.push(bytes);
    }
    let npy = seeds[seeds.len() - 4].clone();
    seeds.extend([crate::archives::gzip(b"1,2\n3,4\n"), crate::archives::npz(&[("a", &npy)])]);
    let (labels, limit) = ([Labels::Auto, Labels::Present, Labels::Absent], 1 << 16);
    let mut outcomes = [0, 0];
    for _ in 0..200_000 {
        let mut bytes = seeds[rng.usize(..seeds.len())].clone();
        for _ in 0..rng.u8(1..6) {
            mutate(&mut rng, &mut bytes);
        }
        let mut options = Options::new().max_bytes(limit);
        options = options
            .with_labels()
            .half(rng.choice([None, Some(Half::Upper), Some(Half::Lower)]).unwrap());
        options = match rng.u8(..8) {
            0 => options.header_rows(rng.usize(..4)),
            1 => options.label_columns(rng.usize(..4)),
            2 => options.exactly(),
            _ => options,
        };
        options = match rng.u8(..8) {
            0 => options
                .range(["A1:B2", "B2:C3", "B1"][rng.usize(..3)].parse::<CellRange>().unwrap()),
            1 => options.shape(rng.usize(..4), rng.usize(..4)),
            _ => options,
        };
        if rng.u8(..4) == 0 {
            options = options.blank(Blank::Zero).parentheses(Parentheses::Negative);
        }
        if rng.bool() {
            options = options
                .header(labels[rng.usize(..3)])
                .index_column(labels[rng.usize(..3)])
                .decimal(rng.choice([None, Some(Decimal::Point), Some(Decimal::Comma)]).unwrap())
                .delimiter(Delimiter::NAMES.get(rng.usize(..9)).map(|name| name.parse().unwrap()));
        }
        let result = options.read_from(&bytes[..]);
        outcomes[usize::from(result.is_ok())] += 1;
        match result {
            Ok(file) => assert!(file.data.shape().iter().product::<usize>() as u64 <= limit / 4),
            Err(error) => assert_eq!(error.to_string().lines().count(), 1, "{error}"),
        }
    }
    assert!(outcomes.iter().all(|&count| count > 5000), "{outcomes:?}");
}
