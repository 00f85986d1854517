# Works out the cargo command that goes with the project's C compiler and its flags.

function(downtree_set_command)
    get_target_property(source downtree SOURCE_DIR)
    get_target_property(binary downtree BINARY_DIR)
    foreach(option DOWNTREE_TREE DOWNTREE_RUST_TARGET DOWNTREE_CARGO)
        get_directory_property(${option} DIRECTORY "${source}" DEFINITION ${option})
    endforeach()
    downtree_choose_target(target)
    downtree_choose_cargo(cargo ${target})
    message(STATUS "downtree: ${DOWNTREE_TREE}, for ${target}")

    set(command "${CMAKE_COMMAND}" -E env "CARGO_TARGET_DIR=${binary}/cargo")
    if(target MATCHES "-none")
        list(APPEND command CARGO_PROFILE_RELEASE_OPT_LEVEL=s)
    endif()
    list(APPEND command ${cargo} build --target ${target} --quiet --locked --release)
    if(NOT DOWNTREE_TREE STREQUAL "chromatic")
        list(APPEND command --features ${DOWNTREE_TREE})
    endif()
    set_target_properties(downtree PROPERTIES CARGO_BUILD "${command}")
endfunction()

# The first target that links the library, or else the library itself.
function(downtree_find_user result)
    set(${result} downtree PARENT_SCOPE)
    set(folders "${CMAKE_SOURCE_DIR}")
    while(folders)
        list(POP_FRONT folders folder)
        get_directory_property(targets DIRECTORY "${folder}" BUILDSYSTEM_TARGETS)
        foreach(target ${targets})
            get_target_property(links ${target} LINK_LIBRARIES)
            if("downtree" IN_LIST links)
                set(${result} ${target} PARENT_SCOPE)
                return()
            endif()
        endforeach()
        get_directory_property(inner DIRECTORY "${folder}" SUBDIRECTORIES)
        list(APPEND folders ${inner})
    endwhile()
endfunction()

# Those of a target's options, its own or inherited, that choose the core and the calling convention.
function(downtree_machine_flags result user)
    get_target_property(folder ${user} SOURCE_DIR)
    string(TOUPPER "${CMAKE_BUILD_TYPE}" type)
    get_directory_property(always DIRECTORY "${folder}" DEFINITION CMAKE_C_FLAGS)
    get_directory_property(by_type DIRECTORY "${folder}" DEFINITION CMAKE_C_FLAGS_${type})
    get_property(options TARGET ${user} PROPERTY COMPILE_OPTIONS)
    get_property(links TARGET ${user} PROPERTY LINK_LIBRARIES)
    set(seen "")
    while(links)
        list(POP_FRONT links link)
        if(TARGET "${link}" AND NOT link IN_LIST seen)
            get_property(inherited TARGET ${link} PROPERTY INTERFACE_COMPILE_OPTIONS)
            get_property(further TARGET ${link} PROPERTY INTERFACE_LINK_LIBRARIES)
            # FreeRTOS, for one, names its configuration inside a generator expression.
            string(REGEX MATCHALL "[^$<>:;,]+(::[^$<>:;,]+)*" further "${further}")
            list(APPEND options ${inherited})
            list(APPEND links ${further})
            list(APPEND seen ${link})
        endif()
    endwhile()
    string(REGEX MATCHALL "-m(cpu|arch|abi|float-abi|fpu)=[^;> ]+|-mthumb[^;> ]*|-m32"
        flags "${always} ${by_type} ${options}")
    set(${result} ${flags} PARENT_SCOPE)
endfunction()

function(downtree_choose_target result)
    if(DOWNTREE_RUST_TARGET)
        set(${result} ${DOWNTREE_RUST_TARGET} PARENT_SCOPE)
        return()
    endif()

    downtree_find_user(user)
    downtree_machine_flags(flags ${user})
    if(NOT CMAKE_CROSSCOMPILING)
        list(APPEND flags -DNATIVE)
    endif()
    try_compile(downtree_probe_compiles "${binary}/probe" "${source}/cmake/probe.c"
        COMPILE_DEFINITIONS ${flags} OUTPUT_VARIABLE said)
    unset(downtree_probe_compiles CACHE)

    if(NOT said MATCHES "Rust target: ([a-z0-9_.-]+)")
        message(FATAL_ERROR
            "downtree cannot tell which Rust target suits ${CMAKE_C_COMPILER} with the flags "
            "'${flags}'. Set DOWNTREE_RUST_TARGET to one of `rustup target list`.")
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

    if(target STREQUAL "host-tuple")
        return()
    endif()
    execute_process(COMMAND "${downtree_rustc}" --print target-libdir --target ${target}
        WORKING_DIRECTORY "${source}" OUTPUT_STRIP_TRAILING_WHITESPACE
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
