"""Times `backwit --dump ir` on generated programs of 10,000 and 100,000 lines, to show that lowering is linear.

The time includes the preprocessor and the printing of the IR. It fails if a line of the long program costs more than
twice as much as one of the short program.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from runner import argument_parser

SIZES = (10_000, 100_000)
REPEATS = 3
FUNCTION = """\
static int step{0}(struct state *s, int n) {{
  int sum = {0};
  for (int i = 0; i < n; i++) {{
    if (s->items[i & 7] > sum) sum += i;
    else s->count++;
  }}
  switch (sum % 3) {{ case 0: return n; case 1: sum--; }}
  return sum ^ s->count;
}}
"""


def program(lines: int) -> str:
    """Functions of nine lines, and a `main` with a line for the call of each, since unused code is not lowered."""
    numbers = range(lines // 10)
    functions = "".join(FUNCTION.format(number) for number in numbers)
    calls = "".join(f"  n = step{number}(&s, n);\n" for number in numbers)
    state = "struct state { int count, items[8]; } s;\n"
    return f"{state}{functions}int main(void) {{\n  int n = 1;\n{calls}  return n;\n}}\n"


def seconds_to_lower(backwit: Path, path: Path, timeout: float) -> float:
    started = time.perf_counter()
    subprocess.run([backwit, "--dump", "ir", path], stdout=subprocess.DEVNULL, check=True, timeout=timeout)
    return time.perf_counter() - started


def main() -> int:
    args = argument_parser(__doc__).parse_args()
    per_line = []
    with tempfile.TemporaryDirectory() as folder:
        for lines in SIZES:
            path = Path(folder) / "long.c"
            path.write_text(program(lines))
            seconds = min(seconds_to_lower(args.backwit, path, args.timeout) for _ in range(REPEATS))
            per_line.append(seconds / lines)
            print(f"{lines:>7,} lines: {seconds:.3f} s, {per_line[-1] * 1e6:.1f} µs a line", flush=True)
    return int(per_line[-1] > 2 * per_line[0])


if __name__ == "__main__":
    sys.exit(main())
