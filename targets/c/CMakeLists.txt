# The static library `downtree`. See docs/c.md.
#
#   add_subdirectory(path/to/downtree/targets/c downtree)
#   target_link_libraries(app PRIVATE downtree)
cmake_minimum_required(VERSION 3.21)
project(downtree C)

set(DOWNTREE_TREE chromatic CACHE STRING "The tree: chromatic, avl or btree")
set(DOWNTREE_RUST_TARGET "" CACHE STRING "The Rust target, if not the one that the C flags imply")
set(DOWNTREE_CARGO "" CACHE STRING "The command to run in place of cargo, as a list")

if(NOT DOWNTREE_TREE MATCHES "^(chromatic|avl|btree)$")
    message(FATAL_ERROR "DOWNTREE_TREE is '${DOWNTREE_TREE}'. Set it to chromatic, avl or btree.")
endif()

include(cmake/probe.cmake)

# This runs at every build, since only cargo knows what is out of date.
set(object "${PROJECT_BINARY_DIR}/downtree.o")
set(header "${PROJECT_BINARY_DIR}/include/downtree_core.h")
add_custom_target(downtree_object
    COMMAND ${CMAKE_COMMAND} "-DPROBE=$<TARGET_OBJECTS:downtree_probe>" "-DTREE=${DOWNTREE_TREE}"
        "-DRUST_TARGET=${DOWNTREE_RUST_TARGET}" "-DCARGO=${DOWNTREE_CARGO}" "-DAR=${CMAKE_AR}"
        "-DOBJCOPY=${CMAKE_OBJCOPY}" "-DOBJECT=${object}" "-DHEADER=${header}" -P cmake/object.cmake
    BYPRODUCTS "${object}" "${header}"
    WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
    COMMENT "Building downtree with cargo"
    VERBATIM)
add_dependencies(downtree_object downtree_probe)
# An editor looks for it before the first build.
if(NOT EXISTS "${header}")
    file(WRITE "${header}" "")
endif()

add_library(downtree STATIC "${object}")
add_dependencies(downtree downtree_object)
set_target_properties(downtree PROPERTIES LINKER_LANGUAGE C)
target_include_directories(downtree INTERFACE include "${PROJECT_BINARY_DIR}/include")
target_compile_definitions(downtree INTERFACE DOWNTREE_CMAKE_LIBRARY_)
if(DOWNTREE_TREE STREQUAL "btree")
    target_compile_definitions(downtree INTERFACE DOWNTREE_BTREE)
endif()
