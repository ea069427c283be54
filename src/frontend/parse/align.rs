//! Aligns a preprocessed line with the original one by a heaviest common subsequence of their
//! tokens. A token without a partner was made by a macro, and stands at that macro's whole use.

/// Past this many pairs, a line's tokens are aligned greedily.
const LARGEST_ALIGNMENT: usize = 1 << 20;
/// Words and numbers weigh more than punctuation, so the parentheses that a macro adds do not
/// displace them.
const WORD_WEIGHT: u32 = 8;
const STATEMENT_END_WEIGHT: u32 = 5;
const PUNCTUATION_WEIGHT: u32 = 2;

/// For each token of `after`, the first and last token of its place in `before`, which is not
/// empty.
pub(super) fn align(before: &[&[u8]], after: &[&[u8]]) -> Vec<(usize, usize)> {
    if before == after {
        return (0..after.len()).map(|index| (index, index)).collect();
    }

    let alignment = Alignment::new(before, after);
    let mut places = Vec::new();
    // The uses of macros around the current token, from the outermost in.
    let mut uses = Vec::new();
    let mut i = 0;
    while places.len() < after.len() {
        let j = places.len();
        if i < before.len() && alignment.pairs(i, j) {
            // The outermost use stays: its expansion may go on after the tokens that follow it have
            // found partners.
            leave_uses_before(i, &mut uses, 1);
            places.push((i, i));
            i += 1;
        } else if i < before.len() && alignment.skips(i, j) {
            // A word that has gone is the name of a macro.
            if is_word(before[i]) {
                leave_uses_before(i, &mut uses, 0);
                uses.push((i, end_of_use(before, i)));
            }
            i += 1;
        } else {
            let nearest = i.min(before.len() - 1);
            places.push(uses.last().copied().unwrap_or((nearest, nearest)));
        }
    }
    places
}

/// Throughout, `i` is an index into `before` and `j` one into `after`.
struct Alignment<'a> {
    before: &'a [&'a [u8]],
    after: &'a [&'a [u8]],
    depths_before: Vec<i32>,
    depths_after: Vec<i32>,
    is_greedy: bool,
    /// The weight of a heaviest common subsequence from each `i` and `j` on. Empty if greedy.
    table: Vec<u32>,
}

impl<'a> Alignment<'a> {
    fn new(before: &'a [&'a [u8]], after: &'a [&'a [u8]]) -> Self {
        let mut alignment = Alignment {
            before,
            after,
            depths_before: depths(before),
            depths_after: depths(after),
            is_greedy: before.len().saturating_mul(after.len() + 1) > LARGEST_ALIGNMENT,
            table: Vec::new(),
        };
        if !alignment.is_greedy {
            alignment.fill_table();
        }
        alignment
    }

    fn fill_table(&mut self) {
        self.table = vec![0; (self.before.len() + 1) * (self.after.len() + 1)];
        for i in (0..self.before.len()).rev() {
            for j in (0..self.after.len()).rev() {
                let mut best = self.best(i + 1, j).max(self.best(i, j + 1));
                if self.before[i] == self.after[j] {
                    best = best.max(self.best_if_paired(i, j));
                }

                let cell = self.cell(i, j);
                self.table[cell] = best;
            }
        }
    }

    fn cell(&self, i: usize, j: usize) -> usize {
        i * (self.after.len() + 1) + j
    }

    fn best(&self, i: usize, j: usize) -> u32 {
        self.table[self.cell(i, j)]
    }

    fn best_if_paired(&self, i: usize, j: usize) -> u32 {
        self.weight(i, j) + self.best(i + 1, j + 1)
    }

    fn weight(&self, i: usize, j: usize) -> u32 {
        if is_word(self.before[i]) {
            return WORD_WEIGHT;
        }

        // The end of a statement must not pair with one inside the macro that it follows.
        if self.before[i] == b";" && self.depths_before[i] == self.depths_after[j] {
            return STATEMENT_END_WEIGHT;
        }

        // An empty pair of parentheses straight after its name is a call: matching it there keeps a
        // call's end exact.
        let follows_alike = i > 0 && j > 0 && self.before[i - 1] == self.after[j - 1];
        PUNCTUATION_WEIGHT + u32::from(follows_alike)
    }

    /// Whether the two tokens are partners.
    fn pairs(&self, i: usize, j: usize) -> bool {
        self.before[i] == self.after[j]
            && (self.is_greedy || self.best(i, j) == self.best_if_paired(i, j))
    }

    /// Whether nothing is lost if token `i` stays without a partner.
    fn skips(&self, i: usize, j: usize) -> bool {
        !self.is_greedy && self.best(i, j) == self.best(i + 1, j)
    }
}

fn is_word(token: &[u8]) -> bool {
    token
        .first()
        .is_some_and(|&first| first.is_ascii_alphanumeric() || first == b'_')
}

/// Drops the innermost uses that end before a token, but not the `kept` outermost ones.
fn leave_uses_before(token: usize, uses: &mut Vec<(usize, usize)>, kept: usize) {
    while uses.len() > kept && uses.last().is_some_and(|&(_, last)| last < token) {
        uses.pop();
    }
}

/// The last token of the use of a macro whose name is at `name`.
fn end_of_use(tokens: &[&[u8]], name: usize) -> usize {
    let has_arguments = tokens.get(name + 1).is_some_and(|next| *next == b"(");
    if !has_arguments {
        return name;
    }

    let mut depth = 0;
    for (index, &token) in tokens.iter().enumerate().skip(name + 1) {
        match token {
            b"(" => depth += 1,
            b")" => depth -= 1,
            _ => {}
        }
        if depth == 0 {
            return index;
        }
    }
    name
}

/// How many brackets are open after each token.
fn depths(tokens: &[&[u8]]) -> Vec<i32> {
    let mut depths = Vec::with_capacity(tokens.len());
    let mut depth = 0;
    for &token in tokens {
        match token {
            b"(" | b"{" => depth += 1,
            b")" | b"}" => depth -= 1,
            _ => {}
        }
        depths.push(depth);
    }
    depths
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The original text at which each `fail` of the expansion stands.
    fn places_of_fail(before: &str, after: &str) -> Vec<String> {
        let [before, after] =
            [before, after].map(|line| Vec::from_iter(line.split(' ').map(str::as_bytes)));
        let places = after
            .iter()
            .zip(align(&before, &after))
            .filter(|(token, _)| **token == b"fail");
        places
            .map(|(_, (first, last))| String::from_utf8(before[first..=last].concat()).unwrap())
            .collect()
    }

    #[test]
    fn a_token_stands_at_the_macro_that_made_it() {
        let check = |condition: &str| format!("( {{ if ( {condition} ) ; else fail ( ) ; }} ) ;");
        assert_eq!(
            places_of_fail("check ( n < MAX ) ;", &check("n < 8")),
            ["check(n<MAX)"]
        );
        assert_eq!(
            places_of_fail("check ( ODD ( n ) ) ;", &check("( ( n ) & 1 )")),
            ["check(ODD(n))"]
        );

        let both = format!("{} {}", check("a"), check("b"));
        assert_eq!(
            places_of_fail("check ( a ) ; check ( b ) ;", &both),
            ["check(a)", "check(b)"]
        );
        assert_eq!(places_of_fail("x = ONE + BAD ;", "x = 1 + fail ;"), ["BAD"]);
    }
}
