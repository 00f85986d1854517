# A script: runs CARGO_BUILD, and takes the library's own OBJECT out of the archive that it makes.
#
# Link-time optimisation has put all the Rust code in that one object. The other members are Rust's
# copies of the C runtime, which would replace the application's.

function(run output)
    execute_process(COMMAND ${ARGN} WORKING_DIRECTORY "${folder}" OUTPUT_VARIABLE said RESULT_VARIABLE failed)
    if(failed)
        string(REPLACE ";" " " command "${ARGN}")
        message(FATAL_ERROR "`${command}` failed: ${failed}")
    endif()
    set(${output} "${said}" PARENT_SCOPE)
endfunction()

set(folder .)
run(messages ${CARGO_BUILD} --message-format=json-render-diagnostics)
string(REGEX MATCH "[^\"]*libdowntree_c\\.a" archive "${messages}")

get_filename_component(folder "${OBJECT}" DIRECTORY)
run(members "${AR}" t "${archive}")
string(REGEX MATCH "downtree_c-[^\n]*\\.o" member "${members}")
run(_ "${AR}" x "${archive}" "${member}")
# Without compare-and-swap, the critical section has names that other Rust libraries define too.
if(OBJCOPY)
    run(_ "${OBJCOPY}" --wildcard --keep-global-symbol=downtree_* "${member}")
endif()

# An object that has not changed keeps its date, so that nothing is linked again.
run(_ "${CMAKE_COMMAND}" -E copy_if_different "${member}" "${OBJECT}")
file(REMOVE "${folder}/${member}")
