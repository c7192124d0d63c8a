#pragma once

#include <algorithm>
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
    if (topology.full_cells_in(whole_box(topology.cell_counts)) == graph_.size()) return;
    List<List<Split>> chunks(topology.function_counts[2]);
    parallel_for_with<Scratch>(std::ssize(chunks), [&](Index k, Scratch& scratch) {
      examine_plane(k, scratch, chunks[k]);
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

  /// Most supports are full or void, which is first asked of several at once.
  void examine_plane(Index k, Scratch& s, List<Split>& found) const {
    constexpr Index together = 8;
    const Index3& counts = topology_.function_counts;
    const int along = topology_.direction_of(0);
    const auto is_full = [&](const IndexBox<3>& cells) {
      return topology_.full_cells_in(cells) == count(cells);
    };
    for (Index j = 0; j < (along == 0 ? counts[1] : 1); ++j) {
      for (Index begin = 0; begin < counts[along]; begin += together) {
        Index3 function{0, j, k};
        IndexBox<3> run = box_around(function);
        run[along] = {begin, std::min(begin + together, counts[along])};
        if (topology_.active_in(run) == 0 || is_full(topology_.support(run))) continue;
        for (function[along] = begin; function[along] < run[along].end; ++function[along]) {
          const Index number = topology_.number(function);
          const IndexBox<3> support = topology_.support(function);
          if (number >= 0 && !is_full(support) && !drains_to_a_corner(support))
            examine(number, support, s, found);
        }
      }
    }
  }

  /// Whether every cell with material but one is joined to a neighbour nearer to one corner, which
  /// is quicker to see than that they are connected.
  [[nodiscard]] bool drains_to_a_corner(const IndexBox<3>& cells) const {
    Index3 corner{};
    unsigned toward = 0;
    int best = -1;
    for (unsigned ends = 0; ends < 8 && best < 2; ++ends) {
      Index3 own;
      for (int d = 0; d < 3; ++d) own[d] = (ends >> d & 1) != 0 ? cells[d].end - 1 : cells[d].begin;
      const Index cell = topology_.flat_cell(own);
      const int fill = topology_.is_full(cell) ? 2 : topology_.has_material(cell) ? 1 : 0;
      if (fill <= best) continue;
      best = fill;
      corner = own;
      toward = ends;
    }
    const auto face = [&](int d, Index at) {
      return at == corner[d] ? 0 : 1U << (2 * d + (toward >> d & 1));
    };
    int ends = 0;
    for (Index k = cells[2].begin; k < cells[2].end && ends <= 1; ++k) {
      for (Index j = cells[1].begin; j < cells[1].end; ++j) {
        const Index first = topology_.flat_cell({0, j, k});
        for (Index i = cells[0].begin; i < cells[0].end; ++i) {
          if (!topology_.has_material(first + i) ||
              graph_.leads_on(first + i, face(0, i) | face(1, j) | face(2, k)))
            continue;
          ends += graph_.count_in(first + i);
        }
      }
    }
    return ends <= 1;
  }

  void examine(Index number, const IndexBox<3>& support, Scratch& s, List<Split>& found) const {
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

  /// A piece goes to the chart that agrees with its copies and already has most of them, since a
  /// row is formed once for each chart that has it. The copies of chart 0 become the first ones.
  void deal_to_charts(const List<List<Cover>>& covers, Copies& copies) const {
    copies.chart_of.assign(graph_.size(), -1);
    List<Index> pieces;
    List<Index> last_cells;  // by chart
    topology_.list_pieces(whole_box(topology_.cell_counts), pieces);
    for (const Index piece : pieces) {
      const Index cell = graph_.cell_of(piece);
      const Index count = std::ssize(covers[piece]);
      Index best = std::ssize(last_cells);
      for (Index chart = 0, most = -1; chart < std::ssize(last_cells) && most < count; ++chart) {
        Index shared = last_cells[chart] == cell ? -1 : 0;
        for (Index k = 0; k < count && shared >= 0; ++k) {
          const int known = copies.charts[chart].copies[covers[piece][k].slot];
          if (known >= 0) shared = known == covers[piece][k].copy ? shared + 1 : -1;
        }
        if (shared > most) best = chart;
        most = std::max(most, shared);
      }
      if (best == std::ssize(last_cells)) {
        copies.charts.emplace_back().copies.assign(splits_.size(), -1);
        last_cells.push_back(cell);
      }
      copies.chart_of[piece] = static_cast<int>(best);
      last_cells[best] = cell;
      if (best > 0) copies.charts[best].cells.push_back(cell);
      for (const Cover& cover : covers[piece]) copies.charts[best].copies[cover.slot] = cover.copy;
    }
    const List<int> first = std::move(copies.charts[0].copies);
    for (Copies::Chart& chart : copies.charts) {
      for (std::size_t slot = 0; slot < chart.copies.size(); ++slot) {
        int& copy = chart.copies[slot];
        if (first[slot] > 0 && (copy == 0 || copy == first[slot])) copy = first[slot] - copy;
      }
    }
  }

  const Topology& topology_;
  const PieceGraph& graph_;
  List<Split> splits_;
};

}  // namespace cutspline::detail
