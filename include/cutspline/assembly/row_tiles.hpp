#pragma once

#include <algorithm>

#include "cutspline/assembly/row_sweep.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/core/parallel.hpp"

namespace cutspline::detail {

/// Splits a box of rows for the threads. Neighbouring tiles repeat the partial sums on their
/// border, so tiles stay long along z, where that costs most. They change no digit of the result.
[[nodiscard]] inline List<IndexBox<3>> tiles_of(const IndexBox<3>& rows) {
  constexpr Index longest = RowSweep::longest_tile;
  Index3 parts;
  for (int d = 0; d < 3; ++d) parts[d] = (rows[d].size() + longest - 1) / longest;
  parts[0] = 1;
  if (const Index threads = thread_count(); threads > 1) {
    const Index wanted = 4 * threads;
    parts[0] = std::clamp<Index>(rows[0].size() / 3, 1, wanted);
    while (product(parts) < wanted && rows[1].size() / (parts[1] + 1) >= 6) ++parts[1];
    // A batch of rows is narrow, and thin tiles are better than idle threads.
    while (product(parts) < 2 * threads && rows[1].size() / (parts[1] + 1) >= 2) ++parts[1];
  }
  List<IndexBox<3>> tiles;
  for_each_index(whole_box(parts), [&](const Index3& part) {
    IndexBox<3>& tile = tiles.emplace_back();
    for (int d = 0; d < 3; ++d) {
      tile[d] = {rows[d].begin + rows[d].size() * part[d] / parts[d],
                 rows[d].begin + rows[d].size() * (part[d] + 1) / parts[d]};
    }
  });
  return tiles;
}

}  // namespace cutspline::detail
