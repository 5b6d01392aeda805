# shellcheck shell=bash
# For the recipes here. Each fills the current directory; machines/images.py runs and caches them.
set -euo pipefail
umask 022
export DEBIAN_FRONTEND=noninteractive LC_ALL=C.UTF-8 PATH=/usr/bin:/usr/sbin

# The Debian repositories that this machine uses, as sources.list lines.
debian_sources() {
    # shellcheck disable=SC2016 # apt expands these
    apt-get indextargets --format 'deb $(REPO_URI) $(RELEASE) main' \
        'Created-By: Packages' 'Origin: Debian' 'Component: main' | sort -u | grep . || {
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
        echo path-include=/usr/bin/qemu-i386
    } >dpkg.cfg
    debian_sources >sources.list
    # shellcheck source=/dev/null
    mmdebstrap --mode=root --aptopt="$PWD/apt.conf" --dpkgopt="$PWD/dpkg.cfg" "$@" \
        "$(source /etc/os-release && echo "$VERSION_CODENAME")" root sources.list
}

# Runs a command in ./root. It gets no /sys, and cannot change the kernel's settings.
inside() {
    unshare --mount sh -c 'mount -t proc -o ro proc root/proc && exec chroot root "$@"' sh "$@"
}

# apt-get in ./root, with fresh lists and this machine's name service.
apt_inside() {
    cp --remove-destination /etc/hosts /etc/resolv.conf root/etc/
    inside apt-get -qq update
    inside apt-get -qq -y "$@"
}
