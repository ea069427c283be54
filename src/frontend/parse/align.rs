//! Aligns a preprocessed line with the original one by a heaviest common subsequence of their tokens. A token without a
//! partner was made by a macro, and stands at that macro's whole use.

/// Past this many pairs, a line's tokens are aligned greedily.
const LARGEST_ALIGNMENT: usize = 1 << 20;

/// The last token of the use of a macro whose name is at `name`.
fn end_of_use(tokens: &[&[u8]], name: usize) -> usize {
    let mut depth = 0;
    let closes = |token: &&[u8]| {
        depth += i32::from(*token == b"(") - i32::from(*token == b")");
        depth <= 0
    };
    let has_arguments = tokens.get(name + 1).is_some_and(|next| *next == b"(");
    tokens[name + 1..]
        .iter()
        .position(closes)
        .filter(|_| has_arguments)
        .map_or(name, |length| name + 1 + length)
}

/// How many brackets are open after each token.
fn depths(tokens: &[&[u8]]) -> Vec<i32> {
    let step = |depth: &mut i32, token: &&[u8]| {
        *depth +=
            i32::from(matches!(*token, b"(" | b"{")) - i32::from(matches!(*token, b")" | b"}"));
        Some(*depth)
    };
    tokens.iter().scan(0, step).collect()
}

/// For each token of `after`, the first and last token of its place in `before`, which is not empty.
/// Words and numbers weigh more than punctuation, so the parentheses that a macro adds do not displace them.
pub(super) fn align(before: &[&[u8]], after: &[&[u8]]) -> Vec<(usize, usize)> {
    if before == after {
        return (0..after.len()).map(|index| (index, index)).collect();
    }
    let width = after.len() + 1;
    let exact = before.len().saturating_mul(width) <= LARGEST_ALIGNMENT;
    let mut best = vec![0u32; if exact { (before.len() + 1) * width } else { 0 }];
    let (depth_before, depth_after) = (depths(before), depths(after));
    // An empty pair of parentheses straight after its name is a call: matching it there keeps a call's end exact.
    let weight = |i: usize, j: usize| match before[i] {
        [first, ..] if first.is_ascii_alphanumeric() || *first == b'_' => 8,
        // The end of a statement must not pair with one inside the macro that it follows.
        b";" if depth_before[i] == depth_after[j] => 5,
        _ => 2 + u32::from(i > 0 && j > 0 && before[i - 1] == after[j - 1]),
    };
    for i in (0..before.len()).rev().filter(|_| exact) {
        for j in (0..after.len()).rev() {
            let matched = if before[i] == after[j] {
                best[(i + 1) * width + j + 1] + weight(i, j)
            } else {
                0
            };
            best[i * width + j] = matched
                .max(best[(i + 1) * width + j])
                .max(best[i * width + j + 1]);
        }
    }
    // The uses of macros around the current token, from the outermost in.
    let (mut places, mut i, mut uses) = (Vec::new(), 0, Vec::<(usize, usize)>::new());
    let leave_before = |uses: &mut Vec<(usize, usize)>, token: usize, kept: usize| {
        while uses.len() > kept && uses.last().is_some_and(|&(_, last)| last < token) {
            uses.pop();
        }
    };
    while places.len() < after.len() {
        let j = places.len();
        let keeps = |next: usize, gain: u32| !exact || best[i * width + j] == best[next] + gain;
        if i < before.len() && before[i] == after[j] && keeps((i + 1) * width + j + 1, weight(i, j))
        {
            // The outermost use stays: its expansion may go on after the tokens that follow it have found partners.
            leave_before(&mut uses, i, 1);
            places.push((i, i));
            i += 1;
        } else if i < before.len() && exact && keeps((i + 1) * width + j, 0) {
            if weight(i, j) == 8 {
                leave_before(&mut uses, i, 0);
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
