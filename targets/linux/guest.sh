# shellcheck shell=bash
# Loads modules in a two-CPU QEMU guest, never on this machine. Source it after toolchain.sh, with OUT
# set to a folder for its files.

# A guest that runs for longer than this, in seconds, has hung.
readonly TIME_LIMIT=${TIME_LIMIT:-300}
GUEST_INIT=$(realpath "$(dirname "${BASH_SOURCE[0]}")/init")

# pack_initramfs MODULE...
pack_initramfs() {
    rm -rf "$OUT/root"
    mkdir -p "$OUT"/root/{bin,dev,proc,sys}
    cp /bin/busybox "$OUT/root/bin"
    cp "$GUEST_INIT" "$@" "$OUT/root"
    (cd "$OUT/root" && find . | cpio --quiet -o -H newc) >"$OUT/initramfs"
}

# boot KERNEL
boot() {
    local options=(console=ttyS0 quiet printk.time=0 panic=-1 oops=panic panic_on_warn=1)
    # The suite holds CPUs on purpose, for as long as its races take on this machine. So the time
    # limit finds hangs, in place of the kernel's detectors.
    options+=(nowatchdog rcupdate.rcu_cpu_stall_suppress=1 sysctl.kernel.hung_task_timeout_secs=0)
    # On a Skylake's model number, these make the kernel patch the modules' thunks and padding.
    options+=(spectre_v2=retpoline retbleed=stuff)
    timeout --foreground --kill-after=5 "$TIME_LIMIT" \
        qemu-system-x86_64 -cpu qemu64,vendor=GenuineIntel,family=6,model=94 -smp 2 -m 256 \
        -accel tcg,thread=multi -nographic -nic none -no-reboot -monitor none -serial stdio \
        -kernel "$1" -initrd "$OUT/initramfs" -append "${options[*]}" </dev/null
}

# Drops the firmware's terminal codes, and the suite's own total, which is not the last word.
tidy() {
    sed -uE 's/\r//g; s/.*\x1b\[[0-9?]*[a-zA-Z]\.*//; /^[0-9]+ passed/d'
}

check() {
    if "$1"; then
        echo "ok    $1"
    else
        echo "FAIL  $1"
        return 1
    fi
}

# load KERNEL MODULE...
load() {
    need_packages busybox-static cpio qemu-system-x86 && pack_initramfs "${@:2}" || return
    { boot "$1" || echo "FAIL  QEMU failed, or ran for over $TIME_LIMIT s"; } | tidy
}

# judge COMMAND...: runs one that ends with `load`, and counts its results.
judge() {
    local passed failed log=$OUT/console.log
    "$@" | tee "$log" || true
    grep -aqx 'reboot: Power down' "$log" || echo 'FAIL  the guest did not reach its end' | tee -a "$log"
    passed=$(grep -ac '^ok  ' "$log" || true)
    failed=$(grep -ac 'FAIL  ' "$log" || true)
    echo "$passed passed, $failed failed"
    ((failed == 0))
}
