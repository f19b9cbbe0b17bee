#!/bin/sh
# Run `tailwatch` on the kernels that install.sh compiled.
# numba ignores a cache that it cannot write to, so each start takes a copy.
set -eu

prefix=$(dirname "$0")
: "${NUMBA_CACHE_DIR:?expected a private folder that this user can write to}"
if ! { mkdir -p "$NUMBA_CACHE_DIR" && cp -R "$prefix/kernels/." "$NUMBA_CACHE_DIR"; }; then
    echo "NUMBA_CACHE_DIR must be writable; a read-only container needs --tmpfs /tmp" >&2
    exit 1
fi
NUMBA_CPU_NAME=generic exec "$prefix/bin/tailwatch" "$@"
