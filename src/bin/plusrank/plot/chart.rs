//! Charts of magnitudes against a count, drawn as SVG. The `paper` example draws with this too.

use std::io;
use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

/// The pixels of one chart, of its legend within that, and of the heading above all charts.
const SIZE: (u32, u32) = (560, 430);
const LEGEND: u32 = 50;
const HEADING: u32 = 40;
/// A series with more points than this is a bare line.
const MOST_MARKS: usize = 70;
/// Points of a line that are nearer than this many pixels are drawn as one.
const GRAIN: i32 = 2;
/// Okabe and Ito's colours, which stay apart for colour-blind readers.
const COLORS: [RGBColor; 4] =
    [RGBColor(0, 114, 178), RGBColor(230, 159, 0), RGBColor(0, 158, 115), RGBColor(204, 121, 167)];
const INK: RGBColor = RGBColor(60, 60, 60);

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<io::Error>>;
type Pixel = (i32, i32);

/// Magnitudes on a logarithmic axis. Zeros get a row of their own at the foot.
#[derive(Default)]
pub struct Chart {
    pub title: String,
    pub x_label: &'static str,
    /// Up to four, each with its name.
    pub series: Vec<(String, Vec<(usize, f64)>)>,
    /// A named magnitude, drawn as a line with all under it shaded.
    pub level: Option<(String, f64)>,
    /// A count, and two magnitudes between which a bar is drawn just after it.
    pub gap: Option<(usize, f64, f64)>,
    /// Lines of text for a chart that has little else to show.
    pub note: Vec<String>,
}

/// The charts under one heading, two in a row.
pub fn svg(heading: &str, charts: &[Chart]) -> io::Result<String> {
    let (rows, columns) = (charts.len().div_ceil(2), charts.len().min(2));
    let size = (columns as u32 * SIZE.0, HEADING + rows as u32 * SIZE.1);
    let mut text = String::new();
    let draw = |page: Area<'_>| -> Drawn {
        page.fill(&WHITE)?;
        page.draw_text(heading, &font(22, HPos::Center), (size.0 as i32 / 2, 22))?;
        let areas = page.margin(HEADING, 0, 0, 0).split_evenly((rows, columns));
        charts.iter().zip(&areas).try_for_each(|(chart, area)| chart.draw(area))?;
        page.present()
    };
    draw(SVGBackend::with_string(&mut text, size).into_drawing_area()).map_err(io::Error::other)?;
    Ok(text)
}

fn font(size: u32, anchor: HPos) -> TextStyle<'static> {
    ("sans-serif", size).into_font().color(&INK).pos(Pos::new(anchor, VPos::Center))
}

impl Chart {
    fn draw(&self, area: &Area<'_>) -> Drawn {
        let points = || self.series.iter().flat_map(|(_, points)| points);
        let x = Axis::of_counts(points().map(|point| point.0).chain(self.gap.map(|gap| gap.0 + 1)));
        let ends = self.gap.into_iter().flat_map(|(_, below, above)| [below, above]);
        let level = self.level.as_ref().map(|level| level.1);
        let y = Axis::of_magnitudes(points().map(|point| point.1).chain(level).chain(ends));
        let (body, legend) = area.split_vertically(SIZE.1 - LEGEND);
        let mut chart = ChartBuilder::on(&body)
            .caption(&self.title, font(18, HPos::Left))
            .margin(6)
            .margin_right(28)
            .x_label_area_size(44)
            .y_label_area_size(64)
            .build_cartesian_2d(x.clone(), y.clone())?;
        if let Some(level) = level.map(|level| y.place(level)) {
            let (left, right) = ((x.range.start, level), (x.range.end, level));
            let under = Rectangle::new([left, (right.0, y.range.start)], BLACK.mix(0.06).filled());
            chart.plotting_area().draw(&under)?;
            chart.plotting_area().draw(&PathElement::new([left, right], INK))?;
        }
        if let Some((count, below, above)) = self.gap {
            let ends = [below, above].map(|end| (count as f64 + 0.5, y.place(end)));
            chart.plotting_area().draw(&PathElement::new(ends, COLORS[3].stroke_width(5)))?;
        }
        chart
            .configure_mesh()
            .light_line_style(TRANSPARENT)
            .bold_line_style(BLACK.mix(0.1))
            .label_style(font(15, HPos::Left))
            .x_desc(self.x_label)
            .x_label_formatter(&|&at| x.label(at))
            .y_label_formatter(&|&at| y.label(at))
            .draw()?;
        let origin = area.get_base_pixel();
        // The first series goes on top.
        for (style, (_, points)) in self.series.iter().enumerate().rev() {
            let pixels = points.iter().map(|&(count, magnitude)| {
                let (across, down) = chart.backend_coord(&(count as f64, y.place(magnitude)));
                (across - origin.0, down - origin.1)
            });
            draw_series(area, style, &thinned(pixels), points.len() <= MOST_MARKS)?;
        }
        for (line, text) in (0..).zip(&self.note) {
            area.draw_text(text, &font(16, HPos::Center), (SIZE.0 as i32 / 2, 120 + 22 * line))?;
        }
        self.draw_legend(&legend)
    }

    /// The legend stands under the chart, where it hides no point.
    fn draw_legend(&self, area: &Area<'_>) -> Drawn {
        let columns = self.series.len().max(2);
        let slot = |at: usize| {
            (70 + (at % columns * 480 / columns) as i32, 10 + (at / columns) as i32 * 20)
        };
        let name =
            |text: &str, (x, y): Pixel| area.draw_text(text, &font(15, HPos::Left), (x + 22, y));
        for (style, (text, _)) in self.series.iter().enumerate() {
            draw_series(area, style, &[(slot(style).0 + 8, slot(style).1)], true)?;
            name(text, slot(style))?;
        }
        let Some((text, _)) = &self.level else { return Ok(()) };
        let (x, y) = slot(columns);
        area.draw(&PathElement::new([(x, y), (x + 16, y)], INK))?;
        name(text, (x, y))
    }
}

/// Odd styles are wide and hollow, so that two series stay visible where they coincide.
fn draw_series(area: &Area<'_>, style: usize, pixels: &[Pixel], marked: bool) -> Drawn {
    let (color, wide) = (COLORS[style % COLORS.len()], style % 2 == 1);
    let width = if wide && !marked { 3 } else { 1 };
    if pixels.len() > 1 {
        area.draw(&PathElement::new(pixels, color.stroke_width(width)))?;
    }
    let (radius, paint) = if wide { (5, color.stroke_width(2)) } else { (3, color.filled()) };
    let marks = if marked { pixels } else { &pixels[pixels.len().saturating_sub(1)..] };
    marks.iter().try_for_each(|&pixel| area.draw(&Circle::new(pixel, radius, paint)))
}

/// The pixels that make a difference to a line, which bounds the size of the file.
fn thinned(pixels: impl Iterator<Item = Pixel>) -> Vec<Pixel> {
    let mut kept: Vec<Pixel> = pixels.collect();
    kept.dedup_by(|next, last| (next.0 - last.0).abs().max((next.1 - last.1).abs()) < GRAIN);
    kept
}

/// A linear axis with its own ticks. Magnitudes go on it as logarithms, where none can overflow.
#[derive(Clone)]
struct Axis {
    range: Range<f64>,
    ticks: Vec<(f64, String)>,
    /// Where a magnitude of zero is drawn.
    zero: f64,
}

/// The least of 1, 2, 5, 10, 20, … that cuts `span` into at most `parts`.
fn round_step(span: f64, parts: f64) -> usize {
    let mut steps = (0..18).flat_map(|power| [1, 2, 5].map(|digit| digit * 10u64.pow(power)));
    steps.find(|&step| step as f64 * parts >= span).unwrap_or(1) as usize
}

impl Axis {
    fn of_counts(counts: impl Iterator<Item = usize>) -> Self {
        let most = counts.max().unwrap_or(0).max(1);
        let ticks =
            (0..=most).step_by(round_step(most as f64, if most < 10000 { 10.0 } else { 6.0 }));
        Self {
            range: -0.03 * most as f64..1.03 * most as f64,
            ticks: ticks.map(|count| (count as f64, count.to_string())).collect(),
            zero: 0.0,
        }
    }

    fn of_magnitudes(magnitudes: impl Iterator<Item = f64>) -> Self {
        let (mut low, mut high, mut has_zero) = (f64::INFINITY, f64::NEG_INFINITY, false);
        for magnitude in magnitudes {
            if magnitude > 0.0 {
                let exponent = magnitude.min(f64::MAX).log10();
                (low, high) = (low.min(exponent), high.max(exponent));
            } else {
                has_zero = true;
            }
        }
        if low > high {
            return Self { range: -1.0..1.0, ticks: vec![(0.0, "0".into())], zero: 0.0 };
        }
        let margin = (0.06 * (high - low)).max(0.25 - (high - low) / 2.0);
        let (low, high) = (low - margin, high + margin);
        let (mut ticks, zero) = (magnitude_ticks(low, high), low - 0.08 * (high - low));
        if has_zero {
            ticks.push((zero, "0".into()));
        }
        Self { range: if has_zero { zero - 0.04 * (high - low) } else { low }..high, ticks, zero }
    }

    fn place(&self, magnitude: f64) -> f64 {
        if magnitude > 0.0 { magnitude.log10().min(self.range.end) } else { self.zero }
    }

    fn label(&self, at: f64) -> String {
        self.ticks.iter().find(|tick| tick.0 == at).map(|tick| tick.1.clone()).unwrap_or_default()
    }
}

/// Round magnitudes between two exponents, each with its exponent.
fn magnitude_ticks(low: f64, high: f64) -> Vec<(f64, String)> {
    let digits: &[f64] = match high - low {
        ..1.2 => &[1.0, 1.5, 2.0, 3.0, 4.0, 5.0, 7.0],
        ..3.0 => &[1.0, 2.0, 5.0],
        _ => &[1.0],
    };
    let step = round_step(high - low, 10.0) as i32;
    let powers = (low.floor() as i32..=high.ceil() as i32).filter(|power| power % step == 0);
    let ticks = powers.flat_map(|power| {
        digits
            .iter()
            .map(move |digit| (f64::from(power) + digit.log10(), format!("{digit}e{power}")))
    });
    ticks.filter(|tick| (low..=high).contains(&tick.0)).collect()
}

impl Ranged for Axis {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (from, to): (i32, i32)) -> i32 {
        let part = (value - self.range.start) / (self.range.end - self.range.start);
        from + (part * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let ticks = self.ticks.iter().map(|tick| tick.0);
        if hint.weight().allow_light_points() { Vec::new() } else { ticks.collect() }
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}
