#pragma once

#include <cstdint>
#include <vector>

#include "cutspline/core/list.hpp"
#include "cutspline/forms/form.hpp"

namespace cutspline {

/// u = value on the material part of a face of the box, imposed strongly. A constant is met
/// exactly, a callable by L² projection. On an edge a constant holds against a callable. Of two
/// constants there, or two conditions on one face, the later one holds.
template <int Dim, int Components = 1>
  requires Dimension<Dim> && ComponentCount<Components>
struct Dirichlet {
  // GCC 12 crashes on `value = {}` here.
  Face face = {};                        ///< Where.
  Coefficient<Dim, Components> value{};  ///< All components, prescribed or not.
  std::vector<int> components = {};      ///< Those that are prescribed. Empty means all.
};

namespace detail {

struct FaceCondition {
  Face face;
  CoefficientData value;
  std::uint32_t components;
};

struct FixedRow {
  Index row;
  double value;
};

template <int Dim, int Components>
[[nodiscard]] List<FaceCondition> face_conditions(
    const std::vector<Dirichlet<Dim, Components>>& given) {
  List<FaceCondition> result;
  result.reserve(given.size());
  for (const auto& each : given) {
    result.push_back({each.face, data_of(each.value), component_mask(each.components, Components)});
  }
  return result;
}

}  // namespace detail
}  // namespace cutspline
