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

# Saves an emulated processor seconds at each boot. The boot header says where the payload is, which
# ends in four bytes of its size.
decompress_kernel() {
    local sectors offset size
    sectors=$(od -An -tu1 -j $((0x1f1)) -N 1 kernel)
    read -r offset size < <(od -An -tu4 -j $((0x248)) -N 8 kernel)
    dd if=kernel of=payload iflag=skip_bytes,count_bytes bs=1M status=none \
        skip=$(((sectors + 1) * 512 + offset)) count=$((size - 4))
    # It reads xz too.
    zstd -dcq payload >kernel
    rm payload
}

add_module() {
    local file dependency
    find unpacked -name "${1//[-_]/[-_]}.ko.xz" -exec unxz {} +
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
[[ $architecture != amd64 ]] || decompress_kernel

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
