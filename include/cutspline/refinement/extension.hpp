#pragma once

#include <algorithm>
#include <optional>

#include "cutspline/constraints/extraction.hpp"
#include "cutspline/refinement/hierarchy.hpp"
#include "cutspline/refinement/stability.hpp"

namespace cutspline::detail {

/// Extended B-splines on a hierarchy. A function without a stable unrefined piece of its own level
/// follows the polynomial on the nearest one, or failing that on one of a coarser level. Truncation
/// keeps a polynomial's coefficients, so blossoms give them as on one grid.
template <int Dim>
class HierarchyExtender {
 public:
  explicit HierarchyExtender(const Hierarchy<Dim>& hierarchy)
      : hierarchy_(hierarchy), forest_(*hierarchy.forest), donors_(hierarchy.basis.size()) {
    for (int l = 0; l < forest_.depth(); ++l) {
      stabilities_.emplace_back(forest_, l);
      find_donors(l);
    }
  }

  /// Gives the rows their roles and shares.
  void extend(Extraction& result, const List<FixedRow>& fixed) const {
    List<bool> is_extended(donors_.size());
    for (std::size_t i = 0; i < donors_.size(); ++i) is_extended[i] = donors_[i].has_value();
    result.assign_roles(fixed, is_extended);
    // A donor's polynomial may hold functions that are extended, but only those of coarser levels.
    for (int l = 0; l < forest_.depth(); ++l) {
      parallel_for_with<List<Index>>(std::ssize(donors_), [&](Index number, List<Index>& places) {
        const std::optional<Donor>& donor = donors_[number];
        if (donor && hierarchy_.basis.members[number].level == l)
          add_shares(number, *donor, places, result);
      });
    }
  }

 private:
  struct Donor {
    int level;
    int piece;
  };

  [[nodiscard]] bool can_give(int l, int piece) const {
    return forest_.levels[l].is_leaf(piece) && stabilities_[l].is_stable(piece);
  }

  void find_donors(int l) {
    const LevelNodes& nodes = hierarchy_.levels[l];
    const List<int>& numbers = hierarchy_.basis.numbers[l];
    const Index pieces = std::ssize(forest_.levels[l].pieces);
    List<std::uint8_t> gives(pieces);
    parallel_for(pieces, [&](Index piece) { gives[piece] = can_give(l, static_cast<int>(piece)); });
    List<bool> is_held(numbers.size());
    for (Index piece = 0; piece < pieces; ++piece) {
      for (const int node : nodes.on(piece)) is_held[node] = is_held[node] || gives[piece] != 0;
    }
    List<List<int>> pieces_of(numbers.size());
    for (int piece = 0; piece < pieces; ++piece) {
      for (const int node : nodes.on(piece)) {
        if (!is_held[node] && numbers[node] >= 0) pieces_of[node].push_back(piece);
      }
    }
    parallel_for(std::ssize(numbers), [&](Index node) {
      if (!pieces_of[node].empty())
        donors_[numbers[node]] = nearest(l, nodes.function(node), pieces_of[node]);
    });
  }

  /// Only a few links are followed, so the search does not go round the end of a slot.
  [[nodiscard]] std::optional<Donor> nearest(int own_level, const Index3& function,
                                             const List<int>& start) const {
    constexpr int most_links = 3;
    List<int> first = start;
    for (int l = own_level; l >= std::max(own_level - 1, 0); --l) {
      const ForestLevel& level = forest_.levels[l];
      List<int> reached = first;
      for (Index links = 0, begin = 0; links <= most_links; ++links) {
        const Index end = std::ssize(reached);
        std::array<Index, 3> best{std::numeric_limits<Index>::max()};
        for (Index k = begin; k < end; ++k) {
          if (can_give(l, reached[k]))
            best = std::min(best, distance(own_level, function, l, reached[k]));
        }
        if (best[0] < std::numeric_limits<Index>::max()) return Donor{l, static_cast<int>(best[2])};
        for (; begin < end; ++begin)
          level.for_each_linked(reached[begin], [&](int next) { position_in(reached, next); });
      }
      List<int> parents;
      for (const int piece : first) position_in(parents, level.pieces[piece].parent);
      first = std::move(parents);
    }
    return {};
  }

  /// How far a function lies from those on a piece: from the nearest, then from the middle.
  [[nodiscard]] std::array<Index, 3> distance(int own_level, const Index3& function, int l,
                                              int piece) const {
    const Index3& cell = forest_.levels[l].cell_of(piece).index;
    std::array<Index, 3> result{0, 0, piece};
    for (int d = 3 - Dim; d < 3; ++d) {
      const LevelLine& line = hierarchy_.levels[own_level].lines[d];
      const Index below = line.first_function(cell[d] << (own_level - l)) - function[d];
      const Index above =
          function[d] - line.first_function(((cell[d] + 1) << (own_level - l)) - 1) - line.degree();
      result[0] += std::max({below, above, Index{0}});
      result[1] += (below - above) * (below - above);
    }
    return result;
  }

  void add_shares(Index number, Donor donor, List<Index>& places, Extraction& result) const {
    const auto [level, node] = hierarchy_.basis.members[number];
    const int n = result.components;
    places.resize(result.rows());
    Transfer terms;
    hierarchy_.levels[level].for_each_share(
        node, hierarchy_.levels[donor.level], donor.piece, [&](int from, double weight) {
          for (const Transfer::Share& share : hierarchy_.basis.coefficients[donor.level].row(from))
            terms.add({share.index, Transfer::all, weight * share.weight}, places);
        });
    for (Index row = number * n; row < (number + 1) * n; ++row) {
      if (result.role[row] == Extraction::fixed) continue;
      Transfer sum;
      for (const Transfer::Share& term : terms.shares) {
        const Index from = term.index * n + row % n;
        const int role = result.role[from];
        result.offset.data()[row] += term.weight * result.offset.data()[from];
        if (role >= 0) sum.add({role, Transfer::all, term.weight}, places);
        if (role >= Extraction::fixed) continue;
        for (const Extraction::Share& share : result.shares[Extraction::extended_index(role)])
          sum.add({share.index, Transfer::all, term.weight * share.weight}, places);
      }
      std::sort(sum.shares.begin(), sum.shares.end(),
                [](const auto& a, const auto& b) { return a.index < b.index; });
      for (const Transfer::Share& share : sum.shares)
        result.shares[Extraction::extended_index(result.role[row])].push_inline(
            {share.index, share.weight});
    }
  }

  const Hierarchy<Dim>& hierarchy_;
  const Forest<Dim>& forest_;
  List<Stability<Dim>> stabilities_;
  List<std::optional<Donor>> donors_;  // by function
};

}  // namespace cutspline::detail
