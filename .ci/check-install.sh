#!/bin/sh
# Install Tailwatch outside the checkout, as the Dockerfile does, and run its main job from there.
# With no argument a wheel is built; one such as git+file:///path/to/checkout is installed instead.
set -eu

checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

# The test suite's closing line stays in sight unless something fails here.
quietly() { "$@" > log 2>&1 || { cat log; exit 1; }; }

if [ $# -eq 0 ]; then
    quietly "$checkout/.venv/bin/python" -m build --outdir dist "$checkout"
    set -- dist/*.whl
fi
quietly sh "$checkout/deploy/install.sh" "$scratch/installed" "$1"
PYTHONPATH=$checkout installed/bin/python "$checkout/.ci/main_job.py"
echo "Installed from $1: it serves, alarms, diagnoses and restarts, and compiles nothing."
