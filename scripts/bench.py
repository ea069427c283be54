"""Runs backwit on the tasks of an SV-COMP .set file and prints a table.

It fails on a wrong verdict. On backwit's own tasks, which are all solved, it also fails on a lost one.
"""

import glob
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import yaml

from runner import ROOT, argument_parser, children_cpu_seconds, verify

PROPERTIES = ("unreach-call", "no-overflow", "valid-memsafety", "valid-memcleanup", "termination")


@dataclass(frozen=True)
class Task:
    definition: Path
    property_file: Path
    expected: str


def read_set(set_file: Path, properties: list[str]) -> list[Task]:
    """A task for each listed definition and each of the properties for which it has an expected verdict."""
    tasks = []
    for line in set_file.read_text().splitlines():
        pattern = line.strip()
        if not pattern or pattern.startswith("#"):
            continue
        # Path.glob refuses absolute patterns.
        for name in sorted(glob.glob(pattern, root_dir=set_file.parent)):  # noqa: PTH207
            definition = set_file.parent / name
            for entry in yaml.safe_load(definition.read_text()).get("properties", []):
                property_file = definition.parent / entry["property_file"]
                if property_file.stem in properties and "expected_verdict" in entry:
                    tasks.append(Task(definition, property_file, str(entry["expected_verdict"]).lower()))
    return tasks


def main() -> int:
    parser = argument_parser(__doc__)
    parser.add_argument("set", type=Path, nargs="?", default=ROOT / "benchmarks/all.set")
    parser.add_argument("--property", action="append", choices=PROPERTIES, help="only this property (repeatable)")
    parser.add_argument("--engine", action="append", default=[], help="only this engine (repeatable)")
    parser.add_argument("--tsv", type=Path, help="write each task's outcome and processor time to this file")
    args = parser.parse_args()
    if not args.set.is_file():
        parser.error(f"{args.set}: no such file")
    tasks = read_set(args.set, args.property or list(PROPERTIES))
    if not tasks:
        parser.error(f"{args.set} lists no task with an expected verdict for these properties")

    engines = [f"--engine={engine}" for engine in args.engine]
    width = max(len(task.definition.stem) for task in tasks)
    row = f"{{:>11}}  {{:{width}}}  {{:16}}  {{:8}}  {{:7}}  {{:>7}}  {{}}"
    print(row.format("", "task", "property", "expected", "result", "seconds", "engine and evidence, or reason"))
    grades: Counter[str] = Counter()
    table = ["task\toutcome\tcpu_s\n"]
    for number, task in enumerate(tasks, 1):
        cpu_before = children_cpu_seconds()
        outcome = verify(args.backwit, task.definition, args.timeout, f"--property={task.property_file}", *engines)
        grade = outcome.grade(task.expected)
        grades[grade] += 1
        table.append(f"{task.definition}\t{grade}\t{children_cpu_seconds() - cpu_before:.3f}\n")
        names = (f"{number}/{len(tasks)}", task.definition.stem, task.property_file.stem)
        detail = outcome.reason or f"{outcome.engine}, {outcome.evidence}"
        print(row.format(*names, task.expected, grade, f"{outcome.wall_seconds:.2f}", detail), flush=True)
    print(", ".join(f"{grades[grade]} {grade}" for grade in ("correct", "wrong", "unknown", "error")))
    if args.tsv:
        args.tsv.write_text("".join(table))

    is_own_set = args.set.resolve().is_relative_to(ROOT / "benchmarks") and not engines
    return int(grades["wrong"] > 0 or (is_own_set and grades["correct"] < len(tasks)))


if __name__ == "__main__":
    sys.exit(main())
