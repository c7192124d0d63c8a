#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "cutspline/assembly/pattern.hpp"

namespace cutspline {
class LinearOperator;
}

/// \cond
template <>
struct Eigen::internal::traits<cutspline::LinearOperator> : traits<SparseMatrix<double>> {};
/// \endcond

namespace cutspline {
namespace detail {

/// The supports of a few functions. A product restricted to them is right in those functions'
/// rows, and in all rows if the input is zero outside those functions.
struct Focus {
  std::vector<std::uint8_t> cells;
  std::vector<std::uint8_t> functions;  // all that meet the cells
};

class Operator {
 public:
  virtual ~Operator() = default;
  [[nodiscard]] virtual Index size() const = 0;
  virtual void apply(const double* x, double* y, const Focus* focus) const = 0;
};

/// An operator that can also form some of its entries.
class FormOperator : public Operator {
 public:
  /// The matrix without the rows and columns that `kept` leaves unmarked.
  [[nodiscard]] virtual SparseMatrix<> entries(const std::vector<std::uint8_t>& kept) const = 0;

  /// The cells with boundary terms.
  [[nodiscard]] virtual std::vector<Index> boundary_cells() const = 0;

  [[nodiscard]] virtual const Topology& topology() const = 0;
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

  explicit LinearOperator(std::shared_ptr<const detail::Operator> given)
      : operator_(std::move(given)) {}
  [[nodiscard]] const std::shared_ptr<const detail::Operator>& detail_operator() const {
    return operator_;
  }
  /// \endcond

 private:
  std::shared_ptr<const detail::Operator> operator_;
};

}  // namespace cutspline
