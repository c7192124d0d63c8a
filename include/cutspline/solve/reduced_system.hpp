#pragma once

#include <utility>
#include <vector>

#include "cutspline/core/access.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/linear/sparse_matrix.hpp"

namespace cutspline {

namespace detail {
class SystemMatrix;
}

/// The matrix A = Eᵀ K E of a solver's unknowns, as a preconditioner sees it. K may be stored or an
/// operator. Copies share their data, and may be used for as long as the solver lives.
class ReducedSystem {
 public:
  /// \cond
  explicit ReducedSystem(detail::Shared<detail::SystemMatrix> matrix)
      : matrix_(std::move(matrix)) {}
  /// \endcond

  /// The number of unknowns.
  [[nodiscard]] Index size() const;

  /// As `Constraints::free_rows`: for each unknown, the row of the coefficient that equals it.
  /// Rows that hold a loose piece still are left out.
  [[nodiscard]] const std::vector<Index>& free_rows() const;

  /// A x.
  [[nodiscard]] Eigen::VectorXd operator*(const Eigen::VectorXd& x) const;

  /// The diagonal of A.
  [[nodiscard]] Eigen::VectorXd diagonal() const;

  /// All of A, formed anew at each call. Throws `TooLarge` if it does not fit `Integer`.
  template <SparseIndex Integer = int>
  [[nodiscard]] SparseMatrix<Integer> entries() const {
    return reduced<Integer>(nullptr);
  }

  /// The rows and columns of some unknowns, given in ascending order.
  template <SparseIndex Integer = int>
  [[nodiscard]] SparseMatrix<Integer> entries(const std::vector<Index>& unknowns) const {
    return reduced<Integer>(&unknowns);
  }

  /// Whether A is symmetric, up to rounding.
  [[nodiscard]] bool is_symmetric() const;

 private:
  friend detail::Access;
  [[nodiscard]] const detail::Shared<detail::SystemMatrix>& data() const { return matrix_; }

  template <SparseIndex Integer>
  [[nodiscard]] SparseMatrix<Integer> reduced(const std::vector<Index>* some) const;

  detail::Shared<detail::SystemMatrix> matrix_;
};

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/solve/reduced_system.ipp"
#endif
