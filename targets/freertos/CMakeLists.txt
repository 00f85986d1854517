cmake_minimum_required(VERSION 3.21)
project(app C)

add_library(freertos_config INTERFACE)
target_include_directories(freertos_config INTERFACE .)
target_compile_options(freertos_config INTERFACE -mcpu=cortex-m3 -mthumb -O2 -ffunction-sections)
target_link_options(freertos_config INTERFACE -mcpu=cortex-m3 -mthumb -Wl,--gc-sections,--fatal-warnings)
set(FREERTOS_PORT GCC_ARM_CM3 CACHE STRING "")
add_subdirectory("${FREERTOS_KERNEL_PATH}" freertos)

add_subdirectory(../c downtree)

get_filename_component(tests ../c/tests ABSOLUTE)
file(GLOB sources CONFIGURE_DEPENDS ${tests}/*_contract.c ${tests}/*_race.c)
add_executable(app main.c ${sources} ${tests}/sizes.c ${tests}/racer.c ${tests}/cortex-m/board.c)
target_include_directories(app PRIVATE ${tests} ${tests}/cortex-m)
target_compile_options(app PRIVATE -Wall -Wextra -Werror)
target_link_options(app PRIVATE -nostartfiles -Wl,--defsym=ram_bytes=64K -T ${tests}/cortex-m/link.ld)
target_link_libraries(app freertos_kernel downtree)
