#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <numeric>
#include <vector>

#include "cutspline/interop/petsc/vectors.hpp"
#include "cutspline/linear/galerkin.hpp"

namespace cutspline::detail::distributed {

/// Where the nodes of a multigrid level are among the rows of PETSc's matrices.
struct Deal {
  MPI_Comm comm;
  int width;
  List<Index> blocks = {};  // by node
  List<Index> starts = {};  // by rank, and one past the end

  [[nodiscard]] Range own() const { return {starts[rank_in(comm)], starts[rank_in(comm) + 1]}; }

  [[nodiscard]] List<int> nodes_by_block() const {
    List<int> nodes(blocks.size());
    for (int node = 0; node < std::ssize(blocks); ++node) nodes[blocks[node]] = node;
    return nodes;
  }

  /// That of the next level, where each node goes to the rank of its middle child.
  [[nodiscard]] Deal coarser(const Transfer& children) const {
    Deal coarse{comm, width, List<Index>(children.rows()), List<Index>(starts.size())};
    for (Index node = 0; node < children.rows(); ++node) {
      const Index child = blocks[children.row(node)[children.row(node).size() / 2].index];
      coarse.blocks[node] =
          std::upper_bound(starts.begin(), starts.end(), child) - starts.begin() - 1;
      ++coarse.starts[coarse.blocks[node] + 1];
    }
    std::partial_sum(coarse.starts.begin(), coarse.starts.end(), coarse.starts.begin());
    List<Index> next = coarse.starts;
    for (Index& block : coarse.blocks) block = next[block]++;
    return coarse;
  }
};

/// The rows of some blocks, which ascend, from whichever ranks hold them. The result is by node.
[[nodiscard]] inline Shared<const BlockMatrix> fetch_rows(Mat matrix, const Deal& deal,
                                                          const std::vector<PetscInt>& blocks) {
  const int n = deal.width;
  const Range own = deal.own();
  std::vector<PetscInt> others = blocks;
  std::erase_if(others, [&](PetscInt block) { return own.contains(block); });
  Owned<IS> rows;
  Owned<IS> columns;
  check(ISCreateBlock(PETSC_COMM_SELF, n, static_cast<PetscInt>(others.size()), others.data(),
                      PETSC_COPY_VALUES, rows.out()));
  check(ISCreateStride(PETSC_COMM_SELF, static_cast<PetscInt>(deal.blocks.size()) * n, 0, 1,
                       columns.out()));
  const std::array<IS, 2> sets{rows, columns};
  Mat* copies = nullptr;
  check(MatCreateSubMatrices(matrix, 1, &sets[0], &sets[1], MAT_INITIAL_MATRIX, &copies));
  const auto destroy = [](Mat** held) { static_cast<void>(MatDestroySubMatrices(1, held)); };
  const std::unique_ptr<Mat*, decltype(destroy)> guard(&copies, destroy);

  Shared<BlockMatrix> result;
  petsc::collectively(deal.comm, [&] {
    result = share<BlockMatrix>(std::ssize(deal.blocks), n, false);
    const List<int> nodes = deal.nodes_by_block();
    BlockSum sum;
    sum.resize(result->size(), n);
    PetscInt next_copy = 0;
    for (const PetscInt block : blocks) {
      Mat from = own.contains(block) ? matrix : copies[0];
      const PetscInt first = n * (own.contains(block) ? block : next_copy++);
      for (int a = 0; a < n; ++a) {
        PetscInt count = 0;
        const PetscInt* at = nullptr;
        const double* values = nullptr;
        check(MatGetRow(from, first + a, &count, &at, &values));
        for (PetscInt k = 0; k < count; ++k)
          sum.at(nodes[at[k] / n])[a * n + at[k] % n] = values[k];
        check(MatRestoreRow(from, first + a, &count, &at, &values));
      }
      sum.move_to(*result, nodes[block]);
    }
  });
  return result;
}

/// A matrix from each rank's own rows. list_row(node, blocks) gives them, with nodes as columns.
/// Only the blocks' diagonals are stored if `diagonals`.
template <class ListRow>
[[nodiscard]] Owned<Mat> distribute(const Deal& rows, const Deal& columns, bool diagonals,
                                    const ListRow& list_row) {
  const int n = rows.width;
  const Range own = rows.own();
  const Range inner = columns.own();
  const List<int> nodes = rows.nodes_by_block();
  List<BlockMatrix::Block> blocks;
  std::vector<PetscInt> inside(own.size() * n);
  std::vector<PetscInt> outside(own.size() * n);
  for (Index i = 0; i < own.size(); ++i) {
    list_row(nodes[own.begin + i], blocks);
    for (const BlockMatrix::Block& block : blocks) {
      std::vector<PetscInt>& counts =
          inner.contains(columns.blocks[block.column]) ? inside : outside;
      for (int a = 0; a < n; ++a) counts[i * n + a] += diagonals ? 1 : n;
    }
  }
  Owned<Mat> result;
  check(MatCreateAIJ(rows.comm, static_cast<PetscInt>(own.size() * n),
                     static_cast<PetscInt>(inner.size() * n), PETSC_DETERMINE, PETSC_DETERMINE, 0,
                     inside.data(), 0, outside.data(), result.out()));
  std::vector<PetscInt> at;
  std::vector<double> values;
  for (Index i = own.begin; i < own.end; ++i) {
    list_row(nodes[i], blocks);
    std::ranges::sort(blocks, {}, [&](const auto& block) { return columns.blocks[block.column]; });
    for (int a = 0; a < n; ++a) {
      at.clear();
      values.clear();
      for (const BlockMatrix::Block& block : blocks) {
        for (int b = diagonals ? a : 0; b < (diagonals ? a + 1 : n); ++b) {
          at.push_back(static_cast<PetscInt>(columns.blocks[block.column] * n + b));
          values.push_back(block.values[a * block.stride + b]);
        }
      }
      const auto row = static_cast<PetscInt>(i * n + a);
      check(MatSetValues(result, 1, &row, static_cast<PetscInt>(at.size()), at.data(),
                         values.data(), INSERT_VALUES));
    }
  }
  check(MatAssemblyBegin(result, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(result, MAT_FINAL_ASSEMBLY));
  return result;
}

[[nodiscard]] inline Owned<Mat> distribute(const BlockMatrix& matrix, const Deal& deal) {
  return distribute(deal, deal, false, [&](Index node, List<BlockMatrix::Block>& blocks) {
    matrix.list_row(node, blocks);
  });
}

[[nodiscard]] inline Owned<Mat> distribute(const Transfer& map, const Deal& rows,
                                           const Deal& columns) {
  const int n = rows.width;
  Values weights;
  return distribute(rows, columns, true, [&](Index node, List<BlockMatrix::Block>& blocks) {
    blocks.clear();
    weights.resize(map.row(node).size() * n);
    double* next = weights.data();
    for (const Transfer::Share& share : map.row(node)) {
      blocks.push_back({share.index, 0, next});
      for (int a = 0; a < n; ++a) *next++ = share.weight_of(a);
    }
  });
}

}  // namespace cutspline::detail::distributed
