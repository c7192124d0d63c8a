#pragma once

#include "cutspline/estimation/enriched_integral.hpp"
#include "cutspline/estimation/thin_cells.hpp"
#include "cutspline/forms/pull_back.hpp"
#include "cutspline/linear/krylov.hpp"
#include "cutspline/refinement/matrices.hpp"

namespace cutspline::detail {

/// The terms that `keep` accepts, with only the fields that they need.
[[nodiscard]] inline Integrand with_terms(const Integrand& all,
                                          CallbackView<bool(const Term&)> keep) {
  Integrand result;
  List<int> fields;
  for (Term term : all.terms) {
    if (!keep(term)) continue;
    if (term.field != no_field) term.field = position_in(fields, term.field);
    result.add(term);
  }
  result.fields = static_cast<int>(fields.size());
  result.fill_fields = [all, fields](const PointBatch& batch, double* out) {
    const List<double> slots = all.evaluate(batch);
    for (const int field : fields) out = std::copy_n(&slots[field * batch.count], batch.count, out);
  };
  return result;
}

/// The problem for the error of a solution, in the enriched space.
///
/// That space has no extension, so Nitsche's terms would not be stable in it. A support acts on the
/// error by its penalty alone, and the solution's own flux stands in for the true one.
template <int Dim>
class ErrorProblem {
 public:
  ErrorProblem(const FormData<Dim>& given, const SplineData<Dim>& u)
      : spelt(for_patches(given, base_of(u.domain), true)),
        domain_(u.domain),
        space_(domain_, u.components),
        blocks_(space_),
        residual_(space_.size()) {
    const FormData<Dim> form = on_box(spelt, base_of(domain_));
    const Values solution = space_.raised(u);
    add_terms(form.matrix, form.load, nullptr, false, solution);
    energies = by_piece();
    const Values diagonal = blocks_.diagonal();
    // Beside a large shift, the energy of a light load would be lost to rounding.
    const Values moving =
        has_loads(given) && !has_springs(given) ? without_shift(solution, diagonal) : solution;
    parts_[0].integral->add_energies(parts_[0].plan, moving, 1, energies);
    add_to_parents(energies, 1);
    // Rounding in an energy goes with Σ K_ii x_i².
    double trace = 0;
    for (std::size_t i = 0; i < diagonal.size(); ++i) {
      trace += diagonal[i];
      rounding += diagonal[i] * (1e-13 * moving[i] * moving[i] + 1e-26 * solution[i] * solution[i]);
    }
    if (!(trace > 0)) refuse();
    for (const BoundaryTerms<Dim>& terms : form.boundaries)
      add_terms(terms.matrix, terms.load, &terms.boundary, terms.support >= 0, solution);
    thin_cells_ = {space_, diagonal, blocks_.diagonal()};
    blocks_.factor();
  }

  /// The whole error's eᵀ K e by level and piece. Conjugate gradients approach it from below, and
  /// stop once the last third of their steps has added little. As much again is taken to be
  /// missing. Call it once.
  [[nodiscard]] List<Values> solve() {
    Values error(space_.size());
    Values& r = residual_;
    Values z;
    Values direction(error.size());
    Values force(error.size());
    Values totals{0};
    double missing = 0;
    for (double before = 1; std::ssize(totals) <= most_steps;) {
      precondition(r, z);
      const double current = dot(r, z);
      if (!(current > 0)) break;
      for (std::size_t i = 0; i < z.size(); ++i) {
        direction[i] = z[i] + current / before * direction[i];
        force[i] = 0;
      }
      before = current;
      for (const Part& part : parts_) part.integral->add_product(part.plan, direction, force);
      const double curvature = dot(direction, force);
      if (curvature <= 0 && totals.back() <= rounding && current <= rounding) break;
      if (!(curvature > 0)) refuse();
      add_multiple(error, current / curvature, direction);
      add_multiple(r, -current / curvature, force);
      totals.push_back(totals.back() + current * current / curvature);
      const Index steps = std::ssize(totals) - 1;

      missing = 1 - totals[2 * steps / 3] / totals.back();
      if (steps >= 6 && missing <= last_share) break;
    }
    List<Values> errors = by_piece();
    List<Values> gaps = by_piece();
    for (const Part& part : parts_) {
      part.integral->add_energies(part.plan, error,
                                  (1 + missing) * (part.is_support ? 1 : saturation),
                                  part.is_support ? gaps : errors);
    }
    add_to_parents(errors, 1);
    add_to_parents(gaps, 0.5);  // a cell's penalty is half that of its children
    for (std::size_t l = 0; l < errors.size(); ++l) add_multiple(errors[l], 1, gaps[l]);
    return errors;
  }

  [[nodiscard]] const EnrichedSpace<Dim>& space() const { return space_; }

  FormData<Dim> spelt;    // the form, with its conditions spelt out
  List<Values> energies;  // the solution's uᵀ K u in the volume, by level and piece
  double rounding = 0;    // energies below this are lost beside a rigid motion

 private:
  static constexpr Index most_steps = 300;
  static constexpr double last_share = 0.08;

  /// The enriched space resolves half the wavelength. That shows all of a smooth error, and half of
  /// it at a crack, the worst that one material has. A support's gap is known in full.
  static constexpr double saturation = 2;

  struct Part {
    Shared<const EnrichedIntegral<Dim>> integral;
    FluxPlan plan;
    bool is_support;
  };

  [[noreturn]] static void refuse() {
    fail("the error can only be estimated for a form whose energy is positive");
  }

  void precondition(Values r, Values& z) const {
    space_.gather_levels(r);
    blocks_.apply(r, z);
    thin_cells_.add(r, z);
    space_.sum_levels(z);
  }

  /// Less the mean of each component. A sliver's coefficient may be huge, so it is weighted by the
  /// matrix's diagonal. Zeros stand on nodes that are not used.
  [[nodiscard]] Values without_shift(Values x, const Values& diagonal) const {
    for (int c = 0; c < space_.components; ++c) {
      double sum = 0;
      double weight = 0;
      for (Index i = c; i < std::ssize(x); i += space_.components) {
        sum += diagonal[i] * x[i];
        weight += x[i] != 0 ? diagonal[i] : 0;
      }
      for (Index i = c; i < std::ssize(x) && weight > 0; i += space_.components)
        x[i] -= sum / weight;
    }
    return x;
  }

  [[nodiscard]] List<Values> by_piece() const {
    List<Values> zeros;
    for (const ForestLevel& level : space_.forest.levels) zeros.emplace_back(level.pieces.size());
    return zeros;
  }

  /// Gives each refined piece a multiple of its children's sum.
  void add_to_parents(List<Values>& values, double factor) const {
    for (int l = space_.forest.depth() - 1; l > 0; --l) {
      for (Index piece = 0; piece < std::ssize(values[l]); ++piece)
        values[l - 1][space_.forest.levels[l].pieces[piece].parent] += factor * values[l][piece];
    }
  }

  void add_terms(const Integrand& matrix, const Integrand& load, const Boundary<Dim>* boundary,
                 bool is_support, const Values& solution) {
    const auto in_residual = [&](const Term& term) {
      return !is_support || term.test_derivative == 0;
    };
    const auto on_error = [&](const Term& term) {
      return !is_support || term.trial_derivative == 0;
    };
    if (const Integrand kept = with_terms(load, in_residual); !kept.empty())
      EnrichedIntegral<Dim>(space_, domain_, kept, boundary, true).add_load(residual_);
    const Integrand kept = with_terms(matrix, in_residual);
    if (kept.empty()) return;
    const auto integral =
        share<const EnrichedIntegral<Dim>>(space_, domain_, kept, boundary, false);
    Integrand opposite = kept;
    integral->add_product(FluxPlan(opposite *= -1, in_residual), solution, residual_);
    List<Term> terms = kept.terms;
    terms.erase_if([&](const Term& term) { return !on_error(term); });
    integral->add_blocks(terms, blocks_);
    parts_.push_back({integral, FluxPlan(kept, on_error), is_support});
  }

  const Domain<Dim>& domain_;
  EnrichedSpace<Dim> space_;
  BlockJacobi<Dim> blocks_;
  ThinCellCorrection<Dim> thin_cells_;
  Values residual_;
  List<Part> parts_;  // the volume first
};

}  // namespace cutspline::detail
