#!/bin/bash
# selinux.sh RUNTIME: adds Debian's SELinux policy, as files that only a virtual machine loads.
# shellcheck source=tests/guest/recipes/lib.sh
source "$(dirname "$0")/lib.sh"

cp -a "$1/root" root
apt_inside install selinux-policy-default selinux-policy-dev
inside apt-get clean
