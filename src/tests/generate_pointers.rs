//! Random C that works with pointers, from a seed.
//!
//! Most statements are valid on most inputs, so that runs get far. Bytes of pointers never mix with
//! data, and no result depends on an address.

use fastrand::Rng;

/// A program reads so many bytes.
pub(super) const INPUTS: usize = 3;

#[derive(Clone, Copy)]
pub(super) struct Style {
    statements: usize,
    /// One choice in so many is a mistake.
    mistake_rarity: u32,
    /// Sizes are inputs, and blocks are held in tables and lists.
    is_dynamic: bool,
}

impl Style {
    pub const RICH: Style = Style {
        statements: 14,
        mistake_rarity: 40,
        is_dynamic: true,
    };
    /// So simple that a model can tell safe runs from others.
    pub const PLAIN: Style = Style {
        statements: 3,
        mistake_rarity: 5,
        is_dynamic: false,
    };
}

pub(super) const PRELUDE: &str = "typedef __typeof__(sizeof 0) size_t;
typedef __UINTPTR_TYPE__ uintptr_t;
void *malloc(size_t), *calloc(size_t, size_t), *realloc(void *, size_t), free(void *);
void *memcpy(void *, const void *, size_t), *memmove(void *, const void *, size_t);
void *memset(void *, int, size_t);
unsigned char __VERIFIER_nondet_uchar(void);
struct node { struct node *next, *other; char *data; };
static char table[32] = {1, 2, 3}, *kept;
static struct node *list;
static void push(char *data) {
  struct node *new = malloc(sizeof *new);
  *new = (struct node){list, 0, data};
  if (list) list->other = new;
  list = new;
}
static void pop(void) {
  struct node *old = list;
  if (!old) return;
  list = old->next;
  if (list) list->other = 0;
  free(old->data);
  free(old);
}
static void copy(void *to, const void *from, size_t size) {
  for (size_t i = 0; i < size; i++) ((char *)to)[i] = ((const char *)from)[i];
}
";

struct Generator<'a> {
    random: &'a mut Rng,
    style: Style,
}

impl Generator<'_> {
    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.random.usize(..choices.len())]
    }

    fn errs(&mut self) -> bool {
        self.random.u32(..self.style.mistake_rarity) == 0
    }

    /// An expression from 0 to `mask`, which is one below a power of two.
    fn number(&mut self, mask: u32) -> String {
        let input = self.pick(&["a", "b", "c"]);
        match self.random.u8(..4) {
            0 => self.random.u32(..=mask).to_string(),
            1 => format!(
                "({} ? {} : {mask})",
                self.condition(),
                self.random.u32(..=mask)
            ),
            _ => format!("({input} >> {} & {mask})", self.random.u8(..5)),
        }
    }

    fn condition(&mut self) -> String {
        format!(
            "{} & {}",
            self.pick(&["a", "b", "c"]),
            1 << self.random.u8(..8)
        )
    }

    /// Every buffer has at least 32 bytes.
    fn size(&mut self) -> String {
        match self.random.u8(..4) {
            _ if !self.style.is_dynamic => "32".into(),
            0 => "32".into(),
            1 => "400".into(),
            _ => format!("32 + {}", self.number(15)),
        }
    }

    fn block(&mut self) -> &'static str {
        self.pick(&["h", "k"])
    }

    fn buffer(&mut self) -> &'static str {
        self.pick(&["h", "k", "h", "k", "p", "p", "local", "table"])
    }

    /// A place with at least 16 bytes after it, unless it is a mistake.
    fn place(&mut self) -> String {
        let buffer = self.buffer();
        let offset = self.number(15);
        match self.random.u8(..4) {
            _ if !self.errs() => format!("({buffer} + {offset})"),
            0 => format!("({buffer} + {offset} - 2)"),
            1 => format!("({buffer} + {offset} * 4096)"),
            2 => format!("(char *)((int *){buffer} + {offset} % 2 * 0x40000000)"),
            _ => format!("({buffer} + {offset} + 22)"),
        }
    }

    fn scalar(&mut self) -> String {
        let ty = self.pick(&["unsigned char", "unsigned short", "unsigned", "long long"]);
        if self.random.bool() {
            format!("*({ty} *){}", self.place())
        } else {
            format!("(({ty} *){})[{}]", self.buffer(), self.number(3))
        }
    }

    fn slot(&mut self) -> String {
        if self.style.is_dynamic {
            format!("{}[{}]", self.pick(&["slots", "cells"]), self.number(3))
        } else {
            format!("slots[{}]", self.random.u8(..4))
        }
    }

    fn on_data(&mut self) -> String {
        let place = self.place();
        match self.random.u8(..8) {
            0 | 1 => format!("{} = sum * 0x01030507 + a;", self.scalar()),
            2 | 3 => format!("sum = sum * 31 + {};", self.scalar()),
            4 => format!("memset({place}, {}, {});", self.number(1), self.number(15)),
            5 => format!("memmove({place}, {}, {});", self.place(), self.number(15)),
            6 => format!(
                "for (int i = 0; i < {}; i++) {place}[i] += i + 1;",
                self.number(3)
            ),
            _ => {
                let rows = self.number(3);
                let index = self.number(3);
                format!("{{ int v[{rows} + 4]; memcpy(v, {place}, 16); sum += v[{index}]; }}")
            }
        }
    }

    fn on_pointers(&mut self) -> String {
        let buffer = self.buffer();
        let first = self.number(15);
        let second = self.number(15);
        match self.random.u8(..8) {
            0 => format!("p = {buffer};"),
            1 => format!("sum += ({buffer} + {first}) - ({buffer} + {second});"),
            2 => format!("sum += {buffer} + {first} < {buffer} + {second};"),
            3 => format!("sum += {buffer} + {first} == {} + {second};", self.buffer()),
            4 => format!("sum += !{} + 2 * !kept;", self.slot()),
            5 => format!("{{ uintptr_t u = (uintptr_t){buffer} + {first}; sum += *(char *)u; }}"),
            6 => format!("copy(&p, &{}, sizeof p);", self.block()),
            _ => {
                let end = if self.errs() { "" } else { "p = table;" };
                format!("{{ char inner[32] = {{5}}; p = inner; sum += p[{first}]; {end} }}")
            }
        }
    }

    fn on_blocks(&mut self) -> String {
        let block = self.block();
        let size = self.size();
        let slot = self.slot();
        let freed = if self.errs() { "table" } else { block };
        let reset = if self.errs() { "" } else { "p = local;" };
        let kinds = if self.style.is_dynamic { 10 } else { 4 };
        match self.random.u8(..kinds) {
            0 => format!("free({freed}); {block} = calloc({size}, 1); {reset}"),
            1 => format!("{block} = realloc({freed}, {size}); {reset}"),
            2 | 3 => format!("free({slot}); {slot} = calloc(1, 32);"),
            4 => format!("if ({slot}) sum += {slot}[{}];", self.number(31)),
            5 => "cells = realloc(cells, (4 + a % 2) * sizeof *cells);".into(),
            6 => format!("push({slot}); {slot} = 0;"),
            7 => "pop();".into(),
            8 => {
                let bytes = format!("{} * sizeof *cells", self.number(3));
                format!(
                    "{{ char *spare[4]; memcpy(spare, cells, {bytes}); \
                     memcpy(cells, slots, {bytes}); memcpy(slots, spare, {bytes}); }}"
                )
            }
            _ => "free(kept); kept = malloc(1);".into(),
        }
    }

    fn mistake(&mut self) -> String {
        match self.random.u8(..6) {
            0 => format!("{} = 0;", self.slot()),
            1 => "if (list) list = list->next;".into(),
            2 => "if (list) list->next = 0;".into(),
            3 => format!("free({});", self.block()),
            4 => "p = \"a literal, which is as long as a buffer\";".into(),
            _ => format!("free({} + {});", self.block(), self.number(1)),
        }
    }

    fn statement(&mut self) -> String {
        match self.random.u8(..10) {
            _ if self.errs() => self.mistake(),
            0..3 => self.on_data(),
            3..5 => self.on_pointers(),
            5..8 => self.on_blocks(),
            8 => format!("if ({}) {{ {} }}", self.condition(), self.statement()),
            _ => {
                let condition = self.condition();
                let yes = self.statement();
                let no = self.statement();
                format!("if ({condition}) {{ {yes} }} else {{ {no} }}")
            }
        }
    }

    /// Leaves the blocks to the globals, or frees them.
    fn ending(&mut self) -> &'static str {
        match self.random.u8(..4) {
            _ if !self.style.is_dynamic => {
                "free(slots[0]); free(slots[1]); free(slots[2]); free(slots[3]); free(cells);"
            }
            0 => "for (int i = 0; i < 4; i++) push(slots[i]), push(cells[i]); free(cells);",
            1 => "for (int i = 0; i < 4; i++) free(slots[i]); push((char *)cells);",
            _ => {
                "for (int i = 0; i < 4; i++) free(slots[i]), free(cells[i]), pop(); \
                 free(cells); free(kept);"
            }
        }
    }
}

/// A function that needs [`PRELUDE`]. Its data decide whether it ends with an overrun and a leak.
pub(super) fn function(random: &mut Rng, style: Style, name: &str) -> String {
    let mut generator = Generator { random, style };
    let first = generator.size();
    let second = generator.size();
    let cells = if style.is_dynamic {
        generator.number(1)
    } else {
        "0".into()
    };
    let checksum = if style.is_dynamic {
        "for (int i = 0; i < 32; i += 3) sum = sum * 7 + h[i] + 2 * k[i] + 4 * local[i] + table[i];"
    } else {
        "sum += h[0] + local[1];"
    };
    let statements: Vec<String> = (0..style.statements)
        .map(|_| generator.statement())
        .collect();
    let body = statements.join("\n  ");
    let ending = generator.ending();

    format!(
        "int {name}(void) {{
  unsigned char a = __VERIFIER_nondet_uchar();
  unsigned char b = __VERIFIER_nondet_uchar();
  unsigned char c = __VERIFIER_nondet_uchar();
  char *h = calloc({first}, 1), *k = calloc({second}, 1), local[32] = {{9, 8}}, *p = h;
  char *slots[4] = {{0}}, **cells = calloc(4 + {cells}, sizeof *cells);
  unsigned sum = b;
  {body}
  {checksum}
  if (sum % 5 == 0) return OVERRUN;
  free(h); free(k);
  {ending}
  return 0;
}}
"
    )
}
