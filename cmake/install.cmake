# Install rules, a relocatable CMake package, broximal.pc, and a CPack archive.

include(CMakePackageConfigHelpers)
set(package_dir "${CMAKE_INSTALL_LIBDIR}/cmake/broximal")

install(TARGETS broximal EXPORT broximal_targets)
install(EXPORT broximal_targets NAMESPACE broximal:: FILE broximal-targets.cmake
        DESTINATION "${package_dir}")
install(FILES "${archive}" TYPE LIB)
install(DIRECTORY include/ TYPE INCLUDE)
install(FILES LICENSE DESTINATION "${CMAKE_INSTALL_DATAROOTDIR}/doc/broximal")

configure_package_config_file(cmake/broximal-config.cmake.in broximal-config.cmake
  INSTALL_DESTINATION "${package_dir}" PATH_VARS CMAKE_INSTALL_LIBDIR CMAKE_INSTALL_INCLUDEDIR)
write_basic_package_version_file(broximal-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES "${PROJECT_BINARY_DIR}/broximal-config.cmake"
              "${PROJECT_BINARY_DIR}/broximal-config-version.cmake" DESTINATION "${package_dir}")

file(RELATIVE_PATH pc_to_include "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig"
     "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
list(JOIN system_libraries " -l" pc_system_libraries)
configure_file(cmake/broximal.pc.in broximal.pc @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/broximal.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR TGZ)
  set(CPACK_RESOURCE_FILE_LICENSE "${PROJECT_SOURCE_DIR}/LICENSE")
  set(CPACK_SOURCE_IGNORE_FILES "/\\\\.git/" "/target/" "/build[^/.]*/")
  include(CPack)
endif()
