#!/bin/bash
# runtime.sh BASE: adds what an installation of both ABIs and its tests need.
# shellcheck source=tests/guest/recipes/lib.sh
source "$(dirname "$0")/lib.sh"

cp -a "$1/root" root
python=$(inside apt-cache show --no-all-versions python3 | grep -oP '^Version: \K3\.\d+')
apt_inside install python3-pytest python3-pytest-timeout libcmocka0 libjansson4 libyaml-0-2 \
    "libunwind8:$ARCH32" \
    {libc6,libcap2,libdw1,libseccomp2,libselinux1,"libpython$python"}{,":$ARCH32"}
inside apt-get clean
