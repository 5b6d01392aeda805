# shellcheck shell=bash
# Installing packages and building, for the scripts beside this folder.

SOURCE_DIR=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
# Debian's Python has the packages that are installed here; another may come first on PATH.
export PATH=/usr/lib/ccache:/usr/bin:/usr/sbin:$PATH
CACHE_DIR=${XDG_CACHE_HOME:-${HOME:-/nonexistent}/.cache}/zygote-supervisor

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

# shellcheck source=scripts/lib/packages.sh
source "$SOURCE_DIR/scripts/lib/packages.sh"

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
    recipe="$SOURCE_DIR $* $(package_names build demo runtimes | cksum)"
    [[ -e $build/build.ninja && $(cat "$build/recipe" 2>/dev/null) == "$recipe" ]] && return
    rm -rf "$build"
    quietly meson setup "$build" "$SOURCE_DIR" --libdir "lib/$GNU64" "$@" &&
        echo "$recipe" >"$build/recipe"
}

# build_into BUILD_DIR ROOT [MESON_OPTION]...: builds, and installs to ROOT/usr/local.
build_into() {
    local build=$1 root=$2
    shift 2
    configure "$build" "$@"
    quietly meson compile -C "$build"
    (umask 022 && quietly meson install -C "$build" --no-rebuild --destdir "$root")
}
