# shellcheck shell=bash
# Makes a folder with Debian sid's kernel and compilers in it, and runs commands there. Packages
# are only unpacked, by an apt with a state of its own, so this machine's packages stay as they are.
# Source it from bash, with OUT set to the folder that keeps everything.

readonly APT=$OUT/apt ROOT=$OUT/sid
readonly TOOLS=(
    base-files bash bc bindgen bison coreutils dash diffutils findutils flex grep libdw-dev
    libelf-dev libssl-dev make mawk pkgconf python3 rust-clippy rust-src rustc sed
)

sid_apt() {
    "apt-$1" -qq -c "$APT/apt.conf" "${@:2}"
}

# Reads sid's list of packages from the mirror that this machine takes Debian from.
update_lists() {
    local mirror
    # shellcheck disable=SC2016 # apt expands it.
    mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
    [[ $mirror ]] || { echo "apt knows no Debian mirror: run apt-get update" >&2 && return 1; }

    mkdir -p "$APT"/{lists,archives}/partial "$APT/none"
    echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror sid main" \
        >"$APT/sources.list"
    cat >"$APT/apt.conf" <<END
Dir::Cache "$APT";
Dir::Cache::pkgcache "pkgcache.bin";
Dir::Etc::SourceList "$APT/sources.list";
Dir::Etc::SourceParts "$APT/none";
Dir::State::Lists "$APT/lists";
Dir::State::status "/dev/null";
APT::Sandbox::User "root";
#clear APT::Update;
END
    sid_apt get update --error-on=any
}

# Prints the version, such as 7.2.13+deb14, of the newest kernel that sid's rustc built.
choose_kernel() (
    cd "$APT"
    rustc=$(sid_apt cache show --no-all-versions rustc | sed -nE 's/^Version: ([0-9.]+).*/\1/p')
    for version in $(sid_apt cache pkgnames linux-base- |
        sed -nE 's/^linux-base-(.+)-cloud-amd64$/\1/p' | sort -rV); do
        sid_apt get download "linux-base-$version-cloud-amd64"
        if dpkg-deb --fsys-tarfile "linux-base-$version-"*.deb | tar -xO --wildcards '*config*' |
            grep -F "CONFIG_RUSTC_VERSION_TEXT=\"rustc $rustc " >/dev/null; then
            echo "$version"
            exit
        fi
    done
    echo "sid has no kernel that its rustc $rustc built; its next kernel should be one" >&2
    exit 1
)

unpack_root() {
    local version series package
    update_lists
    version=$(choose_kernel)
    series=$(grep -oE '^[0-9]+\.[0-9]+' <<<"$version")
    sid_apt get install -y --download-only --no-install-recommends "${TOOLS[@]}" \
        "linux-source-$series" linux-{binary,headers}-"$version"-cloud-amd64

    rm -rf "$ROOT.partial"
    mkdir -p "$ROOT.partial"/{dev,downtree,proc,kernel/{build,source},module}
    for package in "$APT"/archives/*.deb; do
        dpkg-deb --fsys-tarfile "$package" | tar -x --keep-directory-symlink -C "$ROOT.partial"
    done
    (
        cd "$ROOT.partial"
        # The package's own script would make this link.
        ln -s mawk usr/bin/awk
        tar -xf "usr/src/linux-source-$series.tar.xz" --strip-components=1 -C kernel/source
        rm "usr/src/linux-source-$series.tar.xz"
        cp "usr/src/linux-headers-$version-cloud-amd64"/{.config,Module.symvers} kernel/build
        echo "$version-cloud-amd64" >kernel/release
    )
    mv "$ROOT.partial" "$ROOT"
    rm -r "$APT"
}

# in_root COMMAND...: runs it with the checkout at /downtree, read-only. Nothing else sees these
# mounts, and they end with the command.
in_root() {
    # shellcheck disable=SC2016 # The inner shell expands them.
    unshare --mount bash -ec '
        mount --rbind /dev "$1/dev"
        mount --rbind /proc "$1/proc"
        mount --bind -o ro "$2" "$1/downtree"
        exec chroot "$1" env -i PATH=/usr/bin KBUILD_BUILD_USER=root "${@:3}"
    ' in_root "$ROOT" "$PWD/../.." "$@"
}

# kernel_make ARGUMENT...: the kernel's make, with the compiler and the name that Debian gave it.
kernel_make() {
    local cc
    cc=$(sed -nE 's/^CONFIG_CC_VERSION_TEXT="([^ ]+).*/\1/p' "$ROOT/kernel/build/.config")
    in_root make --silent -C /kernel/source O=/kernel/build CC="$cc" \
        KERNELRELEASE="$(<"$ROOT/kernel/release")" "$@"
}

# Debian ships no metadata of the kernel's Rust crates, so they are compiled again, once.
need_root() {
    [[ -d $ROOT ]] || { echo "unpacking Debian sid's kernel and compilers" && unpack_root; }
    [[ ! -e $ROOT/kernel/prepared ]] || return 0
    echo "compiling the kernel's Rust crates"
    kernel_make olddefconfig modules_prepare
    touch "$ROOT/kernel/prepared"
}
