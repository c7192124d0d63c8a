#pragma once

#include <concepts>
#include <memory>

#include "cutspline/assembly/point_engine.hpp"
#include "cutspline/assembly/sweep_engine.hpp"

namespace cutspline {

/// A plain loop over Gauss points, cut cells included: slow, and obviously right.
struct GaussAssembly {};

/// Sum factorization cell by cell, at Gauss points.
struct ElementAssembly {};

/// Row assembly at Gauss points. A symmetric form gives a symmetric matrix whatever its
/// coefficients, which weighted quadrature does only for constant ones.
struct RowGaussAssembly {};

/// Row assembly by weighted quadrature, with discontinuities placed for each test function.
struct RowIndividualAssembly {
  PointLayout layout = PointLayout::spread;  ///< Which Gauss points the rules use.
};

/// Row assembly by weighted quadrature, with one interface of discontinuities around the cut cells.
/// The default.
struct RowGlobalAssembly {
  Index box_width = 3;                       ///< The interface follows boxes of this many cells.
  PointLayout layout = PointLayout::spread;  ///< Which Gauss points the rules use.
};

namespace detail {

// One test and not five, so that a wrong policy gives a short error.
template <class Policy, class... Choices>
inline constexpr bool is_one_of = (std::same_as<Policy, Choices> || ...);

}  // namespace detail

/// The ways to form a matrix. With constant coefficients they agree up to rounding.
template <class Policy>
concept AssemblyPolicy = detail::is_one_of<Policy, GaussAssembly, ElementAssembly, RowGaussAssembly,
                                           RowIndividualAssembly, RowGlobalAssembly>;

namespace detail {

template <AssemblyPolicy Policy>
[[nodiscard]] Placement placement_for(const Topology& topology, const Policy& policy) {
  if constexpr (std::same_as<Policy, RowGlobalAssembly>) {
    return global_placement(topology, policy.box_width);
  } else if constexpr (std::same_as<Policy, RowIndividualAssembly>) {
    return individual_placement(topology);
  } else {
    return gauss_placement(topology);
  }
}

template <AssemblyPolicy Policy>
[[nodiscard]] PointLayout layout_for([[maybe_unused]] const Policy& policy) {
  if constexpr (requires { policy.layout; }) return policy.layout;
  return PointLayout::spread;
}

template <int Dim, int Degree, AssemblyPolicy Policy>
[[nodiscard]] std::unique_ptr<Engine<Dim>> engine_for(const Topology& topology,
                                                      const Policy& policy) {
  if constexpr (std::same_as<Policy, GaussAssembly>) {
    return std::make_unique<PointEngine<Dim>>(topology);
  } else {
    return std::make_unique<SweepEngine<Dim>>(topology, kernels_for<Degree>(),
                                              placement_for(topology, policy), layout_for(policy),
                                              std::same_as<Policy, ElementAssembly>);
  }
}

}  // namespace detail
}  // namespace cutspline
