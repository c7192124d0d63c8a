#pragma once

#include <algorithm>
#include <cmath>

#include "cutspline/core/huge_pages.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/core/pool.hpp"
#include "cutspline/linear/dense_elimination.hpp"
#include "cutspline/linear/dissection.hpp"
#include "cutspline/linear/front_updates.hpp"
#include "cutspline/linear/probe.hpp"

namespace cutspline::detail {

/// Multifrontal LDLᵀ or LDU factors on a nested dissection of the grid. Spline matrices are so
/// dense that Eigen's own sparse factorizations, which work entry by entry, are far too slow.
/// Rows are not exchanged and the diagonal is shifted slightly, so this is a preconditioner.
class SparseFactors {
 public:
  /// Plans the elimination. `matrix` must live until `factor` has run.
  [[gnu::noinline]] SparseFactors(const BlockMatrix& matrix, const List<Index3>& places,
                                  bool symmetric)
      : sides_(symmetric ? 1 : 2), width_(matrix.width), matrix_(&matrix) {
    Dissection dissection(matrix, places);
    order_ = std::move(dissection.order);
    position_.resize(order_.size());
    for (Index i = 0; i < std::ssize(order_); ++i) position_[order_[i]] = i;
    for (const Range block : dissection.blocks) fronts_.emplace_back().pivots = block;
    plan();
  }

  [[nodiscard]] double peak_bytes() const { return 8 * peak_; }
  [[nodiscard]] double operations() const { return operations_; }

  /// A matrix of deficient rank must be given right sides that it can meet.
  enum class Rank : std::uint8_t { full, maybe_deficient };

  /// Factors are always found in double precision. Keeping them in single halves their memory, and
  /// costs an iteration or two around them.
  enum class Kept : std::uint8_t { in_double, in_single };

  [[gnu::noinline]] void factor(Rank rank = Rank::full, Kept kept = Kept::in_double) {
    const bool is_single = kept == Kept::in_single;
    require_memory(peak_bytes() - (is_single ? 4 * entries_ : 0), "the factorization");
    std::array<Buffer, 2> working;
    for (int s = 0; s < sides_ && is_single; ++s) working[s].reserve(largest_panel_);
    scales_ = matrix_->diagonal();
    for (double& scale : scales_) scale = unit_scale(scale);
    inverses_.resize(scales_.size());
    DenseElimination dense;
    // Thin walls and high degrees leave a matrix singular to rounding; this keeps its pivots' sign.
    const double shift = rank == Rank::full ? 1e-13 : 1e-12;
    dense.configure(sides_, rank == Rank::full ? 0 : shift);
    List<Index> local(order_.size());
    Updates updates(sides_, largest_update_, most_waiting_);
    for (Front& front : fronts_) {
      const Index pivots = front.pivots.size() * width_;
      const Index rest = std::ssize(front.border) * width_;
      Index next = 0;
      for (Index i = front.pivots.begin; i < front.pivots.end; ++i) local[i] = width_ * next++;
      for (const Index i : front.border) local[i] = width_ * next++;
      DenseElimination::Sides panel{};
      DenseElimination::Sides update{};
      for (int s = 0; s < sides_; ++s) {
        const Index size = (pivots + rest) * pivots;
        front.panel[s] = is_single ? working[s].data() : panels_.take<double>(size + lanes);
        panel[s] = {front.panel[s], pivots + rest};
        update[s] = {updates.current(s), rest};
        zero_lower(panel[s], pivots);
        zero_lower(update[s], rest);
      }
      add_entries(front, local, shift);
      for (int s = 0; s < sides_; ++s) add_children(front, s, local, updates);
      dense.run(panel, update, pivots + rest, pivots, &inverses_[front.pivots.begin * width_]);
      for (int s = 0; s < sides_ && is_single; ++s) front.single[s] = rounded(panel[s], pivots);
      updates.replace(front.children, &front - fronts_.begin(), rest);
    }
  }

  [[nodiscard]] bool is_positive() const {
    for (const double inverse : inverses_) {
      if (inverse < 0) return false;
    }
    return true;
  }

  /// Solves in place.
  [[gnu::noinline]] void solve(double* values) const {
    const Index n = width_;
    List<double> x(scales_.size());
    for (Index i = 0; i < std::ssize(order_); ++i) {
      for (Index a = 0; a < n; ++a)
        x[position_[i] * n + a] = scales_[i * n + a] * values[i * n + a];
    }
    List<double> own;
    for (const Front& front : fronts_) substitute(front, true, x, own);
    for (Index f = std::ssize(fronts_) - 1; f >= 0; --f) substitute(fronts_[f], false, x, own);
    for (Index i = 0; i < std::ssize(order_); ++i) {
      for (Index a = 0; a < n; ++a)
        values[i * n + a] = scales_[i * n + a] * x[position_[i] * n + a];
    }
  }

 private:
  struct Front {
    Range pivots;        // positions of blocks
    List<int> rows;      // of the matrix, that have entries in the pivots' rows or columns
    List<Index> border;  // the later positions that the pivots are coupled to, ascending
    List<Index> children;
    std::array<double*, 2> panel{};
    std::array<const float*, 2> single{};  // in place of the panel: its columns below the diagonal
  };

  /// Zero on the diagonal, below it and as far above as `LowerUpdate` reaches.
  static void zero_lower(DenseBlock block, Index columns) {
    parallel_chunks(columns, 256, [&](Index begin, Index end) {
      for (Index j = begin; j < end; ++j)
        std::fill(block.at(std::max<Index>(j - 32, 0), j), block.at(0, j + 1), 0.0);
    });
    std::fill_n(block.at(0, columns), lanes, 0.0);
  }

  /// Adding and subtracting rounds to zero what would be slow as a subnormal number.
  const float* rounded(DenseBlock panel, Index columns) {
    auto* const kept = panels_.take<float>(Updates::packed(panel.stride - 1) -
                                           Updates::packed(panel.stride - 1 - columns));
    for (Index j = 0, start = 0; j < columns; start += panel.stride - 1 - j++) {
      const double* from = panel.at(j + 1, j);
      for (Index i = 0; i < panel.stride - 1 - j; ++i)
        kept[start + i] = static_cast<float>(from[i] + 1e-9 - 1e-9);
    }
    return kept;
  }

  void plan() {
    List<int> front_of;
    for (int f = 0; f < std::ssize(fronts_); ++f) front_of.append(fronts_[f].pivots.size(), f);
    for (int row = 0; row < matrix_->size(); ++row) {
      for (const auto [first, count] : matrix_->row(row).runs) {
        for (Index column = first; column < first + count; ++column) {
          List<int>& rows = fronts_[front_of[std::min(position_[row], position_[column])]].rows;
          if (rows.empty() || rows.back() != row) rows.push_back(row);
        }
      }
    }
    List<Index> seen_by(order_.size(), -1);
    Index waiting = 0;
    for (Index f = 0; f < std::ssize(fronts_); ++f) {
      Front& front = fronts_[f];
      const auto include = [&](Index position) {
        if (position < front.pivots.end || std::exchange(seen_by[position], f) == f) return;
        front.border.push_back(position);
      };
      for (const int row : front.rows) {
        include(position_[row]);
        if (!front.pivots.contains(position_[row])) continue;
        for (const auto [first, count] : matrix_->row(row).runs) {
          for (Index column = first; column < first + count; ++column) include(position_[column]);
        }
      }
      for (const Index child : front.children) {
        for (const Index position : fronts_[child].border) include(position);
      }
      std::sort(front.border.begin(), front.border.end());
      if (!front.border.empty()) fronts_[front_of[front.border[0]]].children.push_back(f);
      const auto p = static_cast<double>(front.pivots.size() * width_);
      const auto b = static_cast<double>(front.border.size() * width_);

      operations_ += sides_ * p * (p * p / 3 + p * b + b * b);
      entries_ += sides_ * p * (p + b);
      largest_panel_ = std::max(largest_panel_, static_cast<Index>(p * (p + b)));
      for (const Index child : front.children)
        waiting -= Updates::packed(std::ssize(fronts_[child].border) * width_);
      waiting += Updates::packed(std::ssize(front.border) * width_);
      most_waiting_ = std::max(most_waiting_, waiting);
      largest_update_ = std::max(largest_update_, std::ssize(front.border) * width_);
    }
    peak_ = entries_ +
            static_cast<double>(sides_ * (most_waiting_ + largest_update_ * largest_update_));
  }

  /// Side 0 takes the entries below the diagonal. A mirrored or general matrix has a use for those
  /// above it too.
  void add_entries(Front& front, const List<Index>& local, double shift) const {
    const Index n = width_;
    const Index size = (front.pivots.size() + std::ssize(front.border)) * n;
    double* lower = front.panel[0];
    double* upper = matrix_->mirrored ? lower : front.panel[1];
    List<BlockMatrix::Block> blocks;
    for (const int row : front.rows) {
      matrix_->list_row(row, blocks);
      for (const auto [column, stride, values] : blocks) {
        if (!front.pivots.contains(std::min(position_[row], position_[column]))) continue;
        for (Index a = 0; a < n; ++a) {
          for (Index b = 0; b < n; ++b) {
            const Index i = local[position_[row]] + a;
            const Index j = local[position_[column]] + b;
            const double value = values[a * stride + b] * scales_[row * n + a] *
                                 scales_[column * n + b] * (i == j ? 1 + shift : 1);
            if (i >= j) lower[j * size + i] += value;
            if (i <= j && upper != nullptr) upper[i * size + j] += value;
          }
        }
      }
    }
  }

  void add_children(Front& front, int side, const List<Index>& local, Updates& updates) {
    const Index pivots = front.pivots.size() * width_;
    const Index rest = std::ssize(front.border) * width_;
    for (const Index c : front.children) {
      List<int> places;
      for (const Index position : fronts_[c].border) {
        for (Index a = 0; a < width_; ++a)
          places.push_inline(static_cast<int>(local[position] + a));
      }
      const double* update = updates.waiting(c, side);
      const Index n = std::ssize(places);
      List<Index> run_ends(n);
      for (Index i = n - 1; i >= 0; --i)
        run_ends[i] = i + 1 < n && places[i + 1] == places[i] + 1 ? run_ends[i + 1] : i + 1;
      parallel_chunks(n, 256, [&](Index begin, Index end) {
        for (Index j = begin; j < end; ++j) {
          const Index skip = places[j] < pivots ? 0 : pivots;
          double* to = skip == 0 ? front.panel[side] + places[j] * (pivots + rest)
                                 : updates.current(side) + (places[j] - pivots) * rest;
          const double* from = update + Updates::packed(n) - Updates::packed(n - j);
          // Unknowns mostly follow each other in the parent too.
          for (Index i = j; i < n; i = run_ends[i])
            put<true>(to + places[i] - skip, from + i - j, run_ends[i] - i);
        }
      });
    }
  }

  void substitute(const Front& front, bool forwards, List<double>& x, List<double>& own) const {
    const Index n = width_;
    const Index pivots = front.pivots.size() * n;
    own.resize(pivots + std::ssize(front.border) * n);
    double* rest = std::copy_n(&x[front.pivots.begin * n], pivots, own.begin());
    for (const Index position : front.border) {
      for (Index a = 0; a < n; ++a) *rest++ = x[position * n + a];
    }
    const Index size = std::ssize(own);
    const double* inverses = &inverses_[front.pivots.begin * n];
    const int side = forwards ? 0 : sides_ - 1;
    for (Index step = 0; step < pivots; ++step) {
      const Index k = forwards ? step : pivots - 1 - step;
      const auto eliminate = [&](const auto* column) {
        if (forwards)
          return add_multiple(own.data() + k + 1, -own[k] * inverses[k], column, size - k - 1);
        own[k] = (own[k] - dot(column, own.data() + k + 1, size - k - 1)) * inverses[k];
      };
      if (front.single[side] == nullptr) {
        eliminate(front.panel[side] + k * size + k + 1);
      } else {
        eliminate(front.single[side] + Updates::packed(size - 1) - Updates::packed(size - 1 - k));
      }
    }
    std::copy_n(own.begin(), pivots, &x[front.pivots.begin * n]);
    if (!forwards) return;
    rest = own.begin() + pivots;
    for (const Index position : front.border) {
      for (Index a = 0; a < n; ++a) x[position * n + a] = *rest++;
    }
  }

  int sides_;
  Index width_;
  const BlockMatrix* matrix_;
  List<Index> order_;
  List<Index> position_;
  List<Front> fronts_;
  List<double> scales_;
  List<double> inverses_;

  Pool panels_{"the next part of the factorization"};
  Index largest_update_ = 0;  // its rows
  Index most_waiting_ = 0;    // entries of one side
  Index largest_panel_ = 0;
  double entries_ = 0;
  double peak_ = 0;
  double operations_ = 0;
};

}  // namespace cutspline::detail
