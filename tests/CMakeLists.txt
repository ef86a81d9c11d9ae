add_subdirectory(c)

# Each C or C++ block of the manual is a whole program.
include(../cmake/snippets.cmake)
file(GLOB pages CONFIGURE_DEPENDS ../README.md ../docs/*.md)
foreach(page IN LISTS pages)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${page}")
  foreach(language c cpp)
    broximal_extract_snippets("${page}" ${language} sources)
    foreach(source IN LISTS sources)
      broximal_test("${source}")
    endforeach()
  endforeach()
endforeach()

if(CMAKE_SYSTEM_NAME STREQUAL Linux)
  set(intrinsics "${CMAKE_CURRENT_SOURCE_DIR}/intrinsics")
  add_test(NAME no_intrinsic_calls COMMAND bash "${intrinsics}/check.sh" $<TARGET_FILE:broximal>)
  set_tests_properties(no_intrinsic_calls PROPERTIES ENVIRONMENT "OBJDUMP=${CMAKE_OBJDUMP}")
  if(CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64 AND NOT CMAKE_CROSSCOMPILING)
    add_test(NAME intrinsic_calls_are_found COMMAND bash "${intrinsics}/control.sh")
  endif()
endif()

if(CMAKE_CROSSCOMPILING)
  return()
endif()

add_test(NAME rust_target COMMAND "${CMAKE_COMMAND}" -P "${CMAKE_CURRENT_SOURCE_DIR}/rust_target.cmake")

if(CMAKE_SYSTEM_NAME STREQUAL Linux AND BROXIMAL_INSTALL)
  # The consumer is the manual's own.
  broximal_extract_snippets("${PROJECT_SOURCE_DIR}/docs/install.md" cmake consumers)
  foreach(way install fetch crate)
    add_test(NAME package_${way} COMMAND bash "${CMAKE_CURRENT_SOURCE_DIR}/package.sh" ${way}
             "${PROJECT_SOURCE_DIR}" "${PROJECT_BINARY_DIR}" "${BROXIMAL_CARGO_TARGET_DIR}")
    set_tests_properties(package_${way} PROPERTIES SKIP_RETURN_CODE 77 COST 100 LABELS tools)
  endforeach()
  # The last two build the whole library again.
  if(NOT BROXIMAL_STRICT)
    set_tests_properties(package_fetch package_crate PROPERTIES DISABLED ON)
  endif()
endif()

find_program(OCTAVE octave-cli ${required_if_strict})
find_program(MKOCTFILE mkoctfile ${required_if_strict})
if(OCTAVE AND MKOCTFILE)
  set(octave "${OCTAVE}" --no-init-file --no-history --path "${PROJECT_SOURCE_DIR}/bindings/matlab"
             --path "${PROJECT_SOURCE_DIR}/bindings/matlab/tests" --eval)
  add_test(NAME octave_build
           COMMAND ${octave} "broximal_build -Wall -Wextra ${werror}")
  set_tests_properties(octave_build PROPERTIES FIXTURES_SETUP mex COST 200 LABELS tools)
  foreach(suite solver estimator batch complex network term fault paper platform)
    add_test(NAME octave_${suite} COMMAND ${octave} "run_tests ${suite}_tests")
    set_tests_properties(octave_${suite} PROPERTIES FIXTURES_REQUIRED mex COST 50 LABELS tools)
  endforeach()

  # MEX has two layouts for complex arrays. The second gets its own copy of the folder.
  add_test(NAME octave_interleaved
           COMMAND bash "${CMAKE_CURRENT_SOURCE_DIR}/interleaved.sh" "${PROJECT_SOURCE_DIR}" "${OCTAVE}")
  set_tests_properties(octave_interleaved PROPERTIES FIXTURES_REQUIRED mex COST 50 LABELS tools)
endif()
