//! Eigenvalues or roots in the complex plane, drawn as SVG and coloured by their errors.

use std::collections::HashSet;
use std::io;
use std::ops::Range;

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::values::Values;

const SIZE: (u32, u32) = (720, 720);
/// The pixels under the chart for the legend.
const LEGEND: u32 = 34;
/// Of the values in one square of this many pixels only one is drawn, which bounds the file's size.
const GRAIN: i32 = 2;
const INK: RGBColor = RGBColor(60, 60, 60);
/// The most error of each class, relative to the spectral radius, with Okabe and Ito's colours.
const CLASSES: [(f64, &str, RGBColor); 3] = [
    (1e-10, "error under 1e-10 of the radius", RGBColor(0, 114, 178)),
    (1e-4, "under 1e-4", RGBColor(230, 159, 0)),
    (f64::INFINITY, "larger", RGBColor(213, 94, 0)),
];

pub fn svg(found: Values<'_>, caption: &str) -> io::Result<String> {
    let mut text = String::new();
    draw(found, caption, &SVGBackend::with_string(&mut text, SIZE).into_drawing_area())
        .map_err(io::Error::other)?;
    Ok(text)
}

fn font(size: u32) -> TextStyle<'static> {
    ("sans-serif", size).into_font().color(&INK).pos(Pos::new(HPos::Left, VPos::Center))
}

/// A range around the coordinates, which are at most 1000 in size.
fn around(coordinates: impl Iterator<Item = f64> + Clone) -> Range<f64> {
    let low = coordinates.clone().reduce(f64::min).unwrap_or(0.0);
    let high = coordinates.reduce(f64::max).unwrap_or(0.0);
    // A spread of rounding errors is drawn as none.
    let margin = if high - low > 1e-11 { 0.04 * (high - low) } else { 1.0 };
    low - margin..high + margin
}

fn label(at: &f64) -> String {
    match (at * 1e13).round() / 1e13 + 0.0 {
        at if at != 0.0 && at.abs() < 1e-3 => format!("{at:e}"),
        at => at.to_string(),
    }
}

fn draw(
    found: Values<'_>,
    caption: &str,
    page: &DrawingArea<SVGBackend<'_>, plotters::coord::Shift>,
) -> Result<(), DrawingAreaErrorKind<io::Error>> {
    // A root that overflowed has no place.
    let finite = found.values.iter().zip(found.errors).filter(|entry| entry.0.is_finite());
    let radius = finite.clone().map(|entry| entry.0.norm()).fold(0.0, f64::max).min(f64::MAX);
    // The axes count in a power of ten where the values are far from 1.
    let power = Some(radius.log10().floor())
        .filter(|power| (3.0..).contains(&power.abs()) && radius.is_normal());
    let unit = 10f64.powf(power.unwrap_or(0.0));
    let name = |part: &str| power.map_or(part.into(), |power| format!("{part} / 1e{power}"));
    let points = finite.clone().map(|(value, _)| (value.re / unit, value.im / unit));

    page.fill(&WHITE)?;
    let (body, legend) = page.split_vertically(SIZE.1 - LEGEND);
    let mut chart = ChartBuilder::on(&body)
        .caption(caption, font(20))
        .margin(12)
        .margin_right(28)
        .x_label_area_size(44)
        .y_label_area_size(76)
        .build_cartesian_2d(
            around(points.clone().map(|z| z.0)),
            around(points.clone().map(|z| z.1)),
        )?;
    chart
        .configure_mesh()
        .light_line_style(TRANSPARENT)
        .bold_line_style(BLACK.mix(0.1))
        .label_style(font(15))
        .x_labels(8)
        .x_desc(name("real part"))
        .y_desc(name("imaginary part"))
        .x_label_formatter(&label)
        .y_label_formatter(&label)
        .draw()?;

    let (mut drawn, mut across) = (HashSet::new(), 90);
    let class_of = |error: f64| {
        CLASSES.iter().position(|class| error <= class.0 * radius).unwrap_or(CLASSES.len() - 1)
    };
    for (class, &(_, text, color)) in CLASSES.iter().enumerate() {
        let members =
            points.clone().zip(finite.clone()).filter(|(_, entry)| class_of(*entry.1) == class);
        for (x, y) in members.map(|(point, _)| chart.backend_coord(&point)) {
            if drawn.insert((class, x / GRAIN, y / GRAIN)) {
                page.draw(&Circle::new((x, y), 2, color.filled()))?;
            }
        }
        legend.draw(&Circle::new((across, 12), 4, color.filled()))?;
        legend.draw_text(text, &font(15), (across + 12, 12))?;
        across += 50 + 7 * text.len() as i32;
    }
    page.present()
}
