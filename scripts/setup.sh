#!/usr/bin/env bash
# Installs orgdt into .venv, with the extras named in the first argument (default: ipopt).
# On Debian and Ubuntu it first installs whichever system packages are missing.
set -euo pipefail
cd "$(dirname "$0")/.."
extras=${1:-ipopt}
shift || true

if command -v apt-get >/dev/null; then
  missing=()
  for package in python3 python3-venv python3-dev build-essential pkg-config coinor-libipopt-dev \
    liblapack-dev libblas-dev "$@"; do
    [ "$(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
  done
  if [ ${#missing[@]} -gt 0 ]; then
    echo "Installing system packages: ${missing[*]}" >&2
    as_root=()
    [ "$(id -u)" = 0 ] || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >&2
  fi
fi

python3 -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "orgdt needs Python 3.11 or later")'
[ -x .venv/bin/pip ] || python3 -m venv .venv
echo "Installing orgdt[$extras] into .venv" >&2
.venv/bin/pip install --quiet --editable ".[$extras]"
