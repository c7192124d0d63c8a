#pragma once

#include <algorithm>
#include <cmath>
#include <memory>

#include "cutspline/core/huge_pages.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/linear/dense_elimination.hpp"
#include "cutspline/linear/dissection.hpp"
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

  [[gnu::noinline]] void factor(Rank rank = Rank::full) {
    require_memory(peak_bytes(), "the factorization");
    scales_ = matrix_->diagonal();
    for (double& scale : scales_) scale = unit_scale(scale);
    inverses_.resize(scales_.size());
    DenseElimination dense;
    // Thin walls and high degrees leave a matrix singular to rounding; this keeps its pivots' sign.
    const double shift = rank == Rank::full ? 1e-13 : 1e-12;
    dense.configure(sides_, rank == Rank::full ? 0 : shift);
    List<Index> local(order_.size());
    for (Front& front : fronts_) {
      const Index pivots = front.pivots.size() * width_;
      const Index rest = std::ssize(front.border) * width_;
      Index next = 0;
      for (Index i = front.pivots.begin; i < front.pivots.end; ++i) local[i] = width_ * next++;
      for (const Index i : front.border) local[i] = width_ * next++;
      for (int s = 0; s < sides_; ++s) {
        front.panel[s] = lower_zeros(pivots + rest, pivots);
        front.update[s] = lower_zeros(rest, rest);
      }
      add_entries(front, local, shift);
      for (int s = 0; s < sides_; ++s) add_children(front, s, local);
      dense.run({{{front.panel[0].get(), pivots + rest}, {front.panel[1].get(), pivots + rest}}},
                {{{front.update[0].get(), rest}, {front.update[1].get(), rest}}}, pivots + rest,
                pivots, &inverses_[front.pivots.begin * width_]);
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
  using Storage = std::unique_ptr<double[]>;

  struct Front {
    Range pivots;        // positions of blocks
    List<int> rows;      // of the matrix, that have entries in the pivots' rows or columns
    List<Index> border;  // the later positions that the pivots are coupled to, ascending
    List<Index> children;
    std::array<Storage, 2> panel;
    std::array<Storage, 2> update;
  };

  /// Zero on the diagonal, below it and as far above as `LowerUpdate` reaches.
  static Storage lower_zeros(Index rows, Index columns) {
    Storage storage(new double[rows * columns + lanes]);
    double* data = storage.get();
    prefer_huge_pages(data, rows * columns * sizeof(double));
    parallel_chunks(columns, 256, [&](Index begin, Index end) {
      for (Index j = begin; j < end; ++j) {
        std::fill(data + j * rows + std::max<Index>(j - 32, 0), data + (j + 1) * rows, 0.0);
      }
    });
    std::fill_n(data + rows * columns, lanes, 0.0);
    return storage;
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
    double entries = 0;
    double waiting = 0;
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
      entries += sides_ * p * (p + b);
      waiting += sides_ * b * b;
      peak_ = std::max(peak_, entries + waiting);
      for (const Index child : front.children) {
        waiting -= sides_ * std::pow(static_cast<double>(fronts_[child].border.size() * width_), 2);
      }
    }
  }

  /// Side 0 takes the entries below the diagonal. A mirrored or general matrix has a use for those
  /// above it too.
  void add_entries(Front& front, const List<Index>& local, double shift) const {
    const Index n = width_;
    const Index size = (front.pivots.size() + std::ssize(front.border)) * n;
    double* lower = front.panel[0].get();
    double* upper = matrix_->mirrored ? lower : front.panel[1].get();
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

  void add_children(Front& front, int side, const List<Index>& local) {
    const Index pivots = front.pivots.size() * width_;
    const Index rest = std::ssize(front.border) * width_;
    for (const Index c : front.children) {
      List<int> places;
      for (const Index position : fronts_[c].border) {
        for (Index a = 0; a < width_; ++a)
          places.push_inline(static_cast<int>(local[position] + a));
      }
      const Storage update = std::move(fronts_[c].update[side]);
      const Index n = std::ssize(places);
      parallel_chunks(n, 256, [&](Index begin, Index end) {
        for (Index j = begin; j < end; ++j) {
          const Index skip = places[j] < pivots ? 0 : pivots;
          double* to = skip == 0 ? front.panel[side].get() + places[j] * (pivots + rest)
                                 : front.update[side].get() + (places[j] - pivots) * rest;
          for (Index i = j; i < n; ++i) to[places[i] - skip] += update[j * n + i];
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
    const double* panel = front.panel[forwards ? 0 : sides_ - 1].get();
    for (Index step = 0; step < pivots; ++step) {
      const Index k = forwards ? step : pivots - 1 - step;
      const double* column = panel + k * size + k + 1;
      if (forwards) {
        add_multiple(own.data() + k + 1, -own[k] * inverses[k], column, size - k - 1);
      } else {
        own[k] = (own[k] - dot(column, own.data() + k + 1, size - k - 1)) * inverses[k];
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

  double peak_ = 0;
  double operations_ = 0;
};

}  // namespace cutspline::detail
