//! Test-Comp test suites: a zip file with the one test that covers the error.

use super::chain;
use super::origin::{Origin, PRODUCER};
use super::xml::Document;
use crate::check::Violation;
use crate::ir::{Program, Script};
use crate::task::Property;
use anyhow::Result;
use std::io::{self, Cursor, Write};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

fn document(root: &str) -> Document {
    let doctype = format!(
        "{root} PUBLIC \"+//IDN sosy-lab.org//DTD test-format {root} 1.1//EN\" \
         \"https://sosy-lab.org/test-format/{root}-1.1.dtd\""
    );
    Document::new(Some(&doctype))
}

fn metadata(origin: &Origin) -> io::Result<Vec<u8>> {
    let (path, hash) = origin.main_file();
    let fields = [
        ("sourcecodelang", "C"),
        ("producer", PRODUCER),
        ("specification", Property::coverage_goal()),
        ("programfile", path),
        ("programhash", hash),
        ("entryfunction", &origin.task.entry),
        ("architecture", origin.architecture()),
        ("creationtime", &origin.created),
    ];

    let mut xml = document("test-metadata");
    xml.open("test-metadata", &[])?;
    xml.end_line();

    for (tag, text) in fields {
        xml.leaf(tag, &[], text)?;
        xml.end_line();
    }

    xml.close("test-metadata")?;
    xml.end_line();
    Ok(xml.into_bytes())
}

fn test_case(program: &Program, script: &Script) -> io::Result<Vec<u8>> {
    let mut xml = document("testcase");
    xml.open("testcase", &[("coversError", "true")])?;
    xml.end_line();

    for read in script.reads() {
        // TestCov reads values with scanf, which knows no suffixes.
        let value = program.sites[read.site].ty.decimal(read.value);
        xml.leaf("input", &[], &value)?;
        xml.end_line();
    }

    xml.close("testcase")?;
    xml.end_line();
    Ok(xml.into_bytes())
}

/// `None` if the run has too many inputs.
pub(crate) fn covering(origin: &Origin, violation: &Violation) -> Result<Option<Vec<u8>>> {
    let script = chain::calls(&violation.script, origin.program);
    if script.len() > chain::LONGEST {
        return Ok(None);
    }

    let test = test_case(origin.program, &script)?;
    let files = [
        ("metadata.xml", metadata(origin)?),
        ("testcase-1.xml", test),
    ];

    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
        archive.start_file(name, options)?;
        archive.write_all(&bytes)?;
    }
    Ok(Some(archive.finish()?.into_inner()))
}
