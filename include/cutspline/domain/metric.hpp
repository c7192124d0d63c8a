#pragma once

#include <cmath>

#include "cutspline/domain/options.hpp"
#include "cutspline/geometry/triple.hpp"

namespace cutspline::detail {

/// What a map does to gradients and volumes at one point.
template <int Dim>
struct Metric {
  Matrix<Dim> inverse;
  double determinant;
};

template <int Dim>
[[nodiscard]] Metric<Dim> metric_at(const Map<Dim>& map, const Point<Dim>& x) {
  const Matrix<Dim> jacobian = map.jacobian(x);
  std::array<Triple, 3> columns{{{}, {}, {0, 0, 1}}};
  for (int j = 0; j < Dim; ++j) std::copy_n(jacobian.data() + j * Dim, Dim, columns[j].begin());
  const std::array rows{cross(columns[1], columns[2]), cross(columns[2], columns[0]),
                        cross(columns[0], columns[1])};
  Metric<Dim> metric;
  metric.determinant = dot(rows[0], columns[0]);
  if (!(metric.determinant > 0) || !std::isfinite(metric.determinant)) {
    fail("the map's Jacobian has determinant ", metric.determinant, " at ", tuple_text(x),
         ": it must be positive and finite throughout the material");
  }
  const double scale = 1 / metric.determinant;
  for (int i = 0; i < Dim; ++i) {
    for (int j = 0; j < Dim; ++j) metric.inverse(i, j) = scale * rows[i][j];
  }
  return metric;
}

/// Takes a surface point's normal and weight to physical space. Returns the factor by which lengths
/// along the normal shrink.
template <int Dim>
double push_forward(const Metric<Dim>& metric, Vector<Dim>& normal, double& weight) {
  Triple image{};
  for (int i = 0; i < Dim; ++i) {
    for (int j = 0; j < Dim; ++j) image[j] += metric.inverse(i, j) * normal[i];
  }
  const double stretch = norm(image);
  normal = to_point<Dim>(image / stretch);
  weight *= metric.determinant * stretch;
  return stretch;
}

/// A transposed or mistyped Jacobian would give plausible wrong numbers, so it is compared once, in
/// a cell of material, with differences of the position.
template <int Dim>
[[gnu::noinline]] void check_jacobian(const Map<Dim>& map, const Brick& cell) {
  const Triple x = cell.lower + 0.37 * (cell.upper - cell.lower);
  const Matrix<Dim> given = map.jacobian(to_point<Dim>(x));
  double squares = 0;
  for (int k = 0; k < Dim * Dim; ++k) squares += given.data()[k] * given.data()[k];
  const auto image = [&](const Triple& y) { return to_triple(map.position(to_point<Dim>(y))); };
  for (int d = 0; d < Dim; ++d) {
    Triple step{};
    step[d] = 1e-3 * cell.side(d);
    Triple column{};
    std::copy_n(given.data() + d * Dim, Dim, column.begin());
    const Triple found = (image(x + step) - image(x - step)) / (2 * step[d]);
    if (norm(found - column) <= 1e-3 * std::sqrt(squares)) continue;
    fail("column ", d, " of the map's jacobian is ", tuple_text(to_point<Dim>(column)), " at ",
         tuple_text(to_point<Dim>(x)), ", but the derivative of its position is ",
         tuple_text(to_point<Dim>(found)));
  }
}

}  // namespace cutspline::detail
