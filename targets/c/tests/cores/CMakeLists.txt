# Objects for two cores, each of which links the library with the options in FIRST or SECOND.
cmake_minimum_required(VERSION 3.21)
project(cores C)

add_subdirectory(../.. downtree)

foreach(core FIRST SECOND)
    add_library(${core} STATIC ../timers_only.c)
    target_compile_options(${core} PRIVATE -ffreestanding ${${core}})
    target_link_libraries(${core} PRIVATE downtree)
endforeach()
