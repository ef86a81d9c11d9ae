# How the examples and the C and C++ tests are built and run. A test that needs more than the
# compilers has the label "tools".

option(BROXIMAL_STRICT "Treat warnings, and missing test tools, as errors" OFF)
option(BROXIMAL_WERROR "Treat warnings alone as errors" OFF)
if(BROXIMAL_STRICT OR BROXIMAL_WERROR)
  set(werror -Werror)
endif()
if(BROXIMAL_STRICT)
  set(required_if_strict REQUIRED)
endif()

# The C++ wrapper needs exceptions, which WASI's compilers lack.
if(NOT rust_target MATCHES "^wasm")
  set(has_exceptions ON)
  enable_language(CXX)
endif()

set(CMAKE_C_STANDARD 99)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_CXX_EXTENSIONS OFF)
if(NOT CMAKE_CROSSCOMPILING)
  find_program(VALGRIND valgrind ${required_if_strict})
endif()
# Windows looks for the DLL beside the program.
if(WIN32)
  set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}")
endif()

function(broximal_test_options name)
  target_include_directories(${name} PRIVATE "${PROJECT_SOURCE_DIR}/c_examples")
  if(NOT MSVC)
    target_compile_options(${name} PRIVATE -Wall -Wextra -pedantic ${werror})
  endif()
endfunction()

# broximal_program(name source...)
function(broximal_program name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE broximal::broximal ${system_libraries})
  broximal_test_options(${name})
endfunction()

# broximal_memcheck(name argument...)
function(broximal_memcheck name)
  if(VALGRIND)
    add_test(NAME ${name}_valgrind
             COMMAND "${VALGRIND}" --quiet --error-exitcode=1 --leak-check=full
                     --errors-for-leak-kinds=definite,indirect
                     "--suppressions=${PROJECT_SOURCE_DIR}/cmake/valgrind.supp" $<TARGET_FILE:${name}> ${ARGN})
    set_tests_properties(${name}_valgrind PROPERTIES LABELS tools)
  endif()
endfunction()

# A program that checks its own answer, run as it is and under Valgrind.
function(broximal_test source)
  get_filename_component(name ${source} NAME_WE)
  if(source MATCHES "cpp$" AND NOT has_exceptions)
    return()
  endif()
  broximal_program(${name} ${source})
  add_test(NAME ${name} COMMAND ${name})
  broximal_memcheck(${name})
endfunction()
