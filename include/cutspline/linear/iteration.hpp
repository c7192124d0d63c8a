#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <span>
#include <string>

#include "cutspline/core/callback.hpp"
#include "cutspline/core/error.hpp"
#include "cutspline/core/memory.hpp"
#include "cutspline/linear/approximate_inverse.hpp"
#include "cutspline/linear/krylov.hpp"
#include "cutspline/linear/solver_options.hpp"

namespace cutspline::detail {

/// Whether rounding explains a residual r that has stopped falling, in a system of unit diagonal.
/// It leaves one in proportion to x, but a huge x, as from a singular matrix, excuses no large one.
/// A thin sheet has a huge x too. Its residual is noise, which does no `work`: that is r · x / b ·
/// x.
[[nodiscard]] inline bool is_rounding(double residual, double x_norm, double b_norm, double work) {
  return residual <= std::min(800 * std::numeric_limits<double>::epsilon() * x_norm,
                              (std::abs(work) <= 1e-3 ? 2e-2 : 1e-5) * b_norm);
}

/// Conjugate gradients, or GMRES where they do not apply, on a system scaled to a unit diagonal.
/// It restarts from the true residual until that meets the tolerance or stops falling.
class Iteration {
 public:
  /// `inverse` is of the matrix before scaling. It reads `report.symmetric`, and fills in the rest.
  Iteration(CallbackView<void(const Values&, Values&)> apply_scaled, const Values& scales,
            ApproximateInverse& inverse, const SolverOptions& options, SolverReport& report)
      : apply_(apply_scaled),
        scales_(scales),
        inverse_(inverse),
        options_(options),
        report_(report) {}

  /// Turns a right side into its solution, both before scaling. `guess` may be empty.
  void solve(std::span<double> values, Values guess = {}) {
    Values b(values.size());
    double largest = 0;
    for (std::size_t i = 0; i < b.size(); ++i)
      largest = std::max(largest, std::abs(b[i] = values[i] * scales_[i]));
    if (largest == 0) return;
    for (double& value : b) value /= largest;
    for (std::size_t i = 0; i < guess.size(); ++i) guess[i] /= scales_[i] * largest;
    const Values x = iterate(b, guess);
    for (std::size_t i = 0; i < b.size(); ++i) values[i] = x[i] * scales_[i] * largest;
  }

 private:
  /// Why a run of the Krylov method ended.
  enum class End : std::uint8_t { by_itself, on_target, replaced, stalled };

  static constexpr int window = 20;   // iterations between two looks at the rate
  static constexpr int last_few = 4;  // enough for a factorization

  void precondition_scaled(Values r, Values& z) const {
    for (std::size_t i = 0; i < r.size(); ++i) r[i] /= scales_[i];
    inverse_.apply(r, z);
    for (std::size_t i = 0; i < z.size(); ++i) z[i] /= scales_[i];
  }

  [[nodiscard]] Values iterate(const Values& b, const Values& guess) {
    size_ = norm(b);
    if (options_.max_iterations <= last_few) replace({Outlook::State::at_limit});
    const auto precondition = [&](const Values& r, Values& z) { precondition_scaled(r, z); };
    const auto is_done = [&](double residual, double x_norm) { return ends(residual, x_norm); };
    const KrylovRun run{apply_, precondition, is_done};
    bool definite = report_.symmetric && inverse_.is_positive();
    Values x(b.size());
    Values r = b;
    if (!guess.empty()) {
      // Its best multiple in energy, so that a poor guess does no harm.
      apply_(guess, x);
      const double factor = dot(guess, b) / dot(guess, x);
      const bool is_usable = definite && std::isfinite(factor);
      if (is_usable) add_multiple(r, -factor, x);
      for (std::size_t i = 0; i < x.size(); ++i) x[i] = is_usable ? factor * guess[i] : 0;
      report_.residual = norm(r) / size_;
      if (report_.residual <= options_.tolerance) return x;
    }
    for (;;) {
      start_ = norm(r);
      end_ = End::by_itself;
      const bool was_definite = definite;
      if (definite) {
        definite = run.conjugate_gradients(x, r);
      } else {
        run.minimal_residuals(x, r, restart_length(std::ssize(b)));
      }
      apply_(x, r);
      for (std::size_t i = 0; i < r.size(); ++i) r[i] = b[i] - r[i];
      report_.residual = norm(r) / size_;
      if (report_.residual <= options_.tolerance) return x;
      const bool gains = norm(r) < (end_ == End::by_itself ? 0.999 : 0.7) * start_;
      const auto at_floor = [&](double doubt) {
        return is_rounding(norm(r), norm(x) / doubt, size_, dot(r, x) / dot(b, x));
      };
      if (!gains && end_ != End::replaced && at_floor(1)) return x;
      if (report_.iterations >= options_.max_iterations) {
        // No restart is left to show the floor, so it must be beyond doubt.
        if (at_floor(50)) return x;
        give_up("it has run out of iterations");
      }
      const bool turns_to_gmres = was_definite && !definite && std::isfinite(norm(r));
      if (end_ != End::replaced && !turns_to_gmres && !gains) {
        if (!replace({Outlook::State::hopeless})) give_up("it has stopped gaining");
      }
      if (end_ == End::replaced) definite = report_.symmetric && inverse_.is_positive();
      if (!(report_.residual <= 1) && (end_ == End::replaced || turns_to_gmres)) {
        x = Values(b.size());
        r = b;
      }
    }
  }

  /// It depends on the size alone, unless memory would run out.
  [[nodiscard]] static Index restart_length(Index unknowns) {
    const Index wanted = std::clamp<Index>((Index{1} << 27) / unknowns, 30, 200);
    if (unknowns < 20000) return wanted;
    const double fits = 0.8 * available_memory() / (16 * static_cast<double>(unknowns));
    return static_cast<Index>(std::clamp(fits, 5.0, static_cast<double>(wanted)));
  }

  /// Called after each iteration with the residual that the method believes in.
  bool ends(double residual, double x_norm) {
    ++report_.iterations;
    if (options_.progress) options_.progress(report_.iterations, residual / size_);
    const double floor = std::min({std::numeric_limits<double>::epsilon() * x_norm, 1e-5 * size_});
    // A restart must show whether there is more to gain.
    const double target = std::min(std::max(options_.tolerance * size_, floor), start_ / 4);
    if (residual <= target) end_ = End::on_target;
    if (residual <= target || report_.iterations >= options_.max_iterations) return true;
    if (options_.max_iterations - report_.iterations == last_few &&
        replace({Outlook::State::at_limit, report_.iterations}))
      return true;
    if (history_.empty() || ++in_window_ == window) {
      history_.push_back(unbounded);
      in_window_ = 0;
      if (history_.size() > 2) look_back(target);
    }
    if (!history_.empty()) history_.back() = std::min(history_.back(), residual);
    return end_ != End::by_itself;
  }

  /// Only the built-in preconditioners can be judged by their rate: with a weak one, conjugate
  /// gradients stand still for long before they finish.
  void look_back(double target) {
    if (inverse_.kind() == PreconditionerKind::other) return;
    const Index windows = std::ssize(history_) - 1;
    const double best = history_[windows - 1];
    const double gain = std::log(history_[windows - 2] / best);
    const double remaining = gain > 0 ? window * std::log(best / target) / gain : unbounded;
    const int left = options_.max_iterations - report_.iterations;
    const bool is_direct = inverse_.kind() == PreconditionerKind::direct;
    const Index patience = is_direct ? 1 : std::max(3, options_.max_iterations / 10 / window);
    bool stalls = windows > patience;
    for (Index k = 0; k < patience && stalls; ++k)
      stalls = history_[windows - 1 - k] > 0.5 * history_[windows - 1 - patience];
    const bool is_hopeless = stalls || (left <= 2 * window && remaining > left);
    const auto state = is_hopeless ? Outlook::State::hopeless : Outlook::State::slow;
    if (!replace({state, static_cast<int>(windows) * window, remaining}) && stalls)
      end_ = End::stalled;
  }

  bool replace(const Outlook& outlook) {
    if (!inverse_.reconsider(outlook)) return false;
    history_.clear();
    end_ = End::replaced;
    return true;
  }

  [[noreturn]] void give_up(const char* why) const {
    const std::string obstacle = inverse_.obstacle();
    fail<NotConverged>(
        "the solver did not converge: ", why, " at a relative residual of ", report_.residual,
        " after ", report_.iterations, " iterations with the preconditioner '",
        name_of(inverse_.kind()), "', and the tolerance is ", options_.tolerance, ". ",
        inverse_.kind() == PreconditionerKind::direct
            ? "The matrix is singular or nearly so: check that the problem is well posed, and that "
              "no sheet is far over a thousand times as long as it is thick"
        : obstacle.empty() ? "Check that the problem is well posed, or allow more iterations"
                           : obstacle.c_str());
  }

  static constexpr double unbounded = std::numeric_limits<double>::infinity();

  CallbackView<void(const Values&, Values&)> apply_;
  const Values& scales_;
  ApproximateInverse& inverse_;
  const SolverOptions& options_;
  SolverReport& report_;
  double size_ = 0;   // of the right side
  double start_ = 0;  // the true residual before this run
  End end_ = End::by_itself;
  Values history_;  // the least residual in each window, with this preconditioner
  int in_window_ = 0;
};

}  // namespace cutspline::detail
