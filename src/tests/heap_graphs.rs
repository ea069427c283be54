//! Proofs by memory graphs: the checker refuses spoiled ones, there is none for a generated program
//! that the interpreter can make fail, and numbers and bytes cover their concrete counterparts.

use super::DECLARATIONS;
use crate::budget::{Budget, Effort};
use crate::check::{self, Subject};
use crate::engine::prove::shapes::Shapes;
use crate::evidence::{HeapInvariants, Proof};
use crate::execute::{Driver, Machine, Outcome};
use crate::frontend::Source;
use crate::ir::machine::{BinOp, Bits, Fault, Ty};
use crate::ir::{
    Block, BlockId, Exit, Expr, Program, SiteId, Span, Step, Stmt, Unknown, Var, VarId,
};
use crate::model::heaps::{
    Executor, Graph, Node, Number, Ranges, Segment, ShapeSet, State, Target, Value,
};
use crate::task::{Property, Task};
use fastrand::Rng;
use std::sync::Arc;

const SEARCH_EFFORT: Effort = Effort::millis(15);
const GENERATED_PROGRAMS: u64 = 80;
const RUNS_PER_PROGRAM: usize = 300;
const FUEL: u64 = 20_000;

const PRELUDE: &str = "void *malloc(unsigned long); void free(void *);
#define ANY __VERIFIER_nondet_int()
#define CHECK(holds) if (!(holds)) *(volatile int *)0 = 0
struct node { int data; struct node *next, *prev; int *extra; };
";

fn subject(code: &str) -> Subject {
    let file = tempfile::Builder::new().suffix(".c").tempfile().unwrap();
    std::fs::write(&file, format!("{DECLARATIONS}{PRELUDE}{code}")).unwrap();
    let task = Task {
        property: Property::load("valid-memsafety").unwrap(),
        ..Task::open(&file).unwrap()
    };

    let source = Source::read(&task, &Budget::ample()).unwrap();
    let program = source.lower(&Budget::ample()).unwrap();
    Subject::new(source.into(), program, None)
}

fn proofs(subject: &Subject) -> Vec<HeapInvariants> {
    Shapes::new(&subject.models.program).proofs(SEARCH_EFFORT)
}

fn is_accepted(subject: &Subject, graphs: &HeapInvariants) -> bool {
    check::safety(subject, &Proof::Heaps(graphs.clone()), &Budget::ample()).is_ok()
}

const BUILT_AND_FREED: &str = "int main(void) {
  struct node *list = 0;
  while (ANY) {
    struct node *new = malloc(sizeof *new);
    new->data = 1 + !ANY;
    new->extra = malloc(sizeof(int));
    new->prev = 0;
    new->next = list;
    if (list) list->prev = new;
    list = new;
  }
  while (list) {
    struct node *next = list->next;
    CHECK(list->data > 0);
    CHECK(!next || next->prev == list);
    free(list->extra);
    free(list);
    list = next;
  }
}";

fn with_each_segment(graphs: &HeapInvariants, spoil: fn(&mut Segment)) -> HeapInvariants {
    let mut spoiled = graphs.clone();
    for node in spoiled
        .states
        .iter_mut()
        .flat_map(|(state, _)| &mut state.graph.nodes)
    {
        if let Node::Segment(segment) = node {
            spoil(segment);
        }
    }
    spoiled
}

fn each_shape(segment: &mut Segment, spoil: fn(&mut Graph)) {
    Arc::make_mut(&mut segment.shapes)
        .iter_mut()
        .for_each(spoil);
}

fn set_field(shape: &mut Graph, offset: u64, ty: Ty, value: Value) {
    if let Node::Region(element) = &mut shape.nodes[0] {
        element.cells.write(offset, ty, value);
    }
}

#[test]
fn a_spoiled_segment_is_refused() {
    let subject = subject(BUILT_AND_FREED);
    let graphs = proofs(&subject).remove(0);
    assert!(is_accepted(&subject, &graphs));

    type Spoiler = fn(&mut Segment);
    let spoilers: [(&str, Spoiler); 14] = [
        ("a fixed length", |segment| {
            segment.length = Number::constant(2)
        }),
        ("an unknown end", |segment| segment.after = Value::Unknown),
        ("an unknown start", |segment| {
            segment.before = Value::Unknown
        }),
        ("another link", |segment| segment.links.next.offset = 8),
        ("no first element", |segment| {
            segment.order.first = ShapeSet::NONE
        }),
        ("no last element", |segment| {
            segment.order.last = ShapeSet::NONE
        }),
        ("no second element", |segment| {
            segment.order.next[0] = ShapeSet::NONE
        }),
        ("no shape", |segment| segment.shapes = Arc::default()),
        ("a node that is not there", |segment| {
            segment.shared.push(Target::Node(99))
        }),
        ("no links back", |segment| {
            segment.links.previous = None;
            segment.before = Value::Unknown;
        }),
        ("data that are too narrow", |segment| {
            each_shape(segment, |shape| {
                set_field(shape, 0, Ty::I32, Value::constant(1))
            });
        }),
        ("data that are too wide", |segment| {
            each_shape(segment, |shape| {
                let data = Value::Number(shape.fresh(Ranges::new(0, 2)));
                set_field(shape, 0, Ty::I32, data);
            });
        }),
        ("an owned block that is left out", |segment| {
            each_shape(segment, |shape| {
                set_field(shape, 24, Ty::U64, Value::constant(0));
                shape.nodes.truncate(1);
            });
        }),
        ("an owned block too many", |segment| {
            each_shape(segment, |shape| shape.nodes.push(shape.nodes[1].clone()));
        }),
    ];
    for (name, spoil) in spoilers {
        let spoiled = with_each_segment(&graphs, spoil);
        assert_ne!(spoiled, graphs, "{name}");
        assert!(!is_accepted(&subject, &spoiled), "{name}");
    }
}

#[test]
fn a_proof_needs_each_loop_and_the_longest_lists() {
    let subject = subject(BUILT_AND_FREED);
    let proof = proofs(&subject).remove(0);
    let without = |is_dropped: &dyn Fn(&State) -> bool| {
        let mut spoiled = proof.clone();
        let all_but_those = (0..proof.states.len()).filter(|&at| !is_dropped(&proof.states[at].0));
        spoiled.initial = all_but_those.collect();
        for (_, successors) in &mut spoiled.states {
            successors.clone_from(&spoiled.initial);
        }
        spoiled
    };

    assert!(is_accepted(&subject, &without(&|_| false)));
    for (State { point, .. }, _) in &proof.states {
        let is_long = |state: &State| {
            state
                .graph
                .nodes
                .iter()
                .any(|node| node.as_segment().is_some())
        };
        assert!(!is_accepted(
            &subject,
            &without(&|state| state.point == *point)
        ));
        assert!(!is_accepted(
            &subject,
            &without(&|state| state.point == *point && is_long(state))
        ));
    }

    let mut dangling = proof.clone();
    dangling.initial = vec![proof.states.len()];
    assert!(!is_accepted(&subject, &dangling));
}

#[test]
fn a_proof_is_refused_for_a_faulty_twin() {
    let graphs = proofs(&subject(BUILT_AND_FREED)).remove(0);
    for (right, wrong) in [
        ("1 + !ANY", "1 - !ANY"),
        ("list->prev = new", "list->prev = list"),
        ("new->next = list", "new->next = new"),
        ("free(list->extra)", "free(list->prev)"),
    ] {
        let twin = subject(&BUILT_AND_FREED.replace(right, wrong));
        assert!(!is_accepted(&twin, &graphs), "{wrong}");
    }
}

/// Each keeps a doubly linked list `a` of `n` nodes. A `|` ends a part that may be left out.
const OPERATIONS: &[&str] = &[
    "while (n < 40 && ANY) { p = make(1); | p->next = a; | if (a) a->prev = p; | a = p; | n++; | }",
    "if (a) { for (p = a; p->next; p = p->next); while (n < 40 && ANY) { q = make(2); |
       p->next = q; | q->prev = p; | p = q; | n++; | } }",
    "for (p = a; p && ANY; p = p->next); if (p) { q = make(3); | q->next = p->next; |
       q->prev = p; | if (p->next) p->next->prev = q; | p->next = q; | n++; | }",
    "for (p = a; p && ANY; p = p->next); if (p) { | if (p->prev) p->prev->next = p->next; |
       if (!p->prev) a = p->next; | if (p->next) p->next->prev = p->prev; | drop(p); | n--; | }",
    "for (q = 0; a; ) { p = a; | a = a->next; | p->next = q; | p->prev = a; | q = p; | } a = q;",
    "while (a && ANY) { p = a->next; | drop(a); | a = p; | if (a) a->prev = 0; | n--; | }",
    "for (p = a; p; p = p->next) { | CHECK(p->data >= 1 && p->data <= 3); | }",
    "while (n < 40 && ANY) { p = make(3); | q = make(1); | p->next = q; | q->prev = p; |
       q->next = a; | if (a) a->prev = q; | a = p; | n += 2; | }",
    "for (p = a; p; p = p->next) { | if (ANY) p->data = 2; | }",
    "if (a) { for (p = a; p->next; p = p->next); for (; p->prev; p = p->prev); CHECK(p == a); }",
    "for (p = a; p; p = p->next) { | if (ANY) { free(p->extra); | p->extra = 0; | } }",
    "if (a) { for (p = a; p->next; p = p->next); | p->next = a; |
       for (q = a->next; q != a; q = q->next) CHECK(q->data); | p->next = 0; | }",
];

/// Most of these fail only for some lengths, or some data.
const DOUBTFUL: &[&str] = &[
    "CHECK(!a || !a->next || !a->next->next || !a->next->next->next);",
    "if (n > 3) CHECK(a->next->next->next->next);",
    "if (n > 2) CHECK(a->next->next);",
    "for (p = a; p && p->next; p = p->next) CHECK(p->data <= p->next->data);",
    "for (p = a; p && p->next; p = p->next) CHECK(p->data == p->next->data);",
    "for (p = a; p && p->next; p = p->next) CHECK(!p->extra == !p->next->extra);",
    "for (p = a; p; p = p->next->next);",
    "for (p = a; p; p = p->next) if (p->data == 3) CHECK(p->next->data == 1);",
    "for (p = a; p; p = p->next) if (p->data == 2) CHECK(p->prev->data != 3);",
    "for (p = a; p; p = p->next) CHECK(p->data != 3);",
    "CHECK(n != 5);",
];

const ENDINGS: &[&str] = &[
    "while (a) { p = a->next; | drop(a); | a = p; | }",
    "for (; n > 0; n--) { p = a->next; | drop(a); | a = p; | }",
    "if (a) { while (a->next) a = a->next; | while (a) { p = a->prev; | drop(a); | a = p; | } }",
];

const HELPERS: &str = "static struct node *make(int data) {
  struct node *new = malloc(sizeof *new);
  new->data = data;
  new->next = new->prev = 0;
  new->extra = HAS_EXTRA ? malloc(sizeof(int)) : 0;
  return new;
}
static void drop(struct node *old) { free(old->extra); free(old); }
";

/// Changes one part that is a statement of its own.
fn mutate(parts: &mut [String], rng: &mut Rng) {
    const SWAPS: [(&str, &str); 5] = [
        ("next", "prev"),
        ("prev", "next"),
        ("= p", "= q"),
        ("= a", "= 0"),
        ("= q", "= p"),
    ];
    let is_plain = |part: &&mut String| part.contains(';') && !part.contains(['{', '}']);
    let plain: Vec<&mut String> = parts.iter_mut().filter(is_plain).collect();
    if let Some(part) = rng.choice(plain) {
        let (old, new) = SWAPS[rng.usize(..SWAPS.len())];
        *part = if part.contains(old) {
            part.replacen(old, new, 1)
        } else {
            String::new()
        };
    }
}

fn generate(rng: &mut Rng) -> String {
    let mut pieces = vec![OPERATIONS[0]];
    for _ in 0..rng.usize(1..4) {
        pieces.extend(rng.choice(OPERATIONS));
    }
    if rng.u8(..3) == 0 {
        pieces.extend(rng.choice(DOUBTFUL));
    }
    pieces.extend(rng.choice(ENDINGS));

    let mut parts: Vec<String> = pieces.join("|").split('|').map(String::from).collect();
    if rng.bool() {
        mutate(&mut parts, rng);
    }

    let has_extra = ["0", "1", "ANY"][rng.usize(..3)];
    let body = parts.join("\n");
    format!(
        "#define HAS_EXTRA {has_extra}\n{HELPERS}\
         int main(void) {{ struct node *a = 0, *p = 0, *q = 0; int n = 0;\n{body}\n}}"
    )
}

/// Mostly says yes, so that lists get some length.
struct Eager<'a>(&'a mut Rng);

impl Driver for Eager<'_> {
    fn input(&mut self, _: SiteId) -> Option<Bits> {
        Some((self.0.u8(..4) != 0).into())
    }
}

fn can_fail(subject: &Subject, rng: &mut Rng) -> bool {
    let mut machine = Machine::new(&subject.code, subject.models.program.pointer);
    (0..RUNS_PER_PROGRAM).any(|_| {
        machine.reset();
        !matches!(
            machine.resume(&mut Eager(rng), FUEL),
            Outcome::Halt | Outcome::Paused
        )
    })
}

#[test]
fn no_generated_program_that_can_fail_is_proved() {
    let mut proved = 0;
    let mut failing = 0;
    for seed in 0..GENERATED_PROGRAMS {
        let mut rng = Rng::with_seed(seed);
        let code = generate(&mut rng);
        let subject = subject(&code);

        let proofs = proofs(&subject);
        if can_fail(&subject, &mut rng) {
            assert!(proofs.is_empty(), "seed {seed} can fail:\n{code}");
            failing += 1;
        } else if !proofs.is_empty() {
            let are_accepted = proofs.iter().all(|graphs| is_accepted(&subject, graphs));
            assert!(are_accepted, "a proof for seed {seed} is refused:\n{code}");
            proved += 1;
        }
    }

    let enough = GENERATED_PROGRAMS / 4;
    assert!(
        proved >= enough && failing >= enough,
        "{proved} proved, {failing} failing"
    );
}

const TYPES: [Ty; 6] = [Ty::U8, Ty::int(8, true), Ty::I32, Ty::U32, Ty::I64, Ty::U64];

/// A value near zero, or near an end of the type.
fn near_edge(ty: Ty, rng: &mut Rng) -> i128 {
    let edge = [0, 0, ty.min(), ty.max() as i128][rng.usize(..4)];
    ty.number(ty.wrap(edge + rng.i128(-9..10)))
}

fn expression(ty: Ty, leaves: &[Expr], depth: u32, rng: &mut Rng) -> Expr {
    use BinOp::*;
    const OPERATORS: [BinOp; 17] = [
        Add,
        Add,
        Sub,
        Sub,
        Mul,
        Div,
        Rem,
        Shl,
        Shr,
        And,
        Or,
        Xor,
        Eq,
        Lt,
        Le,
        AddOverflows,
        MulOverflows,
    ];
    if depth == 0 {
        let leaf = leaves.get(rng.usize(..=leaves.len())).cloned();
        return leaf
            .unwrap_or_else(|| Expr::number(ty, near_edge(ty, rng)))
            .convert(ty);
    }

    let own = if rng.bool() {
        ty
    } else {
        TYPES[rng.usize(..TYPES.len())]
    };
    let left = expression(own, leaves, depth - 1, rng);
    let right = expression(own, leaves, rng.u32(..depth), rng);
    let result = left.binary(OPERATORS[rng.usize(..OPERATORS.len())], right);
    if rng.u8(..8) == 0 {
        result.not()
    } else {
        result
    }
    .convert(ty)
}

/// Takes any values for the inputs, goes on if the condition holds, and then loops for ever.
fn computation(inputs: &[VarId], condition: Expr, result: Stmt) -> Vec<Block> {
    let span = Span::default();
    let block = |stmts: Vec<Stmt>, exit| Block {
        steps: stmts.into_iter().map(|stmt| Step { stmt, span }).collect(),
        ..Block::new(exit, span)
    };

    let havocs = inputs
        .iter()
        .map(|&var| Stmt::Havoc(var, Unknown::external("an input")));
    vec![
        block(
            havocs.collect(),
            Exit::Branch(condition, BlockId(1), BlockId(3)),
        ),
        block(vec![result], Exit::Goto(BlockId(2))),
        block(Vec::new(), Exit::Goto(BlockId(2))),
        block(Vec::new(), Exit::Halt),
    ]
}

#[test]
fn each_concrete_result_is_covered() {
    let mut program = super::lower("int main(void) {}");
    let budget = Budget::ample();
    let mut rng = Rng::with_seed(1);

    for _ in 0..3000 {
        let types = [(); 3].map(|()| TYPES[rng.usize(..TYPES.len())]);
        let vars = types.map(|ty| VarId::push(&mut program.vars, Var::temporary(ty, None)));
        let leaves = [0, 1].map(|index| Expr::Var(types[index], vars[index]));
        let bounds = [0, 1].map(|index| {
            let ends = [(); 2].map(|()| near_edge(types[index], &mut rng));
            [ends[0].min(ends[1]), ends[0].max(ends[1])]
        });

        let is_within = leaves.iter().zip(bounds).map(|(leaf, [low, high])| {
            let is_too_low = leaf.clone().with(BinOp::Lt, low);
            is_too_low.not().and(leaf.clone().with(BinOp::Le, high))
        });
        let expr = expression(types[2], &leaves, rng.u32(1..4), &mut rng);
        let result = Stmt::Assign(vars[2], expr.clone());
        program.functions[Program::START].blocks =
            computation(&vars[..2], Expr::all(is_within), result);

        let executor = Executor::new(&program);
        let arrivals = executor.arrivals(executor.start(), &budget).unwrap();
        for _ in 0..8 {
            let inputs = [0, 1].map(|index| {
                let [low, high] = bounds[index];
                near_edge(types[index], &mut rng).clamp(low, high)
            });
            let bits = |var: VarId| {
                let index = usize::from(var == vars[1]);
                types[index].wrap(inputs[index])
            };
            let (result, None | Some(Fault::Overflow)) = expr.evaluate(&bits) else {
                continue;
            };

            let mut concrete = arrivals[0].clone();
            for (var, value) in
                vars.into_iter()
                    .zip([inputs[0], inputs[1], types[2].number(result)])
            {
                concrete
                    .graph
                    .variables
                    .insert((0, var), Value::constant(value));
            }
            let covers = |state: &State| state.covers(&concrete, program.pointer, &budget).unwrap();
            assert!(arrivals.iter().any(covers), "{expr:?} at {inputs:?}");
        }
    }
}

#[test]
fn cells_say_what_an_array_of_bytes_would() {
    const SIZE: usize = 24;
    let mut rng = Rng::with_seed(2);
    let mut cells = Node::VACANT.as_region().unwrap().cells.clone();
    let mut bytes: [Option<u8>; SIZE] = [None; SIZE];

    for _ in 0..20_000 {
        let ty = TYPES[rng.usize(..TYPES.len())];
        let start = rng.usize(..=SIZE - ty.bytes() as usize);
        let part = start..start + ty.bytes() as usize;
        let range = part.start as u64..part.end as u64;

        match rng.u8(..4) {
            0 => {
                let value = near_edge(ty, &mut rng);
                cells.write(range.start, ty, Value::constant(value));
                for (byte, new) in bytes[part].iter_mut().zip(value.to_le_bytes()) {
                    *byte = Some(new);
                }
            }
            1 => {
                let byte = [None, Some(0), Some(0xFF)][rng.usize(..3)];
                cells.fill(range, byte);
                bytes[part].fill(byte);
            }
            _ => {
                let found = match cells.read(range.start, ty) {
                    Value::Number(number) => Some(ty.wrap(number.plus)),
                    _ => None,
                };
                let mut known = bytes[part].iter().rev();
                let expected = known.try_fold(0, |bits, &byte| Some(bits << 8 | Bits::from(byte?)));
                assert_eq!(found, expected);
                assert_eq!(cells.repeats(0, range), expected == Some(0));
            }
        }
    }
}
