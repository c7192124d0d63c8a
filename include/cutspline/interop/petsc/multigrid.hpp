#pragma once

#include <algorithm>
#include <deque>
#include <memory>
#include <numeric>
#include <utility>
#include <vector>

#include "cutspline/interop/petsc/constraints.hpp"
#include "cutspline/interop/petsc/local_solves.hpp"
#include "cutspline/linear/chebyshev_schwarz.hpp"
#include "cutspline/linear/sparse_factors.hpp"
#include "cutspline/solve/levels.hpp"

namespace cutspline::detail::distributed {

/// The serial solver's levels and tiles in PETSc's multigrid, with Chebyshev steps on additive
/// Schwarz. Each rank plans all levels, and keeps its own rows and tiles.
class Multigrid {
 public:
  /// This object must outlive the use of `pc`.
  Multigrid(const Layout& layout, Mat matrix, bool symmetric, PC pc)
      : layout_(layout), width_(layout.numbering.components), symmetric_(symmetric) {
    std::unique_ptr<Levels> levels;
    Deal deal;
    petsc::collectively(layout.comm, [&] { levels = plan(deal); });
    const auto count = static_cast<PetscInt>(levels->smoothed.size());
    check(PCSetType(pc, PCMG));
    check(PCMGSetLevels(pc, count + 1, nullptr));
    check(PCMGSetGalerkin(pc, PC_MG_GALERKIN_NONE));
    for (PetscInt depth = 0; depth < count; ++depth) {
      const Levels::Smoothed& level = levels->smoothed[depth];
      KSP smoother = nullptr;
      check(PCMGGetSmoother(pc, count - depth, &smoother));
      set_smoother(smoother, matrix, level, deal);
      Deal coarse = coarse_deal(level.prolongation, deal);
      const Owned<Mat> prolongation = distribute(level.prolongation, deal, coarse);
      check(PCMGSetInterpolation(pc, count - depth, prolongation));
      check(MatPtAP(matrix, prolongation, MAT_INITIAL_MATRIX, 2, matrices_.emplace_back().out()));
      matrix = matrices_.back();
      check(MatSetOption(matrix, MAT_SYMMETRIC, symmetric ? PETSC_TRUE : PETSC_FALSE));
      deal = std::move(coarse);
    }
    KSP last = nullptr;
    check(PCMGGetCoarseSolve(pc, &last));
    set_coarsest(last, matrix, levels->coarsest, deal);
  }

 private:
  /// Where the nodes of a level are among the rows.
  struct Deal {
    List<Index> blocks;                   // by node
    List<Index> starts;                   // by rank, and one past the end
    List<std::uint32_t> components = {};  // by node, on the finest level: those that are free

    [[nodiscard]] Index owner(Index node) const {
      return std::upper_bound(starts.begin(), starts.end(), blocks[node]) - starts.begin() - 1;
    }
  };

  [[nodiscard]] std::unique_ptr<Levels> plan(Deal& finest) const {
    const Numbering& numbering = layout_.numbering;
    const Topology& topology = numbering.topology;
    require_memory(Levels::bytes_per_function * static_cast<double>(topology.size()),
                   "the plan of all levels on each rank, which -pc_type gamg does without,");
    List<Index> functions = indices_in({0, topology.size()});
    functions.erase_if([&](Index number) { return numbering.block(number) < 0; });
    for (const Index number : functions) {
      finest.blocks.push_back(numbering.block(number));
      finest.components.push_back(numbering.free_components(number));
    }
    const int ranks = size_of(layout_.comm);
    for (int rank = 0; rank < ranks; ++rank)
      finest.starts.push_back(numbering.blocks_of(rank).begin);
    finest.starts.push_back(numbering.block_count());
    return std::make_unique<Levels>(topology, functions, width_, ranks);
  }

  /// A coarse node goes to the rank of its middle child.
  [[nodiscard]] static Deal coarse_deal(const Transfer& prolongation, const Deal& fine) {
    const Transfer children = prolongation.transposed();
    Deal coarse{List<Index>(children.rows()), List<Index>(fine.starts.size())};
    for (Index node = 0; node < children.rows(); ++node) {
      coarse.blocks[node] = fine.owner(children.row(node)[children.row(node).size() / 2].index);
      ++coarse.starts[coarse.blocks[node] + 1];
    }
    std::partial_sum(coarse.starts.begin(), coarse.starts.end(), coarse.starts.begin());
    List<Index> next = coarse.starts;
    for (Index& block : coarse.blocks) block = next[block]++;
    return coarse;
  }

  [[nodiscard]] Owned<Mat> distribute(const Transfer& map, const Deal& fine,
                                      const Deal& coarse) const {
    const int rank = layout_.rank;
    const auto own_size = [&](const Deal& deal) {
      return static_cast<PetscInt>((deal.starts[rank + 1] - deal.starts[rank]) * width_);
    };
    std::vector<PetscInt> inside(own_size(fine));
    std::vector<PetscInt> outside(own_size(fine));
    const auto for_each_entry = [&](const auto& visit) {
      for (Index node = 0; node < map.rows(); ++node) {
        if (fine.owner(node) != rank) continue;
        for (int c = 0; c < width_; ++c) {
          if (!fine.components.empty() && !has_bit(fine.components[node], c)) continue;
          for (const Transfer::Share& share : map.row(node))
            visit(fine.blocks[node] * width_ + c, share);
        }
      }
    };
    for_each_entry([&](Index row, const Transfer::Share& share) {
      ++(coarse.owner(share.index) == rank ? inside : outside)[row - fine.starts[rank] * width_];
    });
    Owned<Mat> result;
    check(MatCreateAIJ(layout_.comm, own_size(fine), own_size(coarse), PETSC_DETERMINE,
                       PETSC_DETERMINE, 0, inside.data(), 0, outside.data(), result.out()));
    for_each_entry([&](Index index, const Transfer::Share& share) {
      const auto row = static_cast<PetscInt>(index);
      const auto column =
          static_cast<PetscInt>(coarse.blocks[share.index] * width_ + index % width_);
      check(MatSetValues(result, 1, &row, 1, &column, &share.weight, INSERT_VALUES));
    });
    check(MatAssemblyBegin(result, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(result, MAT_FINAL_ASSEMBLY));
    return result;
  }

  /// A tile goes to the rank of its middle node.
  void set_smoother(KSP smoother, Mat matrix, const Levels::Smoothed& level, const Deal& deal) {
    List<List<int>> sets;
    std::vector<PetscInt> blocks;
    for (const List<int>& tile : level.tiles) {
      if (deal.owner(tile[tile.size() / 2]) != layout_.rank) continue;
      sets.push_back(tile);
      for (const int node : tile) blocks.push_back(static_cast<PetscInt>(deal.blocks[node]));
    }
    std::ranges::sort(blocks);
    blocks.erase(std::unique(blocks.begin(), blocks.end()), blocks.end());
    NodeGraph graph{List<Index3>(blocks.size())};
    for (List<int>& tile : sets) {
      for (int& node : tile) {
        const auto local = std::ranges::lower_bound(blocks, deal.blocks[node]) - blocks.begin();
        graph.places[local] = level.graph.places[node];
        node = static_cast<int>(local);
      }
    }
    LocalSolves& solves = solves_.emplace_back(matrix, width_, blocks);
    const Shared<const BlockMatrix> entries = solves.entries(layout_.comm, symmetric_);
    petsc::collectively(layout_.comm, [&] {
      const auto tiles = share<Tiles>(graph, sets, Transfer::identity(graph.size()), width_);
      tiles->factor(*entries, {0, std::ssize(sets)}, symmetric_);
      solves.solve = [tiles](Values& values) { values = summed_corrections(*tiles, values); };
    });
    start(smoother, KSPCHEBYSHEV, matrix, solves, "additive Schwarz");
    check(KSPSetTolerances(smoother, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT,
                           ChebyshevSchwarz::steps));
    constexpr double top = ChebyshevSchwarz::safety;
    check(KSPChebyshevEstEigSet(smoother, 0, top / ChebyshevSchwarz::spread, 0, top));
    check(KSPChebyshevEstEigSetUseNoisy(smoother, PETSC_TRUE));
  }

  /// Rank 0 factorizes it.
  void set_coarsest(KSP solver, Mat matrix, const List<Index3>& places, const Deal& deal) {
    std::vector<PetscInt> blocks(layout_.rank == 0 ? places.size() : 0);
    std::iota(blocks.begin(), blocks.end(), 0);
    List<Index3> by_block(blocks.size());
    for (std::size_t node = 0; node < blocks.size(); ++node)
      by_block[deal.blocks[node]] = places[node];
    LocalSolves& solves = solves_.emplace_back(matrix, width_, blocks);
    const Shared<const BlockMatrix> entries = solves.entries(layout_.comm, symmetric_);
    petsc::collectively(layout_.comm, [&] {
      const auto factors = share<SparseFactors>(*entries, by_block, symmetric_);
      factors->factor(SparseFactors::Rank::maybe_deficient);
      solves.solve = [factors](Values& values) { factors->solve(values.data()); };
    });
    start(solver, KSPPREONLY, matrix, solves, "factorization on rank 0");
  }

  static void start(KSP solver, KSPType type, Mat matrix, LocalSolves& solves, const char* name) {
    PC inner = nullptr;
    check(KSPSetType(solver, type));
    check(KSPSetOperators(solver, matrix, matrix));
    check(KSPGetPC(solver, &inner));
    solves.attach(inner, name);
  }

  const Layout& layout_;
  int width_;
  bool symmetric_;
  std::vector<Owned<Mat>> matrices_;
  std::deque<LocalSolves> solves_;  // PETSc keeps their addresses
};

}  // namespace cutspline::detail::distributed
