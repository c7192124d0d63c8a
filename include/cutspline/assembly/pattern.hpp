#pragma once

#include <algorithm>
#include <cstring>
#include <numeric>

#include "cutspline/assembly/row_block.hpp"
#include "cutspline/core/huge_pages.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/core/parallel.hpp"
#include "cutspline/linear/sparse_matrix.hpp"

namespace cutspline::detail {

inline constexpr Index batch_values = Index{1} << 22;

/// Splits functions into compact batches whose rows take a few tens of megabytes.
[[nodiscard]] inline List<List<Index>> row_batches(const Topology& topology, int components,
                                                   List<Index> functions,
                                                   Index most_values = batch_values) {
  List<List<Index>> batches;
  List<List<Index>> pending;
  if (!functions.empty()) pending.push_back(std::move(functions));
  while (!pending.empty()) {
    List<Index> batch = std::move(pending.back());
    pending.pop_back();
    IndexBox<3> box;
    Index values = 0;
    for (const Index number : batch) {
      const Index3 function = topology.function_at(number);
      box = hull(box, box_around(function));
      values += topology.neighbour_count(function) * components * components;
    }
    if (values <= most_values || batch.size() == 1) {
      batches.push_back(std::move(batch));
      continue;
    }
    // Rows share most of their work along z, so that direction is split last.
    int d = box[1].size() >= box[0].size() ? 1 : 0;
    if (box[2].size() > 4 * box[d].size() || box[d].size() == 1) d = 2;
    const Index middle = box[d].begin + box[d].size() / 2;
    pending.resize(pending.size() + 2);
    for (const Index number : batch) {
      pending.end()[topology.function_at(number)[d] < middle ? -1 : -2].push_back(number);
    }
  }
  return batches;
}

/// Maps fresh memory, in huge pages and on all threads. A prefetch cannot do that later.
inline void map_pages(double* values, Index count) {
  prefer_huge_pages(values, count * sizeof(double));
  parallel_chunks(count, Index{1} << 20, [&](Index begin, Index end) {
    for (Index i = begin; i < end; i += 512) values[i] = 0;
  });
}

/// Writes the columns of a function's rows, ascending. `at` is the place of its copy in the block.
template <SparseIndex Integer>
void write_columns(const Topology& topology, int components, const RowBlock& block,
                   const Index3& function, Index at, Integer* to) {
  if (block.is_listed(at)) {
    for (const Index other : block.columns(at)) {
      const Index first = other * components;
      for (Index column = first; column < first + components; ++column)
        *to++ = static_cast<Integer>(column);
    }
    return;
  }
  const IndexBox<3> all = topology.neighbours(function);
  for (Index k = all[2].begin; k < all[2].end; ++k) {
    for (Index j = all[1].begin; j < all[1].end; ++j) {
      const Range numbers = topology.numbers(all[0], j, k);
      const Range columns{numbers.begin * components, numbers.end * components};
      const auto first = static_cast<Integer>(columns.begin);
      const auto length = static_cast<Integer>(columns.size());
      for (Integer c = 0; c < length; ++c) to[c] = first + c;
      to += length;
    }
  }
}

/// to = from + step. The last vector overlaps the one before, since a tail would take as long
/// again.
template <SparseIndex Integer>
void copy_raised(Integer* to, const Integer* from, Index count, Integer step) {
  using Integers [[gnu::vector_size(sizeof(Pack))]] = Integer;
  constexpr Index width = sizeof(Pack) / sizeof(Integer);
  for (Index i = 0; i < count && count < width; ++i) to[i] = static_cast<Integer>(from[i] + step);
  for (Index i = 0; i < count && count >= width; i += width) {
    const Index at = std::min(i, count - width);
    Integers values;
    std::memcpy(&values, from + at, sizeof(values));
    values += step;
    std::memcpy(to + at, &values, sizeof(values));
  }
}

/// Writes the row starts and the columns of the whole matrix.
template <SparseIndex Integer>
void write_pattern(const Topology& topology, int components, const RowBlock& block, Integer* starts,
                   Integer* columns) {
  prefer_huge_pages(columns, block.size() * sizeof(Integer));
  starts[topology.size() * components] = static_cast<Integer>(block.size());
  const Index chunk = std::max<Index>(64, topology.size() / 32);
  parallel_chunks(topology.size(), chunk, [&](Index begin, Index end) {
    IndexBox<3> shifted;  // the columns of the row before, moved by one along x, if all were active
    Index offset = block.offset(block.place_of(begin), 0);
    for (Index number = begin; number < end; ++number) {
      const Index3 function = topology.function_at(number);
      const Index at =
          number < topology.first_copies() ? block.place(function) : block.place_of(number);
      const Index length = block.length(at);
      const IndexBox<3> all = topology.neighbours(function);
      const bool is_box = length == count(all) * components && !block.is_listed(at);
      Integer* row = columns + offset;
      if (is_box && all == shifted) {
        copy_raised(row, row - length, length, static_cast<Integer>(components));
      } else {
        write_columns(topology, components, block, function, at, row);
      }
      for (int a = 0; a < components; ++a, offset += length) {
        starts[number * components + a] = static_cast<Integer>(offset);
        if (a > 0) std::copy_n(row, length, row + a * length);
      }
      shifted = is_box ? IndexBox<3>{Range{all[0].begin + 1, all[0].end + 1}, all[1], all[2]}
                       : IndexBox<3>{};
    }
  });
}

}  // namespace cutspline::detail
