#pragma once

#include "cutspline/core/shared.hpp"
#include "cutspline/linear/smoother.hpp"
#include "cutspline/linear/sparse_factors.hpp"
#include "cutspline/linear/transfer.hpp"

namespace cutspline::detail {

/// A V-cycle over levels from fine to coarse, and a factorization below the last.
struct MultigridCycle {
  struct Level {
    Shared<Smoother> smoother;
    Transfer prolongation;  // from the next level
    Transfer restriction;
  };

  /// u ≈ A⁻¹ f on a level.
  void run(const Values& f, Values& u, std::size_t depth = 0) {
    if (depth == levels.size()) {
      u = f;
      return coarsest->solve(u.data());
    }
    const Level& level = levels[depth];
    Values fine;
    Values coarse_f(level.restriction.rows() * width);
    Values coarse_u;
    level.smoother->before(f, u, fine);
    level.restriction.apply(width, fine.data(), coarse_f.data());
    run(coarse_f, coarse_u, depth + 1);
    level.prolongation.apply(width, coarse_u.data(), fine.data());
    level.smoother->after(f, fine, u);
  }

  int width;
  List<Level> levels = {};
  Shared<SparseFactors> coarsest = {};
};

}  // namespace cutspline::detail
