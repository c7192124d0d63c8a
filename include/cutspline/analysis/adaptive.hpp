#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <new>
#include <optional>
#include <string>
#include <vector>

#include "cutspline/analysis/marking.hpp"
#include "cutspline/analysis/memory_estimate.hpp"
#include "cutspline/refinement/refine.hpp"
#include "cutspline/solve/solve.hpp"

namespace cutspline {

/// One solution on the way to an accuracy.
template <int Dim, int Components = 1>
  requires Dimension<Dim> && ComponentCount<Components>
struct AdaptiveStep {
  Solution<Dim, Components> u;  ///< It knows its domain.
  ErrorEstimate estimate;       ///< Of its error.
  Index unknowns;               ///< Of the system that was solved.
  double seconds;               ///< Wall time, from the marking before it to its estimate.
};

/// How `solve_adaptively` goes about it.
template <int Dim, int Components = 1>
  requires Dimension<Dim> && ComponentCount<Components>
struct AdaptiveOptions {
  /// The steps so far.
  using Steps = std::vector<AdaptiveStep<Dim, Components>>;

  double tolerance = 1e-2;                     ///< For `ErrorEstimate::relative`.
  int max_steps = 40;                          ///< The most solutions, the first included.
  SolverOptions solver = {.tolerance = 1e-9};  ///< For each of them.

  /// If set, it is called after each step.
  std::function<void(const Steps&)> progress = {};

  /// If set, it names cells to refine besides, from among the last step's, by their places in
  /// `Domain::cells`. Within the tolerance the loop goes on while it names any, for two more steps
  /// at most.
  std::function<std::vector<Index>(const Steps&)> also_refine = {};
};

/// What `solve_adaptively` came to.
template <int Dim, int Components = 1>
  requires Dimension<Dim> && ComponentCount<Components>
struct AdaptiveSolution {
  /// The best solution.
  [[nodiscard]] const AdaptiveStep<Dim, Components>& last() const { return steps.back(); }

  std::vector<AdaptiveStep<Dim, Components>> steps;  ///< At least one.
  bool reached = false;                              ///< Whether the last is within the tolerance.
  std::string obstacle;  ///< If not, what stopped the loop, as a sentence for the user.
};

namespace detail {

template <int Dim, int Degree, int Components>
[[nodiscard]] AdaptiveStep<Dim, Components> adaptive_step(
    const Domain<Dim, Degree>& domain, const Form<Dim, Components>& form,
    const std::vector<Dirichlet<Dim, Components>>& dirichlet, const SolverOptions& options,
    const Solution<Dim, Components>* last, const Stopwatch& watch) {
  prepare_estimate<Dim>(domain, form);
  Constraints<Dim, Components> constraints(domain, dirichlet);
  if (last != nullptr && last->loose_pieces().empty()) constraints = {constraints, KnownToHold{}};
  Solution<Dim, Components> u = [&] {
    const PosedLoad<Dim> load(domain, data_of(form));
    const LinearOperator matrix = assemble_compact(domain, form);
    Solver<Dim, Components> solver(matrix, constraints,
                                   load.tightened(options, matrix, constraints));
    return last != nullptr ? solver.solve(load.vector, prolonged(*last, domain))
                           : solver.solve(load.vector);
  }();
  ErrorEstimate estimate = estimate_error(form, u, dirichlet);
  return {std::move(u), std::move(estimate), constraints.unknown_count(), watch.seconds()};
}

/// The share of the error to mark, if refining a cell removes the share `gain` of its own. The last
/// step costs the most, so all are made equally long, to end a little within the tolerance.
[[nodiscard]] inline double share_to_mark(double error, double tolerance, double gain) {
  constexpr double most = 0.85;
  constexpr double aim = 0.85;
  const double needed = std::log(aim * tolerance / error);
  const double trusted = std::clamp(gain, 0.4, 0.95);
  const double steps = std::ceil(needed / std::log(1 - most * trusted));
  return std::max((1 - std::exp(needed / steps)) / trusted, 0.3);
}

}  // namespace detail

/// Solves, estimates the error, and refines where that is largest, until it is within a tolerance.
/// The ends of slots are refined from the start. Each step starts from the last solution, and cuts
/// only its new cells. If the memory, the solver or the limit on steps ends that early, it returns
/// what it has: check `reached`. What goes wrong in the first step is thrown, as by `solve` and
/// `estimate_error`.
template <int Dim, int Degree, int Components>
  requires Dimension<Dim> && ComponentCount<Components>
[[nodiscard]] AdaptiveSolution<Dim, Components> solve_adaptively(
    Domain<Dim, Degree> domain, const Form<Dim, Components>& form,
    const std::type_identity_t<AdaptiveOptions<Dim, Components>>& options = {},
    const std::type_identity_t<std::vector<Dirichlet<Dim, Components>>>& dirichlet = {}) {
  if (!(options.tolerance > 0 && options.tolerance < 1) || options.max_steps < 1) {
    detail::fail("the tolerance is ", options.tolerance, " and the limit ", options.max_steps,
                 " steps: they must lie in (0, 1) and be at least 1");
  }
  if (dirichlet.empty()) detail::check_sliding_of(domain, detail::data_of(form));
  // Each estimate would cut these cells anew.
  const detail::Stopwatch first_watch;
  domain = Domain<Dim, Degree>(
      detail::Access::parts(detail::with_slots_opened<Dim>(domain, detail::data_of(form))));
  AdaptiveSolution<Dim, Components> result;
  auto& steps = result.steps;
  steps.push_back(detail::adaptive_step<Dim, Degree, Components>(
      domain, form, dirichlet, options.solver, nullptr, first_watch));
  int extra_steps = 0;
  for (double gain = 0.6; result.obstacle.empty();) {
    if (options.progress) options.progress(steps);
    const detail::Stopwatch watch;
    const double error = steps.back().estimate.relative;
    result.reached = error <= options.tolerance;
    if (result.reached && ++extra_steps > 2) break;
    const double share = result.reached ? 0 : detail::share_to_mark(error, options.tolerance, gain);
    if (std::ssize(steps) == options.max_steps) {
      result.obstacle = detail::text("The limit of ", options.max_steps, " step(s) came first");
      break;
    }
    const std::vector<Index> more =
        options.also_refine ? options.also_refine(steps) : std::vector<Index>();
    const auto cells = detail::marked_with<Dim>(domain, steps.back().estimate, share, more);
    if (cells.empty() && result.reached) break;
    try {
      if (cells.empty()) throw NotConverged("the cells with the error are too small to halve");
      domain = refined(domain, cells);
      require_memory(estimate_memory<Dim>(domain, Components), "the next step");
      steps.push_back(detail::adaptive_step<Dim, Degree, Components>(
          domain, form, dirichlet, options.solver, &steps.back().u, watch));
      if (share > 0) gain = (1 - steps.back().estimate.relative / error) / share;
    } catch (const TooLarge& failure) {
      result.obstacle = detail::text("Memory ran out: ", failure.what());
    } catch (const std::bad_alloc&) {
      result.obstacle = "Memory ran out";
    } catch (const NotConverged& failure) {
      result.obstacle = detail::text("No further step can be taken: ", failure.what());
    }
  }
  if (result.reached) result.obstacle.clear();
  return result;
}

}  // namespace cutspline
