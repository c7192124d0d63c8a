#pragma once

#include <algorithm>
#include <deque>
#include <memory>

#include <utility>
#include <vector>

#include "cutspline/interop/petsc/constraints.hpp"
#include "cutspline/interop/petsc/level_rows.hpp"
#include "cutspline/interop/petsc/local_solves.hpp"
#include "cutspline/linear/chebyshev_schwarz.hpp"
#include "cutspline/linear/sparse_factors.hpp"
#include "cutspline/solve/levels.hpp"

namespace cutspline::detail::distributed {

/// The serial solver's levels and tiles in PETSc's multigrid, with Chebyshev steps on additive
/// Schwarz. Each rank plans all levels, and keeps its own rows and the tiles whose middle node it
/// owns.
class Multigrid {
 public:
  /// This object must outlive the use of `pc`.
  Multigrid(const Layout& layout, Mat matrix, bool symmetric, PC pc) : symmetric_(symmetric) {
    Deal deal{layout.comm, layout.numbering.components};
    std::unique_ptr<Levels> levels;
    petsc::collectively(layout.comm, [&] { levels = plan(layout.numbering, deal); });
    const auto count = static_cast<PetscInt>(levels->smoothed.size());
    check(PCSetType(pc, PCMG));
    check(PCMGSetLevels(pc, count + 1, nullptr));
    check(PCMGSetGalerkin(pc, PC_MG_GALERKIN_NONE));
    for (PetscInt depth = 0; depth < count; ++depth) {
      const Levels::Smoothed level = std::move(levels->smoothed[depth]);
      Transfer children;
      Deal coarse = {deal.comm, deal.width};
      List<List<int>> tiles;
      std::vector<PetscInt> blocks;
      petsc::collectively(deal.comm, [&] {
        const Range own = deal.own();
        tiles = level.tiles;
        tiles.erase_if([&](const List<int>& tile) {
          return !own.contains(deal.blocks[tile[tile.size() / 2]]);
        });
        children = level.prolongation.transposed();
        coarse = deal.coarser(children);
        children = own_rows(children, coarse);
        List<List<int>> needed = tiles;
        needed.emplace_back();
        for (const Transfer::Share& child : children.shares) needed.back().push_back(child.index);
        blocks = blocks_of(needed, deal);
      });
      const Shared<const BlockMatrix> rows = fetch_rows(matrix, deal, blocks);

      KSP smoother = nullptr;
      check(PCMGGetSmoother(pc, count - depth, &smoother));
      set_smoother(smoother, matrix, *rows, level.graph, tiles, deal);
      set_damping(smoother, matrix, level, deal);
      check(PCMGSetInterpolation(pc, count - depth, distribute(level.prolongation, deal, coarse)));
      // PETSc's own triple product takes several times as long to find its pattern.
      BlockMatrix product(children.rows(), deal.width, false);
      petsc::collectively(deal.comm, [&] {
        GalerkinProduct(level.prolongation, children).form(*rows, {0, children.rows()}, product);
      });
      matrix = matrices_.emplace_back(distribute(product, coarse));
      check(MatSetOption(matrix, MAT_SYMMETRIC, symmetric ? PETSC_TRUE : PETSC_FALSE));
      deal = std::move(coarse);
    }
    KSP last = nullptr;
    check(PCMGGetCoarseSolve(pc, &last));
    set_coarsest(last, matrix, levels->coarsest, deal);
  }

 private:
  [[nodiscard]] static std::unique_ptr<Levels> plan(const Numbering& numbering, Deal& finest) {
    const Topology& topology = numbering.topology;
    require_memory(Levels::bytes_per_function * static_cast<double>(topology.size()),
                   "the plan of all levels on each rank, which -pc_type gamg does without,");
    List<Index> functions = indices_in({0, topology.size()});
    functions.erase_if([&](Index number) { return numbering.block(number) < 0; });
    for (const Index number : functions) finest.blocks.push_back(numbering.block(number));
    const int ranks = size_of(finest.comm);
    for (int rank = 0; rank < ranks; ++rank)
      finest.starts.push_back(numbering.blocks_of(rank).begin);
    finest.starts.push_back(numbering.block_count());
    auto levels = std::make_unique<Levels>(topology, functions, finest.width, ranks);
    Transfer& map = levels->smoothed[0].prolongation;
    const std::uint32_t absent = finest.width < 32 ? Transfer::all << finest.width : 0;
    for (Index node = 0; node < map.rows(); ++node) {
      for (Index k = map.starts[node]; k < map.starts[node + 1]; ++k)
        map.shares[k].components = absent | numbering.free_components(functions[node]);
    }
    return levels;
  }

  /// The other ranks' rows are left empty.
  [[nodiscard]] static Transfer own_rows(const Transfer& map, const Deal& deal) {
    const Range own = deal.own();
    Transfer result{map.columns};
    for (Index node = 0; node < map.rows(); ++node) {
      if (own.contains(deal.blocks[node]))
        result.shares.append(map.row(node).data(), map.row(node).data() + map.row(node).size());
      result.end_row();
    }
    return result;
  }

  /// Ascending, and each once.
  [[nodiscard]] static std::vector<PetscInt> blocks_of(const List<List<int>>& sets,
                                                       const Deal& deal) {
    Marks marks;
    marks.resize(std::ssize(deal.blocks));
    for (const List<int>& nodes : sets) {
      for (const int node : nodes) marks.mark(deal.blocks[node]);
    }
    List<int> blocks;
    marks.drain(blocks);
    return {blocks.begin(), blocks.end()};
  }

  void set_smoother(KSP smoother, Mat matrix, const BlockMatrix& rows, const NodeGraph& graph,
                    const List<List<int>>& sets, const Deal& deal) {
    const std::vector<PetscInt> blocks = blocks_of(sets, deal);
    Shared<Tiles> tiles;
    petsc::collectively(deal.comm, [&] {
      tiles = share<Tiles>(graph, sets, Transfer::identity(graph.size()), deal.width);
      tiles->factor(rows, {0, std::ssize(sets)}, symmetric_);
    });
    // From here on they work on vectors of this rank's blocks.
    for (Tiles::Tile& tile : tiles->all) {
      for (int& row : tile.rows)
        row = static_cast<int>(std::ranges::lower_bound(blocks, deal.blocks[row]) - blocks.begin());
    }
    const auto solve = [tiles](Values& values) { values = summed_corrections(*tiles, values); };
    start(smoother, KSPCHEBYSHEV, matrix, solves_.emplace_back(matrix, deal.width, blocks, solve),
          "additive Schwarz");
  }

  /// PETSc's own estimate ends too soon when a few corrections are huge, as at high degree.
  static void set_damping(KSP smoother, Mat matrix, const Levels::Smoothed& level,
                          const Deal& deal) {
    PC inner = nullptr;
    check(KSPGetPC(smoother, &inner));
    const Owned<Vec> result = vector_for(matrix);
    const auto correct = [&](const Values& r) {
      check(PCApply(inner, vector_for(matrix, r), result));
      return values_of(result);
    };
    const auto times = [&](const Values& x) {
      check(MatMult(matrix, vector_for(matrix, x), result));
      return values_of(result);
    };
    const auto total = [&](double own) {
      check_mpi(MPI_Allreduce(MPI_IN_PLACE, &own, 1, MPI_DOUBLE, MPI_SUM, deal.comm));
      return own;
    };
    // A product is a residual that even a singular coarse matrix can meet.
    const Values start = times(probe(deal.own().size() * deal.width, rank_in(deal.comm) + 3));
    const double largest =
        eigenvalue_bound(level.tiles, level.graph.size(), start, correct, times, total);
    check(KSPChebyshevSetEigenvalues(smoother, largest, largest / ChebyshevSchwarz::spread));
    check(KSPSetTolerances(smoother, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT,
                           ChebyshevSchwarz::steps));
  }

  /// Rank 0 factorizes it.
  void set_coarsest(KSP solver, Mat matrix, const List<Index3>& places, const Deal& deal) {
    std::vector<PetscInt> by_node;
    if (rank_in(deal.comm) == 0) by_node.assign(deal.blocks.begin(), deal.blocks.end());
    std::vector<PetscInt> ascending = by_node;
    std::ranges::sort(ascending);
    const Shared<const BlockMatrix> rows = fetch_rows(matrix, deal, ascending);
    Shared<SparseFactors> factors;
    petsc::collectively(deal.comm, [&] {
      if (by_node.empty()) return;
      factors = share<SparseFactors>(*rows, places, symmetric_);
      factors->factor(SparseFactors::Rank::maybe_deficient);
    });
    const auto solve = [factors](Values& values) {
      if (factors) factors->solve(values.data());
    };
    start(solver, KSPPREONLY, matrix, solves_.emplace_back(matrix, deal.width, by_node, solve),
          "factorization on rank 0");
  }

  static void start(KSP solver, KSPType type, Mat matrix, LocalSolves& solves, const char* name) {
    PC inner = nullptr;
    check(KSPSetType(solver, type));
    check(KSPSetOperators(solver, matrix, matrix));
    check(KSPGetPC(solver, &inner));
    solves.attach(inner, name);
  }

  bool symmetric_;
  std::vector<Owned<Mat>> matrices_;
  std::deque<LocalSolves> solves_;  // PETSc keeps their addresses
};

}  // namespace cutspline::detail::distributed
