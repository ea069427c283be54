//! A scan for a terminal: the faults by rank, a table of the functions, and a summary on the last line.

use super::{Outcome, Scan};
use crate::output::report::{Written, text};

const HEADINGS: [&str; 4] = ["function", "result", "coverage", "fault or reason"];

impl Scan {
    pub fn to_text(&self, written: &Written, in_colour: bool) -> String {
        let renderer = text::renderer(in_colour);
        let mut page = String::new();
        let mut rank = None;
        for (index, fault) in self.faults.iter().enumerate() {
            if rank.replace(fault.rank) != Some(fault.rank) {
                page += &format!("== {} ==\n\n", fault.rank.heading());
            }
            page += &text::finding(&renderer, &fault.finding, &fault.notes(index, written));
            page.push('\n');
        }

        page += &self.table();
        page + &format!(
            "\nScan: {} ({:.0} s)\n",
            self.summary(),
            self.time.as_secs_f64()
        )
    }

    /// The cells of each function's row.
    pub(super) fn cells(&self) -> Vec<[String; 4]> {
        let mut rows = vec![HEADINGS.map(String::from)];
        for row in &self.rows {
            let coverage = match row.outcome {
                Outcome::Unknown(_) => format!("{}%", row.ways.percent()),
                _ => String::new(),
            };
            rows.push([
                row.name.clone(),
                row.outcome.name().into(),
                coverage,
                self.remark(row),
            ]);
        }
        rows
    }

    fn table(&self) -> String {
        let rows = self.cells();
        let width = |column: usize| {
            rows.iter()
                .map(|row| row[column].chars().count())
                .max()
                .unwrap_or(0)
        };
        let [names, results, coverages] = [0, 1, 2].map(width);

        let mut table = String::new();
        for [name, result, coverage, remark] in &rows {
            let line =
                format!("{name:names$}  {result:results$}  {coverage:>coverages$}  {remark}");
            table += line.trim_end();
            table.push('\n');
        }
        table
    }
}
