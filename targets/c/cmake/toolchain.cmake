# Finds the Rust target and the cargo that go with the project's C compiler.

function(downtree_choose_target result)
    if(DOWNTREE_RUST_TARGET)
        set(${result} ${DOWNTREE_RUST_TARGET} PARENT_SCOPE)
        return()
    endif()

    # The probe gets CMAKE_C_FLAGS anyway. Of the other options, only these can change its answer.
    get_directory_property(options COMPILE_OPTIONS)
    string(REGEX MATCHALL "(^|[;: ])-m(cpu|arch|abi|float-abi|fpu|thumb|32|64)[^;> ]*" flags "${options}")
    list(TRANSFORM flags REPLACE "^[: ]" "")
    if(NOT CMAKE_CROSSCOMPILING)
        list(APPEND flags -DNATIVE)
    endif()
    try_compile(downtree_probe_compiles "${PROJECT_BINARY_DIR}/probe" "${PROJECT_SOURCE_DIR}/cmake/probe.c"
        COMPILE_DEFINITIONS ${flags} OUTPUT_VARIABLE said)
    unset(downtree_probe_compiles CACHE)

    if(NOT said MATCHES "Rust target: ([a-z0-9_.-]+)")
        message(FATAL_ERROR
            "downtree cannot tell which Rust target suits ${CMAKE_C_COMPILER}. Either name your "
            "core (-mcpu, -march) in CMAKE_C_FLAGS or in add_compile_options() before "
            "add_subdirectory(), or set DOWNTREE_RUST_TARGET to one of `rustup target list`.")
    endif()
    set(${result} ${CMAKE_MATCH_1} PARENT_SCOPE)
endfunction()

function(downtree_choose_cargo result target)
    # Such a command may build the target's `core` itself, so there is nothing to look for.
    if(DOWNTREE_CARGO)
        set(${result} ${DOWNTREE_CARGO} PARENT_SCOPE)
        return()
    endif()

    # An IDE may not have rustup's folder on its PATH.
    foreach(tool cargo rustc)
        find_program(downtree_${tool} ${tool} PATHS "$ENV{CARGO_HOME}" "$ENV{HOME}/.cargo"
            "$ENV{USERPROFILE}/.cargo" PATH_SUFFIXES bin NO_CMAKE_FIND_ROOT_PATH)
        mark_as_advanced(downtree_${tool})
        if(NOT downtree_${tool})
            message(FATAL_ERROR "downtree is written in Rust, and there is no ${tool}. Install Rust with rustup.")
        endif()
    endforeach()
    set(${result} "${downtree_cargo}" PARENT_SCOPE)

    if(target STREQUAL host-tuple)
        return()
    endif()
    execute_process(COMMAND "${downtree_rustc}" --print target-libdir --target ${target}
        WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}" OUTPUT_STRIP_TRAILING_WHITESPACE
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
