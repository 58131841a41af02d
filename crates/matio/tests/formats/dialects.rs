//! Seeded tables with awkward labels in the common dialects. Each is read exactly, or refused.

use fastrand::Rng;
use matio::ndarray::Array2;
use matio::{Format, Options, Setting};

const LABELS: [&str; 26] = [
    "north",
    "New York",
    "Lot 5 # north",
    "#2 fuel oil",
    "# of rooms",
    "% change",
    "!important",
    "// b",
    "a, b",
    "a; b",
    "a|b",
    "5 # x",
    "Q1 2020",
    "2 bedrooms",
    "say \"so\"",
    "größe",
    "x [0,5)",
    "Total",
    "n/a rate",
    "3M",
    "-y",
    "e5",
    "inf rate",
    "A (1)",
    "18-24",
    "Row 7",
];

/// The text of a random table of `a`, and whether its labels are plain words.
fn table(rng: &mut Rng, a: &Array2<f64>) -> (String, bool) {
    let (delimiter, has_comma) =
        [(",", false), (";", true), (";", false), ("\t", false), ("\t", true), ("  ", false)]
            [rng.usize(..6)];
    let (has_header, is_before, is_after, quotes_all, is_plain) =
        (rng.bool(), rng.bool(), rng.u8(..3) == 0, rng.u8(..4) == 0, rng.u8(..3) == 0);
    // At the end of a line, the manual makes `5 # x` a number and a comment.
    let mut label = |k: usize, is_first: bool| {
        let text =
            if is_plain { format!("v{k}") } else { LABELS[rng.usize(..LABELS.len())].into() };
        let needs_quotes = quotes_all
            || (has_comma && text.contains(','))
            || (text == "5 # x" && !is_first)
            || text.contains([delimiter.chars().next().unwrap(), '"']);
        if needs_quotes { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
    };
    let width = a.ncols() + usize::from(is_after);
    let header =
        is_before.then(|| "name".to_owned()).into_iter().chain((0..width).map(|j| label(j, false)));
    let mut lines = Vec::from_iter(Some(Vec::from_iter(header)).filter(|_| has_header));
    for (i, row) in a.rows().into_iter().enumerate() {
        let entries =
            row.iter().map(|x| x.to_string().replace('.', if has_comma { "," } else { "." }));
        let (before, after) =
            (is_before.then(|| label(i, true)), is_after.then(|| label(i, false)));
        lines.push(before.into_iter().chain(entries).chain(after).collect());
    }
    let above = ["", "", "# measured in May\n", "Flows between the regions of this country\n\n"]
        [rng.usize(..4)];
    let lines = Vec::from_iter(lines.iter().map(|cells| cells.join(delimiter)));
    (above.to_owned() + &lines.join(["\n", "\r\n"][rng.usize(..2)]), is_plain)
}

#[test]
fn a_labelled_table_is_read_exactly_or_refused() {
    let (mut rng, mut refused, mut wrong) = (Rng::with_seed(1), 0, Vec::new());
    for _ in 0..20_000 {
        // The manual makes two lines like `1,5` a matrix.
        let columns = rng.usize(1..6);
        let shape = (rng.usize(2 + usize::from(columns == 1)..6), columns);
        let a = Array2::from_shape_simple_fn(shape, || f64::from(rng.i32(-900..900)) / 4.0);
        let (text, is_plain) = table(&mut rng, &a);
        match Options::new().format(Format::Csv).read_from(text.as_bytes()) {
            Ok(file) => {
                wrong.extend((file.data.into_matrix::<f64>().ok() != Some(a)).then_some(text))
            }
            // With plain labels, only a column with decimal commas, or a first line of integers, has two readings.
            Err(error)
                if is_plain
                    && columns > 1
                    && !matches!(error.setting(), Some(Setting::Header | Setting::IndexColumn)) =>
            {
                wrong.push(text)
            }
            Err(_) => refused += 1,
        }
    }
    assert!(wrong.is_empty(), "{} like {:#?}", wrong.len(), &wrong[..wrong.len().min(25)]);
    assert!(refused < 4000, "{refused}");
}
