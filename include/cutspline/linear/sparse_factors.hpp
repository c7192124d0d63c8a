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
  SparseFactors(const SparseMatrix<>& matrix, const List<Index3>& places, bool symmetric)
      : sides_(symmetric ? 1 : 2), rows_{&matrix, &transposed_} {
    if (!symmetric) transposed(matrix).swap(transposed_);
    Dissection dissection(matrix, places);
    order_ = std::move(dissection.order);
    position_.resize(order_.size());
    for (Index i = 0; i < std::ssize(order_); ++i) position_[order_[i]] = static_cast<int>(i);
    for (const Range block : dissection.blocks) fronts_.emplace_back().pivots = block;
    plan();
  }

  [[nodiscard]] double operations() const { return operations_; }
  [[nodiscard]] double entries() const { return entries_; }
  [[nodiscard]] double peak_bytes() const { return 8 * peak_; }

  void factor() {
    require_memory(peak_bytes(), "the factorization");
    for (const Index row : order_) {
      scales_.push_back(unit_scale(diagonal_entry(*rows_[0], row)));
    }
    inverses_.resize(order_.size());
    DenseElimination dense(sides_);
    List<int> local(order_.size());
    for (Front& front : fronts_) {
      const Index pivots = front.pivots.size();
      const Index rest = std::ssize(front.border);
      for (Index i = 0; i < pivots; ++i) local[front.pivots.begin + i] = static_cast<int>(i);
      for (Index i = 0; i < rest; ++i) local[front.border[i]] = static_cast<int>(pivots + i);
      for (int s = 0; s < sides_; ++s) {
        front.panel[s] = lower_zeros(pivots + rest, pivots);
        front.update[s] = lower_zeros(rest, rest);
        gather(front, s, local);
      }
      dense.run({{{front.panel[0].get(), pivots + rest}, {front.panel[1].get(), pivots + rest}}},
                {{{front.update[0].get(), rest}, {front.update[1].get(), rest}}}, pivots + rest,
                pivots, &inverses_[front.pivots.begin]);
    }
    SparseMatrix<>().swap(transposed_);
  }

  [[nodiscard]] bool is_positive() const {
    for (const double inverse : inverses_) {
      if (!(inverse > 0)) return false;
    }
    return true;
  }

  /// Solves in place.
  void solve(double* values) const {
    List<double> x(order_.size());
    for (std::size_t i = 0; i < x.size(); ++i) x[i] = scales_[i] * values[order_[i]];
    List<double> own;
    for (const Front& front : fronts_) substitute<true>(front, x, own);
    for (Index f = std::ssize(fronts_) - 1; f >= 0; --f) substitute<false>(fronts_[f], x, own);
    for (std::size_t i = 0; i < x.size(); ++i) values[order_[i]] = scales_[i] * x[i];
  }

 private:
  /// Thin walls and high degrees leave a matrix singular to rounding; this keeps its pivots' sign.
  static constexpr double shift = 1e-13;

  using Storage = std::unique_ptr<double[]>;

  struct Front {
    Range pivots;
    List<int> border;  // the later positions that the pivots are coupled to, ascending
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
    List<Index> seen_by(order_.size(), -1);
    double waiting = 0;
    for (Index f = 0; f < std::ssize(fronts_); ++f) {
      Front& front = fronts_[f];
      const auto include = [&](int position) {
        if (position < front.pivots.end || std::exchange(seen_by[position], f) == f) return;
        front.border.push_back(position);
      };
      for (Index i = front.pivots.begin; i < front.pivots.end; ++i) {
        for (int s = 0; s < sides_; ++s) {
          for (const int column : row_columns(*rows_[s], order_[i])) include(position_[column]);
        }
      }
      for (const Index child : front.children) {
        for (const int position : fronts_[child].border) include(position);
      }
      std::sort(front.border.begin(), front.border.end());
      if (!front.border.empty()) {
        std::partition_point(fronts_.begin(), fronts_.end(), [&](const Front& other) {
          return other.pivots.end <= front.border[0];
        })->children.push_back(f);
      }
      const auto p = static_cast<double>(front.pivots.size());
      const auto b = static_cast<double>(front.border.size());
      operations_ += sides_ * p * (p * p / 3 + p * b + b * b);
      entries_ += sides_ * p * (p + b);
      waiting += sides_ * b * b;
      peak_ = std::max(peak_, entries_ + waiting);
      for (const Index child : front.children) {
        waiting -= sides_ * std::pow(static_cast<double>(fronts_[child].border.size()), 2);
      }
    }
  }

  /// Adds the matrix's entries and the children's updates to one side of a front.
  void gather(Front& front, int side, const List<int>& local) {
    const Index pivots = front.pivots.size();
    const Index rest = std::ssize(front.border);
    const SparseMatrix<>& rows = *rows_[sides_ - 1 - side];
    for (Index i = front.pivots.begin; i < front.pivots.end; ++i) {
      double* column = front.panel[side].get() + local[i] * (pivots + rest);
      const double* value = rows.valuePtr() + rows.outerIndexPtr()[order_[i]];
      for (const int other : row_columns(rows, order_[i])) {
        const int j = position_[other];
        if (j >= i) column[local[j]] = *value * scales_[i] * scales_[j];
        ++value;
      }
      column[local[i]] *= 1 + shift;
    }
    for (const Index c : front.children) {
      List<int> places;
      for (const int position : fronts_[c].border) places.push_inline(local[position]);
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

  template <bool Forwards>
  void substitute(const Front& front, List<double>& x, List<double>& own) const {
    const Index pivots = front.pivots.size();
    own.assign(x.begin() + front.pivots.begin, x.begin() + front.pivots.end);
    for (const int position : front.border) own.push_inline(x[position]);
    const Index size = std::ssize(own);
    const double* inverses = &inverses_[front.pivots.begin];
    const double* panel = front.panel[Forwards ? 0 : sides_ - 1].get();
    for (Index step = 0; step < pivots; ++step) {
      const Index k = Forwards ? step : pivots - 1 - step;
      const double* column = panel + k * size + k + 1;
      if constexpr (Forwards) {
        add_multiple(own.data() + k + 1, -own[k] * inverses[k], column, size - k - 1);
      } else {
        own[k] = (own[k] - dot(column, own.data() + k + 1, size - k - 1)) * inverses[k];
      }
    }
    std::copy_n(own.begin(), pivots, x.begin() + front.pivots.begin);
    for (Index i = pivots; Forwards && i < size; ++i) x[front.border[i - pivots]] = own[i];
  }

  int sides_;
  SparseMatrix<> transposed_;
  std::array<const SparseMatrix<>*, 2> rows_;
  List<Index> order_;
  List<int> position_;
  List<Front> fronts_;
  List<double> scales_;
  List<double> inverses_;
  double operations_ = 0;
  double entries_ = 0;
  double peak_ = 0;
};

}  // namespace cutspline::detail
