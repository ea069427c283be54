"""Compares backwit with the compiled program on Csmith's random programs, in both data models.

Each program is compiled and run for its checksum. It is then verified twice: with an error where it computes that
checksum, which must give FALSE, and with an error where it computes another, which must give TRUE. Nothing is replayed,
so both verdicts are the model's own. Needs Debian's packages `csmith` and `libcsmith-dev`.
"""

import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from runner import argument_parser, verify

MODELS = {"ILP32": "-m32", "LP64": "-m64"}
NATIVE_SECONDS = 0.5
# Stands in for Csmith's own header, whose checksum is only printed.
HEADER = """\
#include <limits.h>
#include <stdint.h>
#include <stdio.h>
#define STATIC static
#define UNDEFINED(value) (value)
#define LOG_INDEX
#define LOG_EXEC
#define FUNC_NAME(name) (safe_##name)
#include <float.h>
#include <math.h>
#include <safe_math.h>

extern void reach_error(void);
static uint64_t crc32_context;
#define platform_main_begin()
#define crc32_gentab()
#define transparent_crc(value, name, flag) (crc32_context = crc32_context * 1000003 + (uint64_t)(value))
#ifdef EXPECTED
#define platform_main_end(sum, flag) if ((crc32_context == EXPECTED) == FAILS_IF_EQUAL) reach_error()
#else
#define platform_main_end(sum, flag) printf("%lluULL", (unsigned long long)crc32_context)
#endif
"""


def native_checksum(program: Path, flags: list[str]) -> str | None:
    """The checksum as a C literal, or None if the program runs for too long."""
    binary = program.with_suffix("")
    subprocess.run(["cc", "-w", *flags, program, "-o", binary], check=True)
    try:
        return subprocess.run([binary], capture_output=True, text=True, timeout=NATIVE_SECONDS, check=True).stdout
    except subprocess.TimeoutExpired:
        return None


def main() -> int:
    parser = argument_parser(__doc__)
    parser.add_argument("--seed", type=int, default=1, help="the first seed")
    parser.add_argument("--count", type=int, default=500, help="how many programs")
    parser.add_argument("--include", type=Path, default=Path("/usr/include/csmith"), help="Csmith's headers")
    parser.add_argument("--data-model", choices=MODELS, help="only this one")
    parser.add_argument("--keep", type=Path, help="a folder for the programs")
    args = parser.parse_args()

    results: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as scratch:
        folder: Path = (args.keep or Path(scratch)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "csmith.h").write_text(HEADER)
        for seed in range(args.seed, args.seed + args.count):
            program = folder / f"csmith_{seed}.c"
            subprocess.run(["csmith", "--seed", str(seed), "--no-argc", "--output", program], cwd=folder, check=True)
            for model in [args.data_model] if args.data_model else MODELS:
                checksum = native_checksum(program, [MODELS[model], f"-I{args.include}"])
                if checksum is None:
                    results["skipped as too long"] += 1
                    break
                options = [f"-I{args.include}", f"-DEXPECTED={checksum}", f"--data-model={model}"]
                for expected, fails_if_equal in (("false", 1), ("true", 0)):
                    way = f"-DFAILS_IF_EQUAL={fails_if_equal}"
                    outcome = verify(args.backwit, program, args.timeout, "--no-replay", way, *options)
                    grade = outcome.grade(expected)
                    results[f"{grade} of the {expected.upper()} ones"] += 1
                    print(f"seed {seed} {model} {expected}: {grade} {outcome.reason}", flush=True)
    print(", ".join(f"{count} {result}" for result, count in sorted(results.items())))
    return int(any(result.startswith(("wrong", "error")) for result in results))


if __name__ == "__main__":
    sys.exit(main())
