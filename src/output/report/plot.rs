//! An SVG plot of the inputs that satisfy a precondition over one or two of them.

use super::Finding;
use crate::ir::{Expr, Program, Site, VarId};
use quick_xml::escape::escape;
use std::fmt::Write;

/// Samples along an axis.
const CELLS: i128 = 41;
const CELL_PIXELS: usize = 9;
const LETTER_PIXELS: usize = 7;
const STRIP_PIXELS: usize = 36;

struct Axis<'a> {
    var: VarId,
    site: &'a Site,
    /// The counterexample's value, which is one of the samples.
    marked: i128,
    samples: Vec<i128>,
}

impl<'a> Axis<'a> {
    /// Evenly spaced samples around `marked` that also span the `landmarks`.
    fn new(var: VarId, site: &'a Site, marked: i128, landmarks: &[i128]) -> Axis<'a> {
        let range = site.ty.min()..=site.ty.max() as i128;
        let within = || {
            landmarks
                .iter()
                .copied()
                .filter(|value| range.contains(value))
        };
        let (low, high) = (
            within().fold(marked, i128::min),
            within().fold(marked, i128::max),
        );
        let step = 1 + (high - low) / (CELLS * 3 / 4);
        let centre = ((low + high) / 2 - marked) / step;
        let lowest = (centre - CELLS / 2)
            .min((range.end() - marked) / step - CELLS + 1)
            .max((range.start() - marked) / step);
        let samples = (lowest..lowest + CELLS)
            .map(|index| marked + index * step)
            .filter(|value| range.contains(value));
        Axis {
            var,
            site,
            marked,
            samples: samples.collect(),
        }
    }

    fn is_dense(&self) -> bool {
        self.samples.windows(2).all(|pair| pair[1] - pair[0] == 1)
    }

    fn label_pixels(&self) -> usize {
        let letters = self
            .ends()
            .map(|end| end.to_string().len())
            .into_iter()
            .fold(self.site.name.len(), usize::max);
        (letters + 2) * LETTER_PIXELS
    }

    fn ends(&self) -> [i128; 2] {
        [self.samples.first(), self.samples.last()].map(|end| end.copied().unwrap_or(self.marked))
    }
}

fn figure(condition: &Expr, x: &Axis, y: Option<&Axis>) -> String {
    let rows: Vec<Option<i128>> = y.map_or(vec![None], |y| {
        y.samples.iter().rev().copied().map(Some).collect()
    });
    let (left, row_pixels) = y.map_or((4, STRIP_PIXELS), |y| (y.label_pixels(), CELL_PIXELS));
    let (right, bottom) = (
        left + CELL_PIXELS * x.samples.len(),
        4 + row_pixels * rows.len(),
    );
    let mut svg = format!(
        "<figure><svg role=\"img\" aria-label=\"failing inputs\" width=\"{0}\" height=\"{1}\" viewBox=\"0 0 {0} {1}\">",
        right + 40,
        bottom + 40
    );
    for (row, &y_value) in rows.iter().enumerate() {
        for (column, &x_value) in x.samples.iter().enumerate() {
            let value = |var: VarId| match y.zip(y_value) {
                Some((y, value)) if var == y.var => y.site.ty.wrap(value),
                _ => x.site.ty.wrap(x_value),
            };
            let class = match condition.evaluate(&value) {
                _ if x_value == x.marked && y_value == y.map(|y| y.marked) => "marked",
                (1, None) => "fails",
                _ => "other",
            };
            let (at_x, at_y) = (left + column * CELL_PIXELS, 4 + row * row_pixels);
            let (width, height) = (CELL_PIXELS - 1, row_pixels - 1);
            let _ = write!(
                svg,
                "<rect class=\"{class}\" x=\"{at_x}\" y=\"{at_y}\" width=\"{width}\" height=\"{height}\"/>"
            );
        }
    }
    let mut text = |at_x: usize, at_y: usize, anchor: &str, text: &str| {
        let _ = write!(
            svg,
            "<text x=\"{at_x}\" y=\"{at_y}\" text-anchor=\"{anchor}\">{}</text>",
            escape(text)
        );
    };
    text(left, bottom + 14, "start", &x.ends()[0].to_string());
    text(right, bottom + 14, "end", &x.ends()[1].to_string());
    text((left + right) / 2, bottom + 30, "middle", &x.site.name);
    if let Some(y) = y {
        text(left - 6, 14, "end", &y.ends()[1].to_string());
        text(left - 6, bottom / 2, "end", &y.site.name);
        text(left - 6, bottom, "end", &y.ends()[0].to_string());
    }
    let caption = if x.is_dense() && y.is_none_or(Axis::is_dense) {
        "Every value near the counterexample"
    } else {
        "A wider range, sampled"
    };
    svg + &format!("</svg><figcaption>{caption}</figcaption></figure>")
}

/// A close-up and, if the condition's constants lie further off and more fails there, an overview.
pub(super) fn figures(program: &Program, finding: &Finding) -> Option<String> {
    let condition = &finding.precondition.as_ref()?.condition;
    let vars = Some(condition.vars()).filter(|vars| matches!(vars.len(), 1 | 2))?;
    let compared_with = |var: VarId| {
        let mut constants = Vec::new();
        condition.walk(&mut |node| {
            if matches!(node, Expr::Binary(_, op, _) if op.is_comparison())
                && node.vars().contains(&var)
            {
                node.walk(&mut |part| constants.extend(part.as_number()));
            }
        });
        constants
    };
    let axes = |is_wide: bool| -> Option<Vec<Axis>> {
        let axis = |&var: &VarId| {
            let site = program
                .sites
                .get(var.index())
                .filter(|site| !site.ty.is_float() && site.ty.bits() <= 64)?;
            let mut reads = finding
                .violation
                .script
                .groups
                .iter()
                .flat_map(|(reads, _)| reads);
            let read = reads.find(|read| read.site.0 == var.0)?;
            Some(Axis::new(
                var,
                site,
                site.ty.number(read.value),
                &if is_wide {
                    compared_with(var)
                } else {
                    Vec::new()
                },
            ))
        };
        vars.iter().map(axis).collect()
    };
    let draw = |axes: Vec<Axis>| figure(condition, &axes[0], axes.get(1));
    let overview = axes(true)
        .filter(|axes| !axes.iter().all(Axis::is_dense))
        .map(draw);
    Some(
        draw(axes(false)?)
            + &overview
                .filter(|svg| svg.contains("class=\"fails\""))
                .unwrap_or_default(),
    )
}
