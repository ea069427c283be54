"""Runs the backwit binary and reads its JSON report, for the other scripts."""

import argparse
import json
import resource
import subprocess
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
GRACE_SECONDS = 10


@dataclass(frozen=True)
class Outcome:
    """A run's result. The verdict is "true", "false", "unknown", or "error" if there was no report."""

    verdict: str
    wall_seconds: float
    reason: str = ""
    engine: str = ""
    evidence: str = ""
    phase_seconds: dict[str, float] = field(default_factory=dict)

    def grade(self, expected: str) -> str:
        """One of "correct", "wrong", "unknown" and "error"."""
        if self.verdict in ("unknown", "error"):
            return self.verdict
        return "correct" if self.verdict == expected else "wrong"


def argument_parser(description: str | None) -> argparse.ArgumentParser:
    """A parser with the options that every script has."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--backwit", type=Path, default=ROOT / "target/release/backwit", help="the binary to run")
    parser.add_argument("--timeout", type=float, default=10, help="seconds for each run (default: %(default)s)")
    return parser


def children_cpu_seconds() -> float:
    """The processor time of all child processes that have ended."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def verify(backwit: Path, task: Path, timeout: float, *options: str) -> Outcome:
    """Verifies a task, and throws its witnesses away."""
    with tempfile.TemporaryDirectory() as output:
        command = [str(backwit), "--format", "json", "--timeout", f"{timeout:g}", "--output", output, *options]
        started = time.perf_counter()
        try:
            run = subprocess.run([*command, task], capture_output=True, text=True, timeout=timeout + GRACE_SECONDS)
        except FileNotFoundError:
            raise SystemExit(f"{backwit} does not exist; run `make build`") from None
        except subprocess.TimeoutExpired:
            return Outcome("error", time.perf_counter() - started, "it overran its time limit")
        seconds = time.perf_counter() - started
    try:
        report = json.loads(run.stdout)
    except json.JSONDecodeError:
        return Outcome("error", seconds, f"exit status {run.returncode}: {' '.join(run.stderr.split())[:200]}")
    reason, engine, evidence = (report[key] or "" for key in ("reason", "engine", "evidence"))
    return Outcome(report["verdict"], seconds, reason, engine, evidence, report["seconds"])
