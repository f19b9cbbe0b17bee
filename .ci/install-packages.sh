#!/bin/sh
# Install the Debian packages whose programs are missing. Tests start their own servers.
set -eu

missing=
need() { command -v "$1" > /dev/null || missing="$missing $2"; }
need chromium-headless-shell chromium-headless-shell
need curl curl
need git git
need make make
need openssl openssl
need prometheus prometheus
need promtool prometheus
need redis-server redis-server
need systemd-analyze systemd
"${PYTHON:-python3}" -c 'import ensurepip' 2> /dev/null || missing="$missing python3-venv"
[ -n "$missing" ] || exit 0

# While this file answers 101, a package does not start its service.
policy=/usr/sbin/policy-rc.d
if [ ! -e "$policy" ]; then
    trap 'rm -f "$policy"' EXIT
    printf '#!/bin/sh\nexit 101\n' > "$policy"
    chmod +x "$policy"
fi

echo "Installing$missing"
apt-get update -qq
# shellcheck disable=SC2086 # A word for each package.
DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends $missing > /dev/null
