//! Line charts as SVG.

use std::ops::Range;

use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::labels;
use crate::figures::colour::Colour;
use crate::figures::plane::{Point, span};

/// The name of a curve, and its points.
pub(super) type Series = (String, Vec<Point>);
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

pub(super) struct Axis<'a> {
    /// An axis that has no label has no ticks either.
    pub label: &'a str,
    pub range: Range<f64>,
}

pub(super) struct LegendEntry {
    pub name: String,
    pub colour: Colour,
}

/// All of a chart but what is drawn on its axes. Sizes are in pixels.
pub(super) struct Layout<'a> {
    pub width: u32,
    /// The legend stands above the axes, and adds to this.
    pub height: u32,
    pub x: Axis<'a>,
    pub y: Axis<'a>,
    /// Whether y is an exponent, whose ticks are shown as powers of ten.
    pub is_logarithmic: bool,
    pub legend: Vec<LegendEntry>,
    pub legend_stroke: u32,
}

/// The legend begins this far from the left edge, and the axes no nearer.
const LEFT: i32 = 104;
const LEGEND_ROW_HEIGHT: i32 = 24;
/// The most ticks on one axis.
const TICKS: usize = 8;

pub(super) fn paint(colour: Colour) -> RGBColor {
    let [red, green, blue] = colour.0;
    RGBColor(red, green, blue)
}

pub(super) fn font(size: u32) -> TextStyle<'static> {
    ("sans-serif", size).into_font().color(&RGBColor(28, 35, 48))
}

fn power_of_ten(exponent: &f64) -> String {
    if exponent.fract().abs() < 1e-9 { format!("10^{{{}}}", labels::number(*exponent)) } else { String::new() }
}

pub(super) fn centred(size: u32) -> TextStyle<'static> {
    font(size).pos(Pos::new(HPos::Center, VPos::Center))
}

/// The pixel at which each entry of the legend begins. The entries wrap into as many rows as they need.
fn legend_places(layout: &Layout) -> Vec<(i32, i32)> {
    let mut x = LEFT;
    let mut y = 14;
    let mut places = Vec::new();
    for entry in &layout.legend {
        let width = 46 + 8 * labels::plain(&entry.name).chars().count() as i32;
        if x > LEFT && x + width > layout.width as i32 {
            x = LEFT;
            y += LEGEND_ROW_HEIGHT;
        }
        places.push((x, y));
        x += width;
    }
    places
}

/// The pixel at which the axes begin. The longest tick must fit between them and the label of y.
fn left_of_axes(y: &Range<f64>) -> i32 {
    const BESIDE_TICKS: i32 = 54;
    const DIGIT_WIDTH: i32 = 9;
    let ticks = RangedCoordf64::from(y.clone()).key_points(TICKS);
    let digits = |tick: &f64| labels::number(*tick).replace(['^', '{', '}'], "").chars().count() as i32;
    let longest = ticks.iter().map(digits).max().unwrap_or(0);
    LEFT.max(BESIDE_TICKS + DIGIT_WIDTH * longest)
}

/// Labelled axes, with whatever `draw` puts on them.
pub(super) fn axes(layout: Layout, draw: impl for<'a> FnOnce(&mut Axes<'a, 'a>) -> Drawn) -> String {
    let places = legend_places(&layout);
    let top = places.last().map_or(14, |last| last.1 as u32 + 18);
    let left = left_of_axes(&layout.y.range);
    let mut svg = String::new();
    let render = || -> Drawn {
        let area = SVGBackend::with_string(&mut svg, (layout.width, layout.height + top)).into_drawing_area();
        area.fill(&WHITE)?;
        for (entry, (x, y)) in layout.legend.iter().zip(places) {
            let stroke = paint(entry.colour).stroke_width(layout.legend_stroke);
            area.draw(&PathElement::new([(x, y), (x + 22, y)], stroke))?;
            area.draw(&Text::new(&entry.name[..], (x + 28, y), font(19).pos(Pos::new(HPos::Left, VPos::Center))))?;
        }
        let mut chart = ChartBuilder::on(&area);
        let chart = chart.margin(18).margin_top(top).x_label_area_size(50).y_label_area_size(left - 18);
        let mut chart = chart.build_cartesian_2d(layout.x.range, layout.y.range)?;
        let tick = |value: &f64| labels::number(*value);
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(layout.x.label).y_desc(layout.y.label).axis_desc_style(font(21));
        mesh.x_labels(TICKS).y_labels(if layout.y.label.is_empty() { 0 } else { TICKS }).label_style(font(18));
        mesh.max_light_lines(0).bold_line_style(RGBColor(232, 234, 238));
        mesh.x_label_formatter(&tick).y_label_formatter(if layout.is_logarithmic { &power_of_ten } else { &tick });
        mesh.draw()?;
        draw(&mut chart)?;
        Ok(area.present()?)
    };
    render().map_or_else(|cause| crate::io::escape(&format!("No chart: {cause}")), |()| labels::typeset(&svg))
}

/// Each series takes the colour of its place in the list.
pub(super) fn lines(labels: [&str; 2], style: Style, series: &[Series]) -> String {
    let colours: Vec<Colour> = (0..series.len()).map(Colour::numbered).collect();
    annotated(labels, style, series, &colours, |_| Ok(()))
}

/// Draws each series in its colour, and then what `annotate` adds. A point that is not finite breaks its line.
pub(super) fn annotated(
    labels: [&str; 2],
    style: Style,
    series: &[Series],
    colours: &[Colour],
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
    let floor = ys.start;
    let mut legend = Vec::new();
    for ((name, points), &colour) in series.iter().zip(colours) {
        if !name.is_empty() && shown(points).iter().any(is_finite) {
            legend.push(LegendEntry { name: name.clone(), colour });
        }
    }
    let layout = Layout {
        width: 560,
        height: 386,
        x: Axis { label: labels[0], range: xs },
        y: Axis { label: labels[1], range: ys },
        is_logarithmic: logarithmic,
        legend,
        legend_stroke: 2,
    };
    let mut sharpened = Vec::new();
    let svg = axes(layout, |chart| {
        for ((_, points), &colour) in series.iter().zip(colours) {
            let points = shown(points);
            let stroke = paint(colour).stroke_width(2);
            let finite = || points.iter().copied().filter(is_finite);
            let paths: Vec<Vec<Point>> = match style {
                Style::Stems => finite().map(|(x, y)| vec![(x, floor), (x, y)]).collect(),
                _ => points.split(|point| !is_finite(point)).map(<[Point]>::to_vec).collect(),
            };
            sharpened.extend(paths.iter().filter(|path| path.len() > 20).map(|path| unrounded(chart, path)));
            chart.draw_series(paths.into_iter().map(|path| PathElement::new(path, stroke)))?;
            if matches!(style, Style::Marked | Style::Stems) && points.len() < 200 {
                chart.draw_series(finite().map(|point| Circle::new(point, 3, paint(colour).filled())))?;
            }
        }
        annotate(chart)
    });
    sharpened.iter().fold(svg, |svg, [rounded, exact]| svg.replacen(rounded, exact, 1))
}

/// Plotters rounds a path to whole pixels, which makes a smooth curve wobble in print. Gives its text of the points, and the
/// exact one.
fn unrounded(chart: &Axes, path: &[Point]) -> [String; 2] {
    let xs = chart.x_range();
    let ys = chart.y_range();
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

#[test]
fn long_ticks_move_the_axes_to_the_right() {
    assert_eq!(left_of_axes(&(-1.0..1.0)), LEFT);
    assert!(left_of_axes(&(-3e-4..0.0)) >= LEFT + 30);
}
