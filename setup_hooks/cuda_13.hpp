// CUDA 13 changed the arguments of three calls that the pinned Kokkos makes. These are the earlier
// forms, which the build puts before every file. Only nvcc is sure to find CUDA's headers.
#pragma once

#ifdef __CUDACC__
#include <cuda_runtime_api.h>
#endif

#if CUDART_VERSION >= 13000
inline cudaMemLocation nrhj_location_of(int device) {
  if (device == cudaCpuDeviceId) return {cudaMemLocationTypeHost, 0};
  return {cudaMemLocationTypeDevice, device};
}

inline cudaError_t cudaMemAdvise(const void* memory, size_t bytes, cudaMemoryAdvise advice,
                                 int device) {
  return cudaMemAdvise(memory, bytes, advice, nrhj_location_of(device));
}

inline cudaError_t cudaMemPrefetchAsync(const void* memory, size_t bytes, int device,
                                        cudaStream_t stream) {
  return cudaMemPrefetchAsync(memory, bytes, nrhj_location_of(device), 0, stream);
}

inline cudaError_t cudaGraphAddDependencies(cudaGraph_t graph, const cudaGraphNode_t* from,
                                            const cudaGraphNode_t* to, size_t count) {
  return cudaGraphAddDependencies(graph, from, to, nullptr, count);
}
#endif
