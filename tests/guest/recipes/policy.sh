#!/bin/bash
# policy.sh SELINUX SOURCES: adds this project's module to the policy's files, loading nothing.
# shellcheck source=tests/guest/recipes/lib.sh
source "$(dirname "$0")/lib.sh"

cp -a "$1/root" root
cp -r "$2" root/root/module
inside make -s -C /root/module -f /usr/share/selinux/devel/Makefile zygote.pp
inside semodule --noreload --install /root/module/zygote.pp
