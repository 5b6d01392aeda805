#!/bin/bash
# Debian 13, for its systemd 257, with no more than the supervisor needs.
# shellcheck source=tests/guest/recipes/lib.sh
source "$(dirname "$0")/lib.sh"

RELEASE=trixie
bootstrap --variant=essential --include=systemd,systemd-sysv,dbus,libelf1t64,libjansson4,libyaml-0-2
inside systemctl mask getty.target console-getty.service timers.target modprobe@.service
