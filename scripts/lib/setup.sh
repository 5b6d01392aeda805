# shellcheck shell=bash
# Installing packages and building, for the scripts beside this folder.

SOURCE_DIR=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
# Debian's Python has the packages that are installed here; another may come first on PATH.
export PATH=/usr/lib/ccache:/usr/bin:/usr/sbin:$PATH

say() {
    printf '\n== %s\n' "$*"
}

die() {
    printf '%s: %s\n' "${0##*/}" "$*" >&2
    exit 1
}

as_root() {
    if ((EUID == 0)); then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo "$@"
    else
        die "'$*' needs root, and there is no sudo here; run ${0##*/} as root"
    fi
}

# Prints the packages that the named lists in scripts/packages ask for and this machine lacks.
missing_packages() {
    local list package
    for list; do
        sed -e 's/ *#.*//' -e '/^$/d' "$SOURCE_DIR/scripts/packages/$list"
    done | sort -u | while read -r package; do
        [[ $package == *:* ]] && echo "$package" || echo "$package:$(dpkg --print-architecture)"
    done | grep -vxFf <(installed_packages) | sed "s/:$(dpkg --print-architecture)\$//" || true
}

installed_packages() {
    dpkg-query -W -f '${db:Status-Status} ${Package}:${Architecture}\n' |
        sed -n -e "s/:all\$/:$(dpkg --print-architecture)/" -e 's/^installed //p'
}

install_packages() {
    local missing architecture
    mapfile -t missing < <(missing_packages "$@")
    ((${#missing[@]} > 0)) || return 0

    say "Installing ${missing[*]}"
    for architecture in $(printf '%s\n' "${missing[@]}" | sed -n 's/.*://p' | sort -u); do
        as_root dpkg --add-architecture "$architecture"
    done
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
        -o DPkg::Lock::Timeout=600 "${missing[@]}"
}

# Shows a command's output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) || {
        printf '%s\n' "$output" >&2
        return 1
    }
}

# configure BUILD_DIR [MESON_OPTION]...: keeps a build that has these options and this source path.
configure() {
    local build=$1 recipe
    shift
    recipe="$SOURCE_DIR $* $(cksum "$SOURCE_DIR"/scripts/packages/{build,runtimes})"
    [[ -e $build/build.ninja && $(cat "$build/recipe" 2>/dev/null) == "$recipe" ]] && return
    rm -rf "$build"
    quietly meson setup "$build" "$SOURCE_DIR" "$@" && echo "$recipe" >"$build/recipe"
}

# build_into BUILD_DIR ROOT [MESON_OPTION]...: builds, and installs to ROOT/usr/local.
build_into() {
    local build=$1 root=$2
    shift 2
    configure "$build" "$@"
    quietly meson compile -C "$build"
    (umask 022 && quietly meson install -C "$build" --no-rebuild --destdir "$root")
}
