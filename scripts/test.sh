#!/usr/bin/env bash
# Sets up and runs the tests. Any arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/setup.sh ipopt,test chromium
OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 .venv/bin/pytest --numprocesses auto --maxprocesses 4 --dist worksteal "$@"
