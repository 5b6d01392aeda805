#!/bin/bash
# kernel.sh ARCHITECTURE PACKAGE MODULE...: Debian's kernel, and an initramfs that loads those
# modules and starts the system on /dev/vda.
# shellcheck source=tests/guest/recipes/lib.sh
source "$(dirname "$0")/lib.sh"
architecture=$1 metapackage=$2
shift 2

unpack() {
    apt-get -qq -o APT::Sandbox::User=root download "$1:$architecture"
    dpkg-deb -x "$1"_*.deb unpacked
    rm "$1"_*.deb
}

add_module() {
    local file dependency
    file=$(find unpacked -name "${1//[-_]/[-_]}.ko")
    # One that is not a file is built in.
    [[ $file && ! -e initramfs/${file##*/} ]] || return 0
    for dependency in $(grep -azoP '^depends=\K.*' "$file" | tr ',\0' '  '); do
        add_module "$dependency"
    done
    cp "$file" initramfs/
    echo "/busybox insmod /${file##*/}" >>initramfs/init
}

unpack busybox-static
unpack "$(apt-cache depends "$metapackage:$architecture" | sed -n 's/ *Depends: \([^:]*\).*/\1/p')"
cp unpacked/boot/vmlinuz-* kernel
if [[ $architecture == amd64 ]]; then
    # Decompressed here, which saves an emulated processor seconds at each boot.
    offset=$(LC_ALL=C grep -m 1 -aboP '\xfd7zXZ' kernel | cut -d : -f 1)
    xz -dc --single-stream <(tail -c "+$((offset + 1))" unpacked/boot/vmlinuz-*) >kernel
fi

mkdir -p initramfs/{dev,root}
cp "$(find unpacked -type f -path '*/bin/busybox')" initramfs/
echo '#!/busybox sh' >initramfs/init
for module; do
    add_module "$module"
done
cat >>initramfs/init <<'END'
/busybox mount -t devtmpfs dev /dev
/busybox mount -t ext4 /dev/vda /root
/busybox mount --move /dev /root/dev
exec /busybox switch_root /root /sbin/init
END
chmod +x initramfs/init
(cd initramfs && find . | cpio --quiet -o -H newc) >initramfs.cpio
rm -r unpacked initramfs
