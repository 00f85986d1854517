# shellcheck shell=bash
# Finds or installs the tools that the scripts under targets/ need. Source it from bash.

# need_packages PACKAGE[=PROGRAM]...
#
# On Debian, installs those of the packages that are missing. Elsewhere packages go by other
# names, so it looks for each PROGRAM on the PATH, and fails naming all that it cannot find.
need_packages() {
    local wanted missing=()
    for wanted; do
        is_present "$wanted" || missing+=("${wanted%%=*}")
    done
    ((${#missing[@]})) || return 0

    if ! is_debian; then
        echo "missing: what Debian packages as ${missing[*]}" >&2
        return 1
    fi
    local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300)
    # Two scripts may be installing at once, and `apt-get update` does not wait for its lock.
    apt=(flock /var/lib/apt/lists "${apt[@]}")
    ((EUID == 0)) || apt=(sudo "${apt[@]}")
    echo "installing ${missing[*]}" >&2
    "${apt[@]}" update >&2 && "${apt[@]}" install -y --no-install-recommends "${missing[@]}" >/dev/null
}

# cross_cargo TARGET SUBCOMMAND [ARGUMENT]...
#
# Runs `cargo SUBCOMMAND --target TARGET ARGUMENT...`: with the default toolchain if it has the
# target's `core`, and otherwise with Debian's, which builds `core` from source.
cross_cargo() {
    local target=$1 subcommand=$2
    shift 2
    if has_rust_target "$target"; then
        cargo "$subcommand" --target "$target" "$@"
        return
    fi
    need_rust_target "$target" || return
    [[ $subcommand != clippy ]] || need_packages rust-web-clippy || return

    local linker
    linker=CARGO_TARGET_$(tr 'a-z.-' 'A-Z__' <<<"$target")_LINKER
    # Debian's programs go first on the PATH, or cargo would call rustup's rustc and clippy.
    env PATH="/usr/bin:$PATH" RUSTC_BOOTSTRAP=1 CARGO_UNSTABLE_BUILD_STD=core \
        "$linker=/usr/lib/llvm-22/bin/ld.lld" cargo "$subcommand" --target "$target" "$@"
}

# need_rust_target TARGET: makes sure that `cross_cargo` can build for it.
need_rust_target() {
    if has_rust_target "$1"; then
        return 0
    elif ! is_debian; then
        echo "missing: the Rust target $1 (rustup target add $1)" >&2
        return 1
    fi
    need_packages rustc-web cargo-web rust-web-src lld-22 gcc libc6-dev
}

# has_rust_target TARGET: whether the default toolchain has a prebuilt `core` for it.
has_rust_target() {
    local libraries
    libraries=$(rustc --print target-libdir --target "$1" 2>/dev/null) &&
        compgen -G "$libraries/libcore-*.rlib" >/dev/null
}

is_debian() {
    grep -qsx 'ID=debian' /etc/os-release
}

# is_present PACKAGE[=PROGRAM]
is_present() {
    if [[ $1 == *=* ]] && command -v "${1#*=}" >/dev/null; then
        return 0
    fi
    [[ $(dpkg-query -W -f '${db:Status-Status}' "${1%%=*}" 2>/dev/null) == installed ]]
}
