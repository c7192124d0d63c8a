#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <utility>

#include "cutspline/core/access.hpp"
#include "cutspline/core/error.hpp"
#include "cutspline/core/origin.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/core/types.hpp"

namespace cutspline {
class LinearOperator;
}

/// \cond
template <>
struct Eigen::internal::traits<cutspline::LinearOperator> : traits<SparseMatrix<double>> {};
/// \endcond

namespace cutspline {
namespace detail {

/// Where a product is wanted. Only the operator that is given one knows what it holds.
struct Focus;

class Operator {
 public:
  virtual ~Operator() = default;
  [[nodiscard]] virtual Index size() const = 0;
  virtual void apply(const double* x, double* y, const Focus* focus) const = 0;

  Origin origin;
};

}  // namespace detail

/// A square matrix known only by its product with a vector, `A * x`. Eigen's iterative solvers
/// accept it, given `Eigen::IdentityPreconditioner` or another that reads no entries. Copies share
/// their data.
class LinearOperator : public Eigen::EigenBase<LinearOperator> {
 public:
  /// The number of rows.
  [[nodiscard]] Index rows() const { return operator_->size(); }
  /// The number of columns.
  [[nodiscard]] Index cols() const { return operator_->size(); }

  /// The product with a vector of `cols()` entries.
  template <class Derived>
  [[nodiscard]] Eigen::VectorXd operator*(const Eigen::MatrixBase<Derived>& vector) const {
    if (vector.rows() != cols() || vector.cols() != 1) {
      detail::fail("an operator with ", cols(), " columns cannot multiply ", vector.rows(), " by ",
                   vector.cols(), " values");
    }
    const Eigen::Ref<const Eigen::VectorXd> x = vector.derived();
    Eigen::VectorXd y(rows());
    operator_->apply(x.data(), y.data(), nullptr);
    return y;
  }

  /// \cond
  using Scalar = double;
  using RealScalar = double;
  using StorageIndex = int;
  static constexpr int ColsAtCompileTime = Eigen::Dynamic;
  static constexpr int MaxColsAtCompileTime = Eigen::Dynamic;
  static constexpr bool IsRowMajor = false;

  explicit LinearOperator(detail::Shared<const detail::Operator> given)
      : operator_(std::move(given)) {}
  /// \endcond

 private:
  friend detail::Access;
  [[nodiscard]] const detail::Shared<const detail::Operator>& data() const { return operator_; }

  detail::Shared<const detail::Operator> operator_;
};

}  // namespace cutspline
