# Compiles probe.c for the core of the program that links the library.
#
# That happens during the build, because only then have generator expressions been evaluated.

add_library(downtree_probe OBJECT EXCLUDE_FROM_ALL cmake/probe.c)
set_target_properties(downtree_probe PROPERTIES INTERPROCEDURAL_OPTIMIZATION OFF)

# The flags that a folder's variables give to every C file, as a list.
function(downtree_folder_flags result folder)
    set(flags "")
    foreach(suffix "" _${CMAKE_BUILD_TYPE})
        string(TOUPPER "CMAKE_C_FLAGS${suffix}" name)
        get_directory_property(some DIRECTORY "${folder}" DEFINITION ${name})
        string(APPEND flags " ${some}")
    endforeach()
    separate_arguments(flags NATIVE_COMMAND "${flags}")
    set(${result} "${flags}" PARENT_SCOPE)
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

# Gives the probe those of the user's options that choose the core and the calling convention.
function(downtree_aim_probe)
    downtree_find_user(user)
    get_target_property(folder ${user} SOURCE_DIR)
    downtree_folder_flags(flags "${folder}")
    set(options "${flags};$<TARGET_PROPERTY:${user},COMPILE_OPTIONS>")

    set(triple "--?target|(arm|thumb|riscv|aarch64|x86_64|i.86)[^/]*-")
    set(machine "-m(cpu|arch|abi|float-abi|fpu)=|-mthumb|-m32")
    set_target_properties(downtree_probe PROPERTIES COMPILE_OPTIONS
        "$<FILTER:${options},INCLUDE,^(SHELL:(.* )?)?(${triple}|${machine})>;-fno-lto")
    if(NOT CMAKE_CROSSCOMPILING)
        set_target_properties(downtree_probe PROPERTIES COMPILE_DEFINITIONS
            "$<$<STREQUAL:$<FILTER:${options},INCLUDE,^(SHELL:(.* )?)?--?target>,>:NATIVE>")
    endif()
endfunction()

# By then every target has its options.
cmake_language(DEFER DIRECTORY "${CMAKE_SOURCE_DIR}" CALL downtree_aim_probe)
