#pragma once

#include <array>

#include "cutspline/assembly/surface_rule.hpp"
#include "cutspline/fields/field.hpp"
#include "cutspline/forms/form.hpp"
#include "cutspline/linear/values.hpp"

namespace cutspline::detail {

/// Points of a surface in the columns that an integrand takes.
template <int Dim>
class SurfaceBatch {
 public:
  explicit SurfaceBatch(const List<SurfacePoint<Dim>>& points)
      : count_(std::ssize(points)), columns_(2 * Dim * count_) {
    for (int d = 0; d < Dim; ++d) {
      for (Index i = 0; i < count_; ++i) {
        columns_[d * count_ + i] = points[i].position[d];
        columns_[(Dim + d) * count_ + i] = points[i].normal[d];
      }
    }
  }

  /// As [slot][point].
  [[nodiscard]] Values evaluate(const Integrand& integrand, const double* inverse_lengths) const {
    PointBatch batch{count_, {}, {}, inverse_lengths};
    for (int d = 0; d < Dim; ++d) {
      batch.position[d] = columns_.data() + d * count_;
      batch.normal[d] = columns_.data() + (Dim + d) * count_;
    }
    return integrand.evaluate(batch);
  }

 private:
  Index count_;
  Values columns_;
};

/// The traction or flux that a field has by a form's volume terms, as [point][component].
template <int Dim>
[[nodiscard]] Values own_tractions_at(const List<SurfacePoint<Dim>>& points,
                                      const Integrand& volume, const SplineData<Dim>& u) {
  const Index n = std::ssize(points);
  const Values slots = SurfaceBatch<Dim>(points).evaluate(volume, nullptr);
  Values tractions(n * u.components);
  std::array<double, (1 + Dim) * max_components> jet;
  for (Index i = 0; i < n; ++i) {
    evaluate(u, points[i].position, true, jet.data());
    for (const Term& term : volume.terms) {
      if (term.test_derivative == 0) continue;
      tractions[i * u.components + term.test] +=
          term.scale * slots[volume.slot(term) * n + i] *
          points[i].normal[term.test_derivative - 1] *
          jet[u.components * term.trial_derivative + term.trial];
    }
  }
  return tractions;
}

/// What some boundary terms exert on the material, per area, as [point][component]: the factor of
/// the test function's value, with the sign of a load. `u` is read only if they have a matrix.
template <int Dim>
[[nodiscard]] Values tractions_at(const SurfaceRule<Dim>& rule, const BoundaryTerms<Dim>& terms,
                                  const SplineData<Dim>& u) {
  const Index n = std::ssize(rule.points);
  const SurfaceBatch<Dim> batch(rule.points);
  const Values matrix = batch.evaluate(terms.matrix, rule.inverse_lengths.data());
  const Values load = batch.evaluate(terms.load, rule.inverse_lengths.data());
  Values tractions(n * u.components);
  std::array<double, (1 + Dim) * max_components> jet;
  for (Index i = 0; i < n; ++i) {
    double* own = &tractions[i * u.components];
    for (const Term& term : terms.load.terms) {
      if (term.test_derivative == 0)
        own[term.test] += term.scale * load[terms.load.slot(term) * n + i];
    }
    if (!terms.matrix.empty()) evaluate(u, rule.points[i].position, true, jet.data());
    for (const Term& term : terms.matrix.terms) {
      if (term.test_derivative > 0) continue;
      own[term.test] -= term.scale * matrix[terms.matrix.slot(term) * n + i] *
                        jet[u.components * term.trial_derivative + term.trial];
    }
  }
  return tractions;
}

}  // namespace cutspline::detail
