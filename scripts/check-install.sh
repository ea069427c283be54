#!/usr/bin/env bash
# Installs the last commit from a git URL and from its package, and tries each binary after its sources are gone.
# Arguments go to `cargo install`; --debug saves time.
set -euo pipefail
cd "$(dirname "$0")/.."
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
install=(cargo install --locked --quiet --target-dir "${CARGO_TARGET_DIR:-$PWD/target}" "$@")

git clone --quiet . "$work/sources"
"${install[@]}" --root "$work/from-git" --git "file://$work/sources" backwit

cargo package --locked --quiet --no-verify --manifest-path "$work/sources/Cargo.toml" --target-dir "$work/sources/target"
tar -xzf "$work"/sources/target/package/backwit-*.crate -C "$work/sources/target"
"${install[@]}" --root "$work/from-package" --path "$work"/sources/target/backwit-*/
rm -rf "$work/sources"

# This needs the library's models and the page's style sheet, which are built in.
cd "$work"
cat >length.c <<'END'
#include <assert.h>
#include <string.h>
void check(char last) { assert(strlen((char[]){'a', last, 0}) == 2); }
END
for origin in from-git from-package; do
    status=0
    "$origin/bin/backwit" length.c --entry check --report "$origin.html" >"$origin.txt" || status=$?
    if ((status != 1)) || ! grep -q 'last is 0' "$origin.txt" || ! grep -q color-scheme "$origin.html"; then
        echo "The binary installed $origin does not work (status $status)" >&2
        exit 1
    fi
    echo "The binary installed $origin works"
done
