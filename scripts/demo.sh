#!/usr/bin/env bash
# Sets up, designs an invented coast to survive 99% of its storms, finds what five budgets buy, and opens both reports.
set -euo pipefail
cd "$(dirname "$0")/.."
scripts/setup.sh ipopt
coast=instances/invented-coast.json
.venv/bin/orgdt solve $coast --survive 0.99 --out out/design.json
.venv/bin/orgdt report out/design.json --open
.venv/bin/orgdt plan $coast --budget 15M 30M 60M 150M 250M --time-limit 60 --out out/plan.json
.venv/bin/orgdt report out/plan.json --open
