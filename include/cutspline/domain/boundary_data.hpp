#pragma once

#include <optional>
#include <string>

#include "cutspline/core/list.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/geometry/geometry.hpp"

namespace cutspline {

template <int Dim>
  requires Dimension<Dim>
class Boundary;

namespace detail {

template <int Dim>
class DomainData;

template <int Dim>
struct BoundaryData;

/// What a selector takes of one boundary of one domain. Only a program that makes a selector
/// compiles what lies behind this and `Chooser`.
template <int Dim>
class BoundaryChoice {
 public:
  virtual ~BoundaryChoice() = default;

  [[nodiscard]] virtual bool holds(Index cell, const SurfacePoint<Dim>& point) const = 0;

  /// The rule of a cell in which the border crosses a smooth part of the surface, or else null:
  /// there `holds` can pick from the whole surface's rule.
  [[nodiscard]] virtual const List<SurfacePoint<Dim>>* cut_rule(Index cell) const = 0;

  /// Appends such a rule for a boundary with bounds, among which this choice is.
  virtual void cut_with_bounds(const DomainData<Dim>& domain, const BoundaryData<Dim>& boundary,
                               Index cell, List<SurfacePoint<Dim>>& points) const = 0;

  /// The same choice on a patch of a refinement of its domain.
  [[nodiscard]] virtual Shared<const BoundaryChoice> on_patch(
      const DomainData<Dim>& patch, const BoundaryData<Dim>& boundary) const = 0;

  Shared<const CutGrid<Dim>> cut_grid;
  List<Index> cells;  // those that hold some of it, ascending
  Brick reach;        // holds all of it, on an unrefined domain
  AccuracyReport<Dim> accuracy;
};

template <int Dim>
class Chooser {
 public:
  virtual ~Chooser() = default;

  /// A `thorough` search follows one that found nothing. It gives null if it could find no more.
  [[nodiscard]] virtual Shared<const BoundaryChoice<Dim>> choose(const DomainData<Dim>& domain,
                                                                 const BoundaryData<Dim>& boundary,
                                                                 bool thorough) const = 0;
};

template <int Dim>
struct BoundaryData {
  /// Another boundary on the same surface, to whose inside or outside this one is confined.
  struct Bound {
    Shared<const BoundaryData> other;
    bool inside;
  };

  std::optional<std::string> name = {};
  std::optional<Face> face = {};
  Shared<const Chooser<Dim>> chooser = {};
  Shared<const BoundaryChoice<Dim>> choice = {};  // what the chooser made of one domain
  List<Bound> bounds = {};
};

}  // namespace detail
}  // namespace cutspline
