#pragma once

#include <algorithm>

#include "cutspline/core/parallel.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/domain/comparison.hpp"
#include "cutspline/domain/domain.hpp"
#include "cutspline/domain/domain_data.hpp"
#include "cutspline/domain/point_location.hpp"
#include "cutspline/geometry/everywhere.hpp"

namespace cutspline {

namespace detail {

template <int Dim>
Geometry<Dim> everywhere() {
  return Geometry<Dim>(detail::share<const Everywhere<Dim>>());
}

template <int Dim>
void check_origin(const char* what, const Origin& origin, const Domain<Dim>& domain, bool lazily) {
  if (origin.dimension == 0 || origin.data == &data_of(domain)) return;
  if (origin.dimension != Dim) {
    fail(what, " comes from a domain in ", origin.dimension, "D and the constraints from one in ",
         Dim, "D: make both on one domain");
  }
  DomainComparison<Dim>(what, *static_cast<const DomainData<Dim>*>(origin.data), data_of(domain))
      .run(lazily);
}

template <int Dim>
Index count_inaccurate_cells(const Domain<Dim>& domain) {
  data_of(domain).integrate_all();
  return std::ssize(data_of(domain).inaccurate_cells());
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
    : data_(detail::share<const detail::DomainData<Dim>>(space, geometry, options)) {}

template <int Dim>
  requires Dimension<Dim>
const Space<Dim>& Domain<Dim>::space() const {
  return data_->space;
}

template <int Dim>
  requires Dimension<Dim>
Index Domain<Dim>::function_count() const {
  return data_->topology.size();
}

template <int Dim>
  requires Dimension<Dim>
Index Domain<Dim>::copy_count() const {
  return data_->topology.size() - data_->topology.first_copies();
}

template <int Dim>
  requires Dimension<Dim>
Index Domain<Dim>::split_function_count() const {
  return std::ssize(data_->split_functions);
}

template <int Dim>
  requires Dimension<Dim>
Index Domain<Dim>::copy_number(const MultiIndex<Dim>& function, const Point<Dim>& x) const {
  const detail::Topology& topology = data_->topology;
  const detail::Index3 index =
      detail::checked_index<Dim>(function, topology.function_counts, "function");
  const Index piece = detail::piece_at(*data_, x);
  if (!contains(topology.support(index), topology.cell_at(topology.pieces.cell_of(piece))))
    return -1;
  return topology.number(index, topology.chart_of(piece));
}

template <int Dim>
  requires Dimension<Dim>
MultiIndex<Dim> Domain<Dim>::function(Index number) const {
  if (number < 0 || number >= function_count()) {
    detail::fail("function ", number, " does not exist: ", function_count(), " are active");
  }
  MultiIndex<Dim> result;
  std::copy_n(data_->topology.function_at(number).end() - Dim, Dim, result.begin());
  return result;
}

template <int Dim>
  requires Dimension<Dim>
Index Domain<Dim>::function_number(const MultiIndex<Dim>& function) const {
  const detail::Topology& topology = data_->topology;
  return topology.number(
      detail::checked_index<Dim>(function, topology.function_counts, "function"));
}

template <int Dim>
  requires Dimension<Dim>
CellKind Domain<Dim>::cell_kind(const MultiIndex<Dim>& cell) const {
  const detail::Topology& topology = data_->topology;
  return kind_of(
      topology, topology.flat_cell(detail::checked_index<Dim>(cell, topology.cell_counts, "cell")));
}

template <int Dim>
  requires Dimension<Dim>
Index Domain<Dim>::cell_count(CellKind kind) const {
  Index count = 0;
  for (Index cell = 0; cell < data_->grid.size(); ++cell)
    count += kind_of(data_->topology, cell) == kind ? 1 : 0;
  return count;
}

template <int Dim>
  requires Dimension<Dim>
AccuracyReport<Dim> Domain<Dim>::accuracy() const {
  const detail::List<Index>& cells = data_->boundary_cells;
  detail::List<detail::RuleError> errors(cells.size());
  detail::parallel_for(std::ssize(cells),
                       [&](Index i) { errors[i] = data_->cut_cell(cells[i]).error(); });
  AccuracyReport<Dim> report;
  for (std::size_t i = 0; i < cells.size(); ++i)
    detail::record(report, data_->grid.cell(cells[i]), errors[i]);
  return report;
}

template <int Dim>
  requires Dimension<Dim>
std::vector<Point<Dim>> Domain<Dim>::joined_pinches() const {
  const detail::List<Index>& cells = data_->boundary_cells;
  detail::List<detail::List<detail::Triple>> found(cells.size());
  detail::parallel_for(std::ssize(cells),
                       [&](Index i) { found[i] = data_->cut_cell(cells[i]).joined_pinches(); });
  std::vector<Point<Dim>> points;
  for (const detail::List<detail::Triple>& own : found) {
    if (!own.empty()) points.push_back(detail::to_point<Dim>(own[0]));
  }
  return points;
}

}  // namespace cutspline
