#pragma once

#include <algorithm>
#include <concepts>
#include <functional>
#include <span>
#include <type_traits>

#include "cutspline/domain/boundary.hpp"
#include "cutspline/fields/field.hpp"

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

/// Some quadrature points of one cell, with what an integrand needs there.
template <int Dim>
struct Samples {
  List<SurfacePoint<Dim>> points;  // with physical weights; normals only on a boundary
  List<double> jets;               // by point, if there is a spline
};

/// A sum of `total.size()` numbers, and how to add samples to a part of it.
template <int Dim>
struct Summation {
  std::span<double> total;
  std::function<void(const Samples<Dim>&, double*)> add;
};

/// These fill `total`, adding in an order that threads do not change. `spline` may be null, and so
/// may `cells`, for all of them.
template <int Dim>
void sum_over_volume(const Domain<Dim>& domain, const List<Index>* cells,
                     const SplineData<Dim>* spline, const Summation<Dim>& summation);
template <int Dim>
void sum_over_boundary(const Domain<Dim>& domain, const Boundary<Dim>& boundary,
                       const Summation<Dim>& summation);

template <class Sum>
[[nodiscard]] std::span<double> entries_of(Sum& sum) {
  if constexpr (std::is_arithmetic_v<Sum>) {
    return {&sum, 1};
  } else {
    return {sum.data(), Sum::SizeAtCompileTime};
  }
}

/// For total = Σ weight · at(samples, i). Both must outlive the result.
template <int Dim, class Sum, class At>
[[nodiscard]] Summation<Dim> summation_of(Sum& total, const At& at) {
  return {entries_of(total), [&at](const Samples<Dim>& samples, double* part) {
            Sum sum = from_entries<Sum>(part);
            for (std::size_t i = 0; i < samples.points.size(); ++i)
              sum += samples.points[i].weight * at(samples, i);
            std::ranges::copy(entries_of(sum), part);
          }};
}

/// ∫ f(x, u, ∇u) over some cells, or for null over all.
template <int Dim, int Components, class Callable>
[[nodiscard]] auto integrate_over(const List<Index>* cells, const BasicField<Dim, Components>& u,
                                  const Callable& f) {
  using Value = Tensor<Components>;
  using Gradient = typename BasicField<Dim, Components>::Gradient;
  using Sum = SumOf<Callable, Point<Dim>, Value, Gradient>;
  const auto at = [&](const Samples<Dim>& samples, std::size_t i) -> Sum {
    const double* jet = &samples.jets[i * (1 + Dim) * Components];
    return f(samples.points[i].position, from_entries<Value>(jet),
             from_entries<Gradient>(jet + Components));
  };
  Sum total;
  sum_over_volume(u.domain(), cells, &data_of(u), summation_of<Dim>(total, at));
  return total;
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
  const auto at = [&](const detail::Samples<Dim>& samples, std::size_t i) -> Sum {
    return f(samples.points[i].position);
  };
  Sum total;
  detail::sum_over_volume<Dim>(domain, nullptr, nullptr, detail::summation_of<Dim>(total, at));
  return total;
}

/// ∫ f(x, outward normal) over a part of the boundary.
template <int Dim, std::invocable<const Point<Dim>&, const Vector<Dim>&> Callable>
[[nodiscard]] auto integrate(const Domain<Dim>& domain,
                             const std::type_identity_t<Boundary<Dim>>& boundary,
                             const Callable& f) {
  using Sum = detail::SumOf<Callable, Point<Dim>, Vector<Dim>>;
  const auto at = [&](const detail::Samples<Dim>& samples, std::size_t i) -> Sum {
    return f(samples.points[i].position, samples.points[i].normal);
  };
  Sum total;
  detail::sum_over_boundary(domain, boundary, detail::summation_of<Dim>(total, at));
  return total;
}

/// ∫ f(x, u(x), ∇u(x)) over the material: errors, energies and the like. It is much faster than
/// calling the field inside an integrand.
template <int Dim, int Components, FieldIntegrand<Dim, Components> Callable>
[[nodiscard]] auto integrate(const Field<Dim, Components>& u, const Callable& f) {
  return detail::integrate_over(nullptr, u, f);
}

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/fields/integrate.ipp"
#endif
