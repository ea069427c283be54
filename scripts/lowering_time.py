"""Times reading and slicing on generated programs of 0.25 and 2 MB, to show that both take linear time and memory.

Few of a program's functions take the lock that the error is about. The others only compute, or also loop over a struct.
The times are those of `--verbose`. It fails if a byte of the long program costs more than twice as much as one of the
short program.
"""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from runner import argument_parser

FUNCTIONS = (900, 7200)
REPEATS = 3
LOCKING_PERIOD = 50
PROLOGUE = """\
extern int __VERIFIER_nondet_int(void);
extern void reach_error(void);
struct state { int count, items[8]; } shared;
int held;
static void lock(void) { if (held) reach_error(); held = 1; }
"""
FUNCTION = """\
int total{number};
static int step{number}(int n) {{
  int sum = {number};{lock}
{work}{unlock}
  switch (sum % 3) {{ case 0: return n; case 1: sum--; }}
  return sum ^ total{number};
}}
"""
WORK = {
    "scalars": """\
  if (n > 10 && total{number} < n) {{
    if ((n & 7) > sum) sum += n * 3 + 1;
    else total{number} = total{number} + 1;
  }}""",
    "memory": """\
  for (int i = 0; i < n; i++) {{
    if (shared.items[i & 7] > sum) sum += i;
    else shared.count++;
  }}""",
}


class Cost(NamedTuple):
    reading_seconds: float
    slicing_seconds: float
    megabytes: float


def function(number: int, work: str) -> str:
    lock, unlock = (" lock();", " held = 0;") if number % LOCKING_PERIOD == 0 else ("", "")
    return FUNCTION.format(number=number, work=work.format(number=number), lock=lock, unlock=unlock)


def program(functions: int, work: str) -> str:
    """Its `main` calls the functions in any order, as the harness of a driver does."""
    definitions = "".join(function(number, work) for number in range(functions))
    cases = "".join(f"  case {number}: n = step{number}(n); break;\n" for number in range(functions))
    loop = f"  while (__VERIFIER_nondet_int()) switch (__VERIFIER_nondet_int()) {{\n{cases}  }}\n"
    return f"{PROLOGUE}{definitions}int main(void) {{\n  int n = 1;\n{loop}}}\n"


def seconds_for(step: str, trace: str) -> float:
    found = re.search(rf"{step} \(([\d.]+) s[^)]*\)(: done)?$", trace, re.MULTILINE)
    if found is None:
        raise SystemExit(f"the trace lacks `{step}`:\n{trace}")
    return float(found[1])


def measure(backwit: Path, path: Path, timeout: float) -> Cost:
    """The memory is that of the largest process."""
    options = ["--verbose", "--engine", "prove", "--no-replay", "--timeout", f"{timeout:g}"]
    command = [str(backwit), *options, "--output", str(path.parent / "out"), str(path)]
    with tempfile.TemporaryFile("w+") as trace:
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=trace)
        _, _, usage = os.wait4(child.pid, 0)
        trace.seek(0)
        text = trace.read()
    return Cost(seconds_for("read the program", text), seconds_for("building a model", text), usage.ru_maxrss / 1024)


def main() -> int:
    parser = argument_parser(__doc__)
    parser.set_defaults(timeout=30)
    args = parser.parse_args()

    is_linear = True
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "long.c"
        for kind, work in WORK.items():
            per_byte = []
            for functions in FUNCTIONS:
                size = path.write_text(program(functions, work))
                cost = min(measure(args.backwit, path, args.timeout) for _ in range(REPEATS))
                per_byte.append([part / size for part in cost])
                times = f"read in {cost.reading_seconds:.2f} s, sliced in {cost.slicing_seconds:.2f} s"
                print(f"{kind}, {size / 1e6:.2f} MB: {times}, {cost.megabytes:.0f} MB of memory", flush=True)
            is_linear &= all(long <= 2 * short for short, long in zip(*per_byte, strict=True))
    return int(not is_linear)


if __name__ == "__main__":
    sys.exit(main())
