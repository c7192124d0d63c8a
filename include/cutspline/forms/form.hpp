#pragma once

#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "cutspline/domain/boundary.hpp"
#include "cutspline/forms/coefficient.hpp"
#include "cutspline/forms/integrand.hpp"

namespace cutspline {
namespace detail {

/// One bit per component. An empty list means all.
[[nodiscard]] inline std::uint32_t component_mask(const std::vector<int>& chosen, int components) {
  std::uint32_t mask = chosen.empty() ? ~0U >> (32 - components) : 0;
  for (const int c : chosen) {
    if (c < 0 || c >= components) {
      fail("component ", c, " does not exist: they run from 0 to ", components - 1);
    }
    mask |= 1U << c;
  }
  return mask;
}

[[nodiscard]] inline bool has_bit(std::uint32_t mask, Index bit) { return (mask >> bit & 1U) != 0; }

template <int Dim>
struct BoundaryTerms {
  Boundary<Dim> boundary;
  Integrand matrix;
  Integrand load;
  bool is_penalty = false;
  int support = -1;  // the Nitsche condition that they spell out
};

template <int Dim>
class SlidingMethods;

template <int Dim>
struct NitscheCondition {
  Boundary<Dim> boundary;
  CoefficientData value;
  std::uint32_t components;
  double safety;
  Shared<const SlidingMethods<Dim>> sliding;  // if it holds the normal component only
};

template <int Dim>
struct FormData {
  int components = 1;
  Integrand matrix = {};
  Integrand load = {};
  List<BoundaryTerms<Dim>> boundaries = {};
  List<NitscheCondition<Dim>> conditions = {};
};

/// Whether a Nitsche condition may have a value other than zero.
template <int Dim>
[[nodiscard]] bool prescribes_values(const FormData<Dim>& form) {
  for (const NitscheCondition<Dim>& condition : form.conditions) {
    if (!condition.value.is_zero()) return true;
  }
  return false;
}

/// Besides those values.
template <int Dim>
[[nodiscard]] bool has_loads(const FormData<Dim>& form) {
  for (const BoundaryTerms<Dim>& terms : form.boundaries) {
    if (!terms.load.empty()) return true;
  }
  return !form.load.empty();
}

/// Whether anything but its Nitsche conditions may resist a rigid motion.
template <int Dim>
[[nodiscard]] bool has_springs(const FormData<Dim>& form) {
  for (const BoundaryTerms<Dim>& terms : form.boundaries) {
    if (!terms.matrix.empty()) return true;
  }
  for (const Term& term : form.matrix.terms) {
    if (term.trial_derivative == 0) return true;
  }
  return false;
}

}  // namespace detail

/// The weak form a(u, v) = f(v) of a linear problem, or some of its terms. Forms are added with `+`
/// and scaled with `*`; `assemble` integrates a, and `assemble_load` integrates f. Rows belong to
/// the test function v.
template <int Dim, int Components = 1>
  requires Dimension<Dim> && ComponentCount<Components>
class Form {
 public:
  /// No terms.
  Form() = default;

  /// Adds the terms of `other`.
  [[gnu::noinline]] Form& operator+=(Form other) {
    data_.matrix += other.data_.matrix;
    data_.load += other.data_.load;
    for (auto& terms : other.data_.boundaries) data_.boundaries.push_back(std::move(terms));
    for (auto& condition : other.data_.conditions) data_.conditions.push_back(std::move(condition));
    return *this;
  }

  /// The terms of both.
  [[nodiscard]] friend Form operator+(Form left, Form right) {
    left += std::move(right);
    return left;
  }

  /// Scales both sides of the equation.
  [[nodiscard]] friend Form operator*(double factor, Form form) {
    if (!std::isfinite(factor)) detail::fail("a form cannot be scaled by ", factor);
    form.data_.matrix *= factor;
    form.data_.load *= factor;
    for (auto& terms : form.data_.boundaries) {
      terms.matrix *= factor;
      terms.load *= factor;
    }
    return form;
  }

  /// \cond
  explicit Form(detail::FormData<Dim> data) : data_(std::move(data)) {
    data_.components = Components;
  }
  /// \endcond

 private:
  friend detail::Access;
  [[nodiscard]] const detail::FormData<Dim>& data() const { return data_; }

  detail::FormData<Dim> data_{Components};
};

}  // namespace cutspline
