#!/usr/bin/env bash
# Installs what building backwit needs and a Debian or Ubuntu lacks; with --tests, also what only its tests need.
set -euo pipefail

packages=(build-essential gcc-multilib libz3-dev pkg-config python3-venv curl ca-certificates)
if [[ ${1:-} == --tests ]]; then
    packages+=(clang python3-jsonschema)
    command -v chromium chromium-browser google-chrome >/dev/null || packages+=(chromium)
fi

if command -v dpkg-query >/dev/null; then
    missing=()
    for package in "${packages[@]}"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
    done
    if ((${#missing[@]})); then
        as_root=(env DEBIAN_FRONTEND=noninteractive)
        ((EUID == 0)) || as_root=(sudo "${as_root[@]}")
        echo "Installing ${missing[*]}" >&2
        "${as_root[@]}" apt-get update -q
        "${as_root[@]}" apt-get install -qy --no-install-recommends "${missing[@]}"
    fi
else
    echo "This is not Debian or Ubuntu; backwit needs the equivalents of: ${packages[*]}" >&2
fi

if ! PATH=$HOME/.cargo/bin:$PATH command -v cargo >/dev/null; then
    echo "Installing Rust with rustup" >&2
    curl --proto '=https' --tlsv1.2 -sSf https://sh.rustup.rs | sh -s -- -y --no-modify-path
fi
