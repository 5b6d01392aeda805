# shellcheck shell=bash
# Gets what the lists in scripts/packages ask for. CONTRIBUTING.md has their format.

# shellcheck disable=SC2034 # setup.sh uses GNU64
case $(uname -m) in
x86_64) GNU64=x86_64-linux-gnu ARCH32=i386 GNU32=i686-linux-gnu LIB32=i386-linux-gnu QEMU32=i386 ;;
aarch64) GNU64=aarch64-linux-gnu ARCH32=armhf GNU32=arm-linux-gnueabihf LIB32=$GNU32 QEMU32=arm ;;
*) die "this is $(uname -m), and the scripts know only x86-64 and arm64" ;;
esac

has_apt() {
    apt-get --version &>/dev/null && [[ $(dpkg-query -W dpkg 2>/dev/null) ]]
}

# The distribution's, as 3.11. Empty while it is not installed and apt has no lists.
python_version() {
    { /usr/bin/python3 -V || apt-cache show --no-all-versions python3 | grep ^Version:; } 2>/dev/null |
        grep -oE '3\.[0-9]+' | head -n 1 || true
}

# Prints "PACKAGE [EVIDENCE]" for each line of the named lists.
read_lists() {
    (cd "$SOURCE_DIR/scripts/packages" && cat -- "$@") |
        sed -e 's/ *#.*//' -e '/^$/d' -e "s/@ARCH32@/$ARCH32/g; s/@GNU32@/$GNU32/g" \
            -e "s/@QEMU32@/$QEMU32/g; s/@PYTHON@/$(python_version)/g"
}

package_names() {
    read_lists "$@" | cut -d ' ' -f 1 | sort -u
}

# Of the package names on stdin, prints those that are not installed.
not_installed() {
    local own
    own=$(dpkg --print-architecture)
    sed "s/:$own\$//" | sort -u | grep -vxFf <(
        dpkg-query -W -f '${db:Status-Status} ${Package}:${Architecture}\n' |
            sed -nE -e "s/:(all|$own)\$//" -e 's/^installed //p'
    ) || true
}

# apt_install COMMAND...: installs what the command prints. It is asked again once apt has its
# lists, since a name may depend on them.
apt_install() {
    local missing architecture
    mapfile -t missing < <("$@" | not_installed)
    ((${#missing[@]} > 0)) || return 0

    say "Installing ${missing[*]}"
    for architecture in $(printf '%s\n' "${missing[@]}" | sed -n 's/.*://p' | sort -u); do
        as_root dpkg --add-architecture "$architecture"
    done
    as_root apt-get update -qq
    mapfile -t missing < <("$@" | not_installed)
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
        -o DPkg::Lock::Timeout=600 -o Dpkg::Use-Pty=false "${missing[@]}"
}

# is_present KIND:NAME
is_present() {
    local name=${1#*:}
    case $1 in
    program:*) [[ -x $(type -P "$name") ]] ;;
    library:*) pkg-config --exists "$name" ;;
    library32:*) PKG_CONFIG_LIBDIR=/usr/lib/$LIB32/pkgconfig:/usr/share/pkgconfig pkg-config --exists "$name" ;;
    python:*) python3 -c "import $name" ;;
    *) return 2 ;;
    esac &>/dev/null
}

# Without apt: names what the lists ask for, and stops if something is seen to be missing.
check_packages() {
    local package evidence missing=() unknown=()
    say "There is no apt, so nothing is installed. Debian's names for what is needed:"
    package_names "$@" | xargs | fold -s
    while read -r package evidence; do
        if [[ ! $evidence ]]; then
            unknown+=("$package")
        elif ! is_present "$evidence"; then
            missing+=("$package (${evidence/:/ })")
        fi
    done < <(read_lists "$@" | sort -u)
    ((${#unknown[@]} == 0)) || echo "Taken on trust: ${unknown[*]}"
    ((${#missing[@]} == 0)) || die "install these, and try again:$(printf '\n  %s' "${missing[@]}")"
}

# install_packages LIST...
install_packages() {
    local list
    for list; do
        [[ -f $SOURCE_DIR/scripts/packages/$list ]] || die "there is no list scripts/packages/$list"
        [[ $list != daemons ]] || die "daemons are only unpacked, which scripts/test does"
    done
    if has_apt; then
        apt_install package_names "$@"
    else
        check_packages "$@"
    fi
}

# The shared libraries that the .deb files in a directory depend on.
libraries_of() {
    local file
    for file in "$1"/*.deb; do
        dpkg-deb --field "$file" Depends
    done | tr , '\n' | grep -oP '^ *\K(lib|zlib)[^ ]+' || true
}

# download_packages DIRECTORY PACKAGE...: another run may be making the same directory.
download_packages() {
    local directory=$1 partial
    shift
    say "Fetching $*"
    as_root apt-get update -qq
    mkdir -p "${directory%/*}"
    partial=$(mktemp -d "$directory.XXXXXX")
    if (cd "$partial" && apt-get -qq -o APT::Sandbox::User=root download "$@"); then
        mv -T "$partial" "$directory" 2>/dev/null || true
    fi
    rm -rf "$partial"
    [[ -d $directory ]] || die "cannot fetch $*"
}

# unpack_packages LIST DIRECTORY: for daemons, which installing would start and enable. Only their
# libraries are installed.
unpack_packages() {
    local names files file
    if ! has_apt; then
        check_packages "$1"
        return
    fi
    mapfile -t names < <(package_names "$1")
    files=$CACHE_DIR/$1-$(cat /etc/os-release - <<<"${names[*]}" | cksum | cut -d ' ' -f 1)
    [[ -d $files ]] || download_packages "$files" "${names[@]}"
    apt_install libraries_of "$files"
    for file in "$files"/*.deb; do
        dpkg-deb --extract "$file" "$2"
    done
}
