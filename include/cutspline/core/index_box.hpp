#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

#include "cutspline/core/list.hpp"
#include "cutspline/core/types.hpp"

namespace cutspline::detail {

/// Cells and functions are always indexed in three directions; see `Topology`.
using Index3 = MultiIndex<3>;

/// The indices begin, ..., end - 1.
struct Range {
  Index begin = 0;
  Index end = 0;

  [[nodiscard]] Index size() const { return std::max<Index>(end - begin, 0); }
  [[nodiscard]] bool empty() const { return end <= begin; }
  [[nodiscard]] bool contains(Index i) const { return begin <= i && i < end; }
  bool operator==(const Range&) const = default;
};

[[nodiscard]] inline Range intersect(Range a, Range b) {
  return {std::max(a.begin, b.begin), std::min(a.end, b.end)};
}

[[nodiscard]] inline Range hull(Range a, Range b) {
  if (a.empty()) return b;
  if (b.empty()) return a;
  return {std::min(a.begin, b.begin), std::max(a.end, b.end)};
}

[[nodiscard, gnu::noinline]] inline List<Index> indices_in(Range range) {
  List<Index> indices(range.size());
  for (Index i = 0; i < range.size(); ++i) indices[i] = range.begin + i;
  return indices;
}

template <std::size_t N>
using IndexBox = std::array<Range, N>;

template <std::size_t N>
[[nodiscard]] IndexBox<N> intersect(IndexBox<N> a, const IndexBox<N>& b) {
  for (std::size_t d = 0; d < N; ++d) a[d] = intersect(a[d], b[d]);
  return a;
}

template <std::size_t N>
[[nodiscard]] IndexBox<N> hull(IndexBox<N> a, const IndexBox<N>& b) {
  for (std::size_t d = 0; d < N; ++d) a[d] = hull(a[d], b[d]);
  return a;
}

/// The box from zero up to `counts`.
template <std::size_t N>
[[nodiscard]] IndexBox<N> whole_box(const std::array<Index, N>& counts) {
  IndexBox<N> box;
  for (std::size_t d = 0; d < N; ++d) box[d] = {0, counts[d]};
  return box;
}

/// The indices at most `reach` away from `centre` in every direction.
template <std::size_t N>
[[nodiscard]] IndexBox<N> box_around(const std::array<Index, N>& centre, Index reach = 0) {
  IndexBox<N> box;
  for (std::size_t d = 0; d < N; ++d) box[d] = {centre[d] - reach, centre[d] + reach + 1};
  return box;
}

template <std::size_t N>
[[nodiscard]] Index count(const IndexBox<N>& box) {
  Index result = 1;
  for (const Range& range : box) result *= range.size();
  return result;
}

template <std::size_t N>
[[nodiscard]] bool contains(const IndexBox<N>& box, const std::array<Index, N>& index) {
  for (std::size_t d = 0; d < N; ++d) {
    if (!box[d].contains(index[d])) return false;
  }
  return true;
}

template <std::size_t N>
[[nodiscard]] Index product(const std::array<Index, N>& counts) {
  return count(whole_box(counts));
}

template <std::size_t N>
[[nodiscard]] Index flatten(const std::array<Index, N>& index, const std::array<Index, N>& counts) {
  Index flat = 0;
  for (std::size_t d = N; d-- > 0;) flat = flat * counts[d] + index[d];
  return flat;
}

template <std::size_t N>
[[nodiscard]] std::array<Index, N> unflatten(Index flat, const std::array<Index, N>& counts) {
  std::array<Index, N> index;
  for (std::size_t d = 0; d + 1 < N; ++d) {
    index[d] = flat % counts[d];
    flat /= counts[d];
  }
  index[N - 1] = flat;
  return index;
}

/// Calls visit(index) for every index of the box, direction 0 fastest.
template <std::size_t N, class Visit>
void for_each_index(const IndexBox<N>& box, Visit&& visit) {
  if (count(box) == 0) return;
  std::array<Index, N> index;
  for (std::size_t d = 0; d < N; ++d) index[d] = box[d].begin;
  while (true) {
    visit(static_cast<const std::array<Index, N>&>(index));
    std::size_t d = 0;
    for (; d < N && ++index[d] == box[d].end; ++d) index[d] = box[d].begin;
    if (d == N) return;
  }
}

}  // namespace cutspline::detail
