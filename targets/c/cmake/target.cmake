# Choosing the Rust target, and making sure that it is the right one. For object.cmake.

# RUST_TARGET, or else the one that the compiled PROBE names.
function(choose_target result)
    set(target "${RUST_TARGET}")
    if(NOT target)
        file(STRINGS "${PROBE}" said REGEX "Rust target: ")
        if(NOT said MATCHES "Rust target: ([a-z0-9_.-]+)")
            message(FATAL_ERROR "downtree cannot tell which Rust target suits the C compiler and its "
                "flags. Set DOWNTREE_RUST_TARGET to one of `rustup target list`.")
        endif()
        set(target ${CMAKE_MATCH_1})
    endif()
    if(target MATCHES "apple|windows")
        message(FATAL_ERROR "downtree's C library cannot be built to run on macOS or Windows. It can be "
            "cross-compiled there, with a toolchain file for your chip.")
    endif()
    set(${result} ${target} PARENT_SCOPE)
endfunction()

# Writes HEADER, which stops a program whose core lacks instructions that the library has.
function(guard_against_other_cores target)
    set(needs 1)
    foreach(rule
        "^thumb=defined(__arm__)"
        "^thumb(v7|v8m.main)=__ARM_ARCH_ISA_THUMB >= 2"
        "^thumbv7em=defined(__ARM_FEATURE_DSP)"
        "^thumbv8=__ARM_ARCH >= 8"
        "^thumb.*hf$=defined(__ARM_PCS_VFP)"
        "^riscv32=__riscv_xlen == 32"
        "^riscv64=__riscv_xlen == 64"
        "^riscv..(g|[ie]m)=defined(__riscv_mul)"
        "^riscv..(g|[ie]m?a)=defined(__riscv_atomic)"
        "^riscv[^-]*c-=defined(__riscv_compressed)"
        "^aarch64=defined(__aarch64__)")
        string(REGEX MATCH "^([^=]*)=(.*)" _ "${rule}")
        set(need "${CMAKE_MATCH_2}")
        if(target MATCHES "${CMAKE_MATCH_1}")
            string(APPEND needs " && ${need}")
        endif()
    endforeach()
    file(CONFIGURE OUTPUT "${HEADER}" CONTENT "#if !(${needs})
#error \"downtree is being built for ${target}, and this file for a core that cannot run that. \
Give each core a build folder of its own, or set DOWNTREE_RUST_TARGET.\"
#endif
")
endfunction()

# CARGO, or else a cargo that has the target.
function(choose_cargo result target)
    # Such a command may build the target's `core` itself, so there is nothing to look for.
    if(CARGO)
        set(${result} ${CARGO} PARENT_SCOPE)
        return()
    endif()

    # An IDE may not have rustup's folder on its PATH.
    foreach(tool cargo rustc)
        find_program(${tool}_path ${tool} PATHS "$ENV{CARGO_HOME}" "$ENV{HOME}/.cargo"
            "$ENV{USERPROFILE}/.cargo" PATH_SUFFIXES bin)
        if(NOT ${tool}_path)
            message(FATAL_ERROR "downtree is written in Rust, and there is no ${tool}. Install Rust with rustup.")
        endif()
    endforeach()
    set(${result} "${cargo_path}" PARENT_SCOPE)

    if(target STREQUAL "host-tuple")
        return()
    endif()
    execute_process(COMMAND "${rustc_path}" --print target-libdir --target ${target}
        OUTPUT_STRIP_TRAILING_WHITESPACE
        OUTPUT_VARIABLE libraries ERROR_VARIABLE complaint RESULT_VARIABLE failed)
    if(failed)
        message(FATAL_ERROR "downtree cannot build for '${target}':\n${complaint}")
    endif()
    file(GLOB core "${libraries}/libcore-*.rlib")
    if(NOT core)
        message(FATAL_ERROR "downtree needs a Rust target that is not installed. Run:\n"
            "  rustup target add ${target}\n")
    endif()
endfunction()
