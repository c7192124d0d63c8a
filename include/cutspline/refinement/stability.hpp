#pragma once

#include <atomic>
#include <cstdlib>

#include "cutspline/forms/integrand.hpp"
#include "cutspline/refinement/forest.hpp"

namespace cutspline::detail {

/// Which pieces of one level are slivers. As on a plain grid, a piece is stable if it is at least
/// half as full as any that its material reaches next to it. Any thread may ask.
template <int Dim>
class Stability {
 public:
  Stability(const Forest<Dim>& forest, int level)
      : forest_(forest), level_(level), known_(forest.levels[level].pieces.size()) {}

  [[nodiscard]] double fraction(int piece) const {
    std::atomic<double>& own = known_[piece].fraction;
    if (own < 0) own = forest_.fraction(level_, piece);
    return own;
  }

  /// The fullest piece next to a sliver, or for a stable piece that one itself.
  [[nodiscard]] int host(int piece) const {
    std::atomic<int>& own = known_[piece].host;
    if (own < 0) own = find_host(piece);
    return own;
  }

  [[nodiscard]] bool is_stable(int piece) const {
    return host(piece) == piece && fraction(piece) > 0;
  }

  /// The pieces that material links to one within the cells around it, that one first.
  [[nodiscard]] List<int> around(int piece) const {
    const ForestLevel& level = forest_.levels[level_];
    const IndexBox<3> near = box_around(level.cell_of(piece).index, 1);
    List<int> reached{piece};
    for (std::size_t k = 0; k < reached.size(); ++k) {
      level.for_each_linked(reached[k], [&](int next) {
        if (contains(near, level.cell_of(next).index)) position_in(reached, next);
      });
    }
    return reached;
  }

 private:
  struct Known {
    std::atomic<double> fraction = -1;
    std::atomic<int> host = -1;
  };

  [[nodiscard]] int find_host(int piece) const {
    constexpr double half = 0.5 - 1e-9;
    if (fraction(piece) >= half) return piece;
    int fullest = piece;
    for (const int other : around(piece))
      fullest = fraction(other) > fraction(fullest) ? other : fullest;
    return fraction(piece) >= half * fraction(fullest) ? piece : fullest;
  }

  const Forest<Dim>& forest_;
  int level_;
  mutable List<Known> known_;
};

}  // namespace cutspline::detail
