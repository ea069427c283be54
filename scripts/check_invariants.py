#!/usr/bin/env python3
"""Measures backwit's YAML correctness witnesses for the safe tasks of a .set file.

Each invariant is compiled in its place, and `backwit validate` says whether the invariants alone carry the proof.
ESBMC validates the witness too, if it is given.
"""

import re
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import yaml

from check_witnesses import run, tasks_of
from runner import GRACE_SECONDS, argument_parser

ESBMC_SECONDS = 2


def with_invariant(source: str, invariant: dict[str, Any]) -> str:
    """The program with the invariant evaluated where the witness puts it."""
    location = invariant["location"]
    lines = source.split("\n")
    start = sum(len(line) + 1 for line in lines[: location["line"] - 1]) + location["column"] - 1
    evaluation = f"if ((void)({invariant['value']}), 0); else "

    # The counter of a `for` is in scope from the condition on.
    if opening := re.compile(r"for\s*\([^;]*;").match(source, start):
        evaluation = f"{opening[0]} (void)({invariant['value']}), 0;); "
        evaluation = f"if (0) {evaluation}else "
    return source[:start] + evaluation + source[start:]


def compiles(source: str, bits: int) -> bool:
    command = ["cc", "-w", f"-m{bits}", "-fsyntax-only", "-xc", "-"]
    return subprocess.run(command, input=source, text=True, capture_output=True, check=False).returncode == 0


def judge(backwit: Path, task: Path, timeout: float, esbmc: str | None) -> list[str]:
    """What holds of the task's witness."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        limit = ["--timeout", f"{timeout:g}"]
        command: list[str | Path] = [backwit, *limit, "--property", "unreach-call", "--output", ".", task]
        said = run(command, timeout + GRACE_SECONDS, folder)
        if "Verdict: TRUE" not in said:
            return ["FALSE"] if "Verdict: FALSE" in said else []

        entry = yaml.safe_load((folder / "witness.yml").read_text())[0]
        program = Path(entry["metadata"]["task"]["input_files"][0])
        bits = 32 if entry["metadata"]["task"]["data_model"] == "ILP32" else 64
        invariants = [item["invariant"] for item in entry["content"] or []]
        source = program.read_text(errors="replace")

        facts = ["TRUE", "has invariants" if invariants else "is empty"]
        if not all(compiles(with_invariant(source, invariant), bits) for invariant in invariants):
            facts.append("AN INVARIANT DOES NOT COMPILE")

        said = run([backwit, "validate", *limit, "--witness", "witness.yml", program], timeout + GRACE_SECONDS, folder)
        answer = re.findall(r"^Witness: (\w+)", said, re.M) or ["error"]
        facts.append("the invariants carry the proof" if "alone carry" in said else f"validate: {answer[-1]} otherwise")

        if esbmc:
            command = [esbmc, program, f"--{bits}", "--validate-correctness-witness", "--witness", "witness.yml"]
            command += ["--k-induction", "--enable-unreachability-intrinsic", "--no-standard-checks"]
            is_confirmed = "VERIFICATION SUCCESSFUL" in run(command, ESBMC_SECONDS, folder)
            facts.append("ESBMC confirms" if is_confirmed else "ESBMC does not confirm")
        return facts


def main() -> int:
    """Prints each task's facts as they come, and then the totals."""
    parser = argument_parser(__doc__)
    parser.add_argument("sets", type=Path, nargs="+", help=".set files of safe tasks")
    parser.add_argument("--every", type=int, default=1, help="take only every n-th task of each set")
    parser.add_argument("--jobs", type=int, default=1, help="how many tasks at a time")
    parser.add_argument("--esbmc", help="the ESBMC binary")
    args = parser.parse_args()

    tasks = tasks_of(args.sets, args.every)
    totals: Counter[str] = Counter()
    with ThreadPoolExecutor(args.jobs) as pool:
        results = pool.map(lambda task: judge(args.backwit.resolve(), task, args.timeout, args.esbmc), tasks)
        for task, facts in zip(tasks, results, strict=True):
            print(f"{task.stem}: {'; '.join(facts) or 'no proof'}", flush=True)
            totals.update(facts)

    for fact, count in totals.most_common():
        print(f"{count:5} {fact}")
    return (
        1 if totals["FALSE"] or totals["AN INVARIANT DOES NOT COMPILE"] or totals["validate: rejected otherwise"] else 0
    )


if __name__ == "__main__":
    sys.exit(main())
