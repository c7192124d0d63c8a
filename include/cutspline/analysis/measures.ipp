#pragma once

#include "cutspline/analysis/measures.hpp"
#include "cutspline/core/parallel.hpp"
#include "cutspline/domain/boundary_measure.hpp"
#include "cutspline/fields/integrate.hpp"

namespace cutspline {

template <int Dim>
  requires Dimension<Dim>
double material_volume(const Domain<Dim>& domain) {
  const detail::DomainData<Dim>& data = detail::base_of(domain);
  if (data.is_mapped()) return integrate(domain, [](const Point<Dim>&) { return 1.0; });
  detail::parallel_for(std::ssize(data.cut_cells),
                       [&](Index i) { static_cast<void>(data.cell_fraction(data.cut_cells[i])); });
  double volume = 0;
  for (Index cell = 0; cell < data.grid.size(); ++cell)
    volume += data.cell_fraction(cell) * detail::volume(data.grid.cell(cell));
  return volume;
}

template <int Dim>
  requires Dimension<Dim>
double boundary_area(const Domain<Dim>& domain,
                     const std::type_identity_t<Boundary<Dim>>& boundary) {
  return detail::measure(detail::base_of(domain), detail::data_of(boundary)).area;
}

}  // namespace cutspline
