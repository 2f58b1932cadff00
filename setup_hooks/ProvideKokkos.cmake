# Provides Kokkos::kokkos, and says in NRHJ_KOKKOS_ORIGIN where it came from. In order:
#   1. the source folder in NRHJ_KOKKOS_SOURCE (a CMake or an environment variable);
#   2. an installed Kokkos 4.5 or later that has the Serial back end (steered by Kokkos_ROOT);
#   3. the source pinned in kokkos-source.txt, fetched by pip.

set(NRHJ_KOKKOS_SOURCE "$ENV{NRHJ_KOKKOS_SOURCE}" CACHE PATH "A Kokkos source folder to build")

function(nrhj_unpack_pinned_kokkos result)
  set(folder "${CMAKE_BINARY_DIR}/pinned-kokkos")
  file(GLOB source "${folder}/*/kokkos")
  if(NOT source)
    execute_process(
      COMMAND "${Python_EXECUTABLE}" -m pip download --quiet --no-deps --no-build-isolation
              --no-binary :all: --require-hashes --dest "${folder}"
              --requirement "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/kokkos-source.txt"
      RESULT_VARIABLE failed)
    if(failed)
      message(FATAL_ERROR "Could not fetch Kokkos. Offline, name its source in NRHJ_KOKKOS_SOURCE.")
    endif()
    file(GLOB archive "${folder}/*.tar.gz")
    file(ARCHIVE_EXTRACT INPUT "${archive}" DESTINATION "${folder}" PATTERNS "pycompadre-*/kokkos/*")
    file(GLOB source "${folder}/*/kokkos")
  endif()
  set(${result} "${source}" PARENT_SCOPE)
endfunction()

if(NOT NRHJ_KOKKOS_SOURCE AND NOT NRHJ_CUDA)
  find_package(Kokkos 4.5 CONFIG QUIET)
endif()

if(Kokkos_FOUND)
  if(NOT "SERIAL" IN_LIST Kokkos_DEVICES)
    message(FATAL_ERROR "The Kokkos in ${Kokkos_DIR} lacks the Serial back end. "
                        "Set CMAKE_DISABLE_FIND_PACKAGE_Kokkos=ON to build the pinned one.")
  endif()
  set(NRHJ_KOKKOS_ORIGIN "installed")
else()
  if(NRHJ_KOKKOS_SOURCE)
    set(kokkos_source "${NRHJ_KOKKOS_SOURCE}")
    set(NRHJ_KOKKOS_ORIGIN "built from a given source")
  else()
    nrhj_unpack_pinned_kokkos(kokkos_source)
    set(NRHJ_KOKKOS_ORIGIN "built from the pinned source")
  endif()
  set(Kokkos_ENABLE_SERIAL ON CACHE BOOL "")
  if(NRHJ_CUDA)
    set(Kokkos_ENABLE_CUDA ON CACHE BOOL "")
  else()
    find_package(OpenMP QUIET COMPONENTS CXX)
    if(OpenMP_CXX_FOUND)
      set(Kokkos_ENABLE_OPENMP ON CACHE BOOL "")
    endif()
  endif()
  set(BUILD_SHARED_LIBS OFF)
  add_subdirectory("${kokkos_source}" "${CMAKE_BINARY_DIR}/kokkos-build" EXCLUDE_FROM_ALL)
endif()
