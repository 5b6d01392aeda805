#!/bin/bash
# A Debian that boots with systemd, and has nothing for this project but the 32-bit
# architecture and its emulator.
# shellcheck source=tests/guest/recipes/lib.sh
source "$(dirname "$0")/lib.sh"

bootstrap --variant=apt --architectures="$ARCH64,$ARCH32" --skip=cleanup/apt/lists \
    --include=systemd,systemd-sysv,dbus,dbus-user-session,passwd,procps,qemu-user
inside useradd --create-home --uid 1000 person
inside systemctl mask getty.target console-getty.service serial-getty@.service timers.target \
    modprobe@.service systemd-random-seed.service sys-kernel-{config,debug,tracing}.mount \
    dev-hugepages.mount proc-sys-fs-binfmt_misc.automount systemd-binfmt.service
