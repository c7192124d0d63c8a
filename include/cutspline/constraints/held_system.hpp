#pragma once

#include "cutspline/constraints/extraction.hpp"
#include "cutspline/constraints/loose_pieces.hpp"
#include "cutspline/core/shared.hpp"

namespace cutspline::detail {

/// What a solver works with: the constraints, and rows that keep any loose pieces still.
struct HeldSystem {
  const Extraction& given;
  LoosePieces loose;
  Shared<const Extraction> pinned = {};

  [[nodiscard]] const Extraction& extraction() const { return pinned ? *pinned : given; }
};

/// The same map with the unknowns of some rows fixed at zero.
[[nodiscard]] inline Shared<const Extraction> with_zeros(const Extraction& given,
                                                         const List<Index>& rows) {
  const auto result = share<Extraction>(given);
  for (const Index row : rows) result->role[row] = Extraction::fixed;
  int count = 0;
  for (const Index row : given.free_rows) {
    if (result->role[row] == Extraction::fixed) continue;
    result->free_rows[count] = row;
    result->role[row] = count++;
  }
  result->free_rows.erase(result->free_rows.begin() + count, result->free_rows.end());
  for (List<Extraction::Share>& shares : result->shares) {
    for (Extraction::Share& each : shares) each.index = result->role[given.free_rows[each.index]];
    shares.erase_if([](const Extraction::Share& each) { return each.index < 0; });
  }
  return result;
}

}  // namespace cutspline::detail
