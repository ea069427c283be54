//! Compiled execution against the interpreter: whenever a run stops, all that a caller can see of
//! the two machines must be the same.

use super::generate_pointers::{self, PRELUDE, Style};
use super::{DECLARATIONS, generate};
use crate::budget::{self, Budget, cost};
use crate::execute::{Code, Coverage, Driver, Machine, Outcome};
use crate::frontend::Source;
use crate::ir::machine::Bits;
use crate::ir::{Program, SiteId, VarId};
use crate::model;
use crate::schedule::Compiling;
use crate::task::{Check, DataModel, Task};
use fastrand::Rng;
use std::fs;
use std::path::Path;

const MOST_STEPS: u64 = 20_000;
const MOST_READS: usize = 300;

/// How a program is lowered and run.
#[derive(Clone, Copy, Debug)]
struct Setting {
    data_model: DataModel,
    checks_all: bool,
    wraps: bool,
    has_coverage: bool,
}

const PLAIN: Setting = Setting {
    data_model: DataModel::Lp64,
    checks_all: false,
    wraps: false,
    has_coverage: false,
};
const SEARCH: Setting = Setting {
    checks_all: true,
    has_coverage: true,
    ..PLAIN
};
const PROOF: Setting = Setting {
    data_model: DataModel::Ilp32,
    wraps: true,
    ..PLAIN
};
const SETTINGS: [Setting; 3] = [PLAIN, SEARCH, PROOF];

fn lower_file(path: &Path, setting: Setting) -> Option<Program> {
    let mut task = Task::open(path).ok()?;
    task.data_model = setting.data_model;
    if setting.checks_all {
        for &check in Check::ALL {
            task.property = task.property.with(check);
        }
    }

    let source = Source::read(&task, &Budget::ample()).ok()?;
    let mut program = source.lower(&Budget::ample()).ok()?;
    model::drop_unread_havocs(&mut program);
    Some(program)
}

fn lower(source: &str, setting: Setting) -> Program {
    let file = tempfile::Builder::new().suffix(".c").tempfile().unwrap();
    fs::write(&file, format!("{DECLARATIONS}{source}")).unwrap();
    lower_file(file.path(), setting).expect(source)
}

struct Dice<'a> {
    program: &'a Program,
    random: Rng,
    reads: Vec<(SiteId, Bits)>,
    coverage: Option<Coverage>,
}

impl Driver for Dice<'_> {
    fn input(&mut self, site: SiteId) -> Option<Bits> {
        let ty = self.program.sites[site].ty;
        let value = match self.random.u8(..4) {
            0 => ty.of_number(self.random.i128(-2..70)),
            1 => self.random.u128(..) & ty.mask(),
            _ => ty.of_number(generate::operand(&mut self.random).into()),
        };
        self.reads.push((site, value));
        (self.reads.len() <= MOST_READS).then_some(value)
    }

    fn coverage(&mut self) -> Option<&mut Coverage> {
        self.coverage.as_mut()
    }

    fn undecided(&mut self) -> Option<bool> {
        (self.random.u8(..8) > 0).then(|| self.random.bool())
    }
}

struct Side<'a> {
    machine: Machine<'a>,
    dice: Dice<'a>,
}

impl<'a> Side<'a> {
    fn new(program: &'a Program, code: &'a Code, setting: Setting, policy: Compiling) -> Self {
        let mut machine = Machine::with_policy(code, program.pointer, policy);
        machine.wraps = setting.wraps;
        let dice = Dice {
            program,
            random: Rng::with_seed(0),
            reads: Vec::new(),
            coverage: setting
                .has_coverage
                .then(|| Coverage::new(code.branches.len())),
        };
        Side { machine, dice }
    }

    fn reset(&mut self) {
        self.machine.reset();
        self.dice.reads.clear();
        if let Some(coverage) = &mut self.dice.coverage {
            coverage.reset();
        }
    }

    fn resume(&mut self, fuel: u64) -> Outcome {
        self.machine.resume(&mut self.dice, fuel)
    }

    fn describe(&self) -> String {
        let machine = &self.machine;
        let calls: Vec<_> = machine.call_stack().collect();
        let memory = (machine.diagnosis(), machine.reused_memory());
        let uninitialised = machine.uninitialised_value();
        format!(
            "{} steps in {calls:?}, {memory:?}, {uninitialised:?}",
            machine.steps
        )
    }

    fn assert_agrees_with(&self, other: &Side, name: &str) {
        assert_eq!(self.describe(), other.describe(), "{name}");
        assert_eq!(self.dice.reads, other.dice.reads, "{name}");
        for var in (0..self.dice.program.vars.len()).map(VarId::at) {
            let value = self.machine.value_of(var);
            assert_eq!(value, other.machine.value_of(var), "{var:?} in {name}");
        }

        if let (Some(own), Some(other)) = (&self.dice.coverage, &other.dice.coverage) {
            assert_eq!(own.touched(), other.touched(), "{name}");
            for branch in own.touched().iter().map(|&number| number as usize) {
                assert_eq!(own.seen(branch), other.seen(branch), "{name}");
            }
        }
    }
}

/// The steps of some runs, and how many of them compiled code has made.
#[derive(Debug, Default)]
struct Tally {
    steps: u64,
    compiled: u64,
}

impl Tally {
    fn compare(&mut self, program: &Program, setting: Setting, runs: usize, name: &str) {
        let name = format!("{name} with {setting:?}");
        let code = Code::new(program);
        let mut interpreted = Side::new(program, &code, setting, Compiling::NEVER);
        let mut compiled = Side::new(program, &code, setting, Compiling::AT_ONCE);

        let mut random = Rng::with_seed(1);
        for _ in 0..runs {
            interpreted.reset();
            compiled.reset();

            let mut outcome = Outcome::Paused;
            while outcome == Outcome::Paused && compiled.machine.steps < MOST_STEPS {
                let most_fuel = [30, 1000, MOST_STEPS][random.usize(..3)];
                let fuel = random.u64(..most_fuel);
                outcome = interpreted.resume(fuel);
                assert_eq!(outcome, compiled.resume(fuel), "{name}");
                interpreted.assert_agrees_with(&compiled, &name);
            }
            self.steps += compiled.machine.steps;
        }

        assert_eq!(interpreted.machine.compiled_steps(), 0);
        self.compiled += compiled.machine.compiled_steps();
    }

    /// Agreement means nothing if the interpreter has done the work on both sides.
    fn assert_mostly_compiled(&self) {
        assert!(2 * self.compiled > self.steps, "{self:?}");
    }
}

fn compare_in_all_settings(source: &str, runs: usize) {
    let mut tally = Tally::default();
    for setting in SETTINGS {
        tally.compare(&lower(source, setting), setting, runs, source);
    }
    tally.assert_mostly_compiled();
}

#[test]
fn generated_arithmetic_agrees() {
    let mut random = Rng::with_seed(2);
    for _ in 0..12 {
        let functions =
            ["f", "g", "h"].map(|name| generate::arithmetic_function(&mut random, name));
        let main = "#define NEXT __VERIFIER_nondet_ulonglong()
            int main(void) {
              for (;;) {
                unsigned long long x = NEXT, y = NEXT, z = NEXT;
                (x % 3 == 0 ? f : x % 3 == 1 ? g : h)(x, y, z);
              }
            }";
        compare_in_all_settings(&(functions.concat() + main), 60);
    }
}

#[test]
fn generated_loops_agree() {
    let mut random = Rng::with_seed(3);
    for _ in 0..12 {
        let source = generate::counting_program(&mut random).replace("_int()", "_int() % 50");
        compare_in_all_settings(&source, 30);
    }
}

#[test]
fn generated_pointers_agree() {
    let mut random = Rng::with_seed(4);
    for _ in 0..12 {
        let main = generate_pointers::function(&mut random, Style::RICH, "main");
        let source = format!("#define OVERRUN local[32 + a % 2]\n{PRELUDE}{main}");
        compare_in_all_settings(&source, 30);
    }
}

/// A loop in which the input picks one of these statements, on two operands of a type.
fn menu(ty: &str, statements: &[String]) -> String {
    let cases = statements.iter().enumerate();
    let cases: String = cases
        .map(|(n, statement)| format!("case {n}: {statement}; break;\n"))
        .collect();
    format!(
        "typedef {ty} T;
        float __VERIFIER_nondet_float(void); double __VERIFIER_nondet_double(void);
        static T next(void) {{
          if ((T)0.5 == 0) return __VERIFIER_nondet_ulonglong();
          return sizeof(T) == 4 ? __VERIFIER_nondet_float() : __VERIFIER_nondet_double();
        }}
        T r, cell[2]; long long n; double d; float f;
        int main(void) {{
          for (;;) {{
            T a = next(), b = next();
            switch (__VERIFIER_nondet_uint() % {count}) {{ {cases} }}
          }}
        }}",
        count = statements.len()
    )
}

#[test]
fn every_operator_agrees_on_every_type() {
    let common = ["+", "-", "*", "/", "<", "<=", "==", "!="];
    let integral = ["%", "&", "|", "^", "<<", ">>"];
    let types = [
        "signed char",
        "unsigned short",
        "int",
        "unsigned",
        "long long",
        "unsigned long long",
        "__int128",
        "float",
        "double",
        "long double",
    ];

    let mut tally = Tally::default();
    for ty in types {
        let is_float = ty.contains("float") || ty.contains("double");
        let mut statements = Vec::from(
            [
                "n = a",
                "d = a",
                "f = a",
                "r = -a",
                "r = !a",
                "cell[1] = a, r = cell[1]",
            ]
            .map(String::from),
        );
        for operator in common.iter().chain(integral.iter().filter(|_| !is_float)) {
            statements.push(format!("r = a {operator} b"));
            statements.push(format!("if (a {operator} 7) r = 8 {operator} b"));
        }

        for setting in [
            PLAIN,
            SEARCH,
            Setting {
                wraps: true,
                ..PLAIN
            },
        ] {
            let source = menu(ty, &statements);
            tally.compare(&lower(&source, setting), setting, 300, ty);
        }
    }
    tally.assert_mostly_compiled();
}

#[test]
fn memory_and_indeterminate_values_agree() {
    let statements = [
        "p = malloc(a % 200)",
        "p = calloc(a % 9, 40)",
        "p = realloc(p, a % 90), q = p",
        "if (p != big && p != text) free(p), p = big",
        "p = big + a % 700",
        "if (b % 8 == 0) p = text",
        "q = p + a % 5",
        "if (b % 8 == 0) q = p - a % 50",
        "p[a % 4] = b",
        "r = p[a % 4]",
        "r = *q",
        "if (p[a % 4] > 3) n++",
        "memcpy(big + a % 500, p, b % 9)",
        "memset(big + a % 300, b, b % 400)",
        "*(long long *)(big + 216 + a % 2 * 4) += b % 9 + 0x100000001",
        "n = *(long long *)(big + a % 40 * 8) ^ *(long long *)(big + 220)",
        "{ struct bits s; s.low = a; s.high = b; r = s.low + s.high; }",
        "{ struct bits s, t; s.low = a; t = s; r = b % 8 ? t.low : t.high; }",
        "{ T x; if (a % 8) x = b; r = same(x); }",
        "{ T x; for (int i = 0; i < 9; i++) if (i == a % 10) x = i; n = x; }",
        "if (r > 2) n++",
        "{ char *w; { char own[4] = {1}; w = own; r = *w; } if (b % 8 == 0) r = *w; }",
        "{ T x, y; if (a % 2) x = b; y = x; p[0] = y; cell[a % 2] = y; }",
        "{ T x = cell[b % 2], y = x; if (a % 8 == 0 && y) n++; }",
        "{ struct bits s = {1, 2}; undefined(&s); cell[0] = s.low; }",
        "r = depth(a % 6)",
        "{ char row[a % 40 + 1]; row[0] = b; r = row[b % 8 == 0]; }",
        "{ char own[4] = {1}; if (b % 8 == 0) q = own; }",
    ];
    let declarations = "#include <stdlib.h>
        #include <string.h>
        void undefined(void *);
        struct bits { int low : 5; unsigned high : 9; };
        char big[1000] = {1, 2, 3}, *const text = \"constant\", *p = big, *q = big;
        static unsigned same(unsigned x) { return x; }
        static unsigned depth(unsigned k) {
          unsigned late, kept[2] = {k, k};
          if (k != 4) late = k;
          return k ? depth(k - 1) + late + kept[1] : 0;
        }\n";
    let source = declarations.to_string() + &menu("unsigned", &statements.map(String::from));
    compare_in_all_settings(&source, 1000);
}

#[test]
fn the_regression_programs_agree() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/programs");
    let groups = fs::read_dir(root).unwrap().flatten();
    let files = groups
        .filter_map(|group| fs::read_dir(group.path()).ok())
        .flatten();
    let mut paths: Vec<_> = files.map(|file| file.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "c"));
    paths.sort();

    let mut tally = Tally::default();
    for (path, &setting) in paths.iter().zip(SETTINGS.iter().cycle()) {
        if let Some(program) = lower_file(path, setting) {
            tally.compare(&program, setting, 6, &path.to_string_lossy());
        }
    }
    tally.assert_mostly_compiled();
}

#[test]
fn masks_and_shifts_of_partly_indeterminate_words_agree() {
    let statements = [
        "u.s.low = a",
        "u.s.high = b",
        "r = u.whole << (a & 7)",
        "r = u.whole >> (a & 7)",
        "r = u.whole & a",
        "r = b | u.whole",
        "r = u.whole ^ r",
        "r = r ^ b",
        "n = (signed char)(r >> 2)",
        "cell[0] = (r & a) | 3",
        "n = cell[0] >> 4",
        "n = (r & 1) + 1",
        "{ union unit fresh; u = fresh; }",
        "if (a % 4 == 0) undefined(&u)",
        "if (r >> (a & 7) & 1) r = 0",
        "if (n >> (a & 63) & 1) n = 0",
    ];

    let mut tally = Tally::default();
    for ty in ["signed char", "int", "unsigned", "long long"] {
        let declarations = format!(
            "union unit {{ struct {{ int low : 3; unsigned high : 2; }} s; {ty} whole; }} u;
            void undefined(void *);\n"
        );
        let source = declarations + &menu(ty, &statements.map(String::from));
        for setting in SETTINGS {
            tally.compare(&lower(&source, setting), setting, 300, ty);
        }
    }
    tally.assert_mostly_compiled();
}

#[test]
fn bit_fields_beside_indeterminate_bits_stay_compiled() {
    let source = "int main(void) {
          struct { unsigned low : 3, high : 9; } counter;
          counter.low = counter.high = 0;
          for (;;) if (++counter.low == 0) counter.high += 1;
        }";

    for setting in SETTINGS {
        let mut tally = Tally::default();
        tally.compare(&lower(source, setting), setting, 1, source);
        assert!(10 * tally.compiled > 9 * tally.steps, "{tally:?}");
    }
}

const LONG_LOOP: &str = "int main(void) {
      int sum = 2000000000;
      for (int i = 0; i < 1000000; i++) sum += 200;
      reach_error();
    }";

#[test]
fn only_a_long_run_is_compiled_and_it_costs_less() {
    let program = lower(LONG_LOOP, PLAIN);
    let code = Code::new(&program);
    let mut side = Side::new(&program, &code, PLAIN, Compiling::WHEN_HOT);

    assert_eq!(side.resume(MOST_STEPS), Outcome::Paused);
    assert_eq!(side.machine.compiled_steps(), 0);

    assert!(matches!(side.resume(u64::MAX), Outcome::Undefined(..)));
    assert!(side.machine.compiled_steps() > side.machine.steps / 2);
    assert!(budget::spent() < cost::STEP * side.machine.steps / 2);
}

#[test]
fn compiled_code_follows_a_change_of_mode() {
    let program = lower(LONG_LOOP, PLAIN);
    let code = Code::new(&program);
    let mut side = Side::new(&program, &code, PLAIN, Compiling::AT_ONCE);

    for wraps in [true, false, true] {
        side.machine.wraps = wraps;
        side.reset();
        assert_eq!(matches!(side.resume(u64::MAX), Outcome::Error(_)), wraps);
    }
}
