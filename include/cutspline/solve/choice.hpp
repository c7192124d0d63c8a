#pragma once

#include <algorithm>
#include <cstdint>

#include "cutspline/constraints/extraction.hpp"
#include "cutspline/solve/costs.hpp"
#include "cutspline/solve/nodes.hpp"

namespace cutspline::detail {

/// Which preconditioner is expected to be the quickest for a problem of `width` components.
struct Choice {
  /// `regular` marks the functions that are not in the box preconditioner's band.
  [[gnu::noinline]] Choice(const Extraction& extraction, int components,
                           const List<std::uint8_t>& regular)
      : topology(extraction.topology),
        width(components),
        functions(with_unknowns(extraction, {})),
        band_functions(with_unknowns(extraction, regular)),
        costs(topology, std::ssize(functions), width),
        band(cost_of(band_functions)) {}

  [[nodiscard]] double band_share() const {
    return static_cast<double>(band_functions.size()) /
           static_cast<double>(std::max<std::size_t>(functions.size(), 1));
  }

  /// The box's model is poor where much of the material is at the boundary, and its dense modes
  /// are dear along a long axis.
  [[nodiscard]] bool suits_box() const {
    constexpr Index most_modes = 1000;
    const Index3& counts = topology.function_counts;
    return band_share() <= 0.4 && std::max({counts[0], counts[1], counts[2]}) <= most_modes;
  }

  /// It also converges slowly in a box that is largely empty. Whoever does without a stored matrix
  /// cares for memory first.
  [[nodiscard]] bool prefers_box(bool is_stored) const {
    if (!suits_box()) return false;
    const bool is_quicker = costs.box(band) <= costs.multigrid();
    if (!is_stored) return is_quicker || 2 * band.peak_entries <= costs.tile_entries;
    return is_quicker && 10 * topology.first_copies() >= 7 * product(topology.function_counts);
  }

  [[nodiscard]] FactorCost direct() const { return cost_of(functions); }

  /// Over multigrid. Its memory grows faster, so it has to be clearly quicker.
  [[nodiscard]] bool prefers(const FactorCost& all) const {
    return 1.25 * costs.direct(all) <= costs.multigrid();
  }

  const Topology& topology;
  int width;
  List<Index> functions;  // those with unknowns
  List<Index> band_functions;
  Costs costs;
  FactorCost band;

 private:
  [[gnu::noinline]] static List<Index> with_unknowns(const Extraction& extraction,
                                                     const List<std::uint8_t>& left_out) {
    List<Index> result;
    for (const Index row : extraction.free_rows) {
      const Index function = row / extraction.components;
      if (!left_out.empty() && left_out[function] != 0) continue;
      if (result.empty() || result.back() != function) result.push_inline(function);
    }
    return result;
  }

  [[nodiscard, gnu::noinline]] FactorCost cost_of(const List<Index>& some) const {
    return FactorCost(reach_of(topology), width).add(places_of(topology, some));
  }
};

}  // namespace cutspline::detail
