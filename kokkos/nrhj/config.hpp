// How the kernels are compiled, and the sizes that every part shares.
#pragma once

#include <Kokkos_Core.hpp>

// Kernels are plain loops, forced inline into the few functions marked NRHJ_ENTRY_POINT.
// The compiler builds each entry point for three generations of x86-64, and the loader picks one.
// Only code inlined into a clone gets its instructions, so kernels use no lambdas or std::complex.
#define NRHJ_KERNEL KOKKOS_FORCEINLINE_FUNCTION

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && __GNUC__ >= 12 && \
    !defined(__clang__) && !defined(__CUDACC__) && !defined(NRHJ_NO_CPU_CLONES)
#define NRHJ_ENTRY_POINT \
  inline __attribute__((target_clones("default", "arch=x86-64-v3", "arch=x86-64-v4")))
#define NRHJ_HAS_CPU_CLONES 1
#else
#define NRHJ_ENTRY_POINT KOKKOS_INLINE_FUNCTION
#endif

// NRHJ_SIMD marks a loop whose turns are independent. It is not "omp simd", under which GCC leaves
// a loop scalar if its body has a local struct. The unrolling count keeps GCC from flattening a
// short loop before it has vectorised it.
#if defined(__CUDACC__) || !defined(__GNUC__)
#define NRHJ_SIMD
#define NRHJ_UNROLL
#elif defined(__clang__)
#define NRHJ_SIMD _Pragma("clang loop vectorize(assume_safety)")
#define NRHJ_UNROLL _Pragma("unroll")
#else
#define NRHJ_SIMD _Pragma("GCC ivdep") _Pragma("GCC unroll 2")
#define NRHJ_UNROLL _Pragma("GCC unroll 32")
#endif

namespace nrhj {

#ifdef NRHJ_HAS_CPU_CLONES
// A clone cannot ask which one it is, but the loader has chosen it by the same test.
NRHJ_KERNEL bool has_avx512() { return __builtin_cpu_supports("x86-64-v4"); }
#endif

// The instruction set that the entry points run with.
inline const char* instruction_set() {
#ifdef NRHJ_HAS_CPU_CLONES
  if (has_avx512()) return "AVX-512";
  if (__builtin_cpu_supports("x86-64-v3")) return "AVX2";
#endif
  return "the compiler's default instructions";
}

using Index = std::int64_t;

constexpr double pi = 3.14159265358979323846;
constexpr double unbounded = 1e300;

// The modes, in the order of MODES in Python: 22, 21, 33, 32, 44, 43, 55.
constexpr int mode_count = 7;
constexpr int highest_m = 5;

// Work is done on `lanes` numbers at a time: eight samples, or the seven modes and a spare.
constexpr int lanes = 8;

// One hexadecimal digit a mode, the first mode in the lowest: this works on a device too.
NRHJ_KERNEL constexpr int mode_l(int mode) { return (0x05443322 >> (4 * mode)) & 0xf; }
NRHJ_KERNEL constexpr int mode_m(int mode) { return (0x05342312 >> (4 * mode)) & 0xf; }

}  // namespace nrhj
