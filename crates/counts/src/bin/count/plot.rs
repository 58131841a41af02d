//! Counts over n^log₂7, which level off for a method with Strassen's exponent.

use counts::{Row, Source, Table, strassen_power};
use plotters::coord::Shift;
use plotters::prelude::*;

type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;

/// One chart: measured rows by their labels, and the leading coefficient of a bound of the paper.
struct Panel {
    title: &'static str,
    rows: &'static [&'static str],
    claim: (&'static str, f64),
    top: f64,
}

const PANELS: [Panel; 3] = [
    Panel {
        title: "Products",
        rows: &["Pff", "Ptf", "Pul"],
        claim: ("paper's leading term for Pul", 0.921),
        top: 6.0,
    },
    Panel {
        title: "Triangular inverses",
        rows: &["COMBRIT, β = 8", "COMBRIT, β = 4", "COMBRIT, β = 2", "CRIT"],
        claim: ("paper's leading term, β = 2", 1.023),
        top: 6.0,
    },
    Panel {
        title: "General inverses",
        rows: &["BRSI, printed, γ = 4", "BRSI, printed, γ = 2", "BRSI, stable, γ = 2"],
        claim: ("paper's leading term, γ = 2", 4.1472),
        top: 30.0,
    },
];

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS: [RGBColor; 4] =
    [RGBColor(0, 114, 178), RGBColor(0, 158, 115), RGBColor(213, 94, 0), RGBColor(204, 121, 167)];

const FONT: (&str, u32) = ("sans-serif", 15);

pub(crate) fn draw(tables: &[Table]) -> Drawn<String> {
    let rows = tables.iter().flat_map(|table| &table.rows);
    let measured: Vec<_> = rows.filter(|row| row.source == Source::Measured).collect();
    let mut svg = String::new();
    let page = SVGBackend::with_string(&mut svg, (1140, 420)).into_drawing_area();
    page.fill(&WHITE)?;
    for (area, panel) in page.split_evenly((1, PANELS.len())).into_iter().zip(&PANELS) {
        panel.draw(&area, &measured)?;
    }
    page.present()?;
    drop(page);
    Ok(svg)
}

impl Panel {
    fn draw(&self, area: &DrawingArea<SVGBackend, Shift>, measured: &[&Row]) -> Drawn {
        let (left, right) = (5.0, (crate::LARGEST_ORDER as f64).log2());
        let mut builder = ChartBuilder::on(area);
        builder
            .caption(self.title, (FONT.0, 20))
            .margin(18)
            .x_label_area_size(42)
            .y_label_area_size(46);
        let mut chart = builder.build_cartesian_2d(left..right, 0.0..self.top)?;
        let mut mesh = chart.configure_mesh();
        mesh.x_desc("order n").x_label_formatter(&|k| format!("{:.0}", k.exp2())).x_labels(5);
        mesh.y_desc("operations / n^2.807").y_label_formatter(&|y| format!("{y:.0}")).y_labels(7);
        mesh.label_style(FONT).max_light_lines(0).bold_line_style(BLACK.mix(0.1)).draw()?;

        let key = |style: ShapeStyle| move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style);
        for (label, colour) in self.rows.iter().zip(COLOURS) {
            let counts =
                measured.iter().filter(|row| row.label == *label).flat_map(|row| &row.counts);
            let points = counts.map(|&(n, count)| ((n as f64).log2(), count / strassen_power(n)));
            let style = colour.filled().stroke_width(2);
            let line = chart.draw_series(LineSeries::new(points, style).point_size(3))?;
            line.label(format!("{label} (measured)")).legend(key(style));
        }
        let (label, level) = self.claim;
        let dashes = DashedLineSeries::new([(left, level), (right, level)], 6, 4, BLACK.into());
        chart.draw_series(dashes)?.label(label).legend(key(BLACK.into()));
        let mut legend = chart.configure_series_labels();
        legend.position(SeriesLabelPosition::UpperLeft).label_font(FONT);
        legend.background_style(WHITE.mix(0.8)).draw()
    }
}
