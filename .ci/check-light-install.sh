#!/bin/sh
# Make the light install outside the checkout, check its size, and use it against a real service.
set -eu

checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

"${PYTHON:-python3}" -m venv light
light/bin/pip install -q -c "$checkout/constraints.txt" "$checkout/sender" > log 2>&1 || { cat log; exit 1; }
PYTHONPATH=$checkout "$checkout/.venv/bin/python" "$checkout/.ci/light_job.py" "$scratch/light"
