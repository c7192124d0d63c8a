#pragma once

#include <utility>
#include <vector>

#include "cutspline/core/callback.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/domain/domain.hpp"
#include "cutspline/rules/point_layout.hpp"

namespace cutspline {

namespace detail {

struct Regions;

struct PlacedRules {
  Shared<const Regions> regions;
  PointLayout layout = PointLayout::spread;

  // Integrands without derivatives may have regions of their own, made when the first one comes.
  Callback<Shared<const Regions>()> make_for_values = {};
  Shared<const Regions> for_values = {};

  [[nodiscard]] const Shared<const Regions>& regions_for(bool derivatives) {
    if (derivatives || !make_for_values) return regions;
    if (!for_values) for_values = make_for_values();
    return for_values;
  }
};

}  // namespace detail

/// The cells from `begin` up to, but not including, `end` in each direction.
template <int Dim>
  requires Dimension<Dim>
struct CellBox {
  MultiIndex<Dim> begin;  ///< The first cell.
  MultiIndex<Dim> end;    ///< One past the last.
};

/// Where in a domain's uncut cells weighted quadrature is used, and where Gauss points. An assembly
/// policy gives one, from one of the functions below. Copies share their data.
template <int Dim>
  requires Dimension<Dim>
class Placement {
 public:
  /// \cond
  Placement(Domain<Dim> domain, detail::PlacedRules rules)
      : domain_(std::move(domain)), rules_(std::move(rules)) {}
  /// \endcond

  /// The domain that it belongs to.
  [[nodiscard]] const Domain<Dim>& domain() const { return domain_; }

 private:
  friend detail::Access;
  [[nodiscard]] const detail::PlacedRules& data() const { return rules_; }

  Domain<Dim> domain_;
  detail::PlacedRules rules_;
};

/// Gauss points in every cell.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] Placement<Dim> gauss_placement(const Domain<Dim>& domain);

/// Weighted quadrature in `patches`, and Gauss points elsewhere. A function whose support lies in
/// the patches takes the plain rules; any other takes rules that break at each patch's faces.
/// Cells that further copies of functions cover are left out of the patches.
/// Throws `InvalidArgument` unless the patches are disjoint and hold only interior cells.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] Placement<Dim> patch_placement(const Domain<Dim>& domain,
                                             const std::vector<CellBox<Dim>>& patches,
                                             PointLayout layout = PointLayout::spread);

/// The paper's global interface: patches made of the boxes, `box_width` cells wide, that hold only
/// interior cells.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] Placement<Dim> global_placement(const Domain<Dim>& domain, Index box_width = 3,
                                              PointLayout layout = PointLayout::spread);

/// The paper's placement for each test function: at most one break per direction, where it leaves
/// the most cells to weighted quadrature.
template <int Dim>
  requires Dimension<Dim>
[[nodiscard]] Placement<Dim> individual_placement(const Domain<Dim>& domain,
                                                  PointLayout layout = PointLayout::spread);

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/domain/placement.ipp"
#endif
