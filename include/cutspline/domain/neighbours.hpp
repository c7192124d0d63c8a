#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <span>

#include "cutspline/core/list.hpp"
#include "cutspline/domain/topology.hpp"

namespace cutspline::detail {

/// Functions that follow each other both along x and in a row.
struct ColumnRun {
  int place;                          // in the row
  std::array<std::uint8_t, 3> first;  // from the corner of the row's neighbours
  std::uint8_t length;
};

/// Where each chart's values go in a row.
struct ColumnRuns {
  List<std::array<int, 2>> ends;  // a chart, and one past its last run
  List<ColumnRun> runs;           // ascending along z on each chart

  [[nodiscard]] std::span<const ColumnRun> of(int chart) const {
    int begin = 0;
    for (const auto [own, end] : ends) {
      if (own == chart) return {runs.data() + begin, runs.data() + end};
      begin = end;
    }
    return {};
  }
};

/// Lists the functions in the row of one that is near a split function. Two that are not split
/// couple if their supports overlap, as everywhere. A copy couples only where a piece is shared.
class NeighbourLister {
 public:
  /// The numbers, ascending. They last until the next call.
  [[gnu::noinline]] const List<int>& operator()(const Topology& topology, Index number) {
    const Index3 function = topology.function_at(number);
    const IndexBox<3> all = all_ = topology.neighbours(function);
    mark_reach(topology, number, all);
    const bool is_split = topology.slot_of(function) >= 0;
    numbers_.resize(count(all));
    further_.clear();
    int* to = numbers_.data();
    for (Index k = all[2].begin, line = 0; k < all[2].end; ++k) {
      for (Index j = all[1].begin; j < all[1].end; ++j, ++line) {
        std::uint32_t reached = 0;
        for (const Reach& reach : reaches_) reached |= reach.lines[line];
        if (is_split && reached == 0) continue;
        const Index flat = flatten(Index3{all[0].begin, j, k}, topology.function_counts);
        const Index* before = &topology.active_before[flat];
        for (Index i = 0; i < all[0].size(); ++i) {
          const int slot = topology.copies.slots[flat + i];
          const bool is_reached = (reached >> i & 1) != 0;
          *to = static_cast<int>(before[i]);
          if (slot < 0) {
            to += is_reached || (!is_split && before[i + 1] > before[i]) ? 1 : 0;
          } else if (is_reached) {
            to += add_copies(topology.copies, slot, line, i) ? 1 : 0;
          }
        }
      }
    }
    numbers_.truncate(to - numbers_.data());
    numbers_.append(further_.begin(), further_.end());
    return numbers_;
  }

  /// Those of the row that was listed last.
  [[gnu::noinline]] const ColumnRuns& runs(const Topology& topology) {
    List<ColumnRun>& all = runs_.runs;
    all.clear();
    runs_.ends.clear();
    const Copies& copies = topology.copies;
    const int* further = numbers_.end() - further_.size();
    for (const Reach& reach : reaches_) {
      const int* which = copies.charts[reach.chart].copies.data();
      std::array<const int*, 2> next{numbers_.begin(), further};
      for (Index k = 0, line = 0; k < all_[2].size(); ++k) {
        for (Index j = 0; j < all_[1].size(); ++j, ++line) {
          const Index flat = flatten(Index3{all_[0].begin, all_[1].begin + j, all_[2].begin + k},
                                     topology.function_counts);
          const int* slots = &copies.slots[flat];
          const Index* before = &topology.active_before[flat];
          const auto copy_at = [&](int i) {
            return slots[i] >= 0 && which != nullptr ? which[slots[i]] : 0;
          };
          for (std::uint32_t bits = reach.lines[line]; bits != 0;) {
            const int i = std::countr_zero(bits);
            const int copy = copy_at(i);
            const Index number = copy == 0 ? before[i] : copies.further[slots[i]].begin + copy - 1;
            const int*& found = next[copy == 0 ? 0 : 1];
            while (*found < number) ++found;
            int end = i + 1;
            for (; (bits >> end & 1) != 0; ++end) {
              const int other = copy_at(end);
              if ((other == 0) != (copy == 0)) break;
              if (other > 0 && found[end - i] != copies.further[slots[end]].begin + other - 1)
                break;
            }
            all.push_inline({static_cast<int>(found - numbers_.begin()),
                             {narrow(i), narrow(j), narrow(k)},
                             narrow(end - i)});
            found += end - i;
            bits = bits >> end << end;
          }
        }
      }
      runs_.ends.push_back({reach.chart, static_cast<int>(all.size())});
    }
    return runs_;
  }

 private:
  static std::uint8_t narrow(Index i) { return static_cast<std::uint8_t>(i); }

  static constexpr int widest = 2 * max_degree + 1;

  /// The functions on the row's pieces in one chart, as a bit for each along x.
  struct Reach {
    int chart;
    std::array<std::uint32_t, widest * widest> lines;
  };

  void mark_reach(const Topology& topology, Index number, const IndexBox<3>& all) {
    reaches_.clear();
    topology.list_pieces_of(number, pieces_);
    const Index3& n = topology.orders;
    for (const Index* piece = pieces_.begin(); piece != pieces_.end();) {
      const int chart = topology.chart_of(*piece);
      Reach* reach = reaches_.begin();
      while (reach != reaches_.end() && reach->chart != chart) ++reach;
      if (reach == reaches_.end()) reach = &reaches_.emplace_back(Reach{chart, {}});
      // The cells that follow along x in the same chart are marked together.
      const Index first = topology.pieces.cell_of(*piece);
      IndexBox<3> cells = box_around(topology.cell_at(first));
      for (++piece; piece != pieces_.end() && cells[0].end < topology.cell_counts[0]; ++piece) {
        if (topology.pieces.cell_of(*piece) != first + cells[0].size()) break;
        if (topology.chart_of(*piece) != chart) break;
        ++cells[0].end;
      }
      const IndexBox<3> on = topology.functions_on(cells);
      const std::uint32_t bits = ((1U << on[0].size()) - 1) << (on[0].begin - all[0].begin);
      std::uint32_t* lines =
          &reach->lines[(on[2].begin - all[2].begin) * all[1].size() + on[1].begin - all[1].begin];
      for (Index k = 0; k < n[2]; ++k, lines += all[1].size()) {
        for (Index j = 0; j < n[1]; ++j) lines[j] |= bits;
      }
    }
  }

  /// Lists the further copies of one function that the row reaches, and says if it does the first.
  bool add_copies(const Copies& copies, int slot, Index line, Index i) {
    bool first = false;
    for (const Reach& reach : reaches_) {
      if ((reach.lines[line] >> i & 1) == 0) continue;
      const int copy = reach.chart == 0 ? 0 : copies.charts[reach.chart].copies[slot];
      first = first || copy == 0;
      if (copy == 0) continue;
      const int number = static_cast<int>(copies.further[slot].begin) + copy - 1;
      const int* place = further_.end();
      while (place != further_.begin() && place[-1] > number) --place;
      if (place == further_.begin() || place[-1] != number) further_.insert(place, number);
    }
    return first;
  }

  List<Index> pieces_;
  List<Reach> reaches_;
  List<int> numbers_;
  List<int> further_;
  IndexBox<3> all_;
  ColumnRuns runs_;
};

/// Appends the numbers of the functions in a function's row, as ascending ranges.
inline void append_neighbours(const Topology& topology, Index number, NeighbourLister& lister,
                              List<Range>& ranges) {
  const Index3 function = topology.function_at(number);
  if (topology.is_near_copies(function)) {
    const std::size_t start = ranges.size();
    for (const Index other : lister(topology, number)) {
      if (ranges.size() == start || ranges.back().end != other) ranges.push_back({other, other});
      ++ranges.back().end;
    }
    return;
  }
  const IndexBox<3> all = topology.neighbours(function);
  for (Index k = all[2].begin; k < all[2].end; ++k) {
    for (Index j = all[1].begin; j < all[1].end; ++j)
      ranges.push_inline(topology.numbers(all[0], j, k));
  }
}

}  // namespace cutspline::detail
