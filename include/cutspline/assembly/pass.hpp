#pragma once

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "cutspline/assembly/axis_table.hpp"
#include "cutspline/assembly/cell_integrals.hpp"
#include "cutspline/assembly/kernel.hpp"
#include "cutspline/domain/placement.hpp"

namespace cutspline::detail {

/// An integrand's terms, merged wherever the remaining directions have the same tables.
struct Plan {
  /// A slot contracted along x.
  struct Source {
    int slot;
    int x_kind;
    bool operator==(const Source&) const = default;
  };
  struct Share {
    int source;
    int y_kind;
    double scale;
  };
  /// The terms that meet one table along z.
  struct Group {
    int trial;
    int z_kind;
    std::vector<Share> terms;
  };

  Plan(const Topology& topology, const Integrand& integrand, int components) : groups(components) {
    for (const Term& term : integrand.terms) {
      const std::pair key(term.trial, kind_along(topology, term, 2));
      std::vector<Group>& row = groups[term.test];
      auto group = std::find_if(row.begin(), row.end(), [&](const Group& other) {
        return std::pair(other.trial, other.z_kind) >= key;
      });
      if (group == row.end() || std::pair(group->trial, group->z_kind) != key) {
        group = row.insert(group, {key.first, key.second, {}});
      }
      const int source =
          position_in(sources, {integrand.slot(term), kind_along(topology, term, 0)});
      group->terms.push_back({source, kind_along(topology, term, 1), term.scale});
    }
  }

  std::vector<Source> sources;
  std::vector<std::vector<Group>> groups;  // by test component, in the order of the trial one
};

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
};

/// The place of a cell among the `order` consecutive ones that a support can hold.
[[nodiscard]] inline unsigned ring_slot(Index cell, int order) {
  return static_cast<unsigned>(cell) % static_cast<unsigned>(order);
}

}  // namespace cutspline::detail
