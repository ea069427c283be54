//! The bodies of input functions that return the values of a run.

use crate::ir::machine::Ty;
use crate::ir::{Program, Script};

const VALUES_PER_LINE: usize = 8;

pub(in crate::check) const CURSOR: &str = "
/* A run is `count` values from `first` on, repeated `times` times. The last run repeats for ever. */
struct backwit_run { unsigned first, count; unsigned long long times; };
struct backwit_cursor { unsigned run, at; unsigned long long turn; };
static unsigned backwit_next(struct backwit_cursor *cursor, const struct backwit_run *runs, unsigned last) {
  const struct backwit_run *run = &runs[cursor->run];
  unsigned index = run->first + cursor->at;
  if (++cursor->at == run->count) {
    cursor->at = 0;
    if (++cursor->turn == run->times && cursor->run < last) cursor->run++, cursor->turn = 0;
  }
  return index;
}
";

/// The body of an input function. Unless it has one value, it needs [`CURSOR`].
pub(in crate::check) fn reader(
    program: &Program,
    script: &Script,
    function: &str,
    ty: Ty,
) -> String {
    let own = script.filter(|read| *program.sites[read.site].function == *function);

    let mut values = Vec::new();
    let mut runs = Vec::new();
    for (reads, times) in &own.groups {
        let times = u64::try_from(*times).unwrap_or(u64::MAX);
        runs.push(format!("{{{}, {}, {times}ULL}}", values.len(), reads.len()));
        values.extend(reads.iter().map(|read| ty.literal(read.value)));
    }
    if values.iter().all(|value| *value == values[0]) {
        return format!(" return {}; ", values.first().map_or("0", String::as_str));
    }

    format!(
        "
  static const {} values[] = {{
    {}}};
  static const struct backwit_run runs[] = {{{}}};
  static struct backwit_cursor cursor;
  return values[backwit_next(&cursor, runs, {})];
",
        ty.c_name(),
        in_lines(&values),
        in_lines(&runs),
        runs.len() - 1
    )
}

fn in_lines(items: &[String]) -> String {
    Vec::from_iter(items.chunks(VALUES_PER_LINE).map(|line| line.join(", "))).join(",\n    ")
}
