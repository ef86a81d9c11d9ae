# How the examples and the C and C++ tests are built and run.

option(BROXIMAL_STRICT "Treat warnings, and missing test tools, as errors" OFF)
if(BROXIMAL_STRICT)
  set(required_if_strict REQUIRED)
endif()

set(CMAKE_C_STANDARD 99)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_CXX_EXTENSIONS OFF)
find_program(VALGRIND valgrind ${required_if_strict})

# broximal_program(name source...)
function(broximal_program name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE broximal::broximal ${system_libraries})
  target_include_directories(${name} PRIVATE "${PROJECT_SOURCE_DIR}/c_examples")
  if(NOT MSVC)
    target_compile_options(${name} PRIVATE -Wall -Wextra -pedantic
                           $<$<BOOL:${BROXIMAL_STRICT}>:-Werror>)
  endif()
endfunction()

# broximal_memcheck(name argument...)
function(broximal_memcheck name)
  if(VALGRIND)
    add_test(NAME ${name}_valgrind
             COMMAND "${VALGRIND}" --quiet --error-exitcode=1 --leak-check=full
                     --errors-for-leak-kinds=definite,indirect
                     "--suppressions=${PROJECT_SOURCE_DIR}/cmake/valgrind.supp" $<TARGET_FILE:${name}> ${ARGN})
  endif()
endfunction()

# A program that checks its own answer, run as it is and under Valgrind.
function(broximal_test source)
  get_filename_component(name ${source} NAME_WE)
  broximal_program(${name} ${source})
  add_test(NAME ${name} COMMAND ${name})
  broximal_memcheck(${name})
endfunction()
