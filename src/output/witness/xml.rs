//! A thin layer over quick-xml for documents with one record a line.

use quick_xml::Writer;
use quick_xml::events::{BytesEnd, BytesStart, BytesText, Event};
use std::io;

pub(super) struct Document(Writer<Vec<u8>>);

pub(super) type Attributes<'a> = &'a [(&'a str, &'a str)];

impl Document {
    /// `doctype` is our own text, never the user's.
    pub fn new(doctype: Option<&str>) -> Document {
        let mut prolog = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n");
        if let Some(doctype) = doctype {
            prolog += &format!("<!DOCTYPE {doctype}>\n");
        }
        Document(Writer::new(prolog.into_bytes()))
    }

    pub fn open(&mut self, tag: &str, attributes: Attributes) -> io::Result<()> {
        let start = BytesStart::new(tag).with_attributes(attributes.iter().copied());
        self.0.write_event(Event::Start(start))
    }

    pub fn empty(&mut self, tag: &str, attributes: Attributes) -> io::Result<()> {
        let element = BytesStart::new(tag).with_attributes(attributes.iter().copied());
        self.0.write_event(Event::Empty(element))
    }

    pub fn close(&mut self, tag: &str) -> io::Result<()> {
        self.0.write_event(Event::End(BytesEnd::new(tag)))
    }

    pub fn leaf(&mut self, tag: &str, attributes: Attributes, text: &str) -> io::Result<()> {
        // XML has no spelling at all for most control characters.
        let text = text.replace(|c: char| c < ' ' && !matches!(c, '\t' | '\n'), "\u{fffd}");

        self.open(tag, attributes)?;
        self.0.write_event(Event::Text(BytesText::new(&text)))?;
        self.close(tag)
    }

    pub fn end_line(&mut self) {
        self.0.get_mut().push(b'\n');
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.0.into_inner()
    }
}
