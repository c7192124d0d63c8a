#include <algorithm>

#include "cutspline/linear/least_norm.hpp"
#include "cutspline/linear/symmetric_eigen.hpp"
#include "support/library.hpp"

TEST_CASE("the solution of least norm is the one in the span of the equations", "[linear]") {
  using Rows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  Random random(21);
  for (cs::Index count = 1; count < 12; ++count) {
    Rows equations = random_vector(random, 2 * count * count).reshaped(count, 2 * count);
    Eigen::VectorXd exact = Eigen::VectorXd::Zero(2 * count);
    for (cs::Index j = 0; j < count; ++j) exact += random.uniform(-1, 1) * equations.row(j);
    cs::detail::Values right_side;
    for (cs::Index j = 0; j < count; ++j) {
      equations.row(j) *= std::pow(1e-3, j);
      right_side.push_back(equations.row(j).dot(exact));
    }
    const cs::detail::Values found = cs::detail::least_norm_solution(
        {.data = equations.data(), .rows = count, .columns = 2 * count, .stride = 2 * count},
        right_side);
    CHECK((Eigen::VectorXd::Map(found.data(), 2 * count) - exact).norm() < 1e-12);
  }
}

TEST_CASE("the eigenvalues of the second difference are found, in any order of rows", "[linear]") {
  for (const cs::Index n : {1, 2, 5, 41}) {
    const auto place = [n](cs::Index i) { return 7 * i % n; };
    cs::detail::List<double> matrix(n * n);
    for (cs::Index i = 0; i < n; ++i) {
      matrix[place(i) * n + place(i)] = 2;
      if (i > 0) matrix[place(i) * n + place(i - 1)] = matrix[place(i - 1) * n + place(i)] = -1;
    }
    cs::detail::SymmetricEigen pairs(matrix, n);
    std::sort(pairs.values.begin(), pairs.values.end());
    for (cs::Index k = 0; k < n; ++k) {
      CHECK(std::abs(pairs.values[k] - 2 + 2 * std::cos(pi * (k + 1.0) / (n + 1.0))) < 1e-13);
    }
  }
}
