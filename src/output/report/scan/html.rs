//! A scan as one self-contained page: the faults by rank, the table, and the files that have a fault.

use super::Scan;
use crate::output::report::listing::{self, Note};
use crate::output::report::{Written, html, labels};
use quick_xml::escape::escape;
use std::collections::BTreeSet;

impl Scan {
    pub fn to_html(&self, written: &Written) -> String {
        let mut body = String::new();
        let mut notes = Vec::new();
        let mut rank = None;
        for (index, fault) in self.faults.iter().enumerate() {
            if rank.replace(fault.rank) != Some(fault.rank) {
                body += &format!("<h2>{}</h2>\n", fault.rank.heading());
            }

            let place = listing::link(&self.sources, fault.place());
            body += &format!("<h3>{} at {place}</h3>\n", escape(fault.title()));
            body += &html::list(&fault.notes(index, written));

            for label in labels::all(fault.finding.program(), &fault.finding) {
                if label.is_primary || label.span == fault.place() {
                    notes.push(Note {
                        span: label.span,
                        class: "error",
                        text: format!("{}: {}", fault.title(), label.text),
                    });
                }
            }
        }

        body += &self.html_table();
        let files: BTreeSet<u32> = notes.iter().map(|note| note.span.file).collect();
        body += &listing::sources(&self.sources, notes, |file| files.contains(&file));
        html::page(&self.summary(), self.verdict(), &body)
    }

    fn html_table(&self) -> String {
        let mut table = String::from("<h2>Functions</h2>\n<table class=\"functions\">\n");
        for (number, cells) in self.cells().iter().enumerate() {
            let tag = if number == 0 { "th" } else { "td" };
            table += &format!("<tr class=\"{}\">", cells[1]);
            for cell in cells {
                table += &format!("<{tag}>{}", escape(cell));
            }
            table.push('\n');
        }
        table + "</table>\n"
    }
}
