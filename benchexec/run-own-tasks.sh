#!/usr/bin/env bash
# Runs BenchExec on benchmarks/, writes results/own-tasks/own-tasks.table.html, and fails unless every verdict is correct.
# Arguments go to benchexec. It uses no container, so that it also works inside one; witnesses are then not collected.
# TOOL_DIRECTORY names a folder with a bin/backwit to use in place of the release build.
set -euo pipefail
cd "$(dirname "$0")/.."
export PYTHONPATH=$PWD/benchexec
tools=${TOOL_DIRECTORY:-.}
results=results/own-tasks
rm -rf "$results"

python -m benchexec.test_tool_info backwit_tool.backwit --no-container --tool-directory "$tools" \
    --task-definition benchmarks/meter.yml
benchexec benchexec/own-tasks.xml --no-container --tool-directory "$tools" --outputpath "$results/" "$@"
table-generator --xml benchexec/table.xml --name own-tasks --outputpath "$results" "$results"/*.results.default.xml.bz2

# After three lines of headings, each line is a task.
awk -F '\t' 'NR > 3 { tasks++; if ($0 !~ /\tcorrect\t/) { print "not correct: " $0; failed = 1 } }
    END { exit failed || !tasks }' "$results/own-tasks.table.csv"
