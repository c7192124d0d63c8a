#pragma once

#include <concepts>
#include <functional>
#include <type_traits>
#include <vector>

#include "cutspline/assembly/cell_integrals.hpp"
#include "cutspline/assembly/cell_polynomial.hpp"
#include "cutspline/solve/field.hpp"

namespace cutspline {
namespace detail {

template <class Result>
struct Plain {
  using Type = double;
};
template <class Result>
  requires requires { typename Result::PlainObject; }
struct Plain<Result> {
  using Type = typename Result::PlainObject;
  static_assert(Type::SizeAtCompileTime > 0, "an integrand's result must have a fixed size");
};

/// What a callable's results are summed in.
template <class Callable, class... Arguments>
using SumOf = typename Plain<
    std::remove_cvref_t<std::invoke_result_t<const Callable&, const Arguments&...>>>::Type;

template <class Callable, int Dim, int Components>
using FieldSum =
    SumOf<Callable, Point<Dim>, Tensor<Components>, typename Field<Dim, Components>::Gradient>;

template <class Sum>
[[nodiscard]] Sum zero() {
  if constexpr (std::is_arithmetic_v<Sum>) {
    return 0;
  } else {
    return Sum::Zero();
  }
}

template <class Sum>
[[nodiscard]] int entry_count([[maybe_unused]] const Sum& sum) {
  if constexpr (std::is_arithmetic_v<Sum>) {
    return 1;
  } else {
    return static_cast<int>(sum.size());
  }
}

/// Σ over cells of what add(cell, scratch, sum) adds, in an order that threads do not change.
template <class Sum, class Scratch, int Dim, class Add>
[[nodiscard]] Sum sum_over_cells(const DomainData<Dim>& domain, const std::vector<Index>& cells,
                                 Add&& add) {
  constexpr Index chunk = 16;
  std::vector<Sum> sums((cells.size() + chunk - 1) / chunk, zero<Sum>());
  parallel_for_with<Scratch>(std::ssize(sums), [&](Index k, Scratch& scratch) {
    Sum sum = zero<Sum>();
    for (Index i = k * chunk; i < std::min((k + 1) * chunk, std::ssize(cells)); ++i) {
      add(cells[i], scratch, sum);
      if (all_finite(&entry(sum, 0), entry_count(sum))) continue;
      const Box<Dim> box = domain.grid.cell(cells[i]);
      fail("the integrand is not finite in the cell from ", tuple_text(box.lower), " to ",
           tuple_text(box.upper));
    }
    sums[k] = sum;
  });
  Sum total = zero<Sum>();
  for (const Sum& sum : sums) total += sum;
  return total;
}

[[nodiscard]] inline std::vector<Index> material_cells(const Topology& topology) {
  std::vector<Index> cells;
  for (Index cell = 0; cell < product(topology.cell_counts); ++cell) {
    if (topology.has_material(cell)) cells.push_back(cell);
  }
  return cells;
}

/// One more than assembly takes, or an error would be sampled where it is smallest.
[[nodiscard]] inline int error_order(const Topology& topology) {
  return topology.highest_degree() + 2;
}

template <int Dim>
[[nodiscard]] double measure_at(const DomainData<Dim>& domain, const Point<Dim>& x) {
  return domain.is_mapped() ? metric_at(domain.map, x).determinant : 1;
}

/// Evaluates a field along a cell's segments, sharing the sums over each plane and each line.
template <int Dim, int Components>
class SegmentEvaluator {
 public:
  /// `coefficient(number)` points at a function's components.
  template <class Coefficients>
  void start(const Topology& topology, Index cell, Coefficients&& coefficient) {
    topology_ = &topology;
    cell_ = topology.cell_at(cell);
    local_.resize(product(topology.orders));
    for_each_function_on(topology, cell_, [&](Index i, Index number) {
      local_[i] = Eigen::Map<const Column>(coefficient(number));
    });
    inner_ = -1;
  }

  /// Turns to the line through x along `axis`. `next` hints at the plane that lines share.
  void move_to(const Point<Dim>& x, int axis, const Point<Dim>& next) {
    const int inner = topology_->direction_of(axis);
    if (inner != inner_ || coordinate(x, outer_) != plane_at_) {
      inner_ = inner;
      outer_ = inner == 0 ? 1 : 0;
      if (coordinate(x, outer_) != coordinate(next, outer_)) outer_ = 3 - inner - outer_;
      sum_plane(coordinate(x, outer_));
    }
    const int middle = 3 - inner_ - outer_;
    const LineValues across(topology_->directions[middle], cell_[middle], coordinate(x, middle));
    for (Index i = 0, k = 0; i < topology_->orders[inner_]; ++i) {
      line_[i].setZero();
      for (Index j = 0; j < topology_->orders[middle]; ++j, ++k) {
        line_[i].col(0) += across.values[j] * plane_[k].col(0);
        line_[i].col(1) += across.slopes[j] * plane_[k].col(0);
        line_[i].col(2) += across.values[j] * plane_[k].col(1);
      }
    }
  }

  [[nodiscard]] Jet<Components> at(double position) const {
    const LineValues along(topology_->directions[inner_], cell_[inner_], position);
    Matrix<Components, 3> sums = Matrix<Components, 3>::Zero();
    Column slope = Column::Zero();
    for (Index i = 0; i < topology_->orders[inner_]; ++i) {
      sums += along.values[i] * line_[i];
      slope += along.slopes[i] * line_[i].col(0);
    }
    Jet<Components> jet;
    jet.col(0) = sums.col(0);
    jet.col(1 + inner_) = slope;
    jet.col(4 - inner_ - outer_) = sums.col(1);
    jet.col(1 + outer_) = sums.col(2);
    return jet;
  }

  VolumeRule<Dim> rule;

 private:
  using Column = Vector<Components>;

  static double coordinate(const Point<Dim>& x, int d) { return d < 3 - Dim ? 0 : x[d + Dim - 3]; }

  void sum_plane(double position) {
    const Index3& n = topology_->orders;
    const Index3 strides{n[1] * n[2], n[2], 1};
    const int middle = 3 - inner_ - outer_;
    const LineValues across(topology_->directions[outer_], cell_[outer_], position);
    plane_at_ = position;
    plane_.assign(n[inner_] * n[middle], Matrix<Components, 2>::Zero());
    for (Index i = 0, k = 0; i < n[inner_]; ++i) {
      for (Index j = 0; j < n[middle]; ++j, ++k) {
        for (Index o = 0; o < n[outer_]; ++o) {
          const Column& c = local_[i * strides[inner_] + j * strides[middle] + o * strides[outer_]];
          plane_[k].col(0) += across.values[o] * c;
          plane_[k].col(1) += across.slopes[o] * c;
        }
      }
    }
  }

  const Topology* topology_ = nullptr;
  Index3 cell_{};
  int inner_ = -1;
  int outer_ = 0;
  double plane_at_ = 0;
  std::vector<Column> local_;
  std::vector<Matrix<Components, 2>> plane_;
  std::array<Matrix<Components, 3>, max_degree + 1> line_;
};

/// ∫ f(x, jet) over some cells, for the spline with these coefficients.
template <class Sum, int Components, int Dim, class Coefficients, class Callable>
[[nodiscard]] Sum integrate_jets(const DomainData<Dim>& domain, const std::vector<Index>& cells,
                                 const Coefficients& coefficient, const Callable& f) {
  using Evaluator = SegmentEvaluator<Dim, Components>;
  const int order = error_order(domain.topology);
  const GaussRule& gauss = gauss_rule(order);
  return sum_over_cells<Sum, Evaluator>(domain, cells, [&](Index cell, Evaluator& u, Sum& sum) {
    domain.volume_rule(cell, order, u.rule);
    u.start(domain.topology, cell, coefficient);
    const auto add = [&](const Point<Dim>& x, int axis, double weight) {
      sum += weight * measure_at(domain, x) * f(x, u.at(x[axis]));
    };
    for (const Segment<Dim>& segment : u.rule.segments) {
      const bool is_last = &segment == &u.rule.segments.back();
      u.move_to(segment.start, segment.axis, (&segment)[is_last ? 0 : 1].start);
      const double length = segment.end - segment.start[segment.axis];
      for (int k = 0; k < order; ++k) {
        Point<Dim> x = segment.start;
        x[segment.axis] += length * gauss.points[k];
        add(x, segment.axis, segment.weight * length * gauss.weights[k]);
      }
    }
    for (const WeightedPoint<Dim>& point : u.rule.points) {
      u.move_to(point.position, 0, point.position);
      add(point.position, 0, point.weight);
    }
  });
}

}  // namespace detail

/// A const callable of a point, and of a field's value and gradient there.
template <class Callable, int Dim, int Components>
concept FieldIntegrand = std::invocable<const Callable&, const Point<Dim>&, Tensor<Components>,
                                        typename Field<Dim, Components>::Gradient>;

/// ∫ f(x) over the material. `f` returns a `double` or a fixed-size Eigen vector or matrix, and may
/// be called from several threads.
template <int Dim, std::invocable<const Point<Dim>&> Callable>
[[nodiscard]] auto integrate(const Domain<Dim>& domain, const Callable& f) {
  using Sum = detail::SumOf<Callable, Point<Dim>>;
  const detail::DomainData<Dim>& data = domain.detail_data();
  const int order = detail::error_order(data.topology);
  return detail::sum_over_cells<Sum, detail::VolumeRule<Dim>>(
      data, detail::material_cells(data.topology), [&](Index cell, auto& rule, Sum& sum) {
        data.volume_rule(cell, order, rule);
        detail::for_each_point(rule, order, [&](const Point<Dim>& x, double weight) {
          sum += weight * detail::measure_at(data, x) * f(x);
        });
      });
}

/// ∫ f(x, outward normal) over a part of the boundary.
template <int Dim, std::invocable<const Point<Dim>&, const Vector<Dim>&> Callable>
[[nodiscard]] auto integrate(const Domain<Dim>& domain,
                             const std::type_identity_t<Boundary<Dim>>& boundary,
                             const Callable& f) {
  using Sum = detail::SumOf<Callable, Point<Dim>, Vector<Dim>>;
  const detail::Integrand none;
  const detail::CellIntegrals<Dim> cells(domain.detail_data(), none, &boundary);
  Sum total = detail::sum_over_cells<Sum, detail::CellScratch<Dim>>(
      domain.detail_data(), cells.irregular_cells(), [&](Index cell, auto& scratch, Sum& sum) {
        cells.make_rule(cell, scratch);
        for (const SurfacePoint<Dim>& point : scratch.surface.points) {
          sum += point.weight * f(point.position, point.normal);
        }
      });
  cells.check_found();
  return total;
}

/// ∫ f(x, u(x), ∇u(x)) over the material: errors, energies and the like. It is much faster than
/// calling the field inside an integrand.
template <int Dim, int Components, FieldIntegrand<Dim, Components> Callable>
[[nodiscard]] auto integrate(const Field<Dim, Components>& u, const Callable& f) {
  using Sum = detail::FieldSum<Callable, Dim, Components>;
  const detail::DomainData<Dim>& data = u.domain().detail_data();
  return detail::integrate_jets<Sum, Components>(
      data, detail::material_cells(data.topology),
      [&](Index number) { return u.coefficients().data() + number * Components; },
      [&](const Point<Dim>& x, const detail::Jet<Components>& jet) -> Sum {
        return f(x, u.detail_value(jet), u.detail_gradient(jet, x));
      });
}

}  // namespace cutspline
