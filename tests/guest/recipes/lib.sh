# shellcheck shell=bash
# For the recipes here. Each fills the current directory; machines/images.py runs and caches them.
set -euo pipefail
umask 022
export DEBIAN_FRONTEND=noninteractive LC_ALL=C.UTF-8 PATH=/usr/bin:/usr/sbin

ARCH64=$(dpkg --print-architecture)
# shellcheck disable=SC2034 # for the recipes
ARCH32=$([[ $ARCH64 == arm64 ]] && echo armhf || echo i386)
# shellcheck source=/dev/null
OWN_RELEASE=$(source /etc/os-release && echo "$VERSION_CODENAME")
RELEASE=$OWN_RELEASE

# The Debian repositories that this machine uses, as sources.list lines for RELEASE.
debian_sources() {
    # shellcheck disable=SC2016 # apt expands these
    apt-get indextargets --format 'deb $(REPO_URI) $(RELEASE) main' \
        'Created-By: Packages' 'Origin: Debian' 'Component: main' |
        sed "s/ $OWN_RELEASE/ $RELEASE/" | sort -u | grep . || {
        echo "apt knows no Debian repository here; run apt-get update" >&2
        return 1
    }
}

# bootstrap [MMDEBSTRAP_OPTION]...: makes ./root, reaching the repositories as this machine does.
bootstrap() {
    {
        apt-config dump | grep -iE '^Acquire::(https?::|Check-|Retries)' || true
        echo 'Acquire::Languages "none"; APT::Install-Recommends "false"; Dpkg::Use-Pty "false";'
    } >apt.conf
    {
        echo force-unsafe-io
        printf 'path-exclude=%s\n' /usr/share/{doc,info,locale,man}/\* /usr/bin/qemu-\*
        printf 'path-include=/usr/bin/qemu-%s\n' i386 arm 'system-*'
    } >dpkg.cfg
    debian_sources >sources.list
    mmdebstrap --mode=root --aptopt="$PWD/apt.conf" --dpkgopt="$PWD/dpkg.cfg" "$@" \
        "$RELEASE" root sources.list
}

# Runs a command in ./root. It gets no /sys, and cannot change the kernel's settings.
inside() {
    unshare --mount sh -c 'mount -t proc -o ro proc root/proc && exec chroot root "$@"' sh "$@"
}

# A package would start its daemon on this machine's network.
forbid_daemons() {
    printf '#!/bin/sh\nexit 101\n' >root/usr/sbin/policy-rc.d
    chmod +x root/usr/sbin/policy-rc.d
}

# apt-get in ./root, with fresh lists and this machine's name service.
apt_inside() {
    cp --remove-destination /etc/hosts /etc/resolv.conf root/etc/
    inside apt-get -qq update
    forbid_daemons
    inside apt-get -qq -y "$@"
    rm root/usr/sbin/policy-rc.d
}
