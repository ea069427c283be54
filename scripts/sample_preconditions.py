#!/usr/bin/env python3
"""Samples points of each reported precondition, and runs the compiled program on them. Every one has to fail.

A site that a condition does not mention gets any value if the condition stands alone, and else those of the
counterexample. Options after `--` go to backwit.
"""

import json
import re
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from bench import read_set
from runner import argument_parser

POINTS = 100
MICROSECONDS = 900_000
MOST_READS = 20_000
ERROR_BODY = re.compile(r"void\s+reach_error\s*\([^)]*\)\s*\{")
INPUT_FUNCTION = re.compile(r"__VERIFIER_nondet_\w+")
DRIVER = Path(__file__).with_suffix(".c")


class UnsuitedError(Exception):
    """The condition cannot be sampled in this way."""


@dataclass
class Site:
    name: str
    c_type: str
    function: str
    line: int
    column: int
    values: list[str] = field(default_factory=list)
    is_steady: bool = False
    """Its first value stands for all."""
    free_reads: set[int] = field(default_factory=set)


def sites_of(error: dict[str, Any]) -> list[Site]:
    sites: dict[tuple[int, int], Site] = {}
    for group in error["input_groups"]:
        times = min(int(group["times"] or 1), MOST_READS // len(group["inputs"]) + 1)
        for read in group["inputs"] * times:
            if read["kind"] != "call":
                raise UnsuitedError("an input is no call")
            place = (read["line"], read["column"])
            site = sites.setdefault(place, Site(read["name"], read["type"], read["function"], *place))
            site.values.append(read["value"])
    return list(sites.values())


def conjuncts(condition: str) -> list[str]:
    parts = [""]
    for piece in condition.split(" && "):
        is_open = parts[-1].count("(") > parts[-1].count(")")
        if is_open:
            parts[-1] += f" && {piece}"
        else:
            parts.append(piece)
    return parts[1:]


def in_c(conjunct: str, sites: list[Site]) -> str:
    """The conjunct over the tables of values. Notes which of those it leaves to be chosen."""
    numbers = {site.name: number for number, site in enumerate(sites)}
    names = "|".join(re.escape(name) for name in sorted(numbers, key=len, reverse=True))
    lengths = [1]

    def element(match: re.Match[str]) -> str:
        number = numbers[match[1]]
        first = int(match[2] or 1) - 1
        end = int(match[3] or first + 1)
        sites[number].is_steady |= match[2] is None
        sites[number].free_reads.update(range(first, end))
        lengths.append(end - first)
        return f"values{number}[{first}{' + at' if match[3] else ''}]"

    text = re.sub(rf"(?<![\w.])({names})(?![\w\[])(?:#(\d+)(?:\.\.(\d+))?)?", element, conjunct)
    return f"for (int at = 0; at < {max(lengths)}; at++) if (!({text})) return 0;"


def literal(value: str, c_type: str) -> str:
    if c_type not in ("float", "double"):
        return f"{value}ULL"
    return value.replace("NaN", "(0.0 / 0.0)").replace("inf", "(1.0 / 0.0)")


def generated(error: dict[str, Any], sites: list[Site]) -> str:
    tests = [in_c(conjunct, sites) for conjunct in conjuncts(error["fails_whenever"])]
    lines = [f"enum {{ POINTS = {POINTS}, MICROSECONDS = {MICROSECONDS} }};"]
    moves: list[str] = []
    for number, site in enumerate(sites):
        if error["precondition"] and not site.free_reads:
            site.is_steady = True
            site.free_reads.add(0)
        values = site.values[:1] if site.is_steady else site.values
        table = f"values{number}"
        lines.append(f"static {site.c_type} {table}[] = {{{', '.join(literal(v, site.c_type) for v in values)}}};")
        lines.append(f"{site.c_type} site{number}(void) {{ static unsigned n; return {table}[n++ % {len(values)}]; }}")
        moves.extend(f"TRY({table}[{read}])" for read in sorted(site.free_reads)[:POINTS])

    cases = " ".join(f"case {number}: return {move};" for number, move in enumerate(moves))
    lines.append(f"static int holds(void) {{ {' '.join(tests)} return 1; }}")
    lines.append(f"static int move(void) {{ switch (rand() % {len(moves) + 1}) {{ {cases} }} return 0; }}")
    return "\n".join(lines)


def patched(source: str, sites: list[Site]) -> str:
    """The program in which each site calls a function of its own, and so does the error."""
    lines = source.split("\n")
    for number, site in sorted(enumerate(sites), key=lambda pair: -pair[1].column):
        line = lines[site.line - 1]
        before, rest = line[: site.column - 1], line[site.column - 1 :]
        if not rest.startswith(site.function):
            raise UnsuitedError("an input is read in a macro")
        lines[site.line - 1] = f"{before}site{number}{rest.removeprefix(site.function)}"

    text, bodies = ERROR_BODY.subn(r"\g<0> error_is_reached();", "\n".join(lines))
    head = [f"{site.c_type} site{number}(void);" for number, site in enumerate(sites)]
    tail = "" if bodies else "void reach_error(void) { error_is_reached(); }"
    return "\n".join([*head, "void error_is_reached(void);", text, tail])


def sample(definition: Path, error: dict[str, Any], folder: Path) -> list[int]:
    """How many points fail, run for too long, and end in another way."""
    task = yaml.safe_load(definition.read_text())
    source = (definition.parent / task["input_files"]).read_text(errors="replace")
    sites = sites_of(error)
    unread = "".join(f"int {name}(void) {{ return 0; }}\n" for name in set(INPUT_FUNCTION.findall(source)))
    (folder / "generated.h").write_text(unread + generated(error, sites))
    (folder / "program.c").write_text(patched(source, sites))

    target = ["-m32", "-msse2", "-mfpmath=sse"] if task["options"]["data_model"] == "ILP32" else []
    command = ["cc", "-w", "-O1", *target, "-I.", "program.c", str(DRIVER), "-lm"]
    if subprocess.run(command, cwd=folder, capture_output=True).returncode != 0:
        raise UnsuitedError("it does not compile")
    output = subprocess.run(["./a.out"], cwd=folder, capture_output=True, text=True).stdout
    return [int(count) for count in output.split()]


def main() -> int:
    parser = argument_parser(__doc__)
    parser.add_argument("set", type=Path)
    parser.add_argument("options", nargs="*")
    args = parser.parse_args()

    totals: Counter[str] = Counter()
    for task in read_set(args.set, ["unreach-call"]):
        with tempfile.TemporaryDirectory() as folder:
            command = [args.backwit, task.definition, "--property", task.property_file, "--format", "json"]
            command += ["--timeout", str(args.timeout), "--output", folder, *args.options]
            report = json.loads(subprocess.run(command, capture_output=True, text=True).stdout)
            if not report["inputs"]:
                continue
            totals["bugs that read inputs"] += 1

            error = report["errors"][0]
            if not error["fails_whenever"]:
                continue
            totals["with a precondition"] += 1

            try:
                failing, too_long, others = sample(task.definition, error, Path(folder))
            except UnsuitedError as cause:
                totals[f"not sampled, as {cause}"] += 1
                print(f"{task.definition.stem}: {cause}", flush=True)
                continue

        totals.update({"sampled": 1, "points that fail": failing, "points that run for too long": too_long})
        if others:
            totals["UNSOUND"] += 1
            print(f"{task.definition.stem}: a point of {error['fails_whenever'][:300]} does not fail", flush=True)

    for name, count in totals.items():
        print(f"{count:7} {name}")
    return 1 if totals["UNSOUND"] else 0


if __name__ == "__main__":
    sys.exit(main())
