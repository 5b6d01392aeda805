#!/bin/bash
# downloads.sh BASE PACKAGE...: fetches what those .deb files need, for a guest with no network.
# shellcheck source=tests/guest/recipes/lib.sh
source "$(dirname "$0")/lib.sh"

cp -a "$1/root" root
shift
cp "$@" root/tmp/
apt_inside install --download-only --install-recommends "${@/#*\//\/tmp\/}"
rm root/tmp/*.deb
