#!/usr/bin/env bash
# Sets up, designs RTS-24 against 20 storms, proves the design under AC, and opens its report.
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/setup.sh ipopt
.venv/bin/orgdt solve instances/rts24-d50.json --upgrades build,harden,generation --ac certify --out out/rts24.json
.venv/bin/orgdt report out/rts24.json --out out/rts24.html --open
