#pragma once

#include <Eigen/Core>
#include <memory>
#include <utility>
#include <vector>

#include "cutspline/assembly/linear_operator.hpp"
#include "cutspline/solve/reduction.hpp"

namespace cutspline {
namespace detail {

/// y = Eᵀ K E x
inline void apply_reduced(const Extraction& extraction, const Operator& matrix, const double* x,
                          double* y, const Focus* focus) {
  Eigen::VectorXd u(extraction.rows());
  Eigen::VectorXd product(extraction.rows());
  extraction.multiply(x, u.data());
  matrix.apply(u.data(), product.data(), focus);
  extraction.multiply_transposed(product.data(), y);
}

class ReducedOperator final : public Operator {
 public:
  ReducedOperator(std::shared_ptr<const Extraction> extraction,
                  std::shared_ptr<const Operator> matrix)
      : extraction_(std::move(extraction)), matrix_(std::move(matrix)) {}

  [[nodiscard]] Index size() const override { return extraction_->size(); }
  void apply(const double* x, double* y, const Focus* focus) const override {
    apply_reduced(*extraction_, *matrix_, x, y, focus);
  }

 private:
  std::shared_ptr<const Extraction> extraction_;
  std::shared_ptr<const Operator> matrix_;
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
    const Index rows = 1 + (size() << 18) / (1 + Index{matrix_.nonZeros()});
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

inline void check_size(const char* what, Index rows, Index columns, Index needed) {
  if (rows == needed && columns == needed) return;
  fail(what, " has size ", rows != needed ? rows : columns, " where ", needed,
       " is needed: it must come from the same domain and number of components");
}

inline void check_load(const Extraction& extraction, const Eigen::VectorXd& load) {
  check_size("the load", load.size(), load.size(), extraction.rows());
  if (!all_finite(load.data(), load.size())) fail("an entry of the load is not finite");
}

/// Eᵀ (load − K offset)
[[nodiscard]] inline Eigen::VectorXd reduced_load(const Extraction& extraction,
                                                  const Operator& matrix, Eigen::VectorXd load) {
  check_load(extraction, load);
  if (!extraction.offset.isZero(0)) {
    Eigen::VectorXd product(load.size());
    matrix.apply(extraction.offset.data(), product.data(), nullptr);
    load -= product;
  }
  Eigen::VectorXd result(extraction.size());
  extraction.multiply_transposed(load.data(), result.data());
  return result;
}

}  // namespace detail

/// Extended B-splines and strong Dirichlet data, as the map u = E x + offset from the unknowns x to
/// the coefficients u. A function with too little material follows a stable cell nearby, which
/// keeps the system well conditioned. Copies share their data.
template <int Dim, int Components = 1>
  requires Dimension<Dim> && ComponentCount<Components>
class Constraints {
 public:
  /// Throws `InvalidArgument` if a face has no material.
  explicit Constraints(Domain<Dim> domain,
                       const std::vector<Dirichlet<Dim, Components>>& dirichlet = {})
      : domain_(std::move(domain)),
        extraction_(std::make_shared<const detail::Extraction>(
            domain_.detail_data(), detail::face_conditions(dirichlet), Components)) {}

  /// The domain that it belongs to.
  [[nodiscard]] const Domain<Dim>& domain() const { return domain_; }

  /// The number of unknowns.
  [[nodiscard]] Index unknown_count() const { return extraction_->size(); }

  /// For each unknown, ascending, the row of the coefficient that equals it.
  [[nodiscard]] const std::vector<Index>& free_rows() const { return extraction_->free_rows; }

  /// E, with a row for each coefficient and a column for each unknown.
  [[nodiscard]] SparseMatrix<> extraction() const {
    SparseMatrix<> matrix(extraction_->rows(), unknown_count());
    for (Index row = 0; row < matrix.rows(); ++row) {
      matrix.startVec(row);
      const int role = extraction_->role[row];
      if (role >= 0) matrix.insertBack(row, role) = 1;
      if (role >= detail::Extraction::fixed) continue;
      for (const auto& share : extraction_->shares[detail::Extraction::extended_index(role)]) {
        matrix.insertBack(row, share.index) = share.weight;
      }
    }
    matrix.finalize();
    return matrix;
  }

  /// The coefficients when all unknowns are zero.
  [[nodiscard]] const Eigen::VectorXd& offset() const { return extraction_->offset; }

  /// Eᵀ K E.
  template <SparseIndex Integer>
  [[nodiscard]] SparseMatrix<Integer> reduce(const SparseMatrix<Integer>& matrix) const {
    detail_check(matrix);
    const std::vector<Index> all = detail::indices_in({0, unknown_count()});
    return detail::Reduction(*extraction_, matrix, all).template matrix<Integer>();
  }

  /// Eᵀ K E in the memory of K, which is left empty: no second matrix is needed.
  template <SparseIndex Integer>
  [[nodiscard]] SparseMatrix<Integer> reduce(SparseMatrix<Integer>&& matrix) const {
    detail_check(matrix);
    matrix.makeCompressed();
    const std::vector<Index> all = detail::indices_in({0, unknown_count()});
    return detail::Reduction(*extraction_, matrix, all).matrix_in_place_of(matrix);
  }

  /// Eᵀ K E, as an operator.
  [[nodiscard]] LinearOperator reduce(const LinearOperator& matrix) const {
    detail_check(matrix);
    return LinearOperator(
        std::make_shared<const detail::ReducedOperator>(extraction_, matrix.detail_operator()));
  }

  /// Eᵀ (load − K · offset), the right side that goes with `reduce(matrix)`.
  template <SparseIndex Integer>
  [[nodiscard]] Eigen::VectorXd reduce_load(const SparseMatrix<Integer>& matrix,
                                            const Eigen::VectorXd& load) const {
    detail_check(matrix);
    return detail::reduced_load(*extraction_, detail::StoredOperator(matrix, Components), load);
  }

  /// The same for an operator.
  [[nodiscard]] Eigen::VectorXd reduce_load(const LinearOperator& matrix,
                                            const Eigen::VectorXd& load) const {
    detail_check(matrix);
    return detail::reduced_load(*extraction_, *matrix.detail_operator(), load);
  }

  /// The field with the coefficients E · unknowns + offset.
  [[nodiscard]] Field<Dim, Components> expand(const Eigen::VectorXd& unknowns) const {
    detail::check_size("the vector of unknowns", unknowns.size(), unknowns.size(), unknown_count());
    Eigen::VectorXd coefficients(extraction_->rows());
    extraction_->multiply(unknowns.data(), coefficients.data());
    coefficients += offset();
    return {domain_, std::move(coefficients)};
  }

  /// \cond
  [[nodiscard]] const detail::Extraction& detail_extraction() const { return *extraction_; }

  template <class Square>
  void detail_check(const Square& matrix) const {
    detail::check_size("the matrix", matrix.rows(), matrix.cols(), extraction_->rows());
  }
  /// \endcond

 private:
  Domain<Dim> domain_;
  std::shared_ptr<const detail::Extraction> extraction_;
};

}  // namespace cutspline
