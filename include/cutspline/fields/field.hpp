#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <type_traits>
#include <utility>

#include "cutspline/core/finite.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/domain/domain.hpp"
#include "cutspline/fields/spline_data.hpp"
#include "cutspline/forms/coefficient.hpp"

namespace cutspline {

namespace detail {

/// Writes the jet at x. Its derivatives are physical if `needs_gradient`.
template <int Dim>
void evaluate(const SplineData<Dim>& spline, const Point<Dim>& x, bool needs_gradient, double* jet);

/// A number or a fixed-size matrix from its entries, column by column.
template <class Value>
[[nodiscard]] Value from_entries(const double* entries) {
  if constexpr (std::is_arithmetic_v<Value>) {
    return *entries;
  } else {
    Value value;
    for (int k = 0; k < Value::SizeAtCompileTime; ++k) value.data()[k] = entries[k];
    return value;
  }
}

}  // namespace detail

/// What `Field` and `petsc::Field` have in common: a spline on a domain. It takes points in the
/// box's coordinates, and can serve as a `Coefficient`. Copies share their data.
template <int Dim, int Components = 1>
  requires Dimension<Dim> && ComponentCount<Components>
class BasicField {
 public:
  /// A `double`, or a vector of the components.
  using Value = Tensor<Components>;
  /// A `Vector<Dim>` for one component, otherwise a matrix with a row for each.
  using Gradient = std::conditional_t<Components == 1, Vector<Dim>, Matrix<Components, Dim>>;

  /// The value at x. Throws `InvalidArgument` where the field has none.
  [[nodiscard]] Value operator()(const Point<Dim>& x) const {
    std::array<double, jet_size> jet;
    detail::evaluate(*spline_, x, false, jet.data());
    return detail::from_entries<Value>(jet.data());
  }

  /// The gradient at x, in physical space if the domain has a map.
  [[nodiscard]] Gradient gradient(const Point<Dim>& x) const {
    std::array<double, jet_size> jet;
    detail::evaluate(*spline_, x, true, jet.data());
    return detail::from_entries<Gradient>(&jet[Components]);
  }

  /// Where it lives.
  [[nodiscard]] const Domain<Dim>& domain() const { return spline_->domain; }

 protected:
  /// \cond
  explicit BasicField(detail::SplineData<Dim> spline) {
    if (const auto* refinement = detail::refinement_of(spline.domain)) refinement->spread(spline);
    spline_ = detail::share<const detail::SplineData<Dim>>(std::move(spline));
  }

  friend detail::Access;
  [[nodiscard]] const detail::SplineData<Dim>& data() const { return *spline_; }
  /// \endcond

 private:
  static constexpr int jet_size = (1 + Dim) * Components;

  detail::Shared<const detail::SplineData<Dim>> spline_;
};

/// A spline that is defined on every cell that holds material.
template <int Dim, int Components = 1>
  requires Dimension<Dim> && ComponentCount<Components>
class Field : public BasicField<Dim, Components> {
 public:
  /// `coefficients` are numbered like a matrix's rows.
  Field(Domain<Dim> domain, Eigen::VectorXd coefficients)
      : BasicField<Dim, Components>({std::move(domain), Components, std::move(coefficients)}) {
    const Eigen::VectorXd& given = this->coefficients();
    if (const Index functions = this->domain().function_count();
        given.size() != functions * Components) {
      detail::fail("the field has ", given.size(), " coefficients: it needs ", Components,
                   " for each of ", functions, " active functions");
    }
    if (!detail::all_finite(given.data(), given.size()))
      detail::fail("a coefficient of the field is not finite");
  }

  /// Its coefficient in each active function.
  [[nodiscard]] const Eigen::VectorXd& coefficients() const { return this->data().coefficients; }
};

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/fields/field.ipp"
#endif
