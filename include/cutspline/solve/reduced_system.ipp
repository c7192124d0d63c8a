#pragma once

#include <algorithm>

#include "cutspline/solve/reduced_system.hpp"
#include "cutspline/solve/system_matrix.hpp"

namespace cutspline {

CUTSPLINE_INLINE Index ReducedSystem::size() const { return matrix_->size(); }

CUTSPLINE_INLINE const std::vector<Index>& ReducedSystem::free_rows() const {
  return matrix_->extraction.free_rows;
}

CUTSPLINE_INLINE Eigen::VectorXd ReducedSystem::operator*(const Eigen::VectorXd& x) const {
  detail::check_size("the vector of unknowns", x.size(), x.size(), size());
  Eigen::VectorXd y(size());
  detail::apply_reduced(matrix_->extraction, *matrix_->product, x.data(), y.data(), nullptr);
  return y;
}

CUTSPLINE_INLINE Eigen::VectorXd ReducedSystem::diagonal() const {
  const detail::Values values = matrix_->diagonal();
  if (matrix_->known_scales.empty()) matrix_->set_diagonal(values);
  Eigen::VectorXd result(size());
  std::copy(values.begin(), values.end(), result.data());
  return result;
}

CUTSPLINE_INLINE SparseMatrix<> ReducedSystem::entries() const {
  return matrix_->reduce(detail::indices_in({0, size()}));
}

CUTSPLINE_INLINE SparseMatrix<> ReducedSystem::entries(const std::vector<Index>& unknowns) const {
  Index least = 0;
  for (const Index unknown : unknowns) {
    if (unknown < least || unknown >= size()) {
      detail::fail("the unknown ", unknown,
                   " was asked for: they must ascend from 0 and stay below ", size());
    }
    least = unknown + 1;
  }
  return matrix_->reduce({unknowns.data(), unknowns.data() + unknowns.size()});
}

CUTSPLINE_INLINE bool ReducedSystem::is_symmetric() const { return matrix_->is_symmetric(); }

}  // namespace cutspline
