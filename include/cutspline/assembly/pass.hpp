#pragma once

#include <algorithm>
#include <array>
#include <utility>

#include "cutspline/assembly/axis_table.hpp"
#include "cutspline/assembly/cell_integrals.hpp"
#include "cutspline/assembly/kernel.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/domain/selection.hpp"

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
    List<Share> terms;
  };

  Plan(const Topology& topology, const Integrand& integrand, int components) : groups(components) {
    for (const Term& term : integrand.terms) {
      const std::pair key(term.trial, kind_along(topology, term, 2));
      List<Group>& row = groups[term.test];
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

  List<Source> sources;
  List<List<Group>> groups;  // by test component, in the order of the trial one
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
  int chart = 0;
};

/// Cells along z in bundles, which the first two stages take as one: at low degrees a single cell
/// is too little work for its bookkeeping. Bundling changes no digit of the result.
class Bundles {
 public:
  static constexpr int most_cells = 4;

  Bundles() = default;

  /// Scattered cells stay apart, since a bundle costs as much with holes as without.
  Bundles(const Pass& pass, Range cells) : cells_(cells) {
    const Index order = pass.topology->orders[2];
    const bool dense = 2 * pass.cells->size() > count(pass.cells->box());
    if (dense && pass.moments == nullptr) shift_ = order <= 4 ? 2 : order <= 6 ? 1 : 0;
    in_a_support_ = static_cast<int>((order - 2 + (Index{1} << shift_)) >> shift_) + 1;
  }

  /// The most bundles that one function meets.
  [[nodiscard]] int in_a_support() const { return in_a_support_; }
  [[nodiscard]] Index size() const { return of(cells_.end - 1) + 1; }
  [[nodiscard]] Index of(Index cell) const { return (cell - cells_.begin) >> shift_; }
  [[nodiscard]] Range cells(Index bundle) const {
    const Index begin = cells_.begin + (bundle << shift_);
    return {begin, std::min(begin + (Index{1} << shift_), cells_.end)};
  }

 private:
  Range cells_;
  int shift_ = 0;
  int in_a_support_ = 1;
};

/// The place of a cell among the `order` consecutive ones that a support can hold.
[[nodiscard]] inline unsigned ring_slot(Index cell, int order) {
  return static_cast<unsigned>(cell) % static_cast<unsigned>(order);
}

}  // namespace cutspline::detail
