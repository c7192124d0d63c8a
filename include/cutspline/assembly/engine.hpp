#pragma once

#include <algorithm>
#include <vector>

#include "cutspline/assembly/cell_integrals.hpp"
#include "cutspline/assembly/row_block.hpp"

namespace cutspline {

/// How an assembly policy shares out the uncut cells.
struct AssemblyStatistics {
  Index wq_functions = 0;   ///< Test functions that weighted quadrature integrates alone.
  Index dwq_functions = 0;  ///< Test functions with discontinuous weighted rules.
  Index gauss_cells = 0;    ///< Uncut cells in which some test function takes Gauss points.
};

/// Seconds of wall time by phase, summed over an assembler's calls.
struct AssemblyTimings {
  double rules = 0;         ///< Placement, and the univariate rules and tables.
  double pattern = 0;       ///< Allocating the matrix and writing its indices.
  double coefficients = 0;  ///< Evaluating coefficients in uncut cells.
  double wq = 0;            ///< Rows by weighted quadrature.
  double dwq = 0;           ///< Rows by discontinuous weighted quadrature.
  double gauss_cells = 0;   ///< Uncut cells by Gauss points.
  double cut_cells = 0;     ///< Cut cells and boundary terms, with their quadrature rules.
};

namespace detail {

/// One integral of a matrix, with the moments that have been made for it so far.
template <int Dim>
struct MatrixPart {
  const CellIntegrals<Dim>* integrals;
  MomentStore moments = {};
};

/// What an assembly policy does: it adds an integral to some rows.
template <int Dim>
class Engine {
 public:
  virtual ~Engine() = default;
  virtual void add(MatrixPart<Dim>& part, int components, RowBlock& block,
                   AssemblyTimings& timings) = 0;
  [[nodiscard]] virtual AssemblyStatistics statistics() const = 0;
};

/// Calls body(y, z, scratch) for each line of cells along x. Lines that run at the same time share
/// no function, and every function meets its lines in an order that threads do not change.
template <class Scratch, class Body>
void for_each_pencil(const Topology& topology, const Box3& cells, Body&& body) {
  std::vector<Scratch> scratch(thread_count());
  const Index3& step = topology.orders;
  std::vector<MultiIndex<2>> lines;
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

}  // namespace detail
}  // namespace cutspline
