#pragma once

#include <Eigen/LU>
#include <cstdint>
#include <type_traits>
#include <utility>
#include <vector>

#include "cutspline/core/origin.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/domain/options.hpp"
#include "cutspline/geometry/geometry.hpp"
#include "cutspline/geometry/shape.hpp"
#include "cutspline/spline/level_cell.hpp"
#include "cutspline/spline/space.hpp"

namespace cutspline {

/// Where a cell lies. A cut cell has material and void of positive volume: touching does not count.
enum class CellKind : std::uint8_t { exterior, interior, cut };

namespace detail {

template <int Dim>
class DomainData;

template <int Dim>
class Refinement;

template <int Dim>
struct DomainParts {
  Shared<const DomainData<Dim>> base;             // before any refinement
  Shared<const Refinement<Dim>> refinement = {};  // or null
};

template <int Dim>
[[nodiscard]] Geometry<Dim> everywhere();

}  // namespace detail

/// A space immersed in a geometry; `immerse` makes one. With a `Degree` it is still a
/// `Domain<Dim>`.
template <int Dim, int Degree = dynamic_degree>
  requires Dimension<Dim> && SplineDegree<Degree>
class Domain /** \cond */ : public Domain<Dim, dynamic_degree> /** \endcond */ {
 public:
  /// See `immerse`.
  Domain(const Space<Dim, Degree>& space, const Geometry<Dim>& geometry,
         const DomainOptions<Dim>& options = {})
      : Domain<Dim, dynamic_degree>(space, geometry, options) {}

  /// \cond
  explicit Domain(const detail::DomainParts<Dim>& parts) : Domain<Dim, dynamic_degree>(parts) {}
  /// \endcond
};

/// The active functions, those whose support holds material, are numbered in tensor order with x
/// fastest. A function has one copy for each connected piece of material in its support. The first
/// copy has the function's number, and further ones follow after the last function, in the same
/// order. Component c of function f is row f · components + c of every matrix and vector.
/// On a refined domain the first copies go level by level, and so do the further ones.
/// A domain is immutable and safe to share between threads; copies share their data.
template <int Dim>
  requires Dimension<Dim>
class Domain<Dim, dynamic_degree> {
 public:
  /// See `immerse`.
  Domain(const Space<Dim>& space, const Geometry<Dim>& geometry,
         const DomainOptions<Dim>& options = {});

  /// \cond
  explicit Domain(const detail::DomainParts<Dim>& parts) : parts_(parts) {}
  /// \endcond

  /// The space on the whole box. That of a refined domain is its level 0.
  [[nodiscard]] const Space<Dim>& space() const;

  /// The number of active functions, with their copies.
  [[nodiscard]] Index function_count() const;

  /// How many of `function_count()` are further copies. They have the highest numbers.
  [[nodiscard]] Index copy_count() const;

  /// How many functions have several pieces of material in their support. With
  /// `DomainOptions::copies` off, these are the ones that tie such pieces together.
  [[nodiscard]] Index split_function_count() const;

  /// The position in each direction's basis, on its level, of the active function or copy `number`.
  [[nodiscard]] MultiIndex<Dim> function(Index number) const;

  /// The level of that function.
  [[nodiscard]] int function_level(Index number) const;

  /// One more than the highest level. It is 1 unless the domain is refined.
  [[nodiscard]] int level_count() const;

  /// The cells that hold material and are not refined further, level by level.
  [[nodiscard]] std::vector<LevelCell<Dim>> cells() const;

  /// The one of those from which a field takes its value at x.
  [[nodiscard]] LevelCell<Dim> cell_at(const Point<Dim>& x) const;

  /// The corners of a cell of any level.
  [[nodiscard]] Box<Dim> cell_box(const LevelCell<Dim>& cell) const;

  /// The number of a function of the space, that of its first copy, or -1 if it is not active.
  [[nodiscard]] Index function_number(const MultiIndex<Dim>& function) const;

  /// The number of the copy that a function has on the material at x, or -1 if the cell there is
  /// not in its support. Throws `InvalidArgument` where a field would have no value.
  [[nodiscard]] Index copy_number(const MultiIndex<Dim>& function, const Point<Dim>& x) const;

  /// Where a cell lies.
  [[nodiscard]] CellKind cell_kind(const MultiIndex<Dim>& cell) const;

  /// The number of cells of one kind, without those that are refined further.
  [[nodiscard]] Index cell_count(CellKind kind) const;

  /// The cells, if any, in which quadrature could not reach the tolerance.
  [[nodiscard]] AccuracyReport<Dim> accuracy() const;

  /// Where a wall thins to nothing between tangent surfaces, along a line in 3D that follows no
  /// axis. It still counts as joined, so solvers refuse such a domain. At most one point a cell.
  [[nodiscard]] std::vector<Point<Dim>> joined_pinches() const;

 private:
  friend detail::Access;

  /// Code that knows nothing of levels must not take the unrefined data for the whole.
  [[nodiscard]] const detail::DomainData<Dim>& data() const {
    if (parts_.refinement) {
      detail::fail("this call needs one tensor grid, and the domain is locally refined");
    }
    return *parts_.base;
  }

  [[nodiscard]] detail::Origin origin() const {
    if (parts_.refinement) return {Dim, parts_.refinement.get(), parts_.refinement.owner(), true};
    return {Dim, parts_.base.get(), parts_.base.owner()};
  }

  detail::DomainParts<Dim> parts_;
};

namespace detail {

/// What a domain was before any refinement. It answers for the geometry and the map.
template <int Dim>
[[nodiscard]] const DomainData<Dim>& base_of(const Domain<Dim>& domain) {
  return *Access::parts(domain).base;
}

/// Null unless the domain is refined.
template <int Dim>
[[nodiscard]] const Refinement<Dim>* refinement_of(const Domain<Dim>& domain) {
  return Access::parts(domain).refinement.get();
}

template <int Dim>
[[nodiscard]] Origin origin_of(const Domain<Dim>& domain) {
  return Access::origin(domain);
}

/// Throws unless `what` comes from the constraints' `domain`, one like it, or an unknown one.
/// With `lazily`, only the cut cells that were integrated there are compared.
template <int Dim>
void check_origin(const char* what, const Origin& origin, const Domain<Dim>& domain,
                  bool lazily = false);

/// For `SolverReport::inaccurate_cells`. After an assembly on this domain it makes no rule.
template <int Dim>
[[nodiscard]] Index count_inaccurate_cells(const Domain<Dim>& domain);

}  // namespace detail

/// The part of a space's box that a geometry fills. `geometry` is a shape, a triangle surface, a
/// `Geometry`, or a level set: a callable from a point to a number that is negative in the
/// material. Throws `InvalidArgument` if there is no material in the box.
template <int Dim, int Degree, class Source>
  requires Dimension<Dim> && SplineDegree<Degree>
[[nodiscard]] Domain<Dim, Degree> immerse(const Space<Dim, Degree>& space, Source&& geometry,
                                          const DomainOptions<Dim>& options = {}) {
  if constexpr (std::is_convertible_v<Source, Geometry<Dim>>) {
    return {space, std::forward<Source>(geometry), options};
  } else if constexpr (LevelSetFunction<std::decay_t<Source>, Dim>) {
    return {space, level_set<Dim>(std::forward<Source>(geometry)), options};
  } else {
    static_assert(LevelSetFunction<std::decay_t<Source>, Dim>,
                  "immerse takes a shape of the space's dimension, a triangle surface, or a const "
                  "callable from a Point<Dim> to a double");
    throw Error("unreachable");
  }
}

/// The whole box as a domain, with nothing cut away.
template <int Dim, int Degree>
  requires Dimension<Dim> && SplineDegree<Degree>
[[nodiscard]] Domain<Dim, Degree> uncut(const Space<Dim, Degree>& space,
                                        const DomainOptions<Dim>& options = {}) {
  return {space, detail::everywhere<Dim>(), options};
}

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/domain/domain.ipp"
#endif
