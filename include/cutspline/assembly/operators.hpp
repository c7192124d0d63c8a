#pragma once

#include <cstdint>

#include "cutspline/core/list.hpp"
#include "cutspline/core/parallel.hpp"
#include "cutspline/linear/linear_operator.hpp"
#include "cutspline/linear/sparse_matrix.hpp"

namespace cutspline::detail {

/// The supports of a few functions. A product restricted to them is right in those functions'
/// rows, and in all rows if the input is zero outside those functions.
struct Focus {
  List<std::uint8_t> cells;
  List<std::uint8_t> functions;  // all that meet the cells
};

/// An operator that can also form some of its entries.
class FormOperator : public Operator {
 public:
  /// The matrix without the rows and columns that `kept` leaves unmarked.
  [[nodiscard]] virtual SparseMatrix<> entries(const List<std::uint8_t>& kept) const = 0;

  /// The cells with boundary terms.
  [[nodiscard]] virtual List<Index> boundary_cells() const = 0;

  [[nodiscard]] virtual List<double> diagonal() const = 0;
};

/// A matrix that must outlive this object.
template <SparseIndex Integer>
class StoredOperator final : public Operator {
 public:
  StoredOperator(const SparseMatrix<Integer>& matrix, int components)
      : matrix_(matrix), components_(components) {}

  [[nodiscard]] Index size() const override { return matrix_.rows(); }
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

 private:
  const SparseMatrix<Integer>& matrix_;
  int components_;
};

}  // namespace cutspline::detail
