#pragma once

#include <algorithm>
#include <string>

#include "cutspline/solve/band_inverse.hpp"
#include "cutspline/solve/choice.hpp"
#include "cutspline/solve/multigrid_inverse.hpp"

namespace cutspline::detail {

/// The preconditioner that is expected to be the quickest. If it turns out slow, the box gives way
/// to multigrid or a factorization, and multigrid to a factorization.
class DefaultInverse final : public SystemInverse {
 public:
  explicit DefaultInverse(SystemMatrix& matrix)
      : DefaultInverse(matrix, regular_functions(matrix)) {}

  void apply(Values& r, Values& z) override { current_->apply(r, z); }
  [[nodiscard]] bool is_positive() const override { return current_->is_positive(); }
  [[nodiscard]] PreconditionerKind kind() const override { return current_->kind(); }
  [[nodiscard]] std::string obstacle() const override { return obstacle_; }

  bool reconsider(const Outlook& outlook) override {
    if (kind() == PreconditionerKind::direct || !obstacle_.empty()) return false;
    using State = Outlook::State;
    const Costs& costs = choice_.costs;
    const bool is_box = kind() == PreconditionerKind::box;
    const FactorCost direct = choice_.direct();
    const bool factorizes = !is_box || outlook.state == State::at_limit ||
                            (matrix_.is_stored() && choice_.prefers(direct));
    if (outlook.state == State::slow) {
      // A forecast is not trusted with more than a few times the work done so far.
      const double at_stake =
          std::min(outlook.remaining, 4.0 * outlook.iterations) *
          (is_box ? costs.box_iteration(choice_.band) : costs.multigrid_iteration);
      if (at_stake < (factorizes ? costs.direct(direct) : costs.multigrid())) return false;
      if (factorizes && !matrix_.is_stored()) return false;
    }
    // Release 0.1 factorized what the box cannot serve at once, and any stored matrix after this
    // many iterations. Its programs must not fail now.
    constexpr int old_patience = 76;
    if (outlook.state == State::at_limit && outlook.iterations < old_patience && box_could_serve())
      return false;
    if (factorizes && !matrix_.is_stored() && box_could_serve()) {
      obstacle_ = "This matrix-free operator is not factorized: assemble the matrix";
      return false;
    }
    try {
      factorizes ? factorize(direct) : use_multigrid();
    } catch (const TooLarge& error) {
      obstacle_ = text("No stronger preconditioner fits: ", error.what());
    }
    return obstacle_.empty();
  }

 private:
  DefaultInverse(SystemMatrix& matrix, const List<std::uint8_t>& regular)
      : SystemInverse(matrix), choice_(matrix.extraction, matrix.extraction.components, regular) {
    try {
      if (choice_.prefers_box(matrix.is_stored())) {
        const auto box = share<FastDiagonalisation>(matrix.extraction, regular, *matrix.product);
        if (box->is_usable()) current_ = share<BandInverse>(matrix, regular, box);
      }
      if (!current_ && matrix.is_stored()) {
        if (const FactorCost direct = choice_.direct(); choice_.prefers(direct)) factorize(direct);
      }
    } catch (const TooLarge&) {
      // Multigrid may need less, and says so if it does not fit either.
      current_ = nullptr;
    }
    try {
      if (!current_) use_multigrid();
    } catch (const TooLarge&) {
      const FactorCost direct = choice_.direct();
      if (!matrix.is_stored() || bytes_for(direct) > available_memory()) throw;
      factorize(direct);
    }
  }

  [[nodiscard]] bool box_could_serve() const {
    return kind() == PreconditionerKind::box ||
           (choice_.suits_box() &&
            FastDiagonalisation(matrix_.extraction, regular_functions(matrix_), *matrix_.product)
                .is_usable());
  }

  /// The reduced matrix comes first, and may be as large as K.
  [[nodiscard]] double bytes_for(const FactorCost& cost) const {
    return 8 * ((matrix_.is_symmetric() ? 1 : 2) * cost.peak_entries + choice_.costs.nonzeros);
  }

  void use_multigrid() { current_ = share<MultigridInverse>(matrix_); }

  void factorize(const FactorCost& cost) {
    require_memory(bytes_for(cost), "the factorization");
    current_ = share<BandInverse>(matrix_);
  }

  Choice choice_;
  Shared<ApproximateInverse> current_;
  std::string obstacle_;
};

}  // namespace cutspline::detail
