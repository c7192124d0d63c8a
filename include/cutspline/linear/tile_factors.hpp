#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>

#include "cutspline/core/pool.hpp"
#include "cutspline/linear/dense_elimination.hpp"
#include "cutspline/linear/probe.hpp"

namespace cutspline::detail {

/// LDLᵀ or LDU factors of a small matrix within its envelope. They are found in double precision
/// and kept in single: rounding a factor costs the root of the condition number, where rounding the
/// matrix would cost all of it.
class TileFactors {
 public:
  /// One thread's working memory for `factor`.
  struct Workspace {
    Buffer other_side;
    Values inverses;
    DenseElimination elimination;
  };

  enum class Kind : std::uint8_t { mirrored, symmetric, general };

  /// The distance between the rows of a matrix of some size: an odd number of cache lines.
  [[nodiscard]] static Index stride_for(Index size) { return (size + 7) / 16 * 16 + 8; }

  /// Overwrites `matrix`, which is stored by rows. A mirrored one stands for its sum with its
  /// transpose.
  [[gnu::noinline]] void factor(double* matrix, Index size, Kind kind, Workspace& work,
                                Pool& pool) {
    const Index stride = stride_for(size);
    const int sides = kind == Kind::general ? 2 : 1;
    const DenseElimination::Sides dense{
        {{sides == 2 ? work.other_side.reserve(size * stride) : matrix, stride}, {matrix, stride}}};
    if (kind != Kind::symmetric) add_transpose(dense[1], dense[0], size, kind == Kind::mirrored);
    scales.resize(size);
    for (Index i = 0; i < size; ++i) scales[i] = unit_scale(*dense[0].at(i, i));
    ends_.resize((size + panel - 1) / panel);
    for (int s = 0; s < sides; ++s) scale_and_measure(dense[s]);

    work.inverses.resize(size);
    work.elimination.configure(sides, shift);
    for (Index begin = 0; begin < size; begin += block) {
      const Index end = std::min(size, begin + block);
      work.elimination.run({dense[0].from(begin, begin), dense[1].from(begin, begin)},
                           {dense[0].from(end, end), dense[1].from(end, end)},
                           std::min<Index>(ends_[(end - 1) / panel], size) - begin, end - begin,
                           &work.inverses[begin]);
    }
    inverses_.resize(padded_size());
    for (Index i = 0; i < size; ++i) inverses_[i] = static_cast<float>(work.inverses[i]);
    lower_ = keep(dense[0], work.inverses, pool);
    upper_ = sides == 2 ? keep(dense[1], work.inverses, pool) : lower_;
  }

  [[nodiscard]] bool is_positive() const {
    return *std::min_element(inverses_.begin(), inverses_.end()) >= 0;
  }

  /// Solves in place.
  [[gnu::noinline]] void solve(double* values, List<float>& x) const {
    const Index size = std::ssize(scales);
    double largest = 0;
    for (Index i = 0; i < size; ++i) largest = std::max(largest, std::abs(values[i] *= scales[i]));
    if (largest < 1e-300) return static_cast<void>(std::fill_n(values, size, 0.0));
    x.clear();
    x.resize(padded_size());
    for (Index i = 0; i < size; ++i) x[i] = static_cast<float>(values[i] * (1 / largest));
    const float* factor = lower_;
    for (Index p = 0; p < std::ssize(ends_); ++p)
      factor = forwards(factor, &x[p * panel], ends_[p] - p * panel);
    for (Index i = 0; i < size; ++i) x[i] *= inverses_[i];
    factor = upper_ + (factor - lower_);
    for (Index p = std::ssize(ends_) - 1; p >= 0; --p) {
      factor -= (ends_[p] - p * panel) * panel;
      backwards(factor, &x[p * panel], ends_[p] - p * panel);
    }
    for (Index i = 0; i < size; ++i) values[i] = x[i] * (scales[i] * largest);
  }

  Values scales;  // take the diagonal to ±1

 private:
  static constexpr Index panel = 8;
  static constexpr Index block = 64;
  /// Bounds the condition number at what factors in single precision can serve.
  static constexpr double shift = 1e-11;

  using Floats [[gnu::vector_size(panel * sizeof(float)), gnu::aligned(4)]] = float;

  [[nodiscard]] Index padded_size() const { return std::ssize(ends_) * panel; }

  /// Writes, or adds, the transposed upper triangle of one matrix to the lower one of another.
  static void add_transpose(DenseBlock from, DenseBlock to, Index size, bool add) {
    for (Index first = 0; first < size; first += panel) {
      for (Index i = first; i < size; ++i) {
        for (Index j = first; j < std::min(first + panel, i + 1); ++j)
          *to.at(i, j) = *from.at(j, i) + (add ? *to.at(i, j) : 0);
      }
    }
  }

  /// Scales a lower triangle, and widens the envelope to hold it.
  void scale_and_measure(DenseBlock side) {
    const Index size = std::ssize(scales);
    Index reach = 0;
    for (Index j = 0; j < size; ++j) {
      double* column = side.at(0, j);
      Index end = size;
      while (end > std::max(reach, j + 1) && column[end - 1] == 0) --end;
      reach = end;
      for (Index i = j; i < end; ++i) column[i] *= scales[i] * scales[j];
      column[j] *= 1 + shift;
      ends_[j / panel] = std::max(ends_[j / panel], (end + panel - 1) / panel * panel);
    }
  }

  /// The unit triangle below its diagonal, as [panel][rows of a panel's width][column][row].
  const float* keep(DenseBlock side, const Values& inverses, Pool& pool) const {
    const Index size = std::ssize(scales);
    Index count = 0;
    for (Index p = 0; p < std::ssize(ends_); ++p) count += (ends_[p] - p * panel) * panel;
    float* const kept = pool.take<float>(count, 64);
    float* to = kept;
    for (Index first = 0; first < size; first += panel) {
      for (Index row = first; row < ends_[first / panel]; row += panel) {
        for (Index j = first; j < first + panel; ++j, to += panel) {
          if (row > first && row + panel <= size) {
            for (Index i = 0; i < panel; ++i) to[i] = rounded(*side.at(row + i, j) * inverses[j]);
            continue;
          }
          for (Index i = row; i < row + panel; ++i)
            to[i - row] = i > j && i < size ? rounded(*side.at(i, j) * inverses[j]) : 0;
        }
      }
    }
    return kept;
  }

  /// Subnormal numbers are slow. Adding and subtracting rounds what is that small to zero.
  static float rounded(double value) { return static_cast<float>(value + 1e-4 - 1e-4); }

  static const float* forwards(const float* factor, float* x, Index rows) {
    const auto* columns = reinterpret_cast<const Floats*>(factor);
    Floats head = *reinterpret_cast<const Floats*>(x);
#pragma GCC unroll 8
    for (Index j = 0; j < panel - 1; ++j) head -= columns[j] * head[j];
    *reinterpret_cast<Floats*>(x) = head;
    for (Index row = panel; row < rows; row += panel) {
      Floats sum = columns[row] * head[0];
#pragma GCC unroll 8
      for (Index j = 1; j < panel; ++j) sum += columns[row + j] * head[j];
      *reinterpret_cast<Floats*>(x + row) -= sum;
    }
    return factor + rows * panel;
  }

  static void backwards(const float* factor, float* x, Index rows) {
    const auto* columns = reinterpret_cast<const Floats*>(factor);
    Floats sums[panel] = {};
    for (Index row = rows - panel; row > 0; row -= panel) {
      const Floats known = *reinterpret_cast<const Floats*>(x + row);
#pragma GCC unroll 8
      for (Index j = 0; j < panel; ++j) sums[j] += columns[row + j] * known;
    }
#pragma GCC unroll 8
    for (Index j = panel - 1; j >= 0; --j) {
      const Floats& s = sums[j];
      float value = x[j] - (((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7])));
      for (Index i = panel - 1; i > j; --i) value -= factor[j * panel + i] * x[i];
      x[j] = value;
    }
  }

  List<Index> ends_;  // by panel: where its envelope ends
  List<float> inverses_;
  const float* lower_ = nullptr;
  const float* upper_ = nullptr;  // transposed
};

}  // namespace cutspline::detail
