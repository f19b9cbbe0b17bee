#!/bin/sh
# Install Tailwatch with its kernels compiled, to be run by PREFIX/launch as any user.
#
#     deploy/install.sh [PREFIX [WHEEL, FOLDER OR GIT URL]]
#
# The defaults are /opt/tailwatch and this checkout. Run it again to upgrade.
set -eu
umask 022

checkout=$(cd "$(dirname "$0")/.." && pwd)
prefix=${1:-/opt/tailwatch}

"${PYTHON:-python3}" -m venv "$prefix"
prefix=$(cd "$prefix" && pwd)
# pip would keep an installed Tailwatch that has the same version number.
[ ! -e "$prefix/bin/tailwatch" ] || "$prefix/bin/pip" uninstall -q -y tailwatch
"$prefix/bin/pip" install -q -c "$checkout/constraints.txt" "${2:-$checkout}"

# numba takes a cached kernel only on the CPU that it was compiled for, and `generic` is any CPU of
# this architecture. It also misses a change to a function in another file, so nothing old is kept.
rm -rf "$prefix/kernels"
NUMBA_CPU_NAME=generic NUMBA_CACHE_DIR="$prefix/kernels" \
    "$prefix/bin/python" -I -m tailwatch.offline.warm_up
install -m 755 "$checkout/deploy/launch.sh" "$prefix/launch"
