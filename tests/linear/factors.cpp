#include "cutspline/linear/sparse_blocks.hpp"
#include "cutspline/linear/sparse_factors.hpp"
#include "support/library.hpp"

namespace {

/// The solution by `SparseFactors`, with the blocks along a line.
Eigen::VectorXd factored_solution(const Eigen::MatrixXd& dense, int width, bool symmetric,
                                  Eigen::VectorXd values) {
  const cs::Index size = dense.rows() / width;
  cs::detail::List<cs::detail::Index3> places;
  for (cs::Index i = 0; i < size; ++i) places.push_back({i, 0, 0});
  const cs::SparseMatrix<> sparse = dense.sparseView();
  const auto blocks =
      cs::detail::blocks_of(sparse, width, cs::detail::indices_in({0, size}), symmetric);
  cs::detail::SparseFactors factors(*blocks, places, symmetric);
  factors.factor();
  factors.solve(values.data());
  return values;
}

}  // namespace

TEST_CASE("a matrix of any pattern is factorized, in blocks of any width", "[linear]") {
  constexpr cs::Index size = 180;
  Random random(22);
  for (const int width : {1, 2, 3, 5}) {
    Eigen::MatrixXd dense = 12 * Eigen::MatrixXd::Identity(size, size);
    for (cs::Index k = 0; k < 4 * size; ++k) {
      const cs::Index row = k / 4;
      dense(row, std::clamp<cs::Index>(row + random.below(15) - 7, 0, size - 1)) +=
          random.uniform(-1, 1);
    }
    const Eigen::VectorXd x = random_vector(random, size);
    CHECK((factored_solution(dense, width, false, dense * x) - x).norm() < 1e-10);
    dense += dense.transpose().eval();
    CHECK((factored_solution(dense, width, true, dense * x) - x).norm() < 1e-10);
  }
}

TEST_CASE("a pivot that is not finite is an error", "[linear]") {
  for (const double entry : {1e200, not_a_number}) {
    const Eigen::Matrix2d dense{{1, entry}, {entry, 1}};
    CHECK_THROWS_WITH(factored_solution(dense, 1, true, Eigen::Vector2d::Ones()), says("pivot"));
  }
}

TEST_CASE("separate bodies at one place are factorized apart", "[linear]") {
  constexpr cs::Index size = 500;
  cs::SparseMatrix<> identity(size, size);
  identity.setIdentity();
  const auto blocks = cs::detail::blocks_of(identity, 1, cs::detail::indices_in({0, size}), true);
  const cs::detail::List<cs::detail::Index3> places(size);
  CHECK(cs::detail::SparseFactors(*blocks, places, true).peak_bytes() == 8 * size);
}
