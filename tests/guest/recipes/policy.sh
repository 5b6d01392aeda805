#!/bin/bash
# policy.sh SELINUX SOURCES: links this project's module with the core of Debian's policy, into
# files that only a virtual machine loads.
# shellcheck source=tests/guest/recipes/lib.sh
source "$(dirname "$0")/lib.sh"

cp -a "$1/root" root
cp -r "$2" root/root/module
inside make -s -C /root/module -f /usr/share/selinux/devel/Makefile zygote.pp

debian=/usr/share/selinux/default
# The base module names a user that comes with the X server's.
inside /usr/libexec/selinux/hll/pp < <(bzcat "root$debian/base.pp.bz2") |
    grep -v '^(selinuxuser sddm ' >root/root/module/base.cil
modules=(--install=/root/module/{base.cil,zygote.pp})
for name in unconfined $(<"root$debian/.basemodules"); do
    [[ ! -e root$debian/$name.pp.bz2 ]] || modules+=("--install=$debian/$name.pp.bz2")
done
echo 'bzip-blocksize = 0' >>root/etc/selinux/semanage.conf
inside semodule --noreload "${modules[@]}"
