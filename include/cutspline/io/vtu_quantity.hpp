#pragma once

#include <string>

#include "cutspline/core/callback.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/core/types.hpp"

namespace cutspline::detail::vtu {

/// A `VtuField` without the type of its callable.
template <int Dim>
struct Quantity {
  std::string name;
  int components = 1;
  Callback<void(const Point<Dim>&, double*)> evaluate = {};
  List<double> by_cell = {};  // if there is nothing to evaluate
};

}  // namespace cutspline::detail::vtu
