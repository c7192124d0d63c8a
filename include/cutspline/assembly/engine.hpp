#pragma once

#include <algorithm>

#include "cutspline/assembly/cell_integrals.hpp"
#include "cutspline/assembly/row_block.hpp"
#include "cutspline/assembly/statistics.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/domain/regions.hpp"

namespace cutspline::detail {

/// One integral of a matrix, with the moments that have been made for it so far.
template <int Dim>
struct MatrixPart {
  const CellIntegrals<Dim>* integrals = nullptr;
  MomentStore moments = {};
  bool is_surveyed = false;
  Shared<const Regions> amended = {};  // the regions, if the survey found rough coefficients
};

/// One `Formation`: it adds an integral to some rows.
template <int Dim>
class Engine {
 public:
  virtual ~Engine() = default;

  /// False if it gave up at a coefficient that is too rough for its rules. The rows are then
  /// spoilt, and the part needs a `survey`. Without one, rows are sure to be right only once all
  /// rows of the matrix have been added.
  virtual bool add(MatrixPart<Dim>& part, int components, RowBlock& block,
                   AssemblyTimings& timings) = 0;

  /// The regions that suit the coefficients of a volume integral, for the functions in a box.
  /// Null if they are the placement's own.
  [[nodiscard]] virtual Shared<const Regions> survey(const Integrand& integrand,
                                                     const IndexBox<3>& functions) = 0;
};

/// Calls body(y, z, scratch) for each line of cells along x. Lines that run at the same time share
/// no function, and every function meets its lines in an order that threads do not change.
template <class Scratch, class Body>
void for_each_pencil(const Topology& topology, const IndexBox<3>& cells, Body&& body) {
  List<Scratch> scratch(thread_count());
  const Index3& step = topology.orders;
  List<MultiIndex<2>> lines;
  for (Index colour = 0; colour < step[1] * step[2]; ++colour) {
    lines.clear();
    const auto first = [&](int d, Index rest) {
      return cells[d].begin + (rest + step[d] - cells[d].begin % step[d]) % step[d];
    };
    for (Index z = first(2, colour / step[1]); z < cells[2].end; z += step[2]) {
      for (Index y = first(1, colour % step[1]); y < cells[1].end; y += step[1]) {
        lines.push_back({y, z});
      }
    }
    parallel_for_using(scratch, std::ssize(lines),
                       [&](Index i, Scratch& own) { body(lines[i][0], lines[i][1], own); });
  }
}

}  // namespace cutspline::detail
