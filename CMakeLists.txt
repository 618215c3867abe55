# Installs robustbeam like any out-of-tree module. Nothing is compiled:
#
#     cmake -B build && sudo cmake --install build
#     sudo cmake --build build --target uninstall
cmake_minimum_required(VERSION 3.16)
project(robustbeam LANGUAGES NONE)

include(cmake/GnuRadioPython.cmake)
set(GR_PYTHON_DIR "" CACHE STRING "Where Python packages go; by default, found from the prefix")
find_gnuradio_python()
find_conda_prefix(conda_prefix)
warn_of_missing_libraries("${conda_prefix}")
# Conda's Python and Companion search their own environment, and never /usr/local.
if(conda_prefix AND CMAKE_INSTALL_PREFIX_INITIALIZED_TO_DEFAULT)
  set(CMAKE_INSTALL_PREFIX "${conda_prefix}" CACHE PATH "Where to install" FORCE)
endif()
find_python_folder(python_folder)
set(package "${python_folder}/robustbeam")
message(STATUS "robustbeam goes to ${package}, for ${PYTHON_EXECUTABLE}")

install(DIRECTORY python/robustbeam/ DESTINATION "${package}"
        FILES_MATCHING PATTERN "*.py" PATTERN "py.typed" PATTERN "__pycache__" EXCLUDE)
# The copies inside the package are those that `install-grc` hands out and `doctor` compares with.
foreach(folder IN ITEMS share/gnuradio/grc/blocks "${package}/grc_blocks")
  install(DIRECTORY grc_blocks/ DESTINATION "${folder}" FILES_MATCHING PATTERN "*.yml")
endforeach()
foreach(folder IN ITEMS share/gnuradio/examples/robustbeam "${package}/flowgraphs")
  install(DIRECTORY flowgraphs/ DESTINATION "${folder}"
          FILES_MATCHING PATTERN "*.grc" PATTERN "__pycache__" EXCLUDE)
endforeach()

configure_file(cmake/robustbeam.in bin/robustbeam @ONLY)
install(PROGRAMS "${PROJECT_BINARY_DIR}/bin/robustbeam" DESTINATION bin)

add_custom_target(uninstall VERBATIM
  COMMAND "${CMAKE_COMMAND}" "-DMANIFEST=${PROJECT_BINARY_DIR}/install_manifest.txt"
          -P "${PROJECT_SOURCE_DIR}/cmake/Uninstall.cmake")
