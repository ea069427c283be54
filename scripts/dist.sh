#!/usr/bin/env bash
# Packs target/release/backwit with Z3's library, the licences and a smoke test into dist/backwit.zip, and tries it.
set -euo pipefail
cd "$(dirname "$0")/.."

binary=target/release/backwit
top=dist/backwit
rm -rf "$top" "$top.zip"
mkdir -p "$top"/{bin,lib,libexec,licenses,smoketest,backwit_tool}

strip -o "$top/libexec/backwit" "$binary"
z3=$(ldd "$binary" | awk '$1 ~ /^libz3/ { print $3 }')
cp -L "${z3:?$binary is not linked with libz3}" "$top/lib/"
cp /usr/share/doc/libz3-dev/copyright "$top/licenses/z3.txt"
python3 scripts/crate_licenses.py >"$top/licenses/crates.txt"
cp -r LICENSE README.md docs "$top/"
cp benchexec/backwit_tool/*.py "$top/backwit_tool/"
cp benchmarks/{meter,queue_safe}.c "$top/smoketest/"
install scripts/dist/backwit "$top/bin/"
install scripts/dist/smoketest.sh "$top/"
(cd dist && python3 -m zipfile --create backwit.zip backwit)

(cd / && "$OLDPWD/$top/smoketest.sh")
echo "Wrote $top.zip"
