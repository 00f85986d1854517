# shellcheck shell=bash
# What targets/c/run and targets/freertos/run share. Source it after toolchain.sh.

# A program that runs for longer than this, in seconds, has hung.
readonly TIME_LIMIT=${TIME_LIMIT:-120}
TESTS_CARGO=$(realpath "$(dirname "${BASH_SOURCE[0]}")/cargo")

limited() {
    timeout --foreground --kill-after=5 "$TIME_LIMIT" "$@" </dev/null
}

need_newlib() {
    is_debian || return 0
    need_packages gcc-arm-none-eabi libnewlib-arm-none-eabi
}

# cmake_build SOURCE FOLDER [OPTION]...
cmake_build() {
    need_packages cmake=cmake make=make gcc=gcc
    cmake -S "$1" -B "$2" -DDOWNTREE_CARGO="$TESTS_CARGO" "${@:3}" >/dev/null
    cmake --build "$2" >/dev/null
}

# boot MACHINE IMAGE
boot() {
    need_packages qemu-system-arm=qemu-system-arm
    # Counting instructions lets an interrupt land between any two, and makes every run the same.
    limited qemu-system-arm -M "$1" -icount shift=6,sleep=off -nographic -nic none \
        -serial none -monitor none -semihosting -kernel "$2"
}
