#pragma once

#include <algorithm>
#include <vector>

#include "cutspline/core/finite.hpp"
#include "cutspline/interop/petsc/constraints.hpp"

namespace cutspline::detail::distributed {

/// The cells of one rank, and the coefficients on them and on their neighbours.
class LocalCoefficients {
 public:
  explicit LocalCoefficients(const Layout& layout)
      : cells(cells_of(layout)),
        functions_(functions_near(layout.numbering.topology, cells)),
        index_(layout.numbering.topology, functions_),
        components_(layout.numbering.components) {
    for (const Index number : functions_) {
      for (const auto& share : layout.numbering.expand(number).shares) {
        blocks.push_back(static_cast<PetscInt>(share.block));
      }
    }
    std::sort(blocks.begin(), blocks.end());
    blocks.erase(std::unique(blocks.begin(), blocks.end()), blocks.end());
  }

  /// The coefficients, from the unknowns of `blocks`.
  [[nodiscard]] Eigen::VectorXd expand(const Numbering& numbering,
                                       const std::vector<double>& unknowns) const {
    if (!all_finite(unknowns.data(), std::ssize(unknowns))) fail("an unknown is not finite");
    Eigen::VectorXd values(std::ssize(functions_) * components_);
    for (double* to = values.data(); const Index number : functions_) {
      const Expansion expansion = numbering.expand(number);
      std::vector<double> sum = expansion.offset;
      sum.resize(components_);
      for (const Expansion::Share& share : expansion.shares) {
        const Index first =
            (std::ranges::lower_bound(blocks, share.block) - blocks.begin()) * components_;
        for (int c = 0; c < components_; ++c) {
          if (has_bit(share.components, c)) sum[c] += share.weight * unknowns[first + c];
        }
      }
      to = std::copy(sum.begin(), sum.end(), to);
    }
    return values;
  }

  /// A function's place among the coefficients.
  [[nodiscard]] Index place(Index number) const {
    const Index position = index_(number);
    if (position < 0) fail("the point lies in another rank's cells, where this one has no values");
    return position;
  }

  List<Index> cells;             // ascending
  std::vector<PetscInt> blocks;  // those that the coefficients depend on, ascending

 private:
  /// A cell belongs to the owner of its middle function's first copy.
  static List<Index> cells_of(const Layout& layout) {
    const Topology& topology = layout.numbering.topology;
    const FunctionIndex own(topology, layout.functions);
    List<Index> found;
    for_each_index(topology.support(own.box()), [&](const Index3& cell) {
      Index3 middle;
      for (int d = 0; d < 3; ++d) {
        middle[d] = topology.directions[d].first[cell[d]] + topology.orders[d] / 2;
      }
      const Index flat = topology.flat_cell(cell);
      if (topology.has_material(flat) && own(middle) >= 0) found.push_back(flat);
    });
    return found;
  }

  /// A point on the border of a cell may be taken for one of the next cell.
  static std::vector<Index> functions_near(const Topology& topology, const List<Index>& own_cells) {
    IndexBox<3> box;
    for (const Index cell : own_cells) box = hull(box, box_around(topology.cell_at(cell), 1));
    if (own_cells.empty()) return {};
    box = topology.functions_on(intersect(box, whole_box(topology.cell_counts)));
    List<Index> found;
    topology.list_copies(box, found);
    return {found.begin(), found.end()};
  }

  std::vector<Index> functions_;
  FunctionIndex index_;
  int components_;
};

}  // namespace cutspline::detail::distributed
