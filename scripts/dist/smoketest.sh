#!/bin/sh
# Checks that the archive works on this machine: a replayed bug with its witnesses in each data model, and a proof.
set -eu
top=$(dirname "$(readlink -f "$0")")
output=$(mktemp -d)
trap 'rm -rf "$output"' EXIT

expect() {
    verdict=$("$top/bin/backwit" --output "$output" --data-model "$1" "$top/smoketest/$2" | tail -n 1)
    echo "$2, $1: $verdict"
    test "$verdict" = "Verdict: $3"
}

"$top/bin/backwit" --version
for model in ILP32 LP64; do
    expect $model meter.c 'FALSE(unreach-call)'
    test -s "$output/witness.graphml"
    test -s "$output/witness.yml"
done
expect ILP32 queue_safe.c TRUE
echo "The smoke test passed."
