#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <memory>
#include <utility>
#include <vector>

#include "cutspline/solve/box_preconditioner.hpp"
#include "cutspline/solve/constraints.hpp"
#include "cutspline/solve/krylov.hpp"
#include "cutspline/solve/sparse_factors.hpp"

namespace cutspline {

/// When the default solver stops.
struct SolverOptions {
  /// The residual to reach, relative to the right side, with both scaled by the root of the
  /// diagonal. Where rounding does not allow it, the solver stops at what rounding allows.
  double tolerance = 1e-11;
  /// After this many iterations it throws `NotConverged`.
  int max_iterations = 1000;
  /// If set, it is called after each iteration with their count and the relative residual.
  std::function<void(int, double)> progress = {};
};

/// How a solution was reached.
struct SolverReport {
  int iterations = 0;       ///< Of conjugate gradients or GMRES.
  double residual = 0;      ///< The true relative residual, scaled as for the tolerance.
  bool symmetric = false;   ///< Whether the matrix was found to be symmetric.
  bool factorized = false;  ///< Whether all unknowns were factorized, not just those at the cut.
};

namespace detail {

/// What the solver needs of a matrix, stored or not.
struct SystemMatrix {
  std::shared_ptr<const Operator> product;
  std::function<SparseMatrix<>(const std::vector<Index>&)> reduce;  // Eᵀ K E on some unknowns
  std::vector<double> diagonal;                                     // empty if not stored
  std::vector<Index> boundary_cells;                                // known only if not stored
  double nonzeros = 0;
};

/// A Krylov method whose preconditioner is an exact solve on the band of unknowns at the boundary,
/// before and after fast diagonalisation of the box. Where the band is most of the part, or the
/// iteration is slow, it factorizes everything.
class SystemSolver {
 public:
  SystemSolver(const Extraction& extraction, SystemMatrix matrix, SolverOptions options)
      : extraction_(extraction), matrix_(std::move(matrix)), options_(std::move(options)) {
    if (!(options_.tolerance > 0 && options_.tolerance < 1) || options_.max_iterations < 1) {
      fail("the solver's tolerance is ", options_.tolerance, " and its limit ",
           options_.max_iterations, " iterations: they must lie in (0, 1) and be at least 1");
    }
    if (extraction.size() == 0) return;
    std::vector<std::uint8_t> regular = regular_functions();
    box_ = std::make_unique<BoxPreconditioner>(
        extraction, regular,
        [&](const double* x, double* y) { matrix_.product->apply(x, y, nullptr); });
    choose_band(regular);
    SparseMatrix<> entries = matrix_.reduce(band_);
    set_scales(entries);
    symmetric_ = is_symmetric();
    factors_ = std::make_unique<SparseFactors>(entries, places(band_), symmetric_);
    factors_->factor();
    if (!is_direct()) box_->prepare();
  }

  /// The unknowns for a load on the coefficients.
  [[nodiscard]] Eigen::VectorXd solve(const Eigen::VectorXd& load, SolverReport& report) {
    Eigen::VectorXd result = reduced_load(extraction_, *matrix_.product, load);
    for (Index i = 0; i < result.size(); ++i) result[i] *= scales_[i];
    const double largest = result.size() > 0 ? result.cwiseAbs().maxCoeff() : 0;
    report = {0, 0, symmetric_, is_direct()};
    if (largest == 0) return result;
    Values b(result.data(), result.data() + result.size());
    for (double& value : b) value /= largest;
    const Values x = iterate(b, report);
    for (Index i = 0; i < result.size(); ++i) result[i] = x[i] * scales_[i] * largest;
    report.factorized = is_direct();
    return result;
  }

 private:
  [[nodiscard]] bool is_stored() const { return !matrix_.diagonal.empty(); }
  [[nodiscard]] bool is_direct() const { return std::ssize(band_) == extraction_.size(); }

  [[nodiscard]] std::vector<Index3> places(const std::vector<Index>& unknowns) const {
    std::vector<Index3> result;
    result.reserve(unknowns.size());
    for (const Index unknown : unknowns) result.push_back(extraction_.function_of(unknown));
    return result;
  }

  /// The functions whose rows are those of the uncut box.
  [[nodiscard]] std::vector<std::uint8_t> regular_functions() const {
    const Topology& topology = extraction_.topology;
    std::vector<std::uint8_t> special(product(topology.cell_counts));
    for (const Index cell : matrix_.boundary_cells) special[cell] = 1;
    const BoxCounter plain(topology.cell_counts, [&](Index cell) {
      return topology.states[cell] == CellState::interior && special[cell] == 0;
    });
    std::vector<std::uint8_t> regular(topology.size());
    for (Index number = 0; number < topology.size(); ++number) {
      const Box3 support = topology.support(topology.function_at(number));
      regular[number] = plain(support) == count(support) ? 1 : 0;
    }
    for (const auto& shares : extraction_.shares) {
      for (const auto& share : shares) {
        regular[extraction_.free_rows[share.index] / extraction_.components] = 0;
      }
    }
    if (is_stored()) drop_stiff_faces(regular);
    return regular;
  }

  /// A Nitsche or penalty term on a face of the box shows as a jump in the diagonal.
  void drop_stiff_faces(std::vector<std::uint8_t>& regular) const {
    const Topology& topology = extraction_.topology;
    const int components = extraction_.components;
    for (int k = 0; k < 2 * topology.dimension; ++k) {
      const Face face{k / 2, k % 2 == 0 ? Side::lower : Side::upper};
      for_each_index(layer_at(topology, topology.function_counts, face), [&](const Index3& outer) {
        Index3 inner = outer;
        inner[topology.direction_of(face.axis)] += face.side == Side::lower ? 1 : -1;
        const Index a = topology.number(outer);
        const Index b = topology.number(inner);
        for (int c = 0; c < components && a >= 0 && b >= 0; ++c) {
          if (matrix_.diagonal[a * components + c] > 8 * matrix_.diagonal[b * components + c]) {
            regular[a] = regular[b] = 0;
          }
        }
      });
    }
  }

  void choose_band(const std::vector<std::uint8_t>& regular) {
    const Topology& topology = extraction_.topology;
    for (Index unknown = 0; unknown < extraction_.size(); ++unknown) {
      if (regular[extraction_.free_rows[unknown] / extraction_.components] == 0) {
        band_.push_back(unknown);
      }
    }
    constexpr Index most_modes = 1000;
    const Index longest = std::ranges::max(topology.function_counts);
    if (!box_->is_usable() ||
        (is_stored() && (5 * std::ssize(band_) > 2 * extraction_.size() || longest > most_modes))) {
      band_ = indices_in({0, extraction_.size()});
      return;
    }
    const BoxCounter special(topology.function_counts, [&](Index flat) {
      const Index number = topology.active_before[flat];
      return topology.active_before[flat + 1] > number && regular[number] == 0;
    });
    for_each_index(whole_box(topology.cell_counts), [&](const Index3& cell) {
      focus_.cells.push_back(special(topology.functions_on(cell)) > 0 ? 1 : 0);
    });
    for (Index number = 0; number < topology.size(); ++number) {
      const bool is_near = special(topology.neighbours(topology.function_at(number))) > 0;
      focus_.functions.push_back(is_near ? 1 : 0);
    }
  }

  void set_scales(const SparseMatrix<>& band_entries) {
    for (Index unknown = 0; unknown < extraction_.size(); ++unknown) {
      const Index row = extraction_.free_rows[unknown];
      scales_.push_back(is_stored() ? matrix_.diagonal[row]
                                    : box_->diagonal(extraction_.function_of(unknown),
                                                     row % extraction_.components));
    }
    for (Index i = 0; i < std::ssize(band_); ++i)
      scales_[band_[i]] = diagonal_entry(band_entries, i);
    for (double& scale : scales_) scale = scale != 0 ? 1 / std::sqrt(std::abs(scale)) : 1;
  }

  void rescale(Values& values, bool divide) const {
    for (std::size_t i = 0; i < values.size(); ++i) {
      values[i] = divide ? values[i] / scales_[i] : values[i] * scales_[i];
    }
  }

  void apply_scaled(Values x, Values& y) const {
    rescale(x, false);
    apply_reduced(extraction_, *matrix_.product, x.data(), y.data(), nullptr);
    rescale(y, false);
  }

  [[nodiscard]] bool is_symmetric() const {
    const Values a = probe(extraction_.size(), 1);
    const Values b = probe(extraction_.size(), 2);
    Values times_a(a.size());
    Values times_b(a.size());
    apply_scaled(a, times_a);
    apply_scaled(b, times_b);
    if (!std::isfinite(norm(times_a))) fail("an entry of the matrix is not finite");
    return std::abs(dot(b, times_a) - dot(a, times_b)) <= 1e-11 * norm(times_a);
  }

  /// z += the band's exact solution for r.
  void correct_band(const Values& r, Values& z) const {
    Values local;
    for (const Index unknown : band_) local.push_back(r[unknown]);
    factors_->solve(local.data());
    for (std::size_t i = 0; i < band_.size(); ++i) z[band_[i]] += local[i];
  }

  void precondition_scaled(Values r, Values& z) const {
    rescale(r, true);
    std::fill(z.begin(), z.end(), 0.0);
    correct_band(r, z);
    if (!is_direct()) {
      Values spare(r.size());
      const auto update_near_band = [&](const Values& step) {
        if (band_.empty()) return;
        Values product(r.size());
        apply_reduced(extraction_, *matrix_.product, step.data(), product.data(), &focus_);
        add_multiple(r, -1, product);
      };
      update_near_band(z);
      box_->apply(r.data(), spare.data());
      update_near_band(spare);
      add_multiple(z, 1, spare);
      correct_band(r, z);
    }
    rescale(z, true);
  }

  /// Factorizes all unknowns if that costs no more than the iterations so far, and fits. Otherwise
  /// returns after how many iterations to ask again.
  int consider_factorizing(int iterations) {
    constexpr double operations_per_entry_read = 50;
    if (!is_stored() || is_direct()) return options_.max_iterations;
    try {
      std::vector<Index> all = indices_in({0, extraction_.size()});
      const SparseMatrix<> entries = matrix_.reduce(all);
      auto factors = std::make_unique<SparseFactors>(entries, places(all), symmetric_);
      const double worth = factors->operations() / operations_per_entry_read /
                           (matrix_.nonzeros + 3 * factors_->entries());
      const int when = static_cast<int>(std::min(worth, 0.8 * options_.max_iterations));
      if (when > 2 * iterations) return when;
      factors->factor();
      factors_ = std::move(factors);
      band_ = std::move(all);
    } catch (const TooLarge&) {
      return options_.max_iterations;
    }
    return options_.max_iterations;
  }

  [[nodiscard]] Values iterate(const Values& b, SolverReport& report) {
    const double size = norm(b);
    // Rounding leaves a residual in proportion to x. A huge x, as from a singular matrix, must not
    // excuse a large one.
    const auto target = [&](double x_norm) {
      constexpr double rounding = 8 * std::numeric_limits<double>::epsilon();
      return std::max(options_.tolerance * size, std::min(rounding * x_norm, 1e-5 * size));
    };
    int pause = std::min(80, options_.max_iterations);
    const KrylovRun run{[&](const Values& x, Values& y) { apply_scaled(x, y); },
                        [&](const Values& r, Values& z) { precondition_scaled(r, z); },
                        [&](double residual, double x_norm) {
                          ++report.iterations;
                          if (options_.progress)
                            options_.progress(report.iterations, residual / size);
                          return residual <= target(x_norm) || report.iterations >= pause;
                        }};
    bool definite = symmetric_ && factors_->is_positive();
    Values x(b.size());
    Values r = b;
    for (int runs = 0;; ++runs) {
      const double before = norm(r);
      if (definite)
        definite = run.conjugate_gradients(x, r);
      else
        run.minimal_residuals(x, r, std::clamp<Index>((Index{1} << 27) / std::ssize(b), 30, 200));
      apply_scaled(x, r);
      for (std::size_t i = 0; i < r.size(); ++i) r[i] = b[i] - r[i];
      report.residual = norm(r) / size;
      const double slack = norm(r) > 0.5 * before ? 100 : 2;
      if (norm(r) <=
          std::max(options_.tolerance * size, std::min(slack * target(norm(x)), 1e-5 * size))) {
        return x;
      }
      if (std::max(report.iterations, runs) >= options_.max_iterations || !std::isfinite(norm(r))) {
        fail<NotConverged>("the solver did not converge: the relative residual is ",
                           report.residual, " after ", report.iterations,
                           " iterations, and the tolerance is ", options_.tolerance,
                           ". Check that the problem is well posed, or allow ", "more iterations");
      }
      if (report.iterations >= pause) pause = consider_factorizing(report.iterations);
    }
  }

  const Extraction& extraction_;
  SystemMatrix matrix_;
  SolverOptions options_;
  bool symmetric_ = true;
  std::vector<double> scales_;
  std::vector<Index> band_;
  Focus focus_;
  std::unique_ptr<BoxPreconditioner> box_;
  std::unique_ptr<SparseFactors> factors_;
};

}  // namespace detail
}  // namespace cutspline
