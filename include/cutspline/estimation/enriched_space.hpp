#pragma once

#include "cutspline/fields/spline_data.hpp"
#include "cutspline/forms/coefficient.hpp"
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
  }

  [[nodiscard]] Index size() const { return first_nodes.back() * components; }

  /// Adds each level's function to the finer ones.
  void sum_levels(Values& x) const {
    for (int l = 1; l < forest.depth(); ++l) {
      parallel_chunks(std::ssize(levels[l].nodes), 4096, [&](Index begin, Index end) {
        components == 3 ? subdivide<3, false>(l, {begin, end}, x)
                        : subdivide<0, false>(l, {begin, end}, x);
      });
    }
  }

  /// The transpose of that.
  void gather_levels(Values& y) const {
    for (int l = forest.depth() - 1; l > 0; --l) {
      const Range all{0, std::ssize(levels[l].nodes)};
      components == 3 ? subdivide<3, true>(l, all, y) : subdivide<0, true>(l, all, y);
    }
  }

  /// A spline of the domain, on the nodes that have unrefined pieces.
  [[nodiscard]] Values raised(const SplineData<Dim>& spline) const {
    Values x(size());
    for (int l = 0; l < forest.depth(); ++l) {
      List<List<int>> nodes_on(forest.levels[l].pieces.size());
      for (int node = 0; node < std::ssize(levels[l].nodes); ++node) {
        if (levels[l].nodes[node].has_leaf) nodes_on[levels[l].nodes[node].piece].push_back(node);
      }
      Cache<Raising> known(2);
      List<std::array<const Raising*, 3>> factors(nodes_on.size());
      for (Index piece = 0; piece < std::ssize(nodes_on); ++piece) {
        for (int d = 0; d < 3 && !nodes_on[piece].empty(); ++d) {
          const Index cell = forest.levels[l].cell_of(piece).index[d];
          factors[piece][d] =
              &known.at(key_of(d, cell).data(), [&] { return raising(l, d, cell); });
        }
      }
      parallel_for(std::ssize(nodes_on), [&](Index piece) {
        if (!nodes_on[piece].empty())
          raise_on(l, piece, nodes_on[piece], factors[piece], spline, x);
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
  using Raising = std::array<CellValues, max_degree + 1>;  // [higher function][lower one]

  /// Adds some rows of a level's subdivision, or their transpose. A `Width` of 0 stands for any.
  template <int Width, bool Transposed>
  void subdivide(int l, Range rows, Values& x) const {
    const Index n = Width > 0 ? Width : components;
    double* coarse = &x[first_nodes[l - 1] * n];
    for (Index i = rows.begin; i < rows.end; ++i) {
      double* fine = &x[(first_nodes[l] + i) * n];
      double own[Width > 0 ? Width : max_components];
      for (Index c = 0; c < n; ++c) own[c] = fine[c];
      for (const Transfer::Share& share : levels[l].subdivision.row(i)) {
        double* other = coarse + share.index * n;
        for (Index c = 0; c < n; ++c)
          (Transposed ? other[c] : own[c]) += share.weight * (Transposed ? own[c] : other[c]);
      }
      for (Index c = 0; c < n; ++c) fine[c] = own[c];
    }
  }

  /// The blossom of a polynomial as one of the next degree is the mean of those with one argument
  /// left out.
  [[nodiscard]] Raising raising(int l, int d, Index cell) const {
    Raising rows{};
    rows[0][0] = d < 3 - Dim ? 1 : 0;
    if (d < 3 - Dim) return rows;
    const CellKnots own = forest.line(l, d).knots(cell);
    const CellKnots higher = levels[l].lines[d].knots(cell);
    for (int a = 0; a <= higher.degree; ++a) {
      const double* arguments = higher.inner_knots(a);
      for (int left_out = 0; left_out < higher.degree; ++left_out) {
        CellValues rest{};
        std::copy_n(arguments, left_out, rest.begin());
        std::copy(arguments + left_out + 1, arguments + higher.degree, rest.begin() + left_out);
        add_multiple(rows[a].data(), 1.0 / higher.degree, own.blossoms(rest.data()).data(),
                     higher.degree);
      }
    }
    return rows;
  }

  void raise_on(int l, Index piece, const List<int>& nodes,
                const std::array<const Raising*, 3>& factors, const SplineData<Dim>& spline,
                Values& x) const {
    const PatchPiece home = leaves.home(l, piece);
    const SplineData<Dim>& part = spline.patches()[home.patch];
    const Topology& topology = data_of(part.domain).topology;
    const CellFunctions functions(topology, home.piece);
    for (const int node : nodes) {
      const Index3 a = levels[l].place_in_cell(levels[l].nodes[node].local);
      double* to = &x[(first_nodes[l] + node) * components];
      for_each_product(topology.orders,
                       {&(*factors[0])[a[0]], &(*factors[1])[a[1]], &(*factors[2])[a[2]]},
                       [&](Index local, double weight) {
                         add_multiple(to, weight, part.of(functions[local]), components);
                       });
    }
  }
};

}  // namespace cutspline::detail
