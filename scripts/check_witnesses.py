#!/usr/bin/env python3
"""Measures how validators judge backwit's witnesses for the unsafe tasks of a .set file.

The checks are `backwit validate`, the model of CPA-witness2test, and those of ESBMC, TestCov, FShell-witness2test and
NITWIT that are given or on the PATH. TestCov needs clang-tidy and lcov.

A witness is spoiled by changing one value such that the compiled program no longer fails with it. ESBMC gets the
witnesses whose run has at most 100 turns, in all its loops together, with a bound that covers them. NITWIT, an
interpreter, gets those whose run has at most 5 million steps.
"""

import re
import shutil
import subprocess
import tempfile
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

from runner import GRACE_SECONDS, argument_parser

VALUE = re.compile(r"(?<=[=!]= )-?\d+(?=U?L{0,2}([;']| &&))")
READ = re.compile(r'result == ([^;]+);</data>\s*<data key="assumption.resultfunction">(\w+)<')
MOST_SPOILING_ATTEMPTS = 3
MOST_TURNS = 100
CHECKS = ("validate", "model", "esbmc", "testcov", "fshell", "nitwit")
COVERAGE_GOAL = "COVER( init(main()), FQL(COVER EDGES(@CALL(reach_error))) )\n"
UNREACH_CALL = "CHECK( init(main()), LTL(G ! call(reach_error())) )\n"


@dataclass(frozen=True)
class Case:
    """A task for which backwit has written witnesses into a folder."""

    task: Path
    program: Path
    bits: int
    folder: Path


def run(command: list[str | Path], timeout: float, folder: Path) -> str:
    """What the command prints, or nothing if it runs out of time."""
    with tempfile.TemporaryFile("w+", errors="replace") as log:
        limited = ["timeout", "--kill-after=1", f"{timeout:g}", *command]
        subprocess.run(limited, cwd=folder, stdout=log, stderr=log, check=False)
        log.seek(0)
        return log.read()


def tasks_of(sets: list[Path], every: int) -> list[Path]:
    """Every n-th task of each set."""
    tasks: list[Path] = []
    for path in sets:
        patterns = [line.strip() for line in path.read_text().splitlines() if line.strip() and line[0] != "#"]
        rooted = [(path.resolve().parent / pattern).relative_to("/") for pattern in patterns]
        tasks += [task.resolve() for pattern in rooted for task in sorted(Path("/").glob(str(pattern)))][::every]
    return tasks


def case_of(backwit: Path, task: Path, timeout: float, folder: Path) -> Case | None:
    """Verifies the task; None unless that gives a violation witness."""
    said = run([backwit, "--timeout", f"{timeout:g}", "--output", ".", task], timeout + GRACE_SECONDS, folder)
    witness = folder / "witness.graphml"
    if "Verdict: FALSE" not in said or not witness.exists():
        return None
    text = witness.read_text()
    program = re.findall(r'<data key="programfile">([^<]*)<', text)[0]
    return Case(task, Path(program), 32 if ">32bit<" in text else 64, folder)


def still_fails(case: Case, graphml: str) -> bool:
    """Whether the compiled program may fail on the witness's values. This owes nothing to backwit's validator."""
    values: dict[str, list[str]] = defaultdict(list)
    for value, function in READ.findall(graphml):
        values[function].append(value)
    harness = "void _exit(int); int puts(const char *); int fflush(void *);\n"
    harness += 'void reach_error(void) { puts("reached"); fflush(0); _exit(0); }\n'
    harness += "__attribute__((weak)) void __VERIFIER_assume(int holds) { if (!holds) _exit(0); }\n"
    for ty, function in re.findall(
        r"^(\w[\w ]*) (__VERIFIER_nondet_\w+)\(", (case.folder / "harness.c").read_text(), re.M
    ):
        listed = values[function] or ["0"]
        harness += f"{ty} {function}(void) {{ static const {ty} all[] = {{{', '.join(listed)}}}; static int at;\n"
        harness += f"  return all[at < {len(listed) - 1} ? at++ : at]; }}\n"
    (case.folder / "spoiled.c").write_text(
        harness + 'static __attribute__((destructor)) void end(void) { puts("ended"); }\n'
        'void abort(void) { puts("ended"); fflush(0); _exit(0); }\n'
    )
    (case.folder / "weak.h").write_text("#pragma weak reach_error\n")
    flags = ["-w", "-std=gnu11", f"-m{case.bits}"]
    run(["cc", *flags, "-c", "-o", "program.o", "-include", "weak.h", "-x", "c", case.program], 20, case.folder)
    run(["cc", *flags, "-o", "spoiled", "spoiled.c", "program.o", "-lm"], 20, case.folder)
    return "ended" not in run(["./spoiled"], 1, case.folder)


def stated_values(witness: str) -> list[list[re.Match[str]]]:
    """For each integer input, where the witness states it: that of an `avoid` waypoint may recur in an assumption."""
    inputs: list[list[re.Match[str]]] = []
    waiting: list[list[re.Match[str]]] = []
    for found in VALUE.finditer(witness):
        is_assumption = not witness.endswith(("result == ", "result != "), 0, found.start())
        earlier = next((places for places in waiting if is_assumption and places[0][0] == found[0]), None)
        if earlier:
            waiting.remove(earlier)
            earlier.append(found)
            continue
        inputs.append([found])
        if witness.endswith("!= ", 0, found.start()):
            waiting.append(inputs[-1])
    return inputs


def changed(witness: str, index: int) -> str:
    """The witness with another value for the index-th input."""
    for found in reversed(stated_values(witness)[index]):
        witness = f"{witness[: found.start()]}{int(int(found[0]) == 0)}{witness[found.end() :]}"
    return witness


def spoil(case: Case) -> list[str]:
    """Writes spoiled copies of the witnesses, and returns their names; none if no value that was tried matters."""
    graphml, yaml = ((case.folder / name).read_text() for name in ("witness.graphml", "witness.yml"))
    values, in_yaml = ([places[0][0] for places in stated_values(witness)] for witness in (graphml, yaml))
    for index in range(min(len(values), MOST_SPOILING_ATTEMPTS)):
        if not still_fails(case, changed(graphml, index)):
            (case.folder / "spoiled.graphml").write_text(changed(graphml, index))
            if in_yaml[: index + 1] != values[: index + 1]:
                return ["spoiled.graphml"]
            (case.folder / "spoiled.yml").write_text(changed(yaml, index))
            return ["spoiled.graphml", "spoiled.yml"]
    return []


def validate(backwit: Path, case: Case, witness: str, timeout: float) -> str:
    """The answer of `backwit validate`."""
    command: list[str | Path] = [backwit, "validate", "--timeout", f"{timeout:g}", "--witness", witness, case.program]
    answers: list[str] = re.findall(r"^Witness: (\w+)", run(command, timeout + GRACE_SECONDS, case.folder), re.M)
    return answers[-1] if answers else "error"


def esbmc(tool: str, case: Case, witness: str, turns: int, timeout: float) -> str:
    """ESBMC's answer on a run with this many loop turns."""
    command: list[str | Path] = [tool, case.program, f"--{case.bits}", "--validate-violation-witness"]
    command += ["--witness", witness, "--enable-unreachability-intrinsic", "--no-standard-checks"]
    said = run([*command, "--unwind", str(turns + 2), "--no-unwinding-assertions"], timeout, case.folder)
    if "VERIFICATION FAILED" in said:
        return "confirmed"
    return "rejected" if "VERIFICATION SUCCESSFUL" in said else "error" if "ERROR" in said else "timeout"


def testcov(tool: str, backwit: Path, case: Case, timeout: float) -> str:
    """TestCov's answer on a test suite for the task."""
    (case.folder / "goal.prp").write_text(COVERAGE_GOAL)
    options = ["--timeout", f"{timeout:g}", "--property", "goal.prp", "--output", "suite"]
    run([backwit, *options, case.task], timeout + GRACE_SECONDS, case.folder)
    if not (case.folder / "suite/test-suite.zip").exists():
        return "no suite"
    command: list[str | Path] = [tool, "--no-isolation", "--no-runexec", "--no-plots", f"-{case.bits}"]
    command += ["--goal", "goal.prp", "--test-suite", "suite/test-suite.zip", case.program]
    said = run(command, timeout + GRACE_SECONDS, case.folder)
    return "confirmed" if "Result: TRUE" in said else "unknown" if "Result: UNKNOWN" in said else "error"


def fshell(tool: str, case: Case, timeout: float) -> str:
    """The answer of FShell-witness2test."""
    (case.folder / "unreach-call.prp").write_text(UNREACH_CALL)
    command: list[str | Path] = [tool, f"-m{case.bits}", "--propertyfile", "unreach-call.prp"]
    said = run([*command, "--graphml-witness", "witness.graphml", case.program], timeout, case.folder)
    return "confirmed" if re.search(r"^FALSE$", said, re.M) else "unconfirmed"


def nitwit(folder: str, case: Case, timeout: float) -> str:
    """The answer of NITWIT, whose two binaries are in the folder."""
    said = run([f"{folder}/nitwit{case.bits}", "witness.graphml", case.program, "reach_error"], timeout, case.folder)
    if "VALIDATED: The state" in said:
        return "confirmed"
    return "the error is reached outside the witness" if "VALIDATED" in said else "unconfirmed"


def inspect(backwit: Path, tool: str, case: Case) -> str:
    """The answer of `backwit inspect`. The tool is `witness2test`, the model, or `turns`, which counts loop turns."""
    command: list[str | Path] = [backwit, "inspect", tool, "--witness", "witness.graphml", case.program]
    finished = subprocess.run(command, cwd=case.folder, stdout=subprocess.PIPE, text=True, check=False)
    return finished.stdout.strip() if finished.returncode == 0 else "error"


def main() -> None:
    """Prints each unwelcome answer as it comes, and then the totals."""
    parser = argument_parser(__doc__)
    parser.add_argument("sets", type=Path, nargs="+", help=".set files of unsafe tasks")
    parser.add_argument("--every", type=int, default=1, help="take only every n-th task of each set")
    parser.add_argument("--check", action="append", choices=CHECKS, help="run only this check; repeatable")
    parser.add_argument("--esbmc", default=shutil.which("esbmc"), help="the ESBMC binary")
    parser.add_argument("--testcov", default=shutil.which("testcov"), help="the TestCov script")
    parser.add_argument("--fshell", default=shutil.which("test-gen.sh"), help="FShell-witness2test's script")
    parser.add_argument("--nitwit", help="the folder with nitwit32 and nitwit64")
    arguments = parser.parse_args()
    backwit, timeout = arguments.backwit.resolve(), arguments.timeout
    checks = {check for check in arguments.check or CHECKS if getattr(arguments, check, True)}
    totals: dict[str, Counter[str]] = defaultdict(Counter)

    def record(check: str, task: Path, answer: str, welcome: str = "confirmed") -> None:
        totals[check][answer] += 1
        if answer != ("rejected" if "spoiled" in check else welcome):
            print(f"{task.name}: {check}: {answer}", flush=True)

    with tempfile.TemporaryDirectory() as scratch:
        cases = []
        for task in tasks_of(arguments.sets, arguments.every):
            found = case_of(backwit, task, timeout, Path(tempfile.mkdtemp(dir=scratch)))
            record("witnesses", task, "written" if found else "none", "written")
            if found:
                cases.append(found)

        for case in cases:
            turns = inspect(backwit, "turns", case) if checks & {"esbmc", "nitwit"} else "many"
            if turns == "error":
                raise SystemExit(f"{case.task}: the loop turns could not be counted")

            is_short = "esbmc" in checks and turns != "many" and int(turns) <= MOST_TURNS
            has_yaml = (case.folder / "witness.yml").exists() and (is_short or "validate" in checks)
            for witness in ["witness.graphml", *(["witness.yml", *spoil(case)] if has_yaml else [])]:
                if "validate" in checks:
                    record(f"validate {witness}", case.task, validate(backwit, case, witness, timeout))
                if is_short and witness.endswith(".yml"):
                    record(f"ESBMC {witness}", case.task, esbmc(arguments.esbmc, case, witness, int(turns), timeout))
            if "testcov" in checks:
                record("TestCov", case.task, testcov(arguments.testcov, backwit, case, timeout))
            if "fshell" in checks:
                record("FShell-witness2test", case.task, fshell(arguments.fshell, case, timeout))
            if "nitwit" in checks and turns != "many":
                record("NITWIT", case.task, nitwit(arguments.nitwit, case, timeout))

        if "model" in checks:
            for case in cases:
                record("model of CPA-witness2test", case.task, inspect(backwit, "witness2test", case))

    for check, answers in sorted(totals.items()):
        print(f"{check}, of {answers.total()}: " + ", ".join(f"{n} {answer}" for answer, n in answers.most_common()))


if __name__ == "__main__":
    main()
