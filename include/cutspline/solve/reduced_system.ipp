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
  matrix_->offer_diagonal(values);
  Eigen::VectorXd result(size());
  std::copy(values.begin(), values.end(), result.data());
  return result;
}

template <SparseIndex Integer>
SparseMatrix<Integer> ReducedSystem::reduced(const std::vector<Index>* some) const {
  const detail::List<Index> unknowns =
      some != nullptr ? detail::List<Index>(some->data(), some->data() + some->size())
                      : detail::indices_in({0, size()});
  Index least = 0;
  for (const Index unknown : unknowns) {
    if (unknown < least || unknown >= size()) {
      detail::fail("the unknown ", unknown,
                   " was asked for: they must ascend from 0 and stay below ", size());
    }
    least = unknown + 1;
  }
  const detail::Nodes nodes(matrix_->extraction, unknowns);
  return detail::sparse_of<Integer>(*detail::folded(matrix_->reduce(nodes, false)), nodes.slots);
}

CUTSPLINE_INLINE bool ReducedSystem::is_symmetric() const { return matrix_->is_symmetric(); }

}  // namespace cutspline
