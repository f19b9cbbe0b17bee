#!/bin/sh
# Install SeaweedFS, the S3 server that the archive is tested against. Debian has no package of it.
set -eu

! command -v weed > /dev/null || exit 0
if ! command -v micromamba > /dev/null; then
    echo "The tests need SeaweedFS's weed on the PATH, or micromamba to install it with." >&2
    exit 1
fi
echo "Installing seaweedfs"
micromamba create -q -y -p /opt/seaweedfs --override-channels -c conda-forge seaweedfs=4.18
ln -sf /opt/seaweedfs/bin/weed /usr/local/bin/weed
