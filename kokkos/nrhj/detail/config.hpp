// How the kernels are compiled, and the sizes that every part shares.
#pragma once

#include <Kokkos_Core.hpp>

// The build makes this from nrhj_plugin/surrogate/constants.py.
#include "nrhj/constants.hpp"

// Kernels are plain loops, forced inline into the few functions marked NRHJ_ENTRY_POINT.
// The compiler builds each entry point for three generations of x86-64, and the loader picks one.
// Only code inlined into a clone gets its instructions, so kernels use no lambdas or std::complex.
#define NRHJ_KERNEL KOKKOS_FORCEINLINE_FUNCTION

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && __GNUC__ >= 12 && \
    !defined(__clang__) && !defined(NRHJ_DEVICE) && !defined(NRHJ_NO_CPU_CLONES)
#define NRHJ_ENTRY_POINT \
  inline __attribute__((target_clones("default", "arch=x86-64-v3", "arch=x86-64-v4")))
#define NRHJ_HAS_CPU_CLONES 1
#else
#define NRHJ_ENTRY_POINT KOKKOS_INLINE_FUNCTION
#endif

// NRHJ_SIMD marks a loop whose turns are independent. It is not "omp simd", under which GCC leaves
// a loop scalar if its body has a local struct. The unrolling count keeps GCC from flattening a
// short loop before it has vectorised it. A GPU flattens neither such a loop nor one marked
// NRHJ_HOST_UNROLL, for it has too few registers.
#if defined(__CUDA_ARCH__)
#define NRHJ_SIMD _Pragma("unroll 1")
#define NRHJ_UNROLL _Pragma("unroll")
#elif defined(NRHJ_DEVICE) || !defined(__GNUC__)
#define NRHJ_SIMD
#define NRHJ_UNROLL
#elif defined(__clang__)
#define NRHJ_SIMD _Pragma("clang loop vectorize(assume_safety)")
#define NRHJ_UNROLL _Pragma("unroll")
#else
#define NRHJ_SIMD _Pragma("GCC ivdep") _Pragma("GCC unroll 2")
#define NRHJ_UNROLL _Pragma("GCC unroll 64")
#endif
#ifdef NRHJ_DEVICE
#define NRHJ_HOST_UNROLL NRHJ_SIMD
#else
#define NRHJ_HOST_UNROLL NRHJ_UNROLL
#endif

namespace nrhj {

// The instruction set that the entry points run with. The loader chooses a clone by the same tests.
inline const char* instruction_set() {
#if defined(NRHJ_HAS_CPU_CLONES)
  if (__builtin_cpu_supports("x86-64-v4")) return "AVX-512";
  if (__builtin_cpu_supports("x86-64-v3")) return "AVX2";
#elif defined(__AVX512F__)
  return "AVX-512";
#elif defined(__AVX2__)
  return "AVX2";
#endif
  return "the compiler's default instructions";
}

using Index = std::int64_t;

constexpr double pi = 3.14159265358979323846;
constexpr double unbounded = 1e300;

// The modes are (mode_l(k), mode_m(k)), in the order of MODES in Python.
constexpr int mode_count = mode_m_count;
constexpr int highest_m = 5;
static_assert(mode_l(0) == 2 && mode_m(0) == 2, "the conventions rest on the first mode");
static_assert(
    [] {
      bool in_range = true;
      for (int k = 0; k < mode_count; ++k) in_range &= mode_m(k) >= 1 && mode_m(k) <= highest_m;
      return in_range;
    }(),
    "the kernels write out the powers of exp(i phase) from 1 to highest_m");

// The modes lie side by side in a vector, with one lane to spare.
constexpr int lanes = 8;
constexpr int spare_lane = mode_count;
static_assert(spare_lane == lanes - 1, "rows keep the phase or the time beside the modes");

// Samples are made in groups, one step at a time for the whole group, so that the long chains of
// operations of its samples overlap. A step takes `stride` of them at once, which fill the widest
// vector. On a device, which the build marks with NRHJ_DEVICE, each thread makes one sample.
#ifdef NRHJ_DEVICE
constexpr int group_size = 1, stride = 1;
#else
constexpr int group_size = 64, stride = 8;
#endif

}  // namespace nrhj
