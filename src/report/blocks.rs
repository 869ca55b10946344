//! The molecules, and where each of their blocks and vertices lies.

use plotters::prelude::*;

use super::chart::{self, Series, Style};
use super::labels;
use super::page::Page;
use super::pictures::{self, Sampled};
use crate::error::Result;
use crate::figures::colour::Colour;
use crate::figures::molecule::{Sketch, sketches};
use crate::figures::plane::span;
use crate::io::stored::Stored;
use crate::model::Model;
use crate::result::{BlockSummary, Summary};

/// No more chains, curves in a chart, or maps are shown. `fields.h5` has them all.
const MOST_CHAINS: usize = 6;
const MOST_CURVES: usize = 10;
const MOST_MAPS: usize = 8;

fn drawn(sketch: &Sketch, names: &[String]) -> String {
    const WIDTH: f64 = 520.0;
    const MARGIN: f64 = 24.0;
    const LEGEND: f64 = 26.0;
    let points = || sketch.lines.iter().flat_map(|line| &line.points).chain(sketch.notes.iter().map(|note| &note.at));
    let across = span(points().map(|point| point.0), 0.0);
    let up = span(points().map(|point| point.1).chain([-0.1, 0.1]), 0.0);
    let scale = ((WIDTH - 2.0 * MARGIN) / (across.end - across.start)).min(340.0 / (up.end - up.start));
    let left = 0.5 * (WIDTH - scale * (across.end - across.start));
    let place = |(x, y): (f64, f64)| {
        ((left + scale * (x - across.start)) as i32, (LEGEND + MARGIN + scale * (up.end - y)) as i32)
    };
    let height = LEGEND + 2.0 * MARGIN + scale * (up.end - up.start);
    let colour = |monomer: usize| chart::paint(Colour::numbered(monomer));

    let mut svg = String::new();
    let area = SVGBackend::with_string(&mut svg, (WIDTH as u32, height as u32)).into_drawing_area();
    for line in &sketch.lines {
        let pixels: Vec<_> = line.points.iter().copied().map(place).collect();
        let _ = area
            .draw(&PathElement::new(pixels, colour(line.monomer).stroke_width(if line.is_wormlike { 9 } else { 2 })));
    }
    sketch
        .notes
        .iter()
        .for_each(|note| _ = area.draw(&Text::new(note.text.clone(), place(note.at), chart::centred(17))));
    let mut legend = MARGIN as i32;
    for (monomer, name) in
        names.iter().enumerate().filter(|(own, _)| sketch.lines.iter().any(|line| line.monomer == *own))
    {
        let _ = area.draw(&Text::new(name.clone(), (legend, 6), chart::font(19).color(&colour(monomer))));
        legend += 12 * name.chars().count() as i32 + 16;
    }
    drop(area);
    svg
}

pub(super) fn molecules(page: &mut Page, model: &Model) {
    for (number, sketch) in sketches(model).iter().enumerate().take(MOST_CHAINS) {
        let caption =
            format!("Chain {number}, not to scale. Wavy lines are flexible blocks, and bars are wormlike ones.");
        page.figure(&drawn(sketch, &model.names()), &caption);
    }
}

fn table(page: &mut Page, blocks: &[BlockSummary], stored: &Stored) {
    let ruler = stored.ruler();
    let extension = format!("extension / {}²", ruler.name);
    let header = ["chain", "block", "monomer", "order", &extension, "bridging"].map(String::from);
    let row = |own: &BlockSummary| {
        let numbers = [own.order, own.extension.map(|square| square * ruler.per_rg.powi(2)), own.bridging];
        let numbers = numbers.map(|value| value.map_or(String::new(), |value| format!("{value:.5}")));
        [own.chain.to_string(), own.block.to_string(), own.monomer.clone()].into_iter().chain(numbers).collect()
    };
    page.table(true, [header.into()].into_iter().chain(blocks.iter().map(row)));
}

/// What the file has of the blocks, or of the vertices, as (dataset, name in words).
fn listed(stored: &Stored, group: &str, word: &str, leaf: &str) -> Vec<(String, String)> {
    let chains = stored.numbered(group);
    let of_chain = |&chain: &usize| {
        let prefix = if chains.len() > 1 { format!("chain {chain}, ") } else { String::new() };
        let entry = move |own: usize| (format!("{group}/{chain}/{own}{leaf}"), format!("{prefix}{word} {own}"));
        stored.numbered(&format!("{group}/{chain}")).into_iter().map(entry)
    };
    chains.iter().flat_map(of_chain).collect()
}

fn read(stored: &Stored, listed: &[(String, String)], most: usize) -> Result<Vec<Sampled>> {
    listed
        .iter()
        .take(most)
        .map(|(name, label)| Ok(pictures::sampled(stored, label.clone(), &stored.dataset(name, &[], 0)?)))
        .collect()
}

pub(super) fn add(page: &mut Page, stored: &Stored, summary: &Summary) -> Result<()> {
    let blocks = listed(stored, "blocks", "block", "/phi");
    let vertices = listed(stored, "vertices", "vertex", "");
    table(page, &summary.blocks, stored);
    if stored.header.mesh.len() > 1 {
        for density in read(stored, &blocks, MOST_MAPS)? {
            page.picture(
                pictures::of_any_range(stored, &density)?,
                &format!("The volume fraction of {}.", density.label),
            );
        }
        for density in read(stored, &vertices, MOST_MAPS)? {
            page.picture(
                pictures::of_any_range(stored, &density)?,
                &format!("The density of {}, over its mean.", density.label),
            );
        }
        return Ok(());
    }
    let z = labels::length("z", stored.ruler());
    let mut chart = |label: &str, series: &[Series], caption: &str| {
        page.figure(&chart::lines([&z, label], Style::Line, series), caption)
    };
    let curves = |listed| read(stored, listed, MOST_CURVES).map(|fields| pictures::curves(stored, &fields));
    chart("volume fraction", &curves(&blocks)?, "Where each block lies. The copies of a repeat are pooled.");
    chart("density / mean", &curves(&vertices)?, "Where each end and joint lies.");
    let mut polar = Vec::new();
    for (name, label) in listed(stored, "blocks", "block", "/polar").into_iter().filter(|(name, _)| stored.has(name)) {
        polar.push(pictures::sampled(stored, label, &stored.dataset(&name, &[3], 2)?));
    }
    if !polar.is_empty() {
        let caption = "The polar order of each wormlike block: its volume fraction times the mean z of its tangent.";
        chart("polar order", &pictures::curves(stored, &polar[..polar.len().min(MOST_CURVES)]), caption);
    }
    Ok(())
}
