# A script: runs cargo, and takes the library's own OBJECT out of the archive that it makes.
#
# Link-time optimisation has put all the Rust code in that one object. The other members are Rust's
# copies of the C runtime, which would replace the application's.
cmake_minimum_required(VERSION 3.21)
include("${CMAKE_CURRENT_LIST_DIR}/target.cmake")

function(run output)
    execute_process(COMMAND ${ARGN} WORKING_DIRECTORY "${folder}" OUTPUT_VARIABLE said RESULT_VARIABLE failed)
    if(failed)
        string(REPLACE ";" " " command "${ARGN}")
        message(FATAL_ERROR "`${command}` failed: ${failed}")
    endif()
    set(${output} "${said}" PARENT_SCOPE)
endfunction()

choose_target(target)
message(STATUS "downtree: ${TREE}, for ${target}")
choose_cargo(cargo ${target})
guard_against_other_cores(${target})

get_filename_component(binary "${OBJECT}" DIRECTORY)
set(ENV{CARGO_TARGET_DIR} "${binary}/cargo")
# Without compare-and-swap, the critical section has names that other Rust libraries define too.
set(edits --wildcard --keep-global-symbol=downtree_*)
if(target MATCHES "-none")
    set(ENV{CARGO_PROFILE_RELEASE_OPT_LEVEL} s)
    # If one object says that its stack is not executable, GNU ld warns of each that does not say.
    list(APPEND edits --remove-section=.note.GNU-stack)
endif()
if(NOT TREE STREQUAL "chromatic")
    set(features --features ${TREE})
endif()

set(folder .)
run(messages ${cargo} build --target ${target} --quiet --locked --release ${features}
    --message-format=json-render-diagnostics)
string(REGEX MATCH "[^\"]*libdowntree_c\\.a" archive "${messages}")

set(folder "${binary}")
run(members "${AR}" t "${archive}")
string(REGEX MATCH "downtree_c-[^\n]*\\.o" member "${members}")
run(_ "${AR}" x "${archive}" "${member}")
if(OBJCOPY)
    run(_ "${OBJCOPY}" ${edits} "${member}")
endif()

# An object that has not changed keeps its date, so that nothing is linked again.
run(_ "${CMAKE_COMMAND}" -E copy_if_different "${member}" "${OBJECT}")
file(REMOVE "${folder}/${member}")
