#pragma once

#include <cstdint>
#include <utility>

#include "cutspline/core/list.hpp"
#include "cutspline/core/parallel.hpp"
#include "cutspline/linear/block_product.hpp"
#include "cutspline/linear/linear_operator.hpp"
#include "cutspline/linear/sparse_blocks.hpp"

namespace cutspline::detail {

/// The supports of a few functions. A product restricted to them is right in those functions'
/// rows, and in all rows if the input is zero outside those functions.
struct Focus {
  List<std::uint8_t> cells;
  List<std::uint8_t> functions;  // all that meet the cells
};

/// An operator that can also give its entries, with one block for each pair of functions.
class MatrixOperator : public Operator {
 public:
  enum class Storage : std::uint8_t { none, rows, blocks, mirrored_blocks };

  [[nodiscard]] virtual Storage storage() const = 0;

  /// At least the rows of some functions, which ascend. If the matrix is `symmetric` the result may
  /// be mirrored.
  [[nodiscard]] virtual Shared<const BlockMatrix> blocks(const List<Index>& functions,
                                                         bool symmetric) const = 0;

  [[nodiscard]] virtual Values diagonal() const = 0;

  /// The cells with boundary terms, if the matrix is not stored.
  [[nodiscard]] virtual List<Index> boundary_cells() const { return {}; }
};

/// A matrix that must outlive this object.
template <SparseIndex Integer>
class StoredOperator final : public MatrixOperator {
 public:
  StoredOperator(const SparseMatrix<Integer>& matrix, int components)
      : matrix_(matrix), components_(components) {}

  [[nodiscard]] Index size() const override { return matrix_.rows(); }
  [[nodiscard]] Storage storage() const override { return Storage::rows; }

  void apply(const double* x, double* y, const Focus* focus) const override {
    // Waking the threads is worth it only for some hundred thousand entries each.
    const Index rows = 1 + (size() << 18) / (1 + Index{matrix_.outerIndexPtr()[size()]});
    parallel_chunks(size(), rows, [&](Index begin, Index end) {
      for (Index row = begin; row < end; ++row) {
        const bool skip = focus != nullptr && focus->functions[row / components_] == 0;
        y[row] = skip ? 0 : row_times(matrix_, row, x);
      }
    });
  }

  [[nodiscard]] Shared<const BlockMatrix> blocks(const List<Index>& functions,
                                                 bool symmetric) const override {
    return blocks_of(matrix_, components_, functions, symmetric);
  }

  [[nodiscard]] Values diagonal() const override {
    Values result(size());
    for (Index row = 0; row < size(); ++row) result[row] = diagonal_entry(matrix_, row);
    return result;
  }

 private:
  const SparseMatrix<Integer>& matrix_;
  int components_;
};

class BlockOperator final : public MatrixOperator {
 public:
  explicit BlockOperator(Shared<const BlockMatrix> matrix)
      : matrix_(std::move(matrix)), product_(*matrix_) {}

  [[nodiscard]] Index size() const override { return matrix_->size() * matrix_->width; }
  [[nodiscard]] Storage storage() const override {
    return matrix_->mirrored ? Storage::mirrored_blocks : Storage::blocks;
  }

  void apply(const double* x, double* y, const Focus* focus) const override {
    product_.apply(x, y, focus != nullptr ? focus->functions.data() : nullptr);
  }

  [[nodiscard]] Shared<const BlockMatrix> blocks(const List<Index>& /*functions*/,
                                                 bool /*symmetric*/) const override {
    return matrix_;
  }

  [[nodiscard]] Values diagonal() const override { return matrix_->diagonal(); }

 private:
  Shared<const BlockMatrix> matrix_;
  BlockProduct product_;
};

}  // namespace cutspline::detail
