#pragma once

#include "cutspline/domain/cell_functions.hpp"
#include "cutspline/domain/refinement.hpp"
#include "cutspline/refinement/patch_maker.hpp"
#include "cutspline/refinement/truncated_basis.hpp"

namespace cutspline::detail {

/// A forest with its basis, and with its unrefined cells dealt out to patches.
template <int Dim>
struct Hierarchy {
  explicit Hierarchy(Shared<const Forest<Dim>> its_forest)
      : forest(std::move(its_forest)),
        levels(nodes_of(*forest, 0)),
        basis(levels, forest->depth() - 1) {
    spread.columns = basis.size();
    for (int l = 0; l < forest->depth(); ++l) {
      const ForestLevel& level = forest->levels[l];
      List<Index3> leaves;
      for (const ForestLevel::Cell& cell : level.cells) {
        if (!cell.is_refined) leaves.push_back(cell.index);
      }
      List<List<Index3>> clusters;
      add_clusters(std::move(leaves), clusters);
      homes.emplace_back(level.pieces.size(), PatchPiece{-1, -1});
      for (const List<Index3>& cluster : clusters) add_patch(l, cluster);
    }
  }

  /// The coefficient of each function in the unrefined domain's functions, by their numbers.
  [[nodiscard]] Transfer from_base() const {
    const Topology& topology = forest->base().topology;
    Transfer level{topology.size()};
    for (const LevelNodes::Node& node : levels[0].nodes) {
      const Index number = CellFunctions(topology, forest->source_piece(0, node.piece))[node.local];
      level.shares.push_back({static_cast<int>(number), Transfer::all, 1});
      level.end_row();
    }
    List<Transfer> maps{level};
    for (int l = 1; l < forest->depth(); ++l)
      maps.push_back(levels[l].subdivision.times(maps.back()));
    return rows_of(basis.members, maps);
  }

  /// Picks each member's row from maps to the nodes of each level.
  [[nodiscard]] static Transfer rows_of(const List<TruncatedBasis::Member>& members,
                                        const List<Transfer>& maps) {
    Transfer result{maps[0].columns};
    for (const auto [level, node] : members) result.add_row(maps[level].row(node));
    return result;
  }

  Shared<const Forest<Dim>> forest;
  List<LevelNodes> levels;
  TruncatedBasis basis;
  List<Domain<Dim>> patches;
  List<List<PatchPiece>> homes;  // by level and unrefined piece
  List<Index> first_rows{0};     // by patch: where its functions start among those of all patches
  List<int> nodes;               // by such a row
  Transfer spread;               // from the basis to those rows

 private:
  void add_patch(int l, const List<Index3>& cells) {
    const PatchMaker<Dim> maker(forest, l, cells);
    patches.push_back(maker.make());
    const Topology& topology = data_of(patches.back()).topology;
    List<int> own(topology.size(), -1);
    for (const auto [place, number] : maker.members) {
      const ForestLevel::Cell& cell = forest->levels[l].cells[number];
      for (int k = 0; k < cell.piece_count; ++k) {
        // A patch merges the pieces of a cell if all their functions are shared.
        const Index piece =
            topology.pieces.piece(place, topology.pieces.count_in(place) > 1 ? k : 0);
        homes[l][cell.first_piece + k] = {std::ssize(patches) - 1, piece};
        const int* node = levels[l].on(cell.first_piece + k).data();
        for (const Index function : CellFunctions(topology, piece)) own[function] = *node++;
      }
    }
    for (const int node : own) spread.add_row(basis.coefficients[l].row(node));
    nodes.append(own.begin(), own.end());
    first_rows.push_back(spread.rows());
  }
};

}  // namespace cutspline::detail
