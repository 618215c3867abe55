# The first python3 on the PATH is often not the one that runs flowgraphs, so ask grcc for its own.
function(find_gnuradio_python)
  find_program(GRCC grcc)
  if(GRCC AND NOT PYTHON_EXECUTABLE)
    file(STRINGS "${GRCC}" first_line LIMIT_COUNT 1)
    if(first_line MATCHES "^#! ?(/[^ ]*/python[0-9.]*)")
      set(PYTHON_EXECUTABLE "${CMAKE_MATCH_1}" CACHE FILEPATH "GNU Radio's Python")
    endif()
  endif()
  # A launcher, as on Windows, names none: there Python lies beside it or up to two folders above.
  if(GRCC)
    get_filename_component(programs "${GRCC}" DIRECTORY)
    set(near "${programs}" "${programs}/.." "${programs}/../..")
  endif()
  find_program(PYTHON_EXECUTABLE NAMES python3 python NAMES_PER_DIR HINTS ${near}
               DOC "GNU Radio's Python")
  execute_process(COMMAND "${PYTHON_EXECUTABLE}" -c "import sys; sys.exit(sys.version_info < (3, 10))"
                  RESULT_VARIABLE unfit)
  if(unfit)
    message(FATAL_ERROR "robustbeam needs Python 3.10 or newer, which ${PYTHON_EXECUTABLE} is not. "
                        "Name one with -DPYTHON_EXECUTABLE=...")
  endif()
endfunction()

# The conda environment that this Python belongs to, or nothing.
function(find_conda_prefix result)
  execute_process(COMMAND "${PYTHON_EXECUTABLE}" -c "import sys; print(sys.prefix, end='')"
                  OUTPUT_VARIABLE prefix)
  file(TO_CMAKE_PATH "${prefix}" prefix)
  if(IS_DIRECTORY "${prefix}/conda-meta")
    set(${result} "${prefix}" PARENT_SCOPE)
  endif()
endfunction()

function(warn_of_missing_libraries conda_prefix)
  set(modules gnuradio.gr numba)
  set(packages gnuradio python3-numba)
  set(command "On Debian or Ubuntu: sudo apt install")
  if(conda_prefix)
    set(packages gnuradio numba)
    set(command "Run: conda install -c conda-forge")
  endif()
  foreach(module IN LISTS modules)
    list(POP_FRONT packages package)
    execute_process(COMMAND "${PYTHON_EXECUTABLE}" -c "import ${module}"
                    RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
    if(failed)
      message(WARNING "${PYTHON_EXECUTABLE} cannot import ${module}, which the blocks need. "
                      "${command} ${package}")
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
drive = os.path.splitdrive(sys.argv[1])[0].lower()
near = [folder for folder in site.getsitepackages() if folder.lower().startswith(drive)]
folders = [os.path.relpath(folder, sys.argv[1]).replace(os.sep, "/") for folder in near]
folders.append("lib/python%d.%d/site-packages" % sys.version_info[:2])
print(next(folder for folder in folders if folder.lower().startswith("lib")), end="")
]] "${CMAKE_INSTALL_PREFIX}"
    OUTPUT_VARIABLE folder)
  set(${result} "${folder}" PARENT_SCOPE)
endfunction()
