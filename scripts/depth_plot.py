"""Plots the time to find a bug against its depth, from 10^1 to 10^18 loop turns, for backwit and ESBMC.

It also prints the analysis time of Figures 8a and 8b of Milanese and Miné at the bounds 10^3 and 10^9.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from runner import ROOT, argument_parser, verify

EXPONENTS = range(1, 19)
REPEATS = 9
ESBMC_OPTIONS = ("--incremental-bmc", "--unlimited-k-steps")
PROGRAM = """\
extern void __assert_fail(const char *, const char *, unsigned, const char *);
extern unsigned long long __VERIFIER_nondet_ulonglong(void);
void reach_error(void) {{ __assert_fail("0", "depth.c", 3, "reach_error"); }}
int main(void) {{
  unsigned long long n = __VERIFIER_nondet_ulonglong(), x = 7;
  for (unsigned long long i = 0; i < n; i++) x += 3;
  if (x == 7 + 3 * {depth}ULL) reach_error();
  return 0;
}}
"""

# Seconds until a tool reports the program's bug, or None if it does not.
Finder = Callable[[Path], float | None]


def backwit_finder(backwit: Path, timeout: float) -> Finder:
    def find(program: Path) -> float | None:
        outcome = verify(backwit, program, timeout)
        return outcome.wall_seconds if outcome.verdict == "false" else None

    return find


def esbmc_finder(esbmc: Path, timeout: float) -> Finder:
    def find(program: Path) -> float | None:
        started = time.perf_counter()
        command = [str(esbmc), str(program), *ESBMC_OPTIONS]
        try:
            run = subprocess.run(command, capture_output=True, text=True, timeout=timeout)
        except subprocess.TimeoutExpired:
            return None
        return time.perf_counter() - started if "VERIFICATION FAILED" in run.stdout + run.stderr else None

    return find


def measure(name: str, find: Finder) -> dict[int, float]:
    """Seconds by depth, up to the first depth at which the tool fails."""
    times = {}
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder) / "depth.c"
        for exponent in EXPONENTS:
            program.write_text(PROGRAM.format(depth=10**exponent))
            seconds = find(program)
            print(f"{name}, depth 10^{exponent}: {'not found' if seconds is None else f'{seconds:.3f} s'}", flush=True)
            if seconds is None:
                break
            times[10**exponent] = seconds
    return times


def plot(series: dict[str, dict[int, float]], timeout: float, path: Path) -> None:
    figure = Figure(figsize=(7, 3.4), layout="constrained")
    axes = figure.subplots()
    for name, times in series.items():
        (line,) = axes.loglog(list(times), list(times.values()), marker="o", label=name)
        if len(times) < len(EXPONENTS):
            failed = 10 ** EXPONENTS[len(times)]
            axes.plot(failed, timeout, "X", markersize=9, color=line.get_color(), label=f"{name}: not found")
    axes.axhline(timeout, color="grey", linestyle=":", label=f"time limit, {timeout:g} s")
    axes.set(xlabel="depth of the bug (loop turns)", ylabel="wall time (s)", ylim=(0.01, 2 * timeout))
    axes.legend(loc="center right")
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "backwit"}):
        figure.savefig(path, metadata={"Date": None})


def print_analysis_times(backwit: Path, timeout: float) -> None:
    for name in ("figure_8a", "figure_8b"):
        program = ROOT / f"tests/programs/preconditions/{name}.c"
        for bound in (10**3, 10**9):
            runs = [verify(backwit, program, timeout, "--engine=backward", f"-DBOUND={bound}") for _ in range(REPEATS)]
            if any(run.verdict != "false" for run in runs):
                raise SystemExit(f"the bug of {name} was not found at bound {bound}")
            median = statistics.median(run.phase_seconds["analysis"] for run in runs)
            print(f"{name}, bound {bound:,}: analysis {median * 1000:.2f} ms (median of {REPEATS})")


def main() -> int:
    parser = argument_parser(__doc__)
    parser.add_argument("--esbmc", type=Path, help="ESBMC's binary; without it, only backwit is plotted")
    parser.add_argument("--output", type=Path, default=ROOT / "docs/depth.svg")
    args = parser.parse_args()
    series = {"backwit": measure("backwit", backwit_finder(args.backwit, args.timeout))}
    if args.esbmc:
        series["ESBMC"] = measure("ESBMC", esbmc_finder(args.esbmc, args.timeout))
    plot(series, args.timeout, args.output)
    print_analysis_times(args.backwit, args.timeout)
    return int(len(series["backwit"]) < len(EXPONENTS))


if __name__ == "__main__":
    sys.exit(main())
