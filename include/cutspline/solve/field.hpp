#pragma once

#include <Eigen/Core>
#include <array>
#include <memory>
#include <type_traits>
#include <utility>

#include "cutspline/domain/domain.hpp"
#include "cutspline/forms/coefficient.hpp"

namespace cutspline {
namespace detail {

/// The value in column 0, and the derivative along each direction of the topology after it.
template <int Components>
using Jet = Matrix<Components, 4>;

/// The values and slopes of a cell's functions along one direction.
struct LineValues {
  LineValues(const Direction& direction, Index cell, double x) {
    const double lower = direction.basis.breakpoints()[cell];
    const double upper = direction.basis.breakpoints()[cell + 1];
    const double scale = 1 / (upper - lower);
    direction.bernstein.evaluate(cell, (x - lower) * scale, (upper - x) * scale, values, slopes);
  }

  CellValues values;
  CellValues slopes;
};

/// The cell that holds x, or a material one that x misses only by rounding.
template <int Dim>
[[nodiscard]] Index3 material_cell_at(const Topology& topology, const Point<Dim>& x) {
  Box3 near{{{0, 1}, {0, 1}, {0, 1}}};
  Index3 cell{};
  for (int axis = 0; axis < Dim; ++axis) {
    const int d = topology.direction_of(axis);
    const Basis& basis = topology.directions[d].basis;
    const double lower = basis.knots().front();
    const double upper = basis.knots().back();
    const double slack = 1e-12 * (std::abs(lower) + std::abs(upper));
    if (!(x[axis] >= lower - slack && x[axis] <= upper + slack)) {
      fail("the point ", tuple_text(x), " lies outside the space's box");
    }
    cell[d] = basis.cell_of(std::clamp(x[axis], lower, upper));
    const double* ends = &basis.breakpoints()[cell[d]];
    near[d] = {cell[d] - (x[axis] - ends[0] <= slack ? 1 : 0),
               cell[d] + (ends[1] - x[axis] <= slack ? 2 : 1)};
  }
  if (topology.has_material(topology.flat_cell(cell))) return cell;
  for_each_index(intersect(near, whole_box(topology.cell_counts)), [&](const Index3& other) {
    if (topology.has_material(topology.flat_cell(other))) cell = other;
  });
  if (topology.has_material(topology.flat_cell(cell))) return cell;
  fail("the point ", tuple_text(x), " lies in a cell without material, where a field has no value");
}

}  // namespace detail

/// A spline on a domain. It is defined on every cell that holds material, takes points in the box's
/// coordinates, and can serve as a `Coefficient`. Copies share their data.
template <int Dim, int Components = 1>
  requires Dimension<Dim> && ComponentCount<Components>
class Field {
 public:
  /// A `double`, or a vector of the components.
  using Value = Tensor<Components>;
  /// A `Vector<Dim>` for one component, otherwise a matrix with a row for each.
  using Gradient = std::conditional_t<Components == 1, Vector<Dim>, Matrix<Components, Dim>>;

  /// `coefficients` are numbered like a matrix's rows.
  Field(Domain<Dim> domain, Eigen::VectorXd coefficients)
      : domain_(std::move(domain)),
        coefficients_(std::make_shared<const Eigen::VectorXd>(std::move(coefficients))) {
    if (coefficients_->size() != domain_.function_count() * Components) {
      detail::fail("the field has ", coefficients_->size(), " coefficients: it needs ", Components,
                   " for each of ", domain_.function_count(), " active functions");
    }
    if (!detail::all_finite(coefficients_->data(), coefficients_->size())) {
      detail::fail("a coefficient of the field is not finite");
    }
  }

  /// The value at x. Throws `InvalidArgument` in a cell without material.
  [[nodiscard]] Value operator()(const Point<Dim>& x) const {
    return detail_value(jet(detail::material_cell_at(topology(), x), x));
  }

  /// The gradient at x, in physical space if the domain has a map.
  [[nodiscard]] Gradient gradient(const Point<Dim>& x) const {
    return detail_gradient(jet(detail::material_cell_at(topology(), x), x), x);
  }

  /// Where it lives.
  [[nodiscard]] const Domain<Dim>& domain() const { return domain_; }
  /// Its coefficient in each active function.
  [[nodiscard]] const Eigen::VectorXd& coefficients() const { return *coefficients_; }

  /// \cond
  [[nodiscard]] Value detail_value(Index flat_cell, const Point<Dim>& x) const {
    return detail_value(jet(topology().cell_at(flat_cell), x));
  }

  [[nodiscard]] static Value detail_value(const detail::Jet<Components>& jet) {
    if constexpr (Components == 1) {
      return jet(0, 0);
    } else {
      return jet.col(0);
    }
  }

  [[nodiscard]] Gradient detail_gradient(const detail::Jet<Components>& jet,
                                         const Point<Dim>& x) const {
    Matrix<Components, Dim> result = jet.template rightCols<Dim>();
    if (const auto& data = domain_.detail_data(); data.is_mapped()) {
      result = result * detail::metric_at(data.map, x).inverse;
    }
    return Eigen::Map<const Gradient>(result.data());
  }
  /// \endcond

 private:
  [[nodiscard]] const detail::Topology& topology() const { return domain_.detail_data().topology; }

  [[nodiscard]] detail::Jet<Components> jet(const detail::Index3& cell, const Point<Dim>& x) const {
    const auto& directions = topology().directions;
    const detail::LineValues xs(directions[0], cell[0], Dim == 3 ? x[0] : 0);
    const detail::LineValues ys(directions[1], cell[1], x[Dim - 2]);
    const detail::LineValues zs(directions[2], cell[2], x[Dim - 1]);
    const Index first_x = directions[0].first[cell[0]];
    detail::Jet<Components> result = detail::Jet<Components>::Zero();
    for (int k = 0; k < directions[2].order(); ++k) {
      for (int j = 0; j < directions[1].order(); ++j) {
        const Index first = topology().active_before_in_line(
            directions[1].first[cell[1]] + j, directions[2].first[cell[2]] + k)[first_x];
        const double* coefficient = coefficients_->data() + first * Components;
        for (int c = 0; c < Components; ++c) {
          double value = 0;
          double slope = 0;
          for (int i = 0; i < directions[0].order(); ++i) {
            value += coefficient[i * Components + c] * xs.values[i];
            slope += coefficient[i * Components + c] * xs.slopes[i];
          }
          result(c, 0) += value * ys.values[j] * zs.values[k];
          result(c, 1) += slope * ys.values[j] * zs.values[k];
          result(c, 2) += value * ys.slopes[j] * zs.values[k];
          result(c, 3) += value * ys.values[j] * zs.slopes[k];
        }
      }
    }
    return result;
  }

  Domain<Dim> domain_;
  std::shared_ptr<const Eigen::VectorXd> coefficients_;
};

}  // namespace cutspline
