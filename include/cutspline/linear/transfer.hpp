#pragma once

#include <algorithm>
#include <cstdint>
#include <span>

#include "cutspline/core/list.hpp"
#include "cutspline/core/parallel.hpp"

namespace cutspline::detail {

/// A sparse map between two vectors of blocks that treats their components alike, except that a
/// weight may leave some out. It holds extensions, prolongations and their products.
struct Transfer {
  static constexpr std::uint32_t all = ~0U;

  struct Share {
    int index;
    std::uint32_t components;  // one bit each, or `all`
    double weight;

    [[nodiscard]] double weight_of(Index component) const {
      return (components >> component & 1U) != 0 ? weight : 0;
    }
  };

  [[nodiscard, gnu::noinline]] static Transfer identity(Index size) {
    Transfer result{size};
    for (int i = 0; i < size; ++i) {
      result.shares.push_back({i, all, 1});
      result.end_row();
    }
    return result;
  }

  [[nodiscard]] Index rows() const { return std::ssize(starts) - 1; }
  [[nodiscard]] std::span<const Share> row(Index i) const {
    return {shares.data() + starts[i], shares.data() + starts[i + 1]};
  }

  /// Closes the row whose shares have been appended.
  void end_row() { starts.push_back(std::ssize(shares)); }

  /// Appends a row of another map.
  void add_row(std::span<const Share> other) {
    shares.append(other.data(), other.data() + other.size());
    end_row();
  }

  /// Adds to the open row, merging with a share of the same index and components. `places` is by
  /// index, and may hold anything.
  void add(const Share& share, List<Index>& places) {
    Index& place = places[share.index];
    if (place >= starts.back() && place < std::ssize(shares) &&
        shares[place].index == share.index && shares[place].components == share.components) {
      shares[place].weight += share.weight;
    } else {
      place = std::ssize(shares);
      shares.push_inline(share);
    }
  }

  [[nodiscard, gnu::noinline]] Transfer transposed() const {
    Transfer result{rows(), List<Index>(columns + 2), List<Share>(shares.size())};
    for (const Share& share : shares) ++result.starts[share.index + 2];
    for (Index i = 2; i < columns + 2; ++i) result.starts[i] += result.starts[i - 1];
    for (int i = 0; i < rows(); ++i) {
      for (const Share& share : row(i))
        result.shares[result.starts[share.index + 1]++] = {i, share.components, share.weight};
    }
    result.starts.pop_back();
    return result;
  }

  /// This map times another.
  [[nodiscard, gnu::noinline]] Transfer times(const Transfer& right) const {
    Transfer result{right.columns};
    List<Index> places(right.columns);
    for (Index i = 0; i < rows(); ++i) {
      for (const Share& outer : row(i)) {
        for (const Share& inner : right.row(outer.index)) {
          result.add(
              {inner.index, outer.components & inner.components, outer.weight * inner.weight},
              places);
        }
      }
      result.end_row();
    }
    return result;
  }

  /// y = this map times x, for blocks of `width` values.
  [[gnu::noinline]] void apply(int width, const double* x, double* y) const {
    const Index chunk = 1 + (rows() << 16) / (1 + std::ssize(shares));
    parallel_chunks(rows(), chunk, [&](Index begin, Index end) { apply(width, x, y, begin, end); });
  }

  /// The same for some rows, on the calling thread.
  [[gnu::noinline]] void apply(Index width, const double* x, double* y, Index begin,
                               Index end) const {
    for (Index i = begin; i < end; ++i) {
      for (Index a = 0; a < width; ++a) {
        double sum = 0;
        for (const Share& share : row(i)) sum += share.weight_of(a) * x[share.index * width + a];
        y[i * width + a] = sum;
      }
    }
  }

  /// x += the transpose of row i, times the `width` values y.
  [[gnu::noinline]] void add_transposed(Index width, Index i, const double* y, double* x) const {
    for (const Share& share : row(i)) {
      for (Index a = 0; a < width; ++a) x[share.index * width + a] += share.weight_of(a) * y[a];
    }
  }

  Index columns = 0;
  List<Index> starts = {0};
  List<Share> shares = {};
};

}  // namespace cutspline::detail
