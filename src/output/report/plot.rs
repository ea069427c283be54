//! An SVG plot of the inputs that satisfy a precondition over one or two of them.

use super::Finding;
use super::axis::Axis;
use crate::ir::{Expr, Program, Script, VarId};
use quick_xml::escape::escape;

/// The samples of a wider input could overflow.
const WIDEST_INPUT_BITS: u32 = 64;

const CELL_PIXELS: usize = 9;
/// The height of the one row of a plot over a single input.
const STRIP_PIXELS: usize = 36;
const LETTER_PIXELS: usize = 7;
/// Above the cells, and on their left if there are no labels.
const PADDING_PIXELS: usize = 4;
/// Below the cells and on their right.
const MARGIN_PIXELS: usize = 40;
/// From an edge of the cells down to the baseline of a value, and to that of a name.
const VALUE_BASELINE_PIXELS: usize = 14;
const NAME_BASELINE_PIXELS: usize = 30;
/// Between the cells and the labels on their left.
const LABEL_GAP_PIXELS: usize = 6;

/// A close-up and, if the condition's constants lie further off and more fails there, an overview.
pub(super) fn figures(program: &Program, finding: &Finding) -> Option<String> {
    let condition = &finding.precondition.as_ref()?.condition;
    let vars = condition.vars();
    if !matches!(vars.len(), 1 | 2) {
        return None;
    }

    let script = &finding.violation.script;
    let mut near = Vec::new();
    let mut wide = Vec::new();
    for &var in &vars {
        let landmarks = constants_compared_with(var, condition);
        near.push(axis(program, script, var, &[])?);
        wide.push(axis(program, script, var, &landmarks)?);
    }

    let mut html = Plot::new(&near[0], near.get(1)).figure(condition);
    if !wide.iter().all(Axis::is_dense) {
        let overview = Plot::new(&wide[0], wide.get(1)).figure(condition);
        if overview.contains("class=\"fails\"") {
            html += &overview;
        }
    }
    Some(html)
}

/// `None` unless the input is an integer that the run reads.
fn axis<'a>(
    program: &'a Program,
    script: &Script,
    var: VarId,
    landmarks: &[i128],
) -> Option<Axis<'a>> {
    let site = program.sites.get(var.index())?;
    if site.ty.is_float() || site.ty.bits() > WIDEST_INPUT_BITS {
        return None;
    }

    let mut reads = script.groups.iter().flat_map(|(reads, _)| reads);
    let first_read = reads.find(|read| read.site.0 == var.0)?;
    let marked = site.ty.number(first_read.value);
    Some(Axis::new(var, site, marked, landmarks))
}

fn constants_compared_with(var: VarId, condition: &Expr) -> Vec<i128> {
    let mut constants = Vec::new();
    condition.walk(&mut |node| {
        let is_comparison = matches!(node, Expr::Binary(_, op, _) if op.is_comparison());
        if is_comparison && node.vars().contains(&var) {
            node.walk(&mut |part| constants.extend(part.as_number()));
        }
    });
    constants
}

/// A grid of cells, one for each sample, and its edges in pixels.
struct Plot<'a> {
    x: &'a Axis<'a>,
    y: Option<&'a Axis<'a>>,
    /// The value of `y` in each row, from the top.
    rows: Vec<Option<i128>>,
    row_pixels: usize,
    left: usize,
    right: usize,
    bottom: usize,
}

impl<'a> Plot<'a> {
    fn new(x: &'a Axis<'a>, y: Option<&'a Axis<'a>>) -> Plot<'a> {
        let rows = match y {
            Some(y) => y.samples.iter().rev().copied().map(Some).collect(),
            None => vec![None],
        };
        let row_pixels = if y.is_some() {
            CELL_PIXELS
        } else {
            STRIP_PIXELS
        };

        let left = y.map_or(PADDING_PIXELS, label_pixels);
        let right = left + CELL_PIXELS * x.samples.len();
        let bottom = PADDING_PIXELS + row_pixels * rows.len();
        Plot {
            x,
            y,
            rows,
            row_pixels,
            left,
            right,
            bottom,
        }
    }

    fn figure(&self, condition: &Expr) -> String {
        let width = self.right + MARGIN_PIXELS;
        let height = self.bottom + MARGIN_PIXELS;
        let cells = self.cells(condition);
        let labels = self.labels();
        let caption = if self.x.is_dense() && self.y.is_none_or(Axis::is_dense) {
            "Every value near the counterexample"
        } else {
            "A wider range, sampled"
        };

        format!(
            "<figure><svg role=\"img\" aria-label=\"failing inputs\" \
             width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\">\
             {cells}{labels}</svg><figcaption>{caption}</figcaption></figure>"
        )
    }

    fn cells(&self, condition: &Expr) -> String {
        // A pixel stays free between neighbours.
        let width = CELL_PIXELS - 1;
        let height = self.row_pixels - 1;

        let mut svg = String::new();
        for (row, &y_value) in self.rows.iter().enumerate() {
            for (column, &x_value) in self.x.samples.iter().enumerate() {
                let class = self.class_of(condition, x_value, y_value);
                let at_x = self.left + column * CELL_PIXELS;
                let at_y = PADDING_PIXELS + row * self.row_pixels;
                svg += &format!(
                    "<rect class=\"{class}\" x=\"{at_x}\" y=\"{at_y}\" \
                     width=\"{width}\" height=\"{height}\"/>"
                );
            }
        }
        svg
    }

    /// The style of the cell for these values.
    fn class_of(&self, condition: &Expr, x_value: i128, y_value: Option<i128>) -> &'static str {
        if x_value == self.x.marked && y_value == self.y.map(|y| y.marked) {
            return "marked";
        }

        let value_of = |var: VarId| match self.y.zip(y_value) {
            Some((y, value)) if var == y.var => y.site.ty.wrap(value),
            _ => self.x.site.ty.wrap(x_value),
        };
        match condition.evaluate(&value_of) {
            (1, None) => "fails",
            _ => "other",
        }
    }

    /// The name and both ends of each axis.
    fn labels(&self) -> String {
        let x = self.x;
        let value_line = self.bottom + VALUE_BASELINE_PIXELS;
        let name_line = self.bottom + NAME_BASELINE_PIXELS;
        let middle = (self.left + self.right) / 2;

        let mut svg = text(self.left, value_line, "start", &x.lowest().to_string());
        svg += &text(self.right, value_line, "end", &x.highest().to_string());
        svg += &text(middle, name_line, "middle", &x.site.name);

        if let Some(y) = self.y {
            let edge = self.left - LABEL_GAP_PIXELS;
            svg += &text(edge, VALUE_BASELINE_PIXELS, "end", &y.highest().to_string());
            svg += &text(edge, self.bottom / 2, "end", &y.site.name);
            svg += &text(edge, self.bottom, "end", &y.lowest().to_string());
        }
        svg
    }
}

/// The width of the labels of a vertical axis, with a letter to spare on each side.
fn label_pixels(axis: &Axis) -> usize {
    let lowest = axis.lowest().to_string();
    let highest = axis.highest().to_string();

    let letters = axis.site.name.len().max(lowest.len()).max(highest.len());
    (letters + 2) * LETTER_PIXELS
}

fn text(at_x: usize, at_y: usize, anchor: &str, text: &str) -> String {
    let text = escape(text);
    format!("<text x=\"{at_x}\" y=\"{at_y}\" text-anchor=\"{anchor}\">{text}</text>")
}
