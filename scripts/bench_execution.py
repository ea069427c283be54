"""Times a loop over a table in backwit's compiled execution, with `--check all`, and as built by `gcc -O2`.

backwit's time is that of the run by which it proves the program safe, with the interpreted start and the compiling.
It fails if that takes more than four times as long as gcc's code.
"""

import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from runner import argument_parser

PROGRAM = Path(__file__).with_suffix(".c")
TURNS = 40_000_000
REPEATS = 3
MOST_SLOWDOWN = 4
TIMEOUT_SECONDS = 120
PROVING_RUN = re.compile(r"(?:the only run|trying all inputs) \(([\d.]+) s")


def run_native(binary: Path) -> tuple[float, str]:
    """The seconds that it takes, and its result."""
    started = time.perf_counter()
    run = subprocess.run([binary], capture_output=True, text=True, check=True)
    return time.perf_counter() - started, run.stdout.strip()


def seconds_in_backwit(backwit: Path, result: str, timeout: float, folder: str) -> float:
    options = ["--check", "all", "--engine", "prove", "--no-replay", "--verbose", "--timeout", f"{timeout:g}"]
    macros = [f"-DTURNS={TURNS}", f"-DEXPECTED={result}u"]
    command = [str(backwit), *options, *macros, "--output", folder, str(PROGRAM)]
    run = subprocess.run(command, capture_output=True, text=True)

    attempts = PROVING_RUN.findall(run.stderr)
    if "Verdict: TRUE" not in run.stdout or not attempts:
        raise SystemExit(f"backwit did not run the loop to its end:\n{run.stderr}{run.stdout}")
    return float(attempts[-1])


def main() -> int:
    parser = argument_parser(__doc__)
    parser.set_defaults(timeout=TIMEOUT_SECONDS)
    args = parser.parse_args()

    native = []
    compiled = []
    with tempfile.TemporaryDirectory() as folder:
        binary = Path(folder) / "native"
        subprocess.run(["gcc", "-O2", f"-DTURNS={TURNS}", PROGRAM, "-o", binary], check=True)
        for _ in range(REPEATS):
            seconds, result = run_native(binary)
            native.append(seconds)
            compiled.append(seconds_in_backwit(args.backwit, result, args.timeout, folder))

    slowdown = min(compiled) / min(native)
    print(f"{TURNS:,} turns: gcc -O2 {min(native):.3f} s, backwit {min(compiled):.3f} s, {slowdown:.1f} times as long")
    return int(slowdown > MOST_SLOWDOWN)


if __name__ == "__main__":
    sys.exit(main())
