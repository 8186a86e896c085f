// What hctoolkit adds to NESTML's own generated code: fixed-step solvers, and maths that takes mixed types.
#pragma once

#include <algorithm>
#include <cstddef>
#include <type_traits>

namespace hct::stock {

template <class A, class B>
inline auto max(A a, B b) {
  return std::max<std::common_type_t<A, B>>(a, b);
}

template <class A, class B>
inline auto min(A a, B b) {
  return std::min<std::common_type_t<A, B>>(a, b);
}

// Both solvers advance `state` by `duration`. `slopes` is NESTML's right-hand side, in GSL's form.
template <int substeps, std::size_t size, class Slopes>
inline void euler(Slopes slopes, double time, double duration, double (&state)[size], void* node) {
  const double h = duration / substeps;
  double slope[size];
  for (int substep = 0; substep < substeps; ++substep) {
    slopes(time, state, slope, node);
    for (std::size_t i = 0; i < size; ++i) state[i] += h * slope[i];
  }
}

template <int substeps, std::size_t size, class Slopes>
inline void rk4(Slopes slopes, double time, double duration, double (&state)[size], void* node) {
  const double h = duration / substeps;
  double k[4][size], probe[size];
  for (int substep = 0; substep < substeps; ++substep) {
    slopes(time, state, k[0], node);
    for (int stage = 1; stage < 4; ++stage) {
      const double reach = stage == 3 ? h : h / 2;
      for (std::size_t i = 0; i < size; ++i) probe[i] = state[i] + reach * k[stage - 1][i];
      slopes(time, probe, k[stage], node);
    }
    for (std::size_t i = 0; i < size; ++i) state[i] += h / 6 * (k[0][i] + 2 * (k[1][i] + k[2][i]) + k[3][i]);
  }
}

}  // namespace hct::stock
