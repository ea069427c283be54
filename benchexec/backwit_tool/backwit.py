"""BenchExec's tool-info module for backwit."""

import json
from collections.abc import Sequence
from typing import Any

from benchexec import result
from benchexec.tools.template import BaseTool2, ToolNotFoundException

# backwit stops itself a little before BenchExec would, so that it can still give a reason.
SHARE_OF_LIMIT = 0.9
PROPERTIES = {
    "unreach-call": result.RESULT_FALSE_REACH,
    "no-overflow": result.RESULT_FALSE_OVERFLOW,
    "valid-deref": result.RESULT_FALSE_DEREF,
    "valid-free": result.RESULT_FALSE_FREE,
    "valid-memtrack": result.RESULT_FALSE_MEMTRACK,
    "valid-memcleanup": result.RESULT_FALSE_MEMCLEANUP,
    "termination": result.RESULT_FALSE_TERMINATION,
}


class Tool(BaseTool2):
    """backwit, a bug-finding verifier for C. The columns `engine`, `evidence`, `precondition` and `reason` exist."""

    REQUIRED_PATHS = (".",)

    def name(self) -> str:
        return "backwit"

    def executable(self, tool_locator: BaseTool2.ToolLocator) -> str:
        try:
            return str(tool_locator.find_executable("backwit", subdir="bin"))
        except ToolNotFoundException:
            return str(tool_locator.find_executable("backwit", subdir="target/release"))

    def version(self, executable: str) -> str:
        return str(self._version_from_tool(executable, line_prefix="backwit"))

    def program_files(self, executable: str) -> list[str]:
        """The whole archive of `make dist`, or else the binary alone."""
        if executable.endswith("bin/backwit"):
            return list(self._program_files_from_executable(executable, self.REQUIRED_PATHS, parent_dir=True))
        return [executable]

    def cmdline(
        self, executable: str, options: list[str], task: BaseTool2.Task, rlimits: BaseTool2.ResourceLimits
    ) -> list[str]:
        jobs = rlimits.cpu_cores or 1
        # backwit's limit is wall time, and each job spends CPU time.
        limits = [limit for limit in (rlimits.cputime and rlimits.cputime / jobs, rlimits.walltime) if limit]
        derived = {
            "--format": "json",
            "--property": task.property_file,
            "--data-model": (task.options or {}).get("data_model"),
            "--timeout": f"{min(limits) * SHARE_OF_LIMIT:g}" if limits else None,
            "--memory-limit": rlimits.memory and int(rlimits.memory * SHARE_OF_LIMIT) >> 20,
            "--jobs": jobs if limits else rlimits.cpu_cores,
        }
        given = {"--jobs" if option.startswith("-j") else option.partition("=")[0] for option in options}
        added = [f"{option}={value}" for option, value in derived.items() if value and option not in given]
        return [executable, *options, *added, *task.input_files]

    def determine_result(self, run: BaseTool2.Run) -> str:
        report = read_report(run.output)
        verdict = report.get("verdict")
        if verdict == "false":
            return str(PROPERTIES.get(report.get("property", ""), result.RESULT_FALSE_PROP))
        if verdict == "true":
            return str(result.RESULT_TRUE_PROP)
        return str(result.RESULT_UNKNOWN if verdict == "unknown" else result.RESULT_ERROR)

    def get_value_from_output(self, output: Sequence[str], identifier: str) -> str | None:
        value = read_report(output).get(identifier)
        return None if value is None else str(value)


def read_report(lines: Sequence[str]) -> dict[str, Any]:
    """The JSON report in a log that also holds standard error; empty if there is none."""
    for number, line in enumerate(lines):
        if line.startswith("{"):
            try:
                return dict(json.JSONDecoder().raw_decode("\n".join(lines[number:]))[0])
            except json.JSONDecodeError:
                continue
    return {}
