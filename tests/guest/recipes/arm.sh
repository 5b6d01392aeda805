#!/bin/bash
# An arm64 and armhf root. It is only unpacked, so that nothing in it has to run on this machine.
# shellcheck source=tests/guest/recipes/lib.sh
source "$(dirname "$0")/lib.sh"

packages=(base-files base-passwd bash coreutils dash grep libc-bin mount procps sed util-linux
    python3-pytest python3-pytest-timeout libcmocka0 libjansson4 libsystemd0 libyaml-0-2 libunwind8:armhf
    {libc6,libcap2,libdw1,libseccomp2,libselinux1}{,:armhf})
bootstrap --variant=extract --architectures=arm64,armhf --include="${packages[*]}"

cp root/usr/share/base-passwd/passwd.master root/etc/passwd
cp root/usr/share/base-passwd/group.master root/etc/group
# Byte code is the same on every processor, and slow to make under emulation.
python3 -m compileall -qq -s root -p / root/usr/lib/python3*
