//! Line charts as SVG.

use std::ops::Range;

use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

pub(super) type Point = (f64, f64);
pub(super) type Axes<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
pub(super) type Drawn = Result<(), Box<dyn std::error::Error>>;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Style {
    Line,
    /// A line with a dot at each point.
    Marked,
    /// A line whose y is shown as a power of ten.
    Logarithmic,
    /// A bar up to each point, whose y is shown as a power of ten.
    Stems,
}

pub(super) fn colour(index: usize) -> RGBColor {
    let (r, g, b) = colorous::TABLEAU10[index % 10].into_tuple();
    RGBColor(r, g, b)
}

pub(super) fn font(size: u32) -> TextStyle<'static> {
    ("sans-serif", size).into_font().color(&RGBColor(28, 35, 48))
}

/// The range of the values, widened by `margin` of itself on each side.
pub(super) fn span(values: impl Iterator<Item = f64>, margin: f64) -> Range<f64> {
    let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
    let (low, high) = if low > high { (0.0, 1.0) } else { (low, high) };
    let pad =
        if high - low > 1e-9 * high.abs().max(1e-3) { margin * (high - low) } else { 0.05 * high.abs().max(1e-3) };
    low - pad..high + pad
}

fn tick(value: &f64) -> String {
    crate::output::number(
        format!("{:.9e}", value + 0.0).parse().ok().filter(|value: &f64| value.abs() > 1e-14).unwrap_or(0.0),
    )
}

fn power_of_ten(exponent: &f64) -> String {
    if exponent.fract().abs() < 1e-9 { format!("1e{exponent:.0}") } else { String::new() }
}

/// Labelled axes, with whatever `draw` puts on them.
pub(super) fn axes(
    size: (u32, u32),
    [x, y]: [(&str, Range<f64>); 2],
    logarithmic: bool,
    draw: impl for<'a> FnOnce(&mut Axes<'a, 'a>) -> Drawn,
) -> String {
    let (mut svg, y_labels) = (String::new(), if y.0.is_empty() { 0 } else { 8 });
    let render = || -> Drawn {
        let area = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        let mut chart = ChartBuilder::on(&area);
        let mut chart = chart.margin(14).x_label_area_size(46).y_label_area_size(78).build_cartesian_2d(x.1, y.1)?;
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(x.0).y_desc(y.0).x_labels(8).y_labels(y_labels).label_style(font(17)).axis_desc_style(font(19));
        mesh.max_light_lines(0).bold_line_style(RGBColor(228, 231, 236));
        mesh.x_label_formatter(&tick).y_label_formatter(if logarithmic { &power_of_ten } else { &tick }).draw()?;
        draw(&mut chart)?;
        Ok(area.present()?)
    };
    render().map_or_else(|cause| crate::output::escape(&format!("No chart: {cause}")), |()| svg)
}

/// Each series takes the colour of its place in the list. A point that is not finite breaks its line.
pub(super) fn lines([x, y]: [&str; 2], style: Style, series: &[(String, Vec<Point>)]) -> String {
    let logarithmic = matches!(style, Style::Logarithmic | Style::Stems);
    let shown = |points: &[Point]| -> Vec<Point> {
        points.iter().map(|&(x, y)| (x, if logarithmic { y.log10() } else { y })).collect()
    };
    let is_finite = |point: &Point| (point.0 + point.1).abs() < 1e100;
    let all: Vec<Point> = series.iter().flat_map(|(_, points)| shown(points)).filter(is_finite).collect();
    let xs = all.iter().map(|point| point.0).chain((style == Style::Stems).then_some(0.0));
    let (xs, mut ys) = (
        span(xs, if matches!(style, Style::Marked | Style::Stems) { 0.03 } else { 0.0 }),
        span(all.iter().map(|point| point.1), 0.05),
    );
    if logarithmic {
        ys = ys.start.floor()..ys.end.ceil().max(ys.start.floor() + 2.0);
    }
    let named = series.iter().filter(|(name, points)| !name.is_empty() && shown(points).iter().any(is_finite)).count();
    // Room for the legend above the lines.
    ys.end += (0.1 * named as f64).min(0.5) * (ys.end - ys.start) * f64::from(!logarithmic);
    let floor = ys.start;
    axes((560, 400), [(x, xs), (y, ys)], logarithmic, |chart| {
        for (index, (name, points)) in series.iter().enumerate() {
            let (points, stroke) = (shown(points), colour(index).stroke_width(2));
            let finite = || points.iter().copied().filter(is_finite);
            let paths: Vec<Vec<Point>> = match style {
                Style::Stems => finite().map(|(x, y)| vec![(x, floor), (x, y)]).collect(),
                _ => points.split(|point| !is_finite(point)).map(<[Point]>::to_vec).collect(),
            };
            let drawn = chart.draw_series(paths.into_iter().map(|path| PathElement::new(path, stroke)))?;
            if !name.is_empty() && finite().next().is_some() {
                drawn.label(name).legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], stroke));
            }
            if matches!(style, Style::Marked | Style::Stems) && points.len() < 200 {
                chart.draw_series(finite().map(|point| Circle::new(point, 3, colour(index).filled())))?;
            }
        }
        if named > 0 {
            let mut legend = chart.configure_series_labels();
            legend
                .position(SeriesLabelPosition::UpperRight)
                .label_font(font(16))
                .background_style(WHITE.mix(0.8))
                .draw()?;
        }
        Ok(())
    })
}
