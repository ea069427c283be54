"""Generates loop programs whose verdict is known, verifies them, and reports how many were solved.

A program is a sequence of loops that each add to `x` a function of the inputs. That function is known in closed form
and never decreases. The unsafe program fails if `x` has its value for a planted input. Its safe twin fails if `x` is
above its value for the largest inputs. No run has undefined behaviour. The same seed gives the same program.
"""

import random
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from textwrap import indent

from runner import argument_parser, verify

PRELUDE = """\
extern void reach_error(void);
extern unsigned __VERIFIER_nondet_uint(void);
extern unsigned char __VERIFIER_nondet_uchar(void);

static void add(long long *total, int amount) { *total += amount; }
"""


@dataclass(frozen=True)
class Loop:
    """C code that runs for `n` turns, and what it adds to `x` for a given `n`."""

    code: str
    gain: Callable[[int], int]


def stride(rng: random.Random, _limit: int) -> Loop:
    step, amount = rng.randint(1, 9), rng.randint(1, 9)
    return Loop(f"for (unsigned i = 0; i < n; i += {step}) x += {amount};", lambda n: -(-n // step) * amount)


def countdown(rng: random.Random, _limit: int) -> Loop:
    amount = rng.randint(1, 9)
    return Loop(f"for (unsigned i = n; i != 0; i--) x += {amount};", lambda n: n * amount)


def phases(rng: random.Random, limit: int) -> Loop:
    switch, early, late = rng.randint(1, limit), rng.randint(1, 9), rng.randint(1, 9)
    code = f"for (unsigned i = 0; i < n; i++) {{\n  if (i < {switch}) x += {early};\n  else x += {late};\n}}"
    return Loop(code, lambda n: min(n, switch) * early + max(n - switch, 0) * late)


def nesting(rng: random.Random, _limit: int) -> Loop:
    inner = rng.randint(2, 1000)
    return Loop(f"for (unsigned i = 0; i < n; i++)\n  for (int j = 0; j < {inner}; j++) x++;", lambda n: n * inner)


def reset(rng: random.Random, _limit: int) -> Loop:
    period, carry = rng.randint(2, 1000), rng.randint(1, 9)
    body = f"  if (++phase == {period}) {{\n    phase = 0;\n    x += {carry};\n  }}"
    return Loop(f"for (unsigned i = 0, phase = 0; i < n; i++) {{\n{body}\n}}", lambda n: n // period * carry)


def wrap_around(rng: random.Random, limit: int) -> Loop:
    start, amount = 2**32 - rng.randint(1, limit), rng.randint(1, 9)
    return Loop(f"for (unsigned i = {start}u; i != {start}u + n; i++) x += {amount};", lambda n: n * amount)


def callee(rng: random.Random, _limit: int) -> Loop:
    amount = rng.randint(1, 9)
    return Loop(f"for (unsigned i = 0; i < n; i++) add(&x, {amount});", lambda n: n * amount)


def changing_input(rng: random.Random, limit: int) -> Loop:
    """The run goes on only while a stream has first one value and then another."""
    switch, (early, late) = rng.randint(1, limit), rng.sample(range(256), 2)
    body = f"  if (__VERIFIER_nondet_uchar() != (i < {switch} ? {early} : {late})) return 0;\n  x++;"
    return Loop(f"for (unsigned i = 0; i < n; i++) {{\n{body}\n}}", lambda n: n)


KINDS = (stride, countdown, phases, nesting, reset, wrap_around, callee, changing_input)


def generate(seed: int) -> dict[str, str]:
    """The unsafe program and its safe twin, by their verdicts."""
    rng = random.Random(seed)
    limit = 10 ** rng.randint(2, 9)
    planted = {name: rng.randint(limit // 2, limit) for name in ["a", "b"][: rng.randint(1, 2)]}
    bad = largest = rng.randint(0, 1000)
    lines = [f"long long x = {bad};", "unsigned n;"]
    for name in planted:
        lines += [f"unsigned {name} = __VERIFIER_nondet_uint();", f"if ({name} > {limit}) return 0;"]
    for kind in rng.choices(KINDS, k=rng.randint(1, 3)):
        loop, name = kind(rng, limit), rng.choice(list(planted))
        lines += [f"n = {name};", loop.code]
        bad += loop.gain(planted[name])
        largest += loop.gain(limit)

    def program(comment: str, condition: str) -> str:
        body = indent("\n".join([*lines, f"if ({condition}) reach_error();", "return 0;"]), "  ")
        return f"// Seed {seed}: {comment}.\n{PRELUDE}\nint main(void) {{\n{body}\n}}\n"

    return {"false": program(f"fails for {planted}", f"x == {bad}LL"), "true": program("safe", f"x > {largest}LL")}


def main() -> int:
    parser = argument_parser(__doc__)
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=100, help="how many seeds; each gives a pair of programs")
    parser.add_argument("--safe-timeout", type=float, default=2, help="seconds for each safe twin; 0 skips them")
    parser.add_argument("--require", type=float, default=0.9, help="the share of bugs that must be found")
    parser.add_argument("--keep", type=Path, help="a folder for the programs")
    args = parser.parse_args()

    timeouts = {"false": args.timeout, "true": args.safe_timeout}
    grades: dict[str, Counter[str]] = {"false": Counter(), "true": Counter()}
    with tempfile.TemporaryDirectory() as scratch:
        folder: Path = args.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for seed in range(args.seed, args.seed + args.count):
            for expected, text in generate(seed).items():
                if not timeouts[expected]:
                    continue
                path = folder / f"loops_{seed}_{expected}.c"
                path.write_text(text)
                outcome = verify(args.backwit, path, timeouts[expected])
                grade = outcome.grade(expected)
                grades[expected][grade] += 1
                print(f"{path.name:22} {grade:8} {outcome.wall_seconds:6.2f} s  {outcome.reason}", flush=True)

    bugs, twins = grades["false"], grades["true"]
    total = bugs + twins
    print(f"{bugs['correct']} of {bugs.total()} bugs found, {twins['correct']} of {twins.total()} twins proved")
    print(f"{total['wrong']} wrong, {total['error']} errors")
    return int(total["wrong"] + total["error"] > 0 or bugs["correct"] < args.require * bugs.total())


if __name__ == "__main__":
    sys.exit(main())
