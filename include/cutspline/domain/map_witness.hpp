#pragma once

#include <optional>

#include "cutspline/domain/options.hpp"
#include "cutspline/geometry/imprint.hpp"

namespace cutspline::detail {

/// What a map gave at one point of a cell's material.
struct MapWitness {
  Imprint jacobian;
  Imprint position;
};

// One copy of each serves all calls, so that all round alike.
template <int Dim>
[[nodiscard, gnu::noinline]] Imprint jacobian_imprint(const Map<Dim>& map, const Triple& x) {
  return {map.jacobian(to_point<Dim>(x)).data(), Dim * Dim};
}

template <int Dim>
[[nodiscard, gnu::noinline]] Imprint position_imprint(const Map<Dim>& map, const Triple& x) {
  return {map.position(to_point<Dim>(x)).data(), Dim};
}

/// Where a map is sampled in a full cell.
[[nodiscard, gnu::noinline]] inline Triple inner_point(const Brick& cell) {
  return cell.at(all_entries(0.37));
}

/// The same in a cut cell, outside whose material it may be undefined: the heaviest part of a rule.
template <int Dim>
[[nodiscard, gnu::noinline]] std::optional<Triple> inner_point(const VolumeRule<Dim>& rule) {
  std::optional<Triple> best;
  double most = 0;
  for_each_point(rule, 1, [&](const Point<Dim>& x, double weight) {
    if (weight <= most) return;
    most = weight;
    best = to_triple(x);
  });
  return best;
}

}  // namespace cutspline::detail
