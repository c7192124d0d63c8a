#pragma once

#include <algorithm>

#include "cutspline/core/parallel.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/domain/comparison.hpp"
#include "cutspline/domain/domain.hpp"
#include "cutspline/domain/domain_data.hpp"
#include "cutspline/domain/point_location.hpp"
#include "cutspline/domain/refinement.hpp"
#include "cutspline/geometry/everywhere.hpp"
#include "cutspline/spline/level_line.hpp"

namespace cutspline {

namespace detail {

template <int Dim>
Geometry<Dim> everywhere() {
  return Geometry<Dim>(detail::share<const Everywhere<Dim>>());
}

template <int Dim>
void check_origin(const char* what, const Origin& origin, const Domain<Dim>& domain, bool lazily) {
  if (origin.dimension == 0 || origin.data == origin_of(domain).data) return;
  if (origin.dimension != Dim) {
    fail(what, " comes from a domain in ", origin.dimension, "D and the constraints from one in ",
         Dim, "D: make both on one domain");
  }
  if (origin.is_refined || refinement_of(domain) != nullptr) {
    fail(what, " comes from another domain than the constraints, and one of them is refined: ",
         "make both on one domain");
  }
  DomainComparison<Dim>(what, *static_cast<const DomainData<Dim>*>(origin.data), data_of(domain))
      .run(lazily);
}

template <int Dim>
Index count_inaccurate_cells(const Domain<Dim>& domain) {
  Index count = 0;
  for (const Domain<Dim>& patch : patches_of(domain)) {
    data_of(patch).integrate_all();
    count += std::ssize(data_of(patch).inaccurate_cells());
  }
  return count;
}

[[nodiscard]] inline CellKind kind_of(const Topology& topology, Index cell) {
  if (!topology.has_material(cell)) return CellKind::exterior;
  return topology.is_cut(cell) ? CellKind::cut : CellKind::interior;
}

/// A user's index of a cell or function, in the topology's three directions.
template <int Dim>
[[nodiscard]] Index3 checked_index(const MultiIndex<Dim>& index, const Index3& counts,
                                   const char* what) {
  Index3 result{};
  std::copy(index.begin(), index.end(), result.end() - Dim);
  if (!contains(whole_box(counts), result))
    fail(what, " ", tuple_text(index), " lies outside the space");
  return result;
}

}  // namespace detail

template <int Dim>
  requires Dimension<Dim>
Domain<Dim>::Domain(const Space<Dim>& space, const Geometry<Dim>& geometry,
                    const DomainOptions<Dim>& options)
    : parts_{detail::share<const detail::DomainData<Dim>>(space, geometry, options)} {}

template <int Dim>
  requires Dimension<Dim>
const Space<Dim>& Domain<Dim>::space() const {
  return parts_.base->space;
}

template <int Dim>
  requires Dimension<Dim>
Index Domain<Dim>::function_count() const {
  return parts_.refinement ? std::ssize(parts_.refinement->functions) : data().topology.size();
}

template <int Dim>
  requires Dimension<Dim>
Index Domain<Dim>::copy_count() const {
  if (parts_.refinement) return parts_.refinement->copy_count;
  return data().topology.size() - data().topology.first_copies();
}

template <int Dim>
  requires Dimension<Dim>
Index Domain<Dim>::split_function_count() const {
  return parts_.refinement ? parts_.refinement->split_count : std::ssize(data().split_functions);
}

template <int Dim>
  requires Dimension<Dim>
Index Domain<Dim>::copy_number(const MultiIndex<Dim>& function, const Point<Dim>& x) const {
  const detail::Topology& topology = data().topology;
  const detail::Index3 index =
      detail::checked_index<Dim>(function, topology.function_counts, "function");
  const Index piece = detail::piece_at(data(), x);
  if (!contains(topology.support(index), topology.cell_at(topology.pieces.cell_of(piece))))
    return -1;
  return topology.number(index, topology.chart_of(piece));
}

template <int Dim>
  requires Dimension<Dim>
int Domain<Dim>::function_level(Index number) const {
  if (number < 0 || number >= function_count()) {
    detail::fail("function ", number, " does not exist: ", function_count(), " are active");
  }
  return parts_.refinement ? parts_.refinement->functions[number].level : 0;
}

template <int Dim>
  requires Dimension<Dim>
MultiIndex<Dim> Domain<Dim>::function(Index number) const {
  static_cast<void>(function_level(number));
  const detail::Index3 index = parts_.refinement ? parts_.refinement->functions[number].index
                                                 : data().topology.function_at(number);
  MultiIndex<Dim> result;
  std::copy_n(index.end() - Dim, Dim, result.begin());
  return result;
}

template <int Dim>
  requires Dimension<Dim>
int Domain<Dim>::level_count() const {
  return parts_.refinement ? parts_.refinement->patches.back().data().patch->level + 1 : 1;
}

template <int Dim>
  requires Dimension<Dim>
std::vector<LevelCell<Dim>> Domain<Dim>::cells() const {
  std::vector<LevelCell<Dim>> all;
  for (const Domain& patch : detail::patches_of(*this)) {
    const detail::DomainData<Dim>& own = patch.data();
    for (Index cell = 0; cell < own.grid.size(); ++cell) {
      if (own.topology.has_material(cell)) all.push_back(own.level_cell(cell));
    }
  }
  return all;
}

template <int Dim>
  requires Dimension<Dim>
LevelCell<Dim> Domain<Dim>::cell_at(const Point<Dim>& x) const {
  const auto [patch, piece] = parts_.refinement
                                  ? parts_.refinement->locate(x)
                                  : detail::PatchPiece{0, detail::piece_at(data(), x)};
  const detail::DomainData<Dim>& own = detail::patches_of(*this)[patch].data();
  return own.level_cell(own.topology.pieces.cell_of(piece));
}

template <int Dim>
  requires Dimension<Dim>
Box<Dim> Domain<Dim>::cell_box(const LevelCell<Dim>& cell) const {
  detail::check_cell(space(), cell);
  return detail::box_of(space(), cell);
}

template <int Dim>
  requires Dimension<Dim>
Index Domain<Dim>::function_number(const MultiIndex<Dim>& function) const {
  const detail::Topology& topology = data().topology;
  return topology.number(
      detail::checked_index<Dim>(function, topology.function_counts, "function"));
}

template <int Dim>
  requires Dimension<Dim>
CellKind Domain<Dim>::cell_kind(const MultiIndex<Dim>& cell) const {
  const detail::Topology& topology = data().topology;
  return kind_of(
      topology, topology.flat_cell(detail::checked_index<Dim>(cell, topology.cell_counts, "cell")));
}

template <int Dim>
  requires Dimension<Dim>
Index Domain<Dim>::cell_count(CellKind kind) const {
  std::array<Index, 3> counts{};
  for (const Domain& patch : detail::patches_of(*this)) {
    const detail::Topology& topology = patch.data().topology;
    for (Index cell = 0; cell < std::ssize(topology.states); ++cell)
      ++counts[static_cast<int>(kind_of(topology, cell))];
  }
  const Index refined = parts_.refinement ? parts_.refinement->refined_cells : 0;
  counts[0] = parts_.base->grid.size() + ((1 << Dim) - 1) * refined - counts[1] - counts[2];
  return counts[static_cast<int>(kind)];
}

template <int Dim>
  requires Dimension<Dim>
AccuracyReport<Dim> Domain<Dim>::accuracy() const {
  AccuracyReport<Dim> report;
  for (const Domain& patch : detail::patches_of(*this)) {
    const detail::DomainData<Dim>& own = patch.data();
    const detail::List<Index>& cells = own.boundary_cells;
    detail::List<detail::RuleError> errors(cells.size());
    detail::parallel_for(std::ssize(cells),
                         [&](Index i) { errors[i] = own.cut_cell(cells[i]).error(); });
    for (std::size_t i = 0; i < cells.size(); ++i)
      detail::record(report, own.grid.cell(cells[i]), errors[i]);
  }
  return report;
}

template <int Dim>
  requires Dimension<Dim>
std::vector<Point<Dim>> Domain<Dim>::joined_pinches() const {
  std::vector<Point<Dim>> points;
  for (const Domain& patch : detail::patches_of(*this)) {
    const detail::List<Index>& cells = patch.data().boundary_cells;
    detail::List<detail::List<detail::Triple>> found(cells.size());
    detail::parallel_for(std::ssize(cells), [&](Index i) {
      found[i] = patch.data().cut_cell(cells[i]).joined_pinches();
    });
    for (const detail::List<detail::Triple>& own : found) {
      if (!own.empty()) points.push_back(detail::to_point<Dim>(own[0]));
    }
  }
  return points;
}

}  // namespace cutspline
