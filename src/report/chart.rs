//! Line charts as SVG.

use std::ops::Range;

use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::labels;

pub(crate) type Point = (f64, f64);
pub(super) type Axes<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
pub(super) type Drawn = Result<(), Box<dyn std::error::Error>>;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Style {
    Line,
    /// A line on an axis from 0 to this.
    UpTo(f64),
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

fn power_of_ten(exponent: &f64) -> String {
    if exponent.fract().abs() < 1e-9 { format!("10^{{{}}}", labels::number(*exponent)) } else { String::new() }
}

pub(super) fn centred(size: u32) -> TextStyle<'static> {
    font(size).pos(Pos::new(HPos::Center, VPos::Center))
}

/// Labelled axes, with whatever `draw` puts on them. The `legend` stands above them, with strokes of the given width.
pub(super) fn axes(
    size: (u32, u32),
    ([x, y], logarithmic): ([(&str, Range<f64>); 2], bool),
    (legend, stroke): (&[(String, RGBColor)], u32),
    draw: impl for<'a> FnOnce(&mut Axes<'a, 'a>) -> Drawn,
) -> String {
    const LEFT: i32 = 104;
    const ROW: i32 = 24;
    let (mut svg, y_labels, mut next) = (String::new(), if y.0.is_empty() { 0 } else { 8 }, (LEFT, 0));
    let place = |(name, _): &(String, RGBColor)| {
        let width = 46 + 8 * labels::plain(name).chars().count() as i32;
        let here = if next.0 > LEFT && next.0 + width > size.0 as i32 { (LEFT, next.1 + ROW) } else { next };
        next = (here.0 + width, here.1);
        (here.0, here.1 + 14)
    };
    let places: Vec<(i32, i32)> = legend.iter().map(place).collect();
    let top = places.last().map_or(14, |last| last.1 as u32 + 18);
    let render = || -> Drawn {
        let area = SVGBackend::with_string(&mut svg, (size.0, size.1 + top)).into_drawing_area();
        area.fill(&WHITE)?;
        for ((name, colour), (x, y)) in legend.iter().zip(places) {
            area.draw(&PathElement::new([(x, y), (x + 22, y)], colour.stroke_width(stroke)))?;
            area.draw(&Text::new(&name[..], (x + 28, y), font(19).pos(Pos::new(HPos::Left, VPos::Center))))?;
        }
        let mut chart = ChartBuilder::on(&area);
        let chart = chart.margin(18).margin_top(top).x_label_area_size(50).y_label_area_size(LEFT - 18);
        let mut chart = chart.build_cartesian_2d(x.1, y.1)?;
        let (mut mesh, tick) = (chart.configure_mesh(), |value: &f64| labels::number(*value));
        mesh.x_desc(x.0).y_desc(y.0).x_labels(8).y_labels(y_labels).label_style(font(18)).axis_desc_style(font(21));
        mesh.max_light_lines(0).bold_line_style(RGBColor(232, 234, 238));
        mesh.x_label_formatter(&tick).y_label_formatter(if logarithmic { &power_of_ten } else { &tick }).draw()?;
        draw(&mut chart)?;
        Ok(area.present()?)
    };
    render().map_or_else(|cause| crate::io::escape(&format!("No chart: {cause}")), |()| labels::typeset(&svg))
}

pub(super) fn lines(names: [&str; 2], style: Style, series: &[(String, Vec<Point>)]) -> String {
    annotated(names, style, series, |_| Ok(()))
}

/// Each series takes the colour of its place in the list. A point that is not finite breaks its line.
pub(super) fn annotated(
    [x, y]: [&str; 2],
    style: Style,
    series: &[(String, Vec<Point>)],
    annotate: impl for<'a> FnOnce(&mut Axes<'a, 'a>) -> Drawn,
) -> String {
    let logarithmic = matches!(style, Style::Logarithmic | Style::Stems);
    let height = |y: f64| {
        if let Style::UpTo(top) = style {
            y.clamp(0.0, top)
        } else if logarithmic {
            y.log10()
        } else {
            y
        }
    };
    let shown = |points: &[Point]| -> Vec<Point> { points.iter().map(|&(x, y)| (x, height(y))).collect() };
    let is_finite = |point: &Point| (point.0 + point.1).abs() < 1e100;
    let all: Vec<Point> = series.iter().flat_map(|(_, points)| shown(points)).filter(is_finite).collect();
    let xs = series.iter().flat_map(|(_, points)| points).map(|point| point.0).filter(|x| x.is_finite());
    let xs = span(
        xs.chain((style == Style::Stems).then_some(0.0)),
        if matches!(style, Style::Marked | Style::Stems) { 0.03 } else { 0.0 },
    );
    let ys = match (style, span(all.iter().map(|point| point.1), 0.05)) {
        (Style::UpTo(top), _) => 0.0..top,
        (Style::Stems, ys) => ys.start.floor()..(ys.end + 0.4).ceil().max(ys.start.floor() + 2.0),
        (Style::Logarithmic, ys) => ys.start.floor()..ys.end.ceil().max(ys.start.floor() + 2.0),
        (_, ys) => ys,
    };
    let named =
        series.iter().enumerate().filter(|(_, (name, points))| !name.is_empty() && shown(points).iter().any(is_finite));
    let (legend, floor) = (named.map(|(index, (name, _))| (name.clone(), colour(index))).collect::<Vec<_>>(), ys.start);
    let mut sharpened = Vec::new();
    let svg = axes((560, 386), ([(x, xs), (y, ys)], logarithmic), (&legend, 2), |chart| {
        for (index, (_, points)) in series.iter().enumerate() {
            let (points, stroke) = (shown(points), colour(index).stroke_width(2));
            let finite = || points.iter().copied().filter(is_finite);
            let paths: Vec<Vec<Point>> = match style {
                Style::Stems => finite().map(|(x, y)| vec![(x, floor), (x, y)]).collect(),
                _ => points.split(|point| !is_finite(point)).map(<[Point]>::to_vec).collect(),
            };
            sharpened.extend(paths.iter().filter(|path| path.len() > 20).map(|path| unrounded(chart, path)));
            chart.draw_series(paths.into_iter().map(|path| PathElement::new(path, stroke)))?;
            if matches!(style, Style::Marked | Style::Stems) && points.len() < 200 {
                chart.draw_series(finite().map(|point| Circle::new(point, 3, colour(index).filled())))?;
            }
        }
        annotate(chart)
    });
    sharpened.iter().fold(svg, |svg, [rounded, exact]| svg.replacen(rounded, exact, 1))
}

/// Plotters rounds a path to whole pixels, which makes a smooth curve wobble in print. Gives its text of the points, and the
/// exact one.
fn unrounded(chart: &Axes, path: &[Point]) -> [String; 2] {
    let (xs, ys) = (chart.x_range(), chart.y_range());
    let [low, high] = [(xs.start, ys.start), (xs.end, ys.end)].map(|corner| chart.backend_coord(&corner));
    let scaled = |value: f64, range: &Range<f64>, low: i32, high: i32| {
        f64::from(low) + f64::from(high - low) * (value - range.start) / (range.end - range.start)
    };
    let rounded = path.iter().map(|point| chart.backend_coord(point)).map(|(x, y)| format!("{x},{y} "));
    let exact = path
        .iter()
        .map(|&(x, y)| format!("{:.2},{:.2} ", scaled(x, &xs, low.0, high.0), scaled(y, &ys, low.1, high.1)));
    [rounded.collect(), exact.collect()]
}

#[test]
fn a_smooth_curve_keeps_its_fractions_of_a_pixel() {
    let svg = lines(["x", "y"], Style::Line, &[(String::new(), (0..97).map(f64::from).map(|x| (x, x * x)).collect())]);
    let longest = svg.split("points=\"").map(|rest| rest.split('"').next().unwrap_or("")).max_by_key(|text| text.len());
    assert_eq!(longest.map(|points| points.matches('.').count()), Some(2 * 97));
}
