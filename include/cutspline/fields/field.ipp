#pragma once

#include <algorithm>

#include "cutspline/fields/evaluation.hpp"
#include "cutspline/fields/field.hpp"

namespace cutspline::detail {

template <int Dim>
void evaluate(const SplineData<Dim>& spline, const Point<Dim>& x, bool needs_gradient,
              double* jet) {
  const DomainData<Dim>& domain = data_of(spline.domain);
  const Topology& topology = domain.topology;
  const auto& directions = topology.directions;
  const Index piece = topology.has_copies() ? piece_at(domain, x) : -1;
  const Index3 cell =
      piece < 0 ? material_cell_at(topology, x) : topology.cell_at(topology.pieces.cell_of(piece));
  const LineValues xs(directions[0], cell[0], Dim == 3 ? x[0] : 0);
  const LineValues ys(directions[1], cell[1], x[Dim - 2]);
  const LineValues zs(directions[2], cell[2], x[Dim - 1]);
  const int components = spline.components;
  const Index first_x = directions[0].first[cell[0]];
  const Index3& n = topology.orders;
  std::array<const double*, (max_degree + 1) * (max_degree + 1)> lines;
  // Along x the first copies' coefficients are consecutive. Others are gathered.
  const int chart = piece < 0 ? 0 : topology.chart_of(piece);
  List<double> gathered;
  if (chart > 0) gathered.reserve(product(n) * components);
  for (Index k = 0; k < n[2]; ++k) {
    for (Index j = 0; j < n[1]; ++j) {
      const Index3 first{first_x, directions[1].first[cell[1]] + j,
                         directions[2].first[cell[2]] + k};
      lines[k * n[1] + j] =
          chart == 0 ? spline.of(topology.active_before_in_line(first[1], first[2])[first_x], n[0])
                     : gathered.end();
      for (Index i = 0; i < n[0] && chart > 0; ++i) {
        const double* own = spline.of(topology.number({first_x + i, first[1], first[2]}, chart));
        gathered.append(own, own + components);
      }
    }
  }

  for (int c = 0; c < components; ++c) {
    double total = 0;
    Triple slopes{};
    for (Index k = 0; k < n[2]; ++k) {
      for (Index j = 0; j < n[1]; ++j) {
        const double* coefficient = lines[k * n[1] + j] + c;
        double value = 0;
        double slope = 0;
        for (Index i = 0; i < n[0]; ++i, coefficient += components) {
          value += *coefficient * xs.values[i];
          slope += *coefficient * xs.slopes[i];
        }
        total += value * ys.values[j] * zs.values[k];
        slopes[0] += slope * ys.values[j] * zs.values[k];
        slopes[1] += value * ys.slopes[j] * zs.values[k];
        slopes[2] += value * ys.values[j] * zs.slopes[k];
      }
    }
    jet[c] = total;
    for (int axis = 0; axis < Dim; ++axis)
      jet[(1 + axis) * components + c] = slopes[axis + 3 - Dim];
  }
  if (needs_gradient && domain.is_mapped()) push_forward(metric_at(domain.map, x), components, jet);
}

}  // namespace cutspline::detail
