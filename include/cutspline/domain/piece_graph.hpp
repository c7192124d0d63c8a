#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <utility>

#include "cutspline/core/index_box.hpp"
#include "cutspline/core/list.hpp"

namespace cutspline::detail {

/// The connected pieces of all cells, and which of them are joined. A cell's first piece has the
/// cell's own number, and further ones follow after the last cell.
class PieceGraph {
 public:
  PieceGraph() = default;

  /// One piece to a cell, with links between those that are marked as full.
  PieceGraph(const Index3& counts, const List<std::uint8_t>& full)
      : cells_(product(counts)),
        steps_{-1, 1, -counts[0], counts[0], -counts[0] * counts[1], counts[0] * counts[1]},
        faces_(cells_) {
    for (int d = 0; d < 3; ++d) {
      const Index step = steps_[2 * d + 1];
      const Index length = step * (counts[d] - 1);
      for (Index begin = 0; begin < cells_ && length > 0; begin += step * counts[d]) {
        for (int upper = 0; upper < 2; ++upper)
          mark_both(&faces_[begin + (1 - upper) * step], &full[begin], step, length, 2 * d + upper);
      }
    }
  }

  [[nodiscard]] Index size() const { return cells_ + std::ssize(further_cells_); }
  [[nodiscard]] Index further_count() const { return std::ssize(further_cells_); }

  [[nodiscard]] Index cell_of(Index piece) const {
    return piece < cells_ ? piece : further_cells_[piece - cells_];
  }

  /// For a cell with material.
  [[nodiscard]] int count_in(Index cell) const {
    return (faces_[cell] & divided) == 0 ? 1 : static_cast<int>(1 + further_in(cell).size());
  }

  /// Piece k of a cell.
  [[nodiscard]] Index piece(Index cell, int k) const {
    return k == 0 ? cell : further_in(cell).begin + k - 1;
  }

  /// The k of `piece`.
  [[nodiscard]] int place_in_cell(Index piece) const {
    return piece < cells_ ? 0 : static_cast<int>(1 + piece - further_in(cell_of(piece)).begin);
  }

  /// Calls visit(other) for each piece that this one is joined to.
  template <class Visit>
  void for_each_linked(Index piece, Visit&& visit) const {
    unsigned faces = piece < cells_ ? faces_[piece] : listed;
    const Link* link =
        (faces & listed) != 0 && !links_.empty() ? link_at(last_links_[piece]) : nullptr;
    for (faces &= 63; faces != 0 || link != nullptr; faces &= faces - 1) {
      const Index other = faces != 0 ? piece + steps_[std::countr_zero(faces)] : link->other;
      if (faces == 0) link = link_at(link->before);
      visit(other);
    }
  }

  /// Whether a cell has one piece, which is joined to a first piece across one of `faces`. The bits
  /// are those of `link_across`.
  [[nodiscard]] bool leads_on(Index cell, unsigned faces) const {
    return (faces_[cell] & faces) != 0 && (faces_[cell] & divided) == 0;
  }

  [[nodiscard]] bool is_alone(Index piece) const {
    bool alone = true;
    for_each_linked(piece, [&](Index) { alone = false; });
    return alone;
  }

  /// Gives a cell more pieces. Cells must come in ascending order, and before any `link`.
  void divide(Index cell, int count) {
    further_cells_.append(count - 1, cell);
    if (count > 1) faces_[cell] |= divided;
  }

  /// Joins the first piece of a cell to those of its neighbours. Bit 2 · direction of `faces`
  /// stands for the lower one in that direction, and the next bit for the upper one.
  void link_across(Index cell, unsigned faces) {
    faces_[cell] |= faces;
    for (; faces != 0; faces &= faces - 1)
      faces_[cell + steps_[std::countr_zero(faces)]] |= 1U << (std::countr_zero(faces) ^ 1);
  }

  /// Joins any two pieces.
  [[gnu::noinline]] void link(Index a, Index b) {
    if (links_.empty()) last_links_.assign(size(), -1);
    for (const auto [from, to] : {std::array{a, b}, std::array{b, a}}) {
      links_.push_back({to, std::exchange(last_links_[from], std::ssize(links_))});
      if (from < cells_) faces_[from] |= listed;
    }
  }

  /// The same with each cell's pieces as one.
  [[nodiscard]] PieceGraph merged() const {
    PieceGraph result = *this;
    result.further_cells_.clear();
    result.links_.clear();
    for (std::uint8_t& faces : result.faces_) faces &= 63;
    for (std::size_t k = 0; k < links_.size(); k += 2) {
      const Index a = cell_of(links_[k].other);
      const Index b = cell_of(links_[k + 1].other);
      if (a != b) result.link(a, b);
    }
    return result;
  }

 private:
  // A cell's bits, after one for each face across which two first pieces are joined.
  static constexpr unsigned listed = 64;
  static constexpr unsigned divided = 128;

  struct Link {
    Index other;
    Index before;  // the same piece's link before this one, or -1
  };

  /// Sets a bit of faces[i] where full[i] and full[i + step] are 1, eight at a time.
  [[gnu::noinline]] static void mark_both(std::uint8_t* faces, const std::uint8_t* full, Index step,
                                          Index count, int bit) {
    const auto word = [](const std::uint8_t* from) {
      std::uint64_t value = 0;
      std::memcpy(&value, from, 8);
      return value;
    };
    Index i = 0;
    for (; i + 8 <= count; i += 8) {
      const std::uint64_t marked = word(faces + i) | (word(full + i) & word(full + i + step))
                                                         << bit;
      std::memcpy(faces + i, &marked, 8);
    }
    for (; i < count; ++i) faces[i] |= (full[i] & full[i + step]) << bit;
  }

  [[nodiscard]] const Link* link_at(Index k) const { return k >= 0 ? &links_[k] : nullptr; }

  [[nodiscard, gnu::noinline]] Range further_in(Index cell) const {
    const Index* first = std::lower_bound(further_cells_.begin(), further_cells_.end(), cell);
    const Index* last = first;
    while (last != further_cells_.end() && *last == cell) ++last;
    return {cells_ + (first - further_cells_.begin()), cells_ + (last - further_cells_.begin())};
  }

  Index cells_ = 0;
  std::array<Index, 6> steps_{};
  List<std::uint8_t> faces_;
  List<Index> further_cells_;  // ascending
  List<Index> last_links_;     // by piece
  List<Link> links_;
};

}  // namespace cutspline::detail
