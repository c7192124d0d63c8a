#pragma once

#include <limits>
#include <utility>

#include "cutspline/core/list.hpp"
#include "cutspline/core/parallel.hpp"
#include "cutspline/domain/topology.hpp"

namespace cutspline::detail {

/// Finds the functions whose support holds material that is not connected within it, and gives
/// them their copies.
class CopyFinder {
 public:
  explicit CopyFinder(const Topology& topology) : topology_(topology), graph_(topology.pieces) {
    constexpr Index chunk = 512;
    const Index count = topology.size();
    if (topology.full_cells_in(whole_box(topology.cell_counts)) == graph_.size()) return;
    List<List<Split>> chunks((count + chunk - 1) / chunk);
    parallel_for_with<Scratch>(std::ssize(chunks), [&](Index k, Scratch& scratch) {
      for (Index number = k * chunk; number < std::min(count, (k + 1) * chunk); ++number)
        examine(number, scratch, chunks[k]);
    });
    for (List<Split>& own : chunks) {
      for (Split& each : own) {
        split.push_back(each.number);
        splits_.push_back(std::move(each));
      }
    }
  }

  /// Numbers the copies, and deals the pieces out to charts.
  void add_copies(Topology& topology) const {
    Copies& copies = topology.copies;
    copies.slots.assign(product(topology.function_counts), -1);
    List<List<Cover>> covers(graph_.size());
    for (int slot = 0; slot < std::ssize(splits_); ++slot) {
      const Split& own = splits_[slot];
      const Index flat = topology.active[own.number];
      copies.slots[flat] = slot;
      copies.further.push_back({topology.size(), topology.size() + own.copies - 1});
      topology.active.append(own.copies - 1, flat);
      int copy = 0;
      for (const Index piece : own.pieces)
        piece < 0 ? static_cast<void>(++copy) : covers[piece].push_inline({slot, copy});
    }
    if (topology.size() >= std::numeric_limits<int>::max())
      fail<TooLarge>(topology.size(), " functions with copies are too many: use fewer cells");
    deal_to_charts(covers, copies);
    copies.split_in =
        BoxCounter(topology.function_counts, [&](Index f) { return copies.slots[f] >= 0; });
    copies.plain_cells_in =
        BoxCounter(topology.cell_counts, [&](Index cell) { return topology.is_plain(cell); });
  }

  List<Index> split;  // the functions' numbers, ascending

 private:
  struct Split {
    Index number;
    int copies;
    List<Index> pieces;  // those of one copy after another, each list ended by -1
  };

  /// A copy that is non-zero on a piece.
  struct Cover {
    int slot;
    int copy;
  };

  struct Scratch {
    List<std::uint8_t> waiting;  // by piece: in the support, and not yet reached
    List<Index> all;
    List<Index> reached;
  };

  void examine(Index number, Scratch& s, List<Split>& found) const {
    const IndexBox<3> support = topology_.support(topology_.function_at(number));
    if (topology_.full_cells_in(support) == count(support)) return;
    s.waiting.resize(graph_.size());
    topology_.list_pieces(support, s.all);
    for (const Index piece : s.all) s.waiting[piece] = 1;
    s.reached.resize(2 * s.all.size());
    Index* end = s.reached.data();
    int copies = 0;
    for (const Index seed : s.all) {
      if (std::exchange(s.waiting[seed], 0) == 0) continue;
      const Index* next = end;
      for (*end++ = seed; next != end; ++next) {
        graph_.for_each_linked(*next, [&](Index other) {
          *end = other;
          end += std::exchange(s.waiting[other], 0);
        });
      }
      *end++ = -1;
      ++copies;
    }
    if (copies > 1) found.push_back({number, copies, {s.reached.data(), end}});
  }

  /// Each piece goes to the first chart that has room for its cell and agrees with its copies. The
  /// charts of its neighbours are tried first, which keeps them compact.
  void deal_to_charts(const List<List<Cover>>& covers, Copies& copies) const {
    copies.charts.resize(1);
    copies.chart_of.assign(graph_.size(), -1);
    List<Index> pieces;
    List<int> candidates;
    List<Index> last_cells(1, -1);  // by chart
    topology_.list_pieces(whole_box(topology_.cell_counts), pieces);
    for (const Index piece : pieces) {
      const Index cell = graph_.cell_of(piece);
      const auto fits = [&](int chart) {
        if (chart < 0 || last_cells[chart] == cell) return false;
        for (const Cover& cover : covers[piece]) {
          const int known = chart == 0 ? 0 : copies.charts[chart].copies[cover.slot];
          if (known >= 0 && known != cover.copy) return false;
        }
        return true;
      };
      candidates.assign(1, 0);
      if (!covers[piece].empty())
        graph_.for_each_linked(piece,
                               [&](Index other) { candidates.push_back(copies.chart_of[other]); });
      int chart = 0;
      for (Index k = 0; k - std::ssize(candidates) < std::ssize(copies.charts); ++k) {
        chart = k < std::ssize(candidates) ? candidates[k]
                                           : static_cast<int>(k - std::ssize(candidates));
        if (fits(chart)) break;
        chart = static_cast<int>(copies.charts.size());
      }
      if (chart == std::ssize(copies.charts)) {
        copies.charts.emplace_back().copies.assign(splits_.size(), -1);
        last_cells.push_back(-1);
      }
      copies.chart_of[piece] = chart;
      last_cells[chart] = cell;
      if (chart == 0) continue;
      copies.charts[chart].cells.push_back(cell);
      for (const Cover& cover : covers[piece]) copies.charts[chart].copies[cover.slot] = cover.copy;
    }
  }

  const Topology& topology_;
  const PieceGraph& graph_;
  List<Split> splits_;
};

}  // namespace cutspline::detail
