#pragma once

#include <cmath>

#include "cutspline/core/array_ops.hpp"
#include "cutspline/core/list.hpp"

namespace cutspline::detail {

using Values = List<double>;

[[nodiscard, gnu::noinline]] inline double dot(const Values& a, const Values& b) {
  return dot(a.data(), b.data(), std::ssize(a));
}
[[nodiscard]] inline double norm(const Values& a) { return std::sqrt(dot(a, a)); }
[[gnu::noinline]] inline void add_multiple(Values& to, double factor, const Values& from) {
  add_multiple(to.data(), factor, from.data(), std::ssize(to));
}

}  // namespace cutspline::detail
