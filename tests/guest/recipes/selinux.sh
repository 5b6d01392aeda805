#!/bin/bash
# selinux.sh RUNTIME: adds the modules of Debian's SELinux policy, and the tools that link them.
# shellcheck source=tests/guest/recipes/lib.sh
source "$(dirname "$0")/lib.sh"

cp -a "$1/root" root
apt_inside install checkpolicy gawk m4 make policycoreutils semodule-utils
# Only unpacked: installing them would link every module there is, which takes a minute.
apt-get -qq -o APT::Sandbox::User=root download selinux-policy-{default,dev}
for package in selinux-policy-*.deb; do
    dpkg-deb -x "$package" root
    rm "$package"
done
inside apt-get clean
