// nrhj_plugin._cuda: the batch kernels on a CUDA device.
#include <cuda_runtime_api.h>
#include <pybind11/stl.h>

#include "nrhj/device_batch.hpp"
#include "runtime.hpp"
#include "surrogate_reader.hpp"

namespace nrhj::python {
namespace {

using Evaluator = DeviceBatch<Kokkos::Cuda>;

// The kernels keep their blocks of samples on the stack, and call one another.
constexpr std::size_t stack_bytes = 48 * 1024;

int device_count() {
  int count = 0;
  return cudaGetDeviceCount(&count) == cudaSuccess ? count : 0;
}

Evaluator make_evaluator(py::handle surrogate, bool use_ratios, const Reals& node_integrals) {
  require(device_count() > 0, "there is no CUDA device");
  start_kokkos();
  require(cudaDeviceSetLimit(cudaLimitStackSize, stack_bytes) == cudaSuccess,
          "the device has no room for the kernels' stacks");
  return Evaluator(read_surrogate(surrogate, use_ratios, node_integrals));
}

Array<std::int8_t> batch(const Evaluator& evaluator, const Reals& rows, const Reals& points,
                         bool extends, const std::array<double, 2>& band, py::array out) {
  Array<std::int8_t> statuses(rows.shape(0));
  const Batch on_host = to_batch(rows, points, extends, band[0], band[1], out, statuses);
  {
    const py::gil_scoped_release released;
    evaluator.run(Kokkos::Cuda(), on_host);
  }
  return statuses;
}

}  // namespace

PYBIND11_MODULE(_cuda, module) {
  module.def("device_count", &device_count);
  py::class_<Evaluator>(module, "DeviceEvaluator")
      .def(py::init(&make_evaluator))
      .def("batch", &batch);
}

}  // namespace nrhj::python
