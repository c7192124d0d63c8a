#pragma once

#include <algorithm>
#include <utility>

#include "cutspline/core/shared.hpp"
#include "cutspline/linear/approximate_inverse.hpp"
#include "cutspline/linear/sparse_factors.hpp"
#include "cutspline/solve/band.hpp"
#include "cutspline/solve/fast_diagonalisation.hpp"

namespace cutspline::detail {

/// An exact solve on the band of unknowns at the boundary, before and after fast diagonalisation of
/// the box. Where the band is all of them, that is a direct solver.
class BandInverse final : public ApproximateInverse {
 public:
  /// Which unknowns are factorized.
  enum class Extent : std::uint8_t { band, all, cheaper };

  BandInverse(SystemMatrix& matrix, Extent extent) : matrix_(matrix), extent_(extent) {
    choose_band();
    const SparseMatrix<> entries = matrix.reduce(band_);
    matrix.set_diagonal(diagonal(entries));
    factors_ = plan_factors(entries, band_);
    factors_->factor();
    if (!is_direct()) box_->prepare();
  }

  void apply(Values& r, Values& z) override {
    std::fill(z.begin(), z.end(), 0.0);
    correct_band(r, z);
    if (is_direct()) return;
    Values step(r.size());
    update_near_band(z, r);
    box_->apply(r.data(), step.data());
    update_near_band(step, r);
    add_multiple(z, 1, step);
    correct_band(r, z);
  }

  [[nodiscard]] bool is_positive() const override { return factors_->is_positive(); }
  [[nodiscard]] bool is_direct() const override { return std::ssize(band_) == matrix_.size(); }

  [[nodiscard]] bool claim(const void* system) override {
    return !std::exchange(claimed_, true) && system == &matrix_;
  }

  /// Factorizes all unknowns if that costs no more than the iterations so far, and fits.
  int reconsider(int iterations, int most) override {
    constexpr int first_try = 80;
    constexpr double operations_per_entry_read = 50;
    if (iterations == 0) return std::min(first_try, most);
    if (extent_ != Extent::cheaper || !matrix_.is_stored() || is_direct()) return most;
    try {
      List<Index> all = indices_in({0, matrix_.size()});
      const SparseMatrix<> entries = matrix_.reduce(all);
      Shared<SparseFactors> factors = plan_factors(entries, all);
      const double worth = factors->operations() / operations_per_entry_read /
                           (matrix_.nonzeros + 3 * factors_->entries());
      const int when = static_cast<int>(std::min(worth, 0.8 * most));
      if (when > 2 * iterations) return when;
      factors->factor();
      factors_ = std::move(factors);
      band_ = std::move(all);
    } catch (const TooLarge&) {
      return most;
    }
    return most;
  }

 private:
  void choose_band() {
    const Extraction& extraction = matrix_.extraction;
    if (extent_ != Extent::all) {
      const List<std::uint8_t> regular = regular_functions(matrix_);
      box_ = share<FastDiagonalisation>(extraction, regular, *matrix_.product);
      band_ = band_of(extraction, regular);
      if (extent_ == Extent::band && !box_->is_usable() && !is_direct()) {
        fail(
            "the matrix is not like a positive diffusion or mass on the box, so BoxPreconditioner "
            "cannot serve it: use the default or DirectPreconditioner");
      }
      const bool is_dear = is_direct_as_cheap(extraction, band_);
      if (box_->is_usable() && !(extent_ == Extent::cheaper && matrix_.is_stored() && is_dear)) {
        focus_ = focus_on_band(extraction.topology, regular);
        return;
      }
    }
    band_ = indices_in({0, extraction.size()});
  }

  /// Exact, except away from the band of a matrix that is not stored.
  [[nodiscard]] Values diagonal(const SparseMatrix<>& band_entries) const {
    const Extraction& extraction = matrix_.extraction;
    Values result(extraction.size());
    for (Index unknown = 0; unknown < extraction.size() && !is_direct(); ++unknown) {
      const Index row = extraction.free_rows[unknown];
      result[unknown] = matrix_.is_stored() ? matrix_.stored_diagonal[row]
                                            : box_->diagonal(extraction.function_of(unknown),
                                                             row % extraction.components);
    }
    for (Index i = 0; i < std::ssize(band_); ++i)
      result[band_[i]] = diagonal_entry(band_entries, i);
    return result;
  }

  [[nodiscard, gnu::noinline]] Shared<SparseFactors> plan_factors(
      const SparseMatrix<>& entries, const List<Index>& unknowns) const {
    return share<SparseFactors>(entries, places_of(matrix_.extraction, unknowns),
                                matrix_.is_symmetric());
  }

  /// z += the band's exact solution for r.
  void correct_band(const Values& r, Values& z) const {
    Values local(band_.size());
    for (std::size_t i = 0; i < band_.size(); ++i) local[i] = r[band_[i]];
    factors_->solve(local.data());
    for (std::size_t i = 0; i < band_.size(); ++i) z[band_[i]] += local[i];
  }

  void update_near_band(const Values& step, Values& r) const {
    if (band_.empty()) return;
    Values product(r.size());
    apply_reduced(matrix_.extraction, *matrix_.product, step.data(), product.data(), &focus_);
    add_multiple(r, -1, product);
  }

  SystemMatrix& matrix_;
  Extent extent_;
  bool claimed_ = false;
  List<Index> band_;
  Focus focus_;
  Shared<FastDiagonalisation> box_;
  Shared<SparseFactors> factors_;
};

}  // namespace cutspline::detail
