#include "support/library.hpp"

TEST_CASE("a field with the Greville points as coefficients is the position", "[fields]") {
  const auto domain = notched_box<2>(3, 7);
  Eigen::VectorXd coefficients(2 * domain.function_count());
  for (cs::Index row = 0; row < coefficients.size(); ++row) {
    const int axis = static_cast<int>(row % 2);
    const double* knots = &domain.space().basis(axis).knots()[domain.function(row / 2)[axis]];
    coefficients[row] = (knots[1] + knots[2] + knots[3]) / 3;
  }
  const cs::Field<2, 2> position(domain, coefficients);
  for (const cs::Point<2>& x :
       {cs::Point<2>(0.31, 0.31), cs::Point<2>(1, 1), cs::Point<2>(0.5, 0)}) {
    CHECK((position(x) - x).norm() < 1e-14);
    CHECK((position.gradient(x) - cs::Matrix<2>::Identity()).norm() < 1e-13);
  }
  const double polar_moment = cs::integrate(
      position, [](const auto&, const cs::Vector<2>& x, const auto&) { return x.squaredNorm(); });
  CHECK(std::abs(polar_moment - 2.0 / 3 + pi / 8 * std::pow(0.43, 4)) < 1e-10);
  CHECK_THROWS_AS(position({0.01, 0.01}), cs::InvalidArgument);
  CHECK_THROWS_WITH(cs::Field<2>(domain, coefficients), says("it needs 1 for each"));
}
