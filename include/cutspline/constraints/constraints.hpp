#pragma once

#include <Eigen/Core>
#include <type_traits>
#include <utility>
#include <vector>

#include "cutspline/constraints/dirichlet.hpp"
#include "cutspline/constraints/extraction.hpp"
#include "cutspline/constraints/held_system.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/fields/field.hpp"
#include "cutspline/linear/linear_operator.hpp"
#include "cutspline/linear/sparse_matrix.hpp"

namespace cutspline {
namespace detail {

template <int Dim>
[[nodiscard]] List<FixedRow> fixed_rows(const Domain<Dim>& domain,
                                        const List<FaceCondition>& conditions, int components);

/// `fixed` ascend.
template <int Dim>
[[nodiscard]] Shared<const Extraction> extraction_of(const Domain<Dim>& domain, int components,
                                                     const List<FaceCondition>& conditions = {},
                                                     const List<FixedRow>& fixed = {});

template <SparseIndex Integer>
[[nodiscard]] SparseMatrix<Integer> reduced(const Extraction& extraction,
                                            const SparseMatrix<Integer>& matrix);
template <SparseIndex Integer>
[[nodiscard]] SparseMatrix<Integer> reduced_in_place(const Extraction& extraction,
                                                     SparseMatrix<Integer>& matrix);
[[nodiscard]] CUTSPLINE_INLINE LinearOperator reduced(Shared<const Extraction> extraction,
                                                      const LinearOperator& matrix);

template <SparseIndex Integer>
[[nodiscard]] Eigen::VectorXd reduced_load(const Extraction& extraction,
                                           const SparseMatrix<Integer>& matrix,
                                           const Eigen::VectorXd& load);
[[nodiscard]] CUTSPLINE_INLINE Eigen::VectorXd reduced_load(const Extraction& extraction,
                                                            const Operator& matrix,
                                                            const Eigen::VectorXd& load);

/// Only an operator knows its domain.
template <int Dim, class Square>
void check_matrix(const Domain<Dim>& domain, const Extraction& extraction, const Square& matrix) {
  check_matrix(extraction, matrix);
  if constexpr (std::is_base_of_v<LinearOperator, Square>)
    check_origin("the operator", data_of(matrix)->origin, domain);
}

/// Spares a solver its `SupportCheck`, for a mass matrix or a form that passed it on a coarser
/// grid.
struct KnownToHold {};

[[nodiscard]] inline Shared<const Extraction> known_to_hold(Extraction extraction) {
  extraction.is_known_to_hold = true;
  return share<const Extraction>(std::move(extraction));
}

/// Runs the `SupportCheck`. The extraction must outlive the result.
template <int Dim>
[[nodiscard]] Shared<const HeldSystem> hold(const Domain<Dim>& domain, const Extraction& extraction,
                                            const Operator& matrix);

}  // namespace detail

/// Extended B-splines and strong Dirichlet data, as the map u = E x + offset from the unknowns x to
/// the coefficients u. A function with too little material follows a stable cell nearby, which
/// keeps the system well conditioned. Copies share their data.
template <int Dim, int Components = 1>
  requires Dimension<Dim> && ComponentCount<Components>
class Constraints {
 public:
  /// The extension alone.
  explicit Constraints(Domain<Dim> domain)
      : domain_(std::move(domain)), extraction_(detail::extraction_of(domain_, Components)) {}

  /// Throws `InvalidArgument` if a face has no material.
  explicit Constraints(Domain<Dim> domain, const std::vector<Dirichlet<Dim, Components>>& dirichlet)
      : domain_(std::move(domain)) {
    const auto conditions = detail::face_conditions(dirichlet);
    extraction_ = detail::extraction_of(domain_, Components, conditions,
                                        detail::fixed_rows(domain_, conditions, Components));
  }

  /// \cond
  Constraints(const Constraints& other, detail::KnownToHold /*tag*/)
      : domain_(other.domain_), extraction_(detail::known_to_hold(*other.extraction_)) {}
  /// \endcond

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
    detail::check_matrix(*extraction_, matrix);
    return detail::reduced(*extraction_, matrix);
  }

  /// Eᵀ K E in the memory of K, which is left empty: no second matrix is needed.
  template <SparseIndex Integer>
  [[nodiscard]] SparseMatrix<Integer> reduce(SparseMatrix<Integer>&& matrix) const {
    detail::check_matrix(*extraction_, matrix);
    matrix.makeCompressed();
    return detail::reduced_in_place(*extraction_, matrix);
  }

  /// Eᵀ K E, as an operator. Throws `InvalidArgument` if K comes from a domain that differs.
  [[nodiscard]] LinearOperator reduce(const LinearOperator& matrix) const {
    detail::check_matrix(domain_, *extraction_, matrix);
    return detail::reduced(extraction_, matrix);
  }

  /// Eᵀ (load − K · offset), the right side that goes with `reduce(matrix)`.
  template <SparseIndex Integer>
  [[nodiscard]] Eigen::VectorXd reduce_load(const SparseMatrix<Integer>& matrix,
                                            const Eigen::VectorXd& load) const {
    detail::check_matrix(*extraction_, matrix);
    return detail::reduced_load(*extraction_, matrix, load);
  }

  /// The same for an operator.
  [[nodiscard]] Eigen::VectorXd reduce_load(const LinearOperator& matrix,
                                            const Eigen::VectorXd& load) const {
    detail::check_matrix(domain_, *extraction_, matrix);
    return detail::reduced_load(*extraction_, *detail::data_of(matrix), load);
  }

  /// The field with the coefficients E · unknowns + offset.
  [[nodiscard]] Field<Dim, Components> expand(const Eigen::VectorXd& unknowns) const {
    detail::check_size("the vector of unknowns", unknowns.size(), unknowns.size(), unknown_count());
    return {domain_, extraction_->expand(unknowns.data())};
  }

 private:
  friend detail::Access;
  [[nodiscard]] const detail::Extraction& data() const { return *extraction_; }

  Domain<Dim> domain_;
  detail::Shared<const detail::Extraction> extraction_;
};

}  // namespace cutspline

#ifndef CUTSPLINE_COMPILED
#include "cutspline/constraints/constraints.ipp"
#endif
