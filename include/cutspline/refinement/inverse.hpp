#pragma once

#include <string>

#include "cutspline/refinement/stages.hpp"
#include "cutspline/solve/band_inverse.hpp"
#include "cutspline/solve/multigrid_inverse.hpp"

namespace cutspline::detail {

/// A factorization or multigrid on a hierarchy. Left to itself, it takes the one that should be
/// quicker, and turns to exact factors if that stalls.
template <int Dim>
class HierarchyInverse final : public SystemInverse {
 public:
  HierarchyInverse(const Hierarchy<Dim>& hierarchy, SystemMatrix& matrix, PreconditionerKind wanted)
      : SystemInverse(matrix),
        places_(places_of(hierarchy, hierarchy.basis.members)),
        may_change_(wanted == PreconditionerKind::other) {
    const Nodes nodes(matrix.extraction, indices_in({0, matrix.size()}));
    if (wanted == PreconditionerKind::direct || (may_change_ && prefers_factors(nodes))) {
      using Kept = SparseFactors::Kept;
      current_ =
          share<BandInverse>(matrix, places_, may_change_ ? Kept::in_single : Kept::in_double);
      return;
    }
    matrix.offer_diagonal(matrix.free_diagonal());
    StagePlanner<Dim> planner(hierarchy, nodes.functions, matrix.extraction.components);
    current_ = share<MultigridInverse>(matrix, nodes, std::move(planner.levels));
  }

  void apply(Values& r, Values& z) override { current_->apply(r, z); }
  [[nodiscard]] bool is_positive() const override { return current_->is_positive(); }
  [[nodiscard]] PreconditionerKind kind() const override { return current_->kind(); }
  [[nodiscard]] std::string obstacle() const override { return obstacle_; }

  bool reconsider(const Outlook& outlook) override {
    constexpr double patience = 200;
    const bool is_bearable = outlook.state == Outlook::State::slow && outlook.remaining < patience;
    if (!may_change_ || is_bearable) return false;
    may_change_ = false;
    try {
      current_ = share<BandInverse>(matrix_, places_);
    } catch (const TooLarge& error) {
      obstacle_ = text("No stronger preconditioner fits: ", error.what());
    }
    return obstacle_.empty();
  }

 private:
  /// It plans on K, whose factors are a little dearer than those of the reduced matrix.
  [[nodiscard]] bool prefers_factors(const Nodes& nodes) const {
    const Extraction& extraction = matrix_.extraction;
    const Costs costs(extraction.topology, std::ssize(nodes.functions), extraction.components);
    const bool symmetric = matrix_.is_symmetric();
    const auto blocks = matrix_.product->blocks(indices_in({0, std::ssize(places_)}), symmetric);
    const SparseFactors plan(*blocks, places_, symmetric);
    const double cost = plan.operations() + Costs::per_fresh_entry * plan.peak_bytes() / 8;
    return cost <= (symmetric ? 1 : 2) * costs.multigrid() &&
           plan.peak_bytes() < available_memory() / 2;
  }

  List<Index3> places_;
  bool may_change_;
  Shared<ApproximateInverse> current_;
  std::string obstacle_;
};

}  // namespace cutspline::detail
