# volterra::volterra and volterra::static, both made from one object file.
#
# Cargo's archive carries Rust's standard library, with a cbrt, an fmod and more that would replace
# the host's own. So the archive is first linked into one object in which only vol_* is global.

find_program(VOLTERRA_CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin")
if(NOT VOLTERRA_CARGO)
  message(FATAL_ERROR "Building volterra needs Rust's cargo; see https://rustup.rs. "
                      "Using an installed copy through find_package(volterra) does not.")
endif()
if(NOT CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF")
  message(FATAL_ERROR "volterra's CMake build needs an ELF system, such as Linux. "
                      "Elsewhere, run `cargo build --release` and link its library.")
endif()

set(cargo_archive "${VOLTERRA_CARGO_TARGET_DIR}/release/libvolterra.a")
set(object "${PROJECT_BINARY_DIR}/volterra.o")
set(header "${PROJECT_SOURCE_DIR}/include/volterra.h")

# Cargo knows best what is stale, so it runs in every build.
add_custom_target(volterra_cargo
  COMMAND "${VOLTERRA_CARGO}" build --release --lib --locked
          --target-dir "${VOLTERRA_CARGO_TARGET_DIR}"
  COMMAND "${CMAKE_COMMAND}" "-DARCHIVE=${cargo_archive}" "-DHEADER=${header}" "-DOBJECT=${object}"
          "-DLINKER=${CMAKE_LINKER}" "-DOBJCOPY=${CMAKE_OBJCOPY}"
          -P "${CMAKE_CURRENT_LIST_DIR}/Localise.cmake"
  BYPRODUCTS "${object}"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  USES_TERMINAL VERBATIM)

# What Rust's standard library needs. Since glibc 2.34, all but m are part of libc.
set(VOLTERRA_SYSTEM_LIBRARIES pthread dl m)

foreach(kind SHARED STATIC)
  string(TOLOWER "volterra_${kind}" target)
  add_library(${target} ${kind} "${object}")
  add_dependencies(${target} volterra_cargo)
  set_target_properties(${target} PROPERTIES OUTPUT_NAME volterra LINKER_LANGUAGE C)
  target_link_libraries(${target} PRIVATE ${VOLTERRA_SYSTEM_LIBRARIES})
  target_include_directories(${target} INTERFACE
    "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>"
    "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>")
endforeach()

# nodelete: a thread that ends after dlclose still runs the destructor of its last message.
target_link_options(volterra_shared PRIVATE "LINKER:-z,defs" "LINKER:-z,nodelete")
set_target_properties(volterra_shared PROPERTIES
  EXPORT_NAME volterra VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
set_target_properties(volterra_static PROPERTIES EXPORT_NAME static)
add_library(volterra::volterra ALIAS volterra_shared)
add_library(volterra::static ALIAS volterra_static)
