# The targets broximal::static, which cargo builds, and broximal::broximal, which is linked from it
# so that CMake gives it a soname and install rules.

# The soname's number is separate from the release, and never changes: old programs keep working.
set(abi_version 1)

find_program(BROXIMAL_CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin")
if(NOT BROXIMAL_CARGO)
  message(FATAL_ERROR "broximal needs cargo, the Rust build tool: see https://rustup.rs")
endif()

include("${CMAKE_CURRENT_LIST_DIR}/rust_target.cmake")
broximal_choose_rust_target(rust_target)
if(rust_target)
  message(STATUS "broximal: building for the Rust target ${rust_target}")
  # With only an archive to make, cargo needs no linker for the target.
  set(cargo_command rustc --crate-type staticlib --target "${rust_target}")
else()
  set(cargo_command build)
endif()

set(archive_name "${CMAKE_STATIC_LIBRARY_PREFIX}broximal${CMAKE_STATIC_LIBRARY_SUFFIX}")
cmake_path(SET archive NORMALIZE "${BROXIMAL_CARGO_TARGET_DIR}/${rust_target}/release/${archive_name}")
add_custom_target(broximal_cargo ALL
  COMMAND "${BROXIMAL_CARGO}" ${cargo_command} --release --locked --no-default-features
          --target-dir "${BROXIMAL_CARGO_TARGET_DIR}"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}" BYPRODUCTS "${archive}" USES_TERMINAL VERBATIM)

if(WIN32)
  set(system_libraries ntdll userenv ws2_32 bcrypt)
elseif(APPLE OR ANDROID OR rust_target MATCHES "^wasm")
  set(system_libraries m)
else()
  set(system_libraries m pthread dl)
endif()

add_library(broximal::static STATIC IMPORTED GLOBAL)
add_dependencies(broximal::static broximal_cargo)
set_target_properties(broximal::static PROPERTIES
  IMPORTED_LOCATION "${archive}"
  INTERFACE_INCLUDE_DIRECTORIES "${PROJECT_SOURCE_DIR}/include"
  INTERFACE_LINK_LIBRARIES "${system_libraries}")

# WebAssembly has no shared libraries, so there both targets link the archive.
if(rust_target MATCHES "^wasm")
  add_library(broximal INTERFACE)
  add_library(broximal::broximal ALIAS broximal)
  target_link_libraries(broximal INTERFACE broximal::static)
  return()
endif()

# A table of every function in the header makes the linker take them all from the archive.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS include/broximal.h)
file(READ "${PROJECT_SOURCE_DIR}/include/broximal.h" header)
string(REGEX MATCHALL "brox_[a-z_]+\\(" exports "${header}")
list(TRANSFORM exports REPLACE "\\(" "")
list(REMOVE_DUPLICATES exports)
list(JOIN exports ",\n  (function)" table)
file(CONFIGURE OUTPUT exports.c @ONLY CONTENT "#include <broximal.h>
typedef void (*function)(void);\nconst function exported[] = {\n  (function)@table@};\n")

add_library(broximal SHARED "${PROJECT_BINARY_DIR}/exports.c")
add_library(broximal::broximal ALIAS broximal)
target_link_libraries(broximal PRIVATE broximal::static)
target_include_directories(broximal PUBLIC
  "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>"
  "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>")
set_target_properties(broximal PROPERTIES
  SOVERSION ${abi_version} VERSION ${abi_version}.${PROJECT_VERSION})

if(WIN32)
  list(JOIN exports "\n" names)
  file(CONFIGURE OUTPUT exports.def @ONLY CONTENT "EXPORTS\n@names@\n")
  target_sources(broximal PRIVATE "${PROJECT_BINARY_DIR}/exports.def")
  # MSVC's import library would otherwise have the archive's name.
  if(NOT MINGW)
    set_target_properties(broximal PROPERTIES ARCHIVE_OUTPUT_NAME broximal.dll)
  endif()
elseif(APPLE)
  target_link_options(broximal PRIVATE "LINKER:-exported_symbol,_brox_*" "LINKER:-dead_strip")
else()
  file(CONFIGURE OUTPUT exports.map CONTENT "{ global: brox_*; local: *; };\n")
  target_link_options(broximal PRIVATE "LINKER:--version-script=${PROJECT_BINARY_DIR}/exports.map"
                      "LINKER:--gc-sections" "LINKER:--strip-debug" "LINKER:--no-undefined")
endif()
