//! The functions for strings that may overrun a member of a struct into its neighbour. No sanitizer
//! sees that, so a copy of the program measures what they write, with the same C as our model.

use super::models;
use crate::ir::{ErrorId, Patch, Purpose, Text};

const WRITERS: [&str; 6] = [
    "strcpy", "stpcpy", "strcat", "strncpy", "stpncpy", "strncat",
];

#[derive(Clone, Copy)]
pub(crate) struct StringWriter(&'static str);

impl StringWriter {
    pub fn named(name: &str) -> Option<StringWriter> {
        WRITERS
            .into_iter()
            .find(|writer| *writer == name)
            .map(StringWriter)
    }

    /// The model that takes the same arguments, and returns how many bytes they need.
    pub fn measure(self) -> String {
        format!("__backwit_room_for_{}", self.0)
    }

    /// Has a call trap if it needs more than `room` bytes.
    pub fn patches(
        self,
        callee: Text,
        last_argument: Text,
        room: u64,
        error: ErrorId,
    ) -> [Patch; 2] {
        let name = self.0;
        let measure = self.measure();
        let (limit, limit_argument) = if name[..4].ends_with('n') {
            (", unsigned long most", ", most")
        } else {
            ("", "")
        };

        let definition = models::definition(&measure).unwrap_or_default();
        let declarations = format!(
            "static {definition}
static char *backwit_within_{name}(char *to, const char *from{limit}, unsigned long room) {{
  if ({measure}(to, from{limit_argument}) > room) __builtin_trap();
  return __builtin_{name}(to, from{limit_argument});
}}
"
        );

        let purpose = Purpose::Error(error);
        let renaming = Patch {
            text: callee,
            before: "(sizeof &".into(),
            after: format!(", backwit_within_{name})"),
            declarations,
            purpose,
        };
        let further_argument = Patch {
            text: last_argument,
            before: String::new(),
            after: format!(", {room}"),
            declarations: String::new(),
            purpose,
        };
        [renaming, further_argument]
    }
}
