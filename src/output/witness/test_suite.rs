//! Test-Comp test suites: a zip file with the one test that covers the error.

use super::xml::Document;
use super::{Origin, PRODUCER, chain};
use crate::check::Violation;
use crate::task::Property;
use anyhow::Result;
use std::io::{self, Cursor, Write};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

fn document(root: &str) -> Document {
    Document::new(Some(&format!(
        "{root} PUBLIC \"+//IDN sosy-lab.org//DTD test-format {root} 1.1//EN\" \"https://sosy-lab.org/test-format/{root}-1.1.dtd\""
    )))
}

fn metadata(origin: &Origin) -> io::Result<Vec<u8>> {
    let (mut xml, (path, hash)) = (document("test-metadata"), origin.main_file());
    xml.open("test-metadata", &[])?;
    xml.end_line();
    for (tag, text) in [
        ("sourcecodelang", "C"),
        ("producer", PRODUCER),
        ("specification", Property::coverage_goal()),
        ("programfile", path),
        ("programhash", hash),
        ("entryfunction", &origin.task.entry),
        ("architecture", origin.architecture()),
        ("creationtime", &origin.created),
    ] {
        xml.leaf(tag, &[], text)?;
        xml.end_line();
    }
    xml.close("test-metadata")?;
    xml.end_line();
    Ok(xml.into_bytes())
}

/// `None` if the run has too many inputs.
pub(crate) fn covering(origin: &Origin, violation: &Violation) -> Result<Option<Vec<u8>>> {
    let script = chain::calls(&violation.script, origin.program);
    if script.len() > chain::LONGEST {
        return Ok(None);
    }
    let mut test = document("testcase");
    test.open("testcase", &[("coversError", "true")])?;
    test.end_line();
    for read in script.reads() {
        // TestCov reads values with scanf, which knows no suffixes.
        test.leaf(
            "input",
            &[],
            &origin.program.sites[read.site].ty.decimal(read.value),
        )?;
        test.end_line();
    }
    test.close("testcase")?;
    test.end_line();

    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in [
        ("metadata.xml", metadata(origin)?),
        ("testcase-1.xml", test.into_bytes()),
    ] {
        archive.start_file(
            name,
            SimpleFileOptions::default().compression_method(CompressionMethod::Stored),
        )?;
        archive.write_all(&bytes)?;
    }
    Ok(Some(archive.finish()?.into_inner()))
}
