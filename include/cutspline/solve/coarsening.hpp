#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "cutspline/linear/tiling.hpp"
#include "cutspline/linear/transfer.hpp"
#include "cutspline/spline/subdivision_rows.hpp"

namespace cutspline::detail {

/// Functions of a tensor space, with one node for each connected part of a function.
struct SplineLevel {
  List<Basis> bases;  // three, as in `Topology`
  NodeGraph graph;

  [[nodiscard]] Index3 counts() const {
    return {bases[0].size(), bases[1].size(), bases[2].size()};
  }
  [[nodiscard]] Index cells() const {
    return bases[0].cell_count() * bases[1].cell_count() * bases[2].cell_count();
  }
};

/// A basis with those pairs of cells merged that are no longer than `longest` together.
[[nodiscard, gnu::noinline]] inline Basis merged(const Basis& basis, double longest) {
  const std::vector<double>& ends = basis.breakpoints();
  List<double> knots;
  for (Index k = 0; k <= basis.cell_count(); ++k) {
    knots.append(multiplicity(basis, k), ends[k]);
    if (k + 2 <= basis.cell_count() && ends[k + 2] - ends[k] <= longest) ++k;
  }
  return {basis.degree(), {knots.begin(), knots.end()}};
}

/// The bases of the next level. Only the shortest cells are merged, so that graded and stretched
/// cells come closer to cubes, on which the smoother works best.
[[nodiscard]] inline List<Basis> coarser_bases(const SplineLevel& fine) {
  double longest = 0;
  for (const Basis& basis : fine.bases)
    longest = std::max(longest, basis.knots().back() - basis.knots().front());
  const auto with = [&](double length) {
    SplineLevel level;
    for (const Basis& basis : fine.bases) level.bases.push_back(merged(basis, length));
    return level;
  };
  // The least length that nearly halves the cells, to 10%.
  double too_short = 1e-16 * longest;
  while (longest > 1.1 * too_short) {
    const double middle = std::sqrt(longest) * std::sqrt(too_short);
    (9 * with(middle).cells() <= 5 * fine.cells() ? longest : too_short) = middle;
  }
  return with(1.4 * longest).bases;
}

/// The next level, and the prolongation from it. A coarse function is the sum of its children
/// among the fine nodes, and gets a node for each part of them that hangs together.
class Coarsening {
 public:
  [[gnu::noinline]] explicit Coarsening(const SplineLevel& fine)
      : coarse{coarser_bases(fine), {}}, counts_(coarse.counts()) {
    prolongation = split(subdivision(fine).transposed(), fine.graph);
    link(fine.graph);
  }

  SplineLevel coarse;
  Transfer prolongation;

 private:
  /// From all functions of the coarse space, by flat index.
  [[nodiscard]] Transfer subdivision(const SplineLevel& fine) const {
    std::array<Transfer, 3> lines;
    for (int d = 0; d < 3; ++d) {
      for (Index i = 0; i < fine.bases[d].size(); ++i) {
        const SubdivisionRow row = subdivision_row(coarse.bases[d], fine.bases[d], i);
        for (int k = 0; k <= coarse.bases[d].degree(); ++k) {
          if (std::abs(row.values[k]) < 1e-13) continue;
          lines[d].shares.push_back(
              {static_cast<int>(row.first) + k, Transfer::all, row.values[k]});
        }
        lines[d].end_row();
      }
    }
    Transfer result{product(counts_)};
    for (const Index3& place : fine.graph.places) {
      for (const Transfer::Share& z : lines[2].row(place[2])) {
        for (const Transfer::Share& y : lines[1].row(place[1])) {
          for (const Transfer::Share& x : lines[0].row(place[0])) {
            const auto flat = static_cast<int>(flatten(Index3{x.index, y.index, z.index}, counts_));
            result.shares.push_inline({flat, Transfer::all, x.weight * y.weight * z.weight});
          }
        }
      }
      result.end_row();
    }
    return result;
  }

  /// Numbers the first parts of all functions, then the second ones, which keeps runs long.
  [[nodiscard]] Transfer split(const Transfer& children, const NodeGraph& graph) {
    List<List<int>> parts(children.rows());
    part_counts_.resize(children.rows());
    using Scratch = std::array<List<int>, 2>;
    parallel_for_with<Scratch>(counts_[1] * counts_[2], [&](Index line, Scratch& scratch) {
      auto& [nodes, local] = scratch;
      if (local.empty()) local.assign(graph.size(), -1);
      for (Index flat = line * counts_[0]; flat < (line + 1) * counts_[0]; ++flat) {
        nodes.clear();
        for (const Transfer::Share& child : children.row(flat)) nodes.push_inline(child.index);
        part_counts_[flat] = graph.find_parts(nodes, local, parts[flat]);
      }
    });
    restriction_.columns = graph.size();
    List<Index> left = indices_in({0, children.rows()});
    for (int part = 0; !left.empty(); ++part) {
      left.erase_if([&](Index flat) { return part_counts_[flat] <= part; });
      for (const Index flat : left) {
        const int* own = parts[flat].data();
        for (const Transfer::Share& child : children.row(flat)) {
          if (*own++ == part) restriction_.shares.push_inline(child);
        }
        restriction_.end_row();
        flats_.push_back(flat);
        coarse.graph.places.push_back(unflatten(flat, counts_));
      }
    }
    return restriction_.transposed();
  }

  /// Neighbours are linked if they have the same child, or linked ones.
  void link(const NodeGraph& fine) {
    NodeGraph& graph = coarse.graph;
    for (Index node = 0; node < graph.size(); ++node) {
      Index3 next{};
      Index candidates = 0;
      for (Index d = 0, step = 1; d < 3; step *= counts_[d++]) {
        next[d] = graph.places[node][d] + 1 < counts_[d] ? flats_[node] + step : -1;
        candidates += next[d] >= 0 ? part_counts_[next[d]] : 0;
      }
      const auto link_parents = [&](int child) {
        for (const Transfer::Share& parent : prolongation.row(child)) {
          const Index flat = flats_[parent.index];
          if (flat != next[0] && flat != next[1] && flat != next[2]) continue;
          const auto known = graph.links.begin() + graph.starts.back();
          if (std::find(known, graph.links.end(), parent.index) != graph.links.end()) continue;
          graph.links.push_back(parent.index);
          --candidates;
        }
      };
      const std::span<const Transfer::Share> children = restriction_.row(node);
      for (Index k = std::ssize(children) - 1; k >= 0 && candidates > 0; --k) {
        link_parents(children[k].index);
        for (const int other : fine.linked(children[k].index)) link_parents(other);
      }
      graph.starts.push_back(std::ssize(graph.links));
    }
  }

  Index3 counts_;
  List<int> part_counts_;  // by flat index
  List<Index> flats_;      // by node
  Transfer restriction_;
};

}  // namespace cutspline::detail
