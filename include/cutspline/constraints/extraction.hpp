#pragma once

#include <Eigen/Core>
#include <limits>
#include <vector>

#include "cutspline/constraints/dirichlet.hpp"
#include "cutspline/core/finite.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/domain/refinement.hpp"
#include "cutspline/domain/topology.hpp"
#include "cutspline/linear/linear_operator.hpp"

namespace cutspline::detail {

/// The map u = E x + offset from unknowns to coefficients. Most rows of E hold a single one.
struct Extraction {
  static constexpr int fixed = -1;

  struct Share {
    int index;
    double weight;
  };

  [[nodiscard]] Index size() const { return std::ssize(free_rows); }
  [[nodiscard]] Index rows() const { return std::ssize(role); }

  /// Which of the extended rows a role below `fixed` stands for.
  [[nodiscard]] static int extended_index(int role) { return fixed - 1 - role; }

  /// u = E x
  void multiply(const double* x, double* u) const {
    for (Index row = 0; row < rows(); ++row) u[row] = role[row] >= 0 ? x[role[row]] : 0;
    for (std::size_t k = 0; k < shares.size(); ++k) {
      double sum = 0;
      for (const Share& share : shares[k]) sum += share.weight * x[share.index];
      u[extended_rows[k]] = sum;
    }
  }

  /// E x + offset
  [[nodiscard]] Eigen::VectorXd expand(const double* x) const {
    Eigen::VectorXd u(rows());
    multiply(x, u.data());
    for (Index row = 0; row < rows(); ++row) u.data()[row] += offset.data()[row];
    return u;
  }

  /// x = Eᵀ u
  void multiply_transposed(const double* u, double* x) const {
    for (Index i = 0; i < size(); ++i) x[i] = u[free_rows[i]];
    for (std::size_t k = 0; k < shares.size(); ++k) {
      for (const Share& share : shares[k]) x[share.index] += share.weight * u[extended_rows[k]];
    }
  }

  /// Gives each row its role. The extended ones are still without shares.
  [[gnu::noinline]] void assign_roles(const List<FixedRow>& fixed_rows,
                                      const List<bool>& is_extended) {
    const Index count = std::ssize(is_extended) * components;
    if (count > std::numeric_limits<int>::max())
      fail<TooLarge>(count, " coefficients are too many for one machine");
    offset.resize(count);
    const FixedRow* next = fixed_rows.begin();
    for (Index row = 0; row < count; ++row) {
      offset.data()[row] = 0;
      if (next != fixed_rows.end() && next->row == row) {
        offset.data()[row] = next++->value;
        role.push_back(fixed);
      } else if (is_extended[row / components]) {
        role.push_back(fixed - 1 - static_cast<int>(extended_rows.size()));
        extended_rows.push_back(row);
      } else {
        role.push_back(static_cast<int>(free_rows.size()));
        free_rows.push_back(row);
      }
    }
    shares.resize(extended_rows.size());
  }

  [[nodiscard]] Index3 function_of(Index unknown) const {
    return topology.function_at(free_rows[unknown] / components);
  }

  const Topology& topology;  // level 0 alone, if `refined` is set
  int components;
  List<FaceCondition> conditions = {};
  List<int> role = {};  // by row: its unknown, `fixed`, or less if it is extended
  std::vector<Index> free_rows = {};
  List<Index> extended_rows = {};
  List<List<Share>> shares = {};  // by extended row: its unknowns, ascending
  Eigen::VectorXd offset = {};
  const RefinedBasis* refined = nullptr;
  bool is_known_to_hold = false;  // every body, with the matrix that it will meet
};

inline void check_size(const char* what, Index rows, Index columns, Index needed) {
  if (rows == needed && columns == needed) return;
  fail(what, " has size ", rows != needed ? rows : columns, " where ", needed,
       " is needed: it must come from the same domain and number of components");
}

template <class Square>
void check_matrix(const Extraction& extraction, const Square& matrix) {
  check_size("the matrix", matrix.rows(), matrix.cols(), extraction.rows());
}

inline void check_load(const Extraction& extraction, const Eigen::VectorXd& load) {
  check_size("the load", load.size(), load.size(), extraction.rows());
  if (!all_finite(load.data(), load.size())) fail("an entry of the load is not finite");
}

/// y = Eᵀ K E x
inline void apply_reduced(const Extraction& extraction, const Operator& matrix, const double* x,
                          double* y, const Focus* focus) {
  Eigen::VectorXd u(extraction.rows());
  Eigen::VectorXd product(extraction.rows());
  extraction.multiply(x, u.data());
  matrix.apply(u.data(), product.data(), focus);
  extraction.multiply_transposed(product.data(), y);
}

}  // namespace cutspline::detail
