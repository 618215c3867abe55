# The first python3 on the PATH is often not the one that runs flowgraphs, so ask grcc for its own.
function(find_gnuradio_python)
  find_program(GRCC grcc)
  if(GRCC AND NOT PYTHON_EXECUTABLE)
    file(STRINGS "${GRCC}" first_line LIMIT_COUNT 1)
    if(first_line MATCHES "^#! ?(/[^ ]*/python[0-9.]*)")
      set(PYTHON_EXECUTABLE "${CMAKE_MATCH_1}" CACHE FILEPATH "GNU Radio's Python")
    endif()
  endif()
  find_program(PYTHON_EXECUTABLE python3 DOC "GNU Radio's Python")
  execute_process(COMMAND "${PYTHON_EXECUTABLE}" -c "import sys; sys.exit(sys.version_info < (3, 10))"
                  RESULT_VARIABLE unfit)
  if(unfit)
    message(FATAL_ERROR "robustbeam needs Python 3.10 or newer, which ${PYTHON_EXECUTABLE} is not. "
                        "Name one with -DPYTHON_EXECUTABLE=...")
  endif()
endfunction()

function(warn_of_missing_libraries)
  set(modules gnuradio.gr numba)
  set(packages gnuradio python3-numba)
  foreach(module IN LISTS modules)
    list(POP_FRONT packages package)
    execute_process(COMMAND "${PYTHON_EXECUTABLE}" -c "import ${module}"
                    RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
    if(failed)
      message(WARNING "${PYTHON_EXECUTABLE} cannot import ${module}, which the blocks need. "
                      "On Debian or Ubuntu: sudo apt install ${package}")
    endif()
  endforeach()
endfunction()

# Relative to the prefix: a folder there that Python searches, or else the customary one.
function(find_python_folder result)
  if(GR_PYTHON_DIR)
    set(${result} "${GR_PYTHON_DIR}" PARENT_SCOPE)
    return()
  endif()
  execute_process(
    COMMAND "${PYTHON_EXECUTABLE}" -c [[
import os, site, sys
folders = [os.path.relpath(folder, sys.argv[1]) for folder in site.getsitepackages()]
folders.append("lib/python%d.%d/site-packages" % sys.version_info[:2])
print(next(folder for folder in folders if folder.startswith("lib")), end="")
]] "${CMAKE_INSTALL_PREFIX}"
    OUTPUT_VARIABLE folder)
  set(${result} "${folder}" PARENT_SCOPE)
endfunction()
