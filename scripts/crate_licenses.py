"""Prints the licences of the crates that backwit is built from, for the archive of `make dist`."""

import json
import subprocess
from pathlib import Path

from runner import ROOT

COMMAND = ["cargo", "metadata", "--locked", "--format-version=1", "--filter-platform=x86_64-unknown-linux-gnu"]


def main() -> None:
    metadata = json.loads(subprocess.run(COMMAND, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout)
    for package in metadata["packages"]:
        if package["source"] is None:
            continue
        print(f"==== {package['name']} {package['version']}: {package['license']} ({package['repository']})\n")
        for path in sorted(Path(package["manifest_path"]).parent.rglob("*")):
            if path.is_file() and path.name.upper().startswith(("LICEN", "COPYING", "NOTICE", "UNLICENSE")):
                print(path.read_text(errors="replace"))


if __name__ == "__main__":
    main()
