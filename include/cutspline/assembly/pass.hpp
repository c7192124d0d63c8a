#pragma once

#include <array>
#include <atomic>

#include "cutspline/assembly/axis_table.hpp"
#include "cutspline/assembly/cell_integrals.hpp"
#include "cutspline/assembly/kernel.hpp"
#include "cutspline/assembly/plan.hpp"
#include "cutspline/domain/selection.hpp"
#include "cutspline/rules/differences.hpp"

namespace cutspline::detail {

/// One integrand on some cells, for some test functions, with one table per direction. The
/// coefficient data are the moments if there are any, otherwise the fields at the tables' points.
struct Pass {
  const Topology* topology;
  const Kernels* kernels;
  const Integrand* integrand;
  const Plan* plan;
  std::array<const AxisTable*, 3> tables;
  const Selection* cells;
  const Selection* tests;
  const MomentStore* moments = nullptr;
  int chart = 0;
  std::array<const Differences*, 3> differences{};  // if set, the fields are checked for roughness
  std::atomic<bool>* alarm = nullptr;               // raised at a rough cell, which ends the sweep

  [[nodiscard]] bool is_checked() const { return differences[0] != nullptr; }
  [[nodiscard]] bool is_alarmed() const { return alarm != nullptr && *alarm; }
};

/// The place of a cell among the `order` consecutive ones that a support can hold.
[[nodiscard]] inline unsigned ring_slot(Index cell, Index order) {
  return static_cast<unsigned>(cell) % static_cast<unsigned>(order);
}

}  // namespace cutspline::detail
