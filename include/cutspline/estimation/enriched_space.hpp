#pragma once

#include "cutspline/fields/spline_data.hpp"
#include "cutspline/linear/values.hpp"
#include "cutspline/refinement/leaves.hpp"

namespace cutspline::detail {

/// The splines of one degree more and the same smoothness on a domain's cells, which have twice as
/// many functions in each direction. A vector holds the nodes of all levels, and stands for the
/// function that each level's nodes give on its unrefined pieces.
template <int Dim>
struct EnrichedSpace {
  EnrichedSpace(const Domain<Dim>& domain, int its_components)
      : leaves(domain),
        forest(*leaves.forest),
        levels(nodes_of(forest, 1)),
        components(its_components) {
    for (const LevelNodes& level : levels)
      first_nodes.push_back(first_nodes.back() + std::ssize(level.nodes));
    for (const LevelNodes& level : levels) restrictions_.push_back(level.subdivision.transposed());
  }

  [[nodiscard]] Index size() const { return first_nodes.back() * components; }

  /// Adds each level's function to the finer ones.
  void sum_levels(Values& x) const {
    for (int l = 1; l < forest.depth(); ++l) add_product(levels[l].subdivision, l - 1, l, x);
  }

  /// The transpose of that.
  void gather_levels(Values& y) const {
    for (int l = forest.depth() - 1; l > 0; --l) add_product(restrictions_[l], l, l - 1, y);
  }

  /// A spline of the domain, on the nodes that have unrefined pieces.
  [[nodiscard]] Values raised(const SplineData<Dim>& spline) const {
    Values x(size());
    for (int l = 0; l < forest.depth(); ++l) {
      List<List<int>> nodes_on(forest.levels[l].pieces.size());
      for (int node = 0; node < std::ssize(levels[l].nodes); ++node) {
        if (levels[l].nodes[node].has_leaf) nodes_on[levels[l].nodes[node].piece].push_back(node);
      }
      parallel_for(std::ssize(nodes_on), [&](Index piece) {
        if (!nodes_on[piece].empty()) raise_on(l, piece, nodes_on[piece], spline, x);
      });
    }
    return x;
  }

  Leaves<Dim> leaves;
  const Forest<Dim>& forest;
  List<LevelNodes> levels;
  int components;
  List<Index> first_nodes{0};  // by level

 private:
  void add_product(const Transfer& map, int from, int to, Values& x) const {
    const Index n = components;
    parallel_chunks(map.rows(), 4096, [&](Index begin, Index end) {
      const double* in = &x[first_nodes[from] * n];
      for (Index i = begin; i < end; ++i) {
        double* out = &x[(first_nodes[to] + i) * n];
        n == 3 ? add_row<3>(map.row(i), in, out) : add_row<0>(map.row(i), in, out);
      }
    });
  }

  /// A `Width` of 0 stands for any.
  template <int Width>
  void add_row(std::span<const Transfer::Share> row, const double* __restrict in,
               double* __restrict out) const {
    const Index n = Width > 0 ? Width : components;
    for (const Transfer::Share& share : row) {
      for (Index c = 0; c < n; ++c) out[c] += share.weight * in[share.index * n + c];
    }
  }

  /// The blossom of a polynomial as one of the next degree is the mean of those with one argument
  /// left out.
  [[nodiscard]] static CellValues raised_blossoms(const CellKnots& own, const double* arguments) {
    CellValues sums{};
    for (int left_out = 0; left_out <= own.degree; ++left_out) {
      CellValues rest{};
      std::copy_n(arguments, left_out, rest.begin());
      std::copy(arguments + left_out + 1, arguments + own.degree + 1, rest.begin() + left_out);
      add_multiple(sums.data(), 1.0 / (own.degree + 1), own.blossoms(rest.data()).data(),
                   own.degree + 1);
    }
    return sums;
  }

  void raise_on(int l, Index piece, const List<int>& nodes, const SplineData<Dim>& spline,
                Values& x) const {
    const PatchPiece home = leaves.home(l, piece);
    const SplineData<Dim>& part = spline.patches()[home.patch];
    const Topology& topology = data_of(part.domain).topology;
    const CellFunctions functions(topology, home.piece);
    const Index3& cell = forest.levels[l].cell_of(piece).index;
    std::array<std::array<CellValues, max_degree + 1>, 3> factors;
    factors[0][0][0] = 1;
    for (int d = 3 - Dim; d < 3; ++d) {
      const CellKnots own = forest.line(l, d).knots(cell[d]);
      const CellKnots higher = levels[l].lines[d].knots(cell[d]);
      for (int a = 0; a <= higher.degree; ++a)
        factors[d][a] = raised_blossoms(own, higher.inner_knots(a));
    }
    for (const int node : nodes) {
      const Index3 a = levels[l].place_in_cell(levels[l].nodes[node].local);
      double* to = &x[(first_nodes[l] + node) * components];
      const Index* function = functions.begin();
      for (Index i = 0; i < topology.orders[0]; ++i) {
        for (Index j = 0; j < topology.orders[1]; ++j) {
          for (Index k = 0; k < topology.orders[2]; ++k) {
            const double weight = factors[0][a[0]][i] * factors[1][a[1]][j] * factors[2][a[2]][k];
            add_multiple(to, weight, part.of(*function++), components);
          }
        }
      }
    }
  }

  List<Transfer> restrictions_;  // by level: to the one before
};

}  // namespace cutspline::detail
