#!/usr/bin/env bash
# Fuzzes one target (program, task or witness) for some seconds, starting from the project's own files.
# Further arguments go to libFuzzer. It needs `cargo install cargo-fuzz`; stable Rust will do.
set -euo pipefail
cd "$(dirname "$0")/.."
target=${1:?usage: fuzz/run.sh program|task|witness [SECONDS]}
corpus=fuzz/corpus/$target
mkdir -p "$corpus"

case $target in
    program)
        # The target runs no preprocessor, so the seeds lose their directives.
        for file in benchmarks/*.c tests/programs/*/*.c; do
            sed -E '/^#(include|define)|^\/\//d' "$file" >"$corpus/${file//\//-}"
        done ;;
    task) cp benchmarks/{meter,midpoint}.yml benchmarks/properties/*.prp "$corpus" ;;
    witness) for file in witnesses/*/witness.*; do cp "$file" "$corpus/${file//\//-}"; done ;;
esac

cargo fuzz run --sanitizer none --codegen-units 16 "$target" -- \
    -max_total_time="${2:-600}" -max_len=8192 -timeout=10 -print_final_stats=1 "${@:3}"
