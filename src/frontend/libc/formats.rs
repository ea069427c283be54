//! What a format of `printf` or `scanf` asks of its arguments.

/// The digits of the largest `double` and of the largest `long double`, with a sign and a point.
const LONGEST_DOUBLE: u64 = 311;
const LONGEST_LONG_DOUBLE: u64 = 4935;
/// The sign, the point and the exponent of a number in the form of `%e`, or all of `%a` but its precision.
const AROUND_THE_DIGITS: u64 = 24;
const DEFAULT_PRECISION: u64 = 6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Count {
    Absent,
    Given(u64),
    /// `*`: for `printf` an argument says it, and for `scanf` the value is not stored.
    Star,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Conversion {
    pub is_suppressed: bool,
    pub width: Count,
    pub precision: Count,
    /// Such as `ll`.
    pub length: String,
    pub letter: u8,
}

#[derive(Debug, Default, PartialEq)]
pub(crate) struct Format {
    pub conversions: Vec<Conversion>,
    /// The bytes that stand for themselves.
    pub plain_bytes: u64,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Direction {
    Print,
    Scan,
}

struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    fn take_while(&mut self, test: impl Fn(&u8) -> bool) -> &'a [u8] {
        let (taken, rest) = self
            .0
            .split_at(self.0.iter().take_while(|byte| test(byte)).count());
        self.0 = rest;
        taken
    }

    fn skip(&mut self, byte: u8) -> bool {
        let rest = self.0.strip_prefix(&[byte]);
        self.0 = rest.unwrap_or(self.0);
        rest.is_some()
    }

    fn count(&mut self) -> Option<Count> {
        if self.skip(b'*') {
            return Some(Count::Star);
        }
        match self.take_while(u8::is_ascii_digit) {
            [] => Some(Count::Absent),
            digits => String::from_utf8_lossy(digits)
                .parse::<u32>()
                .ok()
                .map(|count| Count::Given(count.into())),
        }
    }

    /// What follows a `%`.
    fn conversion(&mut self, direction: Direction) -> Option<Conversion> {
        let is_suppressed = direction == Direction::Scan && self.skip(b'*');
        if direction == Direction::Print {
            self.take_while(|byte| b"-+ #0".contains(byte));
        }

        let width = self.count()?;
        let precision = match self.skip(b'.').then(|| self.count()) {
            None => Count::Absent,
            Some(Some(Count::Absent)) => Count::Given(0),
            Some(given) => given?,
        };
        let length =
            String::from_utf8_lossy(self.take_while(|byte| b"hljztLq".contains(byte))).into();

        let (&letter, rest) = self.0.split_first()?;
        self.0 = rest;
        if letter == b'[' && direction == Direction::Scan {
            self.skip(b'^');
            self.skip(b']');
            self.take_while(|byte| *byte != b']');
            self.skip(b']').then_some(())?;
        } else if !b"diuoxXcsnpfFeEgGaA".contains(&letter) {
            return None;
        }
        Some(Conversion {
            is_suppressed,
            width,
            precision,
            length,
            letter,
        })
    }
}

impl Format {
    /// `None` for a format that is malformed, numbers its arguments or has an extension.
    pub fn parse(text: &[u8], direction: Direction) -> Option<Format> {
        let mut reader = Reader(text);
        let mut format = Format::default();
        loop {
            format.plain_bytes += reader.take_while(|byte| *byte != b'%').len() as u64;
            if !reader.skip(b'%') {
                return Some(format);
            }

            // `%m` prints the message for `errno`, which is shorter than this.
            const LONGEST_MESSAGE: u64 = 64;
            if reader.skip(b'%') {
                format.plain_bytes += 1;
            } else if direction == Direction::Print && reader.skip(b'm') {
                format.plain_bytes += LONGEST_MESSAGE;
            } else {
                format.conversions.push(reader.conversion(direction)?);
            }
        }
    }
}

impl Conversion {
    /// The arguments before the one that it converts.
    pub fn counts_taken(&self) -> usize {
        [self.width, self.precision]
            .into_iter()
            .filter(|count| *count == Count::Star)
            .count()
    }

    /// The most bytes that it prints. `text_length` is that of a string that is known.
    pub fn longest_output(&self, text_length: Option<u64>) -> Option<u64> {
        let given = |count: Count| match count {
            Count::Absent => Some(None),
            Count::Given(number) => Some(Some(number)),
            Count::Star => None,
        };
        let width = given(self.width)?.unwrap_or(0);
        let precision = given(self.precision)?;

        let bits = match self.length.as_str() {
            "hh" => 8,
            "h" => 16,
            "" => 32,
            _ => 64,
        };
        let with_prefix = |digits: u64, prefix: u64| digits.max(precision.unwrap_or(0)) + prefix;
        let decimal_digits = u64::from((u64::MAX >> (64 - bits)).ilog10()) + 1;
        let fraction = precision.unwrap_or(DEFAULT_PRECISION);

        let longest = match self.letter {
            b'n' => return Some(0),
            b'c' | b's' if !self.length.is_empty() => return None,
            b'c' => 1,
            b's' => [precision, text_length].into_iter().flatten().min()?,
            b'd' | b'i' => with_prefix(decimal_digits, 1),
            b'u' => with_prefix(decimal_digits, 0),
            b'o' => with_prefix(bits / 3 + 1, 1),
            b'x' | b'X' => with_prefix(bits / 4, 2),
            b'p' => with_prefix(16, 3),
            b'f' | b'F' if self.length == "L" => LONGEST_LONG_DOUBLE + fraction,
            b'f' | b'F' => LONGEST_DOUBLE + fraction,
            _ => AROUND_THE_DIGITS + fraction,
        };
        Some(longest.max(width))
    }
}

/// Whether a text holds `%n`, the conversion with which `printf` writes.
pub(crate) fn has_writing_conversion(units: &[u32]) -> bool {
    let text: String = units.iter().map(|&unit| char::from(unit as u8)).collect();
    let is_modifier = |character: char| character.is_ascii_digit() || "$hljzt".contains(character);
    let writes = |conversion: &str| conversion.trim_start_matches(is_modifier).starts_with('n');
    text.replace("%%", "").split('%').skip(1).any(writes)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn longest(text: &str) -> Option<u64> {
        let format = Format::parse(text.as_bytes(), Direction::Print)?;
        let converted: Option<u64> = format
            .conversions
            .iter()
            .map(|conversion| conversion.longest_output(None))
            .sum();
        Some(format.plain_bytes + converted?)
    }

    #[test]
    fn no_output_is_longer_than_its_bound() {
        assert_eq!(
            longest("id%d"),
            Some(format!("id{}", i32::MIN).len() as u64)
        );
        assert_eq!(
            longest("%llu%%"),
            Some(format!("{}%", u64::MAX).len() as u64)
        );
        assert_eq!(
            longest("%.2f"),
            Some(format!("{:.2}", f64::MIN).len() as u64)
        );
        assert_eq!(longest("%-20.3s|%c"), Some(22));
    }

    #[test]
    fn some_formats_have_no_bound() {
        for text in ["%s", "%*d", "%ls", "%1$d", "%", "%'d"] {
            assert_eq!(longest(text), None, "{text}");
        }
    }

    #[test]
    fn a_set_may_hold_any_character() {
        let format = Format::parse(b"%*[^]%d] %3[a-z]", Direction::Scan).unwrap();
        let summary = |conversion: &Conversion| (conversion.is_suppressed, conversion.width);
        let found: Vec<_> = format.conversions.iter().map(summary).collect();
        assert_eq!(found, [(true, Count::Absent), (false, Count::Given(3))]);
    }
}
