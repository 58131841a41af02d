//! Converts a matrix file to another format, or prints it as text.
//!
//! `cargo run --release -p matio --example convert -- INPUT [OUTPUT]`

use std::{env, io, process::ExitCode, time::Instant};

use matio::{Data, Element, Format, ndarray::ArrayD};

fn save<T: Element>(array: &ArrayD<T>, output: Option<&str>) -> matio::Result<()> {
    match output {
        Some(path) => matio::write(path, array),
        None => matio::write_to(io::stdout().lock(), Format::Text, array),
    }
}

fn convert(input: &str, output: Option<&str>) -> matio::Result<()> {
    let start = Instant::now();
    let file = matio::read(input)?;
    let reading = start.elapsed();
    for note in &file.notes {
        eprintln!("{input}: {note}");
    }
    match file.data {
        Data::F32(array) => save(&array, output),
        Data::F64(array) => save(&array, output),
        Data::Complex32(array) => save(&array, output),
        other => save(&other.into_array::<matio::Complex<f64>>()?, output),
    }?;
    if output.is_some() {
        eprintln!("read in {reading:.2?}, written in {:.2?}", start.elapsed() - reading);
    }
    Ok(())
}

fn main() -> ExitCode {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let Some(input) = arguments.first() else {
        eprintln!("usage: convert INPUT [OUTPUT]");
        return ExitCode::from(2);
    };
    if let Err(error) = convert(input, arguments.get(1).map(String::as_str)) {
        eprintln!("{error}");
        return ExitCode::from(2);
    }
    ExitCode::SUCCESS
}
