// Living with Kokkos inside a Python process: starting it, forking, and Python's threads.
#pragma once

#include <pybind11/pybind11.h>

#include <Kokkos_Core.hpp>

#ifdef KOKKOS_ENABLE_OPENMP
#include <omp.h>
#include <pthread.h>
#endif

namespace nrhj::python {

// Call with the GIL held, which is what makes it happen once. Kokkos is never finalised: Python may
// still hold our objects at exit, and a forked child would hang there.
inline void start_kokkos() {
  if (Kokkos::is_initialized()) return;
#ifdef KOKKOS_ENABLE_OPENMP
  const int callers_threads = omp_get_max_threads();
#endif
  Kokkos::initialize(
      Kokkos::InitializationSettings().set_num_threads(1).set_disable_warnings(true));
#ifdef KOKKOS_ENABLE_OPENMP
  omp_set_num_threads(callers_threads);
#endif
}

// Runs `work(space)` with the GIL released. Each call has its own instance of the space, so Python
// threads do not queue. The instance is made and destroyed under the GIL, so that no fork can find
// Kokkos's list of instances locked.
template <class Work>
void run_on_host([[maybe_unused]] int threads, const Work& work) {
  start_kokkos();
  const auto run = [&work](const auto& space) {
    const pybind11::gil_scoped_release released;
    work(space);
  };
#ifdef KOKKOS_ENABLE_OPENMP
  if (threads > 1) {
    // A child of fork would wait for ever on a pool whose threads it does not have.
    [[maybe_unused]] static const int registered =
        pthread_atfork([] { omp_pause_resource_all(omp_pause_soft); }, nullptr, nullptr);
    return run(Kokkos::OpenMP(threads));
  }
#endif
  run(Kokkos::Experimental::partition_space(Kokkos::Serial(), 1)[0]);
}

}  // namespace nrhj::python
