#pragma once

#include <algorithm>
#include <cmath>
#include <cutspline/cutspline.hpp>
#include <optional>
#include <string>
#include <vector>

#include "report.hpp"
#include "results.hpp"

namespace part {

/// Solves the load cases in turn, and hands each finished step to the report.
class CaseSolver {
 public:
  CaseSolver(const Settings& settings, const cs::IsotropicMaterial<3>& material,
             const std::vector<LoadCase>& cases, Report& report)
      : settings_(settings), material_(material), cases_(cases), report_(report) {}

  /// Returns what stopped the refinement early, if anything.
  std::string solve(const cs::Domain<3>& domain, std::size_t k, const Problem& problem) {
    if (settings_.accuracy > 0) return refine(domain, problem);
    solve_once(domain, k, problem);
    return "";
  }

  /// Frees the factors.
  void forget() { solver_.reset(); }

 private:
  /// The error in the energy goes with the square of this residual.
  static constexpr double tolerance = 1e-8;

  [[nodiscard]] cs::SolverOptions solver_options(double residual) const {
    return {.tolerance = residual, .progress = [this](int iteration, double left) {
              report_.show(
                  text("iteration ", iteration, ", residual 1e", std::lround(std::log10(left))));
            }};
  }

  /// Keeps the solver for the next case if that has the same supports.
  void solve_once(const cs::Domain<3>& domain, std::size_t k, const Problem& problem) {
    if (!solver_) make_solver(domain, problem);
    const cs::Solution<3, 3> u = [&] {
      const Report::Timed timed(report_, "solving");
      return solver_->solve(cs::assemble_load(domain, problem.form));
    }();
    if (k + 1 == cases_.size() || cases_[k + 1].supports() != cases_[k].supports()) forget();
    const Report::Timed timed(report_, "estimating");
    report_.add_step({u, cs::estimate_error(problem.form, u), unknowns_, 0});
  }

  void make_solver(const cs::Domain<3>& domain, const Problem& problem) {
    const cs::LinearOperator matrix = [&] {
      const Report::Timed timed(report_, "assembling");
      return cs::assemble_compact(domain, problem.form);
    }();
    const Report::Timed timed(report_, "solving");
    const cs::Constraints<3, 3> constraints(domain);
    unknowns_ = constraints.unknown_count();
    // Prescribed values dwarf the loads in a right side, and the residual is relative to that.
    const bool is_mixed = std::ranges::any_of(cases_, &LoadCase::moves_supports);
    solver_.emplace(matrix, constraints, solver_options(is_mixed ? 1e-4 * tolerance : tolerance));
  }

  std::string refine(const cs::Domain<3>& domain, const Problem& problem) {
    const Report::Timed timed(report_, "refining");
    const cs::AdaptiveOptions<3, 3> options{
        .tolerance = settings_.accuracy,
        .max_steps = settings_.max_steps,
        .solver = solver_options(tolerance),
        .progress = [this](const Steps& steps) { report_.add_step(steps.back()); },
        .also_refine =
            [this](const Steps& steps) { return cs::unresolved_peak(material_, steps); }};
    return cs::solve_adaptively(domain, problem.form, options).obstacle;
  }

  const Settings& settings_;
  const cs::IsotropicMaterial<3>& material_;
  const std::vector<LoadCase>& cases_;
  Report& report_;
  std::optional<cs::Solver<3, 3>> solver_;
  cs::Index unknowns_ = 0;
};

}  // namespace part
