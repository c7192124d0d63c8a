#pragma once

#include <cstdint>
#include <vector>

#include "cutspline/analysis/adaptive.hpp"
#include "cutspline/forms/elasticity.hpp"

namespace cutspline {

/// What refinement has shown of the stress at a point.
struct StressTrend {
  /// The three answers.
  enum class Verdict : std::uint8_t {
    settled,     ///< Halving the cells there changes it by a few percent at most.
    singular,    ///< It keeps growing as they are halved, as at a sharp inner corner.
    unresolved,  ///< The cells there are too large to tell.
  };

  Verdict verdict = Verdict::unresolved;  ///< Which of them.
  std::vector<double> values;             ///< The von Mises stress, for each size of cell so far.
  double local_error =
      0;  ///< Estimated, in the root mean square over the cells there, and relative.
};

/// The enumerator's name.
[[nodiscard]] constexpr const char* name_of(StressTrend::Verdict verdict) {
  return verdict == StressTrend::Verdict::settled    ? "settled"
         : verdict == StressTrend::Verdict::singular ? "singular"
                                                     : "unresolved";
}

/// The trend at x over the steps of `solve_adaptively`. One step can show that a stress has
/// settled, and it takes three sizes of cell to show that it is singular. A notch that is sharper
/// than the cells looks singular too.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] StressTrend stress_trend(const IsotropicMaterial<Dim>& material,
                                       const std::vector<AdaptiveStep<Dim, Dim>>& steps,
                                       const std::type_identity_t<Point<Dim>>& x);

/// For `AdaptiveOptions::also_refine`: the cell with the largest stress, while its trend is
/// unresolved.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] std::vector<Index> unresolved_peak(const IsotropicMaterial<Dim>& material,
                                                 const std::vector<AdaptiveStep<Dim, Dim>>& steps);

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/analysis/stress_trend.ipp"
#endif
