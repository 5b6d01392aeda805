#!/bin/bash
# bare.sh RELEASE: that Debian release with little but apt. It never starts a daemon.
# shellcheck source=tests/guest/recipes/lib.sh
source "$(dirname "$0")/lib.sh"

RELEASE=$1
bootstrap --variant=apt --skip=cleanup/apt/lists --include=mount
forbid_daemons
# The JDK links its manual there.
mkdir -p root/usr/share/man/man1
