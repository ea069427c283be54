//! Random C from a seed.

use fastrand::Rng;

const TYPES: [&str; 11] = [
    "_Bool",
    "signed char",
    "unsigned char",
    "short",
    "unsigned short",
    "int",
    "unsigned",
    "long",
    "unsigned long",
    "long long",
    "unsigned long long",
];
const OPERATORS: [&str; 16] = [
    "+", "-", "*", "/", "%", "&", "|", "^", "<", "<=", "==", "!=", ">", ">=", "&&", "||",
];
const CONSTANTS: [&str; 10] = [
    "1",
    "3",
    "-1",
    "7u",
    "255",
    "'a'",
    "0x80000000",
    "2147483648",
    "-5L",
    "65536UL",
];

fn pick<'a>(random: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[random.usize(..choices.len())]
}

fn leaf(random: &mut Rng) -> &'static str {
    if random.u8(..4) == 0 {
        pick(random, &CONSTANTS)
    } else {
        pick(random, &["a", "b", "c", "t[c & 3]"])
    }
}

fn expression(random: &mut Rng, depth: usize) -> String {
    if depth == 0 {
        return leaf(random).into();
    }

    let right_depth = random.usize(..depth);
    let left = expression(random, depth - 1);
    let right = expression(random, right_depth);
    match random.u8(..10) {
        0 => format!("({})({left})", pick(random, &TYPES)),
        1 => format!("{}({left})", pick(random, &["-", "~", "!"])),
        2 => format!("({left} ? {right} : {})", leaf(random)),
        3 => format!("(({left}) >> ({right} & 15))"),
        4 => format!("((unsigned long)({left}) << ({right} & 15))"),
        _ => format!("({left} {} {right})", pick(random, &OPERATORS)),
    }
}

/// A function of three `unsigned long long` that mixes all integer types and operators, an array, a
/// branch and a loop.
pub(super) fn arithmetic_function(random: &mut Rng, name: &str) -> String {
    let [a, b, c, t] = [(); 4].map(|()| pick(random, &TYPES));
    let [first, test, second, third, result] =
        [2, 2, 2, 1, 3].map(|depth| expression(random, depth));
    let assignment = pick(random, &["=", "+=", "-=", "^=", "*="]);
    format!(
        "unsigned long long {name}(unsigned long long x, unsigned long long y, \
          unsigned long long z) {{
          {a} a = x; {b} b = y; {c} c = z; {t} t[4] = {{1, y, 3}};
          a {assignment} {first};
          for (int i = 0; i < (int)(z & 3); i++) \
            if ({test}) b {assignment} {second}; else t[i] = {third};
          return {result};
        }}\n"
    )
}

/// Small numbers, the ends of the types' ranges, and anything else.
pub(super) fn operand(random: &mut Rng) -> u64 {
    let any = random.u64(..);
    let bases = [0, 0, 1 << 7, 1 << 15, 1 << 31, 1 << 32, 1 << 63, any];
    let base = bases[random.usize(..bases.len())];
    base.wrapping_add_signed(random.i64(-3..4))
}

fn affine(random: &mut Rng) -> String {
    let linear = pick(random, &["x", "y", "n", "x + y", "2 * n", "y - x", "0"]);
    let constant = random.i8(-4..5);
    format!("{linear} + {constant}")
}

fn comparison(random: &mut Rng) -> String {
    let left = pick(random, &["x", "y"]);
    let operator = pick(random, &["<", "<=", ">", "==", "!="]);
    let right = affine(random);
    format!("{left} {operator} {right}")
}

/// A program with two inputs and a loop of affine steps, which may end, fail, or do neither.
pub(super) fn counting_program(random: &mut Rng) -> String {
    let inner = comparison(random);
    let last = comparison(random);
    let early = pick(
        random,
        &[
            "",
            "",
            "if (y == 9) return 0;",
            "if (y == 7) reach_error();",
        ],
    );
    let step = random.u8(1..4);
    let gain = random.u8(..4);
    let loss = random.u8(..3);
    let below = pick(random, &["<", "<=", "<", "!="]);

    format!(
        "int main(void) {{
          int n = __VERIFIER_nondet_int(), y = __VERIFIER_nondet_int(), x = 0;
          if (n < -50 || n > 50 || y < -50 || y > 50) return 0;
          while (x {below} n) {{ x += {step}; \
            if ({inner}) y += {gain}; else y -= {loss}; {early} }}
          if ({last}) reach_error();
        }}"
    )
}
