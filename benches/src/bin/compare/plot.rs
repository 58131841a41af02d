//! The speed of the f64 inverse against its order, as an SVG file.

use std::path::Path;
use std::{fs, io};

use benches::Result;
use benches::race::Times;
use plotters::prelude::*;

use crate::jobs::Job;
use crate::ours::OURS;
use crate::setup::{Peer, Setup};
use crate::versus;

const SIZES: [usize; 18] =
    [3, 4, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 2048];
const PANEL: (u32, u32) = (480, 380);

pub(crate) fn run(setup: &Setup, path: &Path) -> Result {
    let unwritable = |error| io::Error::other(format!("cannot write {}: {error}", path.display()));
    // Find out now, not after measuring, and leave an earlier plot as it is until then.
    fs::OpenOptions::new().append(true).create(true).open(path).map_err(unwritable)?;
    let largest: &[usize] = if setup.args.full { &[4096] } else { &[] };
    versus::TABLE.start();
    let mut races = Vec::new();
    for n in setup.sizes(&[&SIZES, largest].concat()) {
        races.push((n, versus::rows(setup, Job::Inv, n)?));
    }
    let mut svg = String::new();
    draw(&mut svg, &races, &setup.threads(Job::Inv.threads())).map_err(io::Error::other)?;
    fs::write(path, svg).map_err(unwritable)?;
    eprintln!("wrote {}", path.display());
    Ok(())
}

/// The points (log₂ n, GFLOP/s) of one contestant.
fn curve(races: &[(usize, Times)], name: &str, threads: usize) -> Vec<(f64, f64)> {
    let point = |(n, times): &(usize, Times)| {
        let seconds =
            if name == OURS { times.on(name, threads) } else { times.within(name, threads) };
        Some(((*n as f64).log2(), Job::Inv.operations(*n)? / seconds? / 1e9))
    };
    races.iter().filter_map(point).collect()
}

fn draw(
    svg: &mut String,
    races: &[(usize, Times)],
    threads: &[usize],
) -> std::result::Result<(), DrawingAreaErrorKind<io::Error>> {
    // Okabe and Ito's colours, which colour-blind readers can tell apart.
    let lines = [
        (OURS, RGBColor(213, 94, 0)),
        (Peer::Openblas.name(), RGBColor(0, 114, 178)),
        (Peer::Faer.name(), RGBColor(0, 158, 115)),
    ];
    let page =
        SVGBackend::with_string(svg, (PANEL.0 * threads.len() as u32, PANEL.1)).into_drawing_area();
    page.fill(&WHITE)?;
    for (panel, &threads) in page.split_evenly((1, threads.len())).iter().zip(threads) {
        let curves = lines.map(|(name, colour)| (name, colour, curve(races, name, threads)));
        let points = || curves.iter().flat_map(|(_, _, points)| points);
        let left = points().map(|point| point.0).fold(f64::INFINITY, f64::min).floor();
        let right = points().map(|point| point.0).fold(left + 1.0, f64::max).ceil();
        let top = points().map(|point| point.1).fold(0.0, f64::max);
        let plural = if threads == 1 { "" } else { "s" };
        let mut chart = ChartBuilder::on(panel)
            .caption(format!("f64 inverse, {threads} thread{plural}"), ("sans-serif", 20))
            .margin(16)
            .x_label_area_size(44)
            .y_label_area_size(52)
            .build_cartesian_2d(left..right, 0.0..top * 1.1)?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .label_style(("sans-serif", 15))
            .x_labels((right - left) as usize + 1)
            .x_label_formatter(&|log| format!("{:.0}", log.exp2()))
            .y_label_formatter(&|speed| format!("{speed:.0}"))
            .x_desc("order n")
            .y_desc("GFLOP/s, counted as 2n³")
            .draw()?;
        for (name, colour, points) in curves.into_iter().filter(|curve| !curve.2.is_empty()) {
            let style = colour.filled().stroke_width(2);
            chart
                .draw_series(LineSeries::new(points, style).point_size(3))?
                .label(name)
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
        }
        chart
            .configure_series_labels()
            .position(SeriesLabelPosition::UpperLeft)
            .label_font(("sans-serif", 15))
            .background_style(WHITE.mix(0.8))
            .draw()?;
    }
    page.present()
}
