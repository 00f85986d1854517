# A program with two Rust static libraries in it, each with a panic handler of its own.
cmake_minimum_required(VERSION 3.21)
project(app C)

add_subdirectory(../.. downtree)

add_custom_command(OUTPUT libother.a DEPENDS other.rs VERBATIM
    COMMAND rustc --crate-type=staticlib --edition=2024 "${PROJECT_SOURCE_DIR}/other.rs")

add_executable(app app.c libother.a)
target_link_libraries(app PRIVATE downtree "${PROJECT_BINARY_DIR}/libother.a")
