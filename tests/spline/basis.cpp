#include "support/library.hpp"

namespace {

/// The textbook recursion, one function at a time.
double cox_de_boor(const std::vector<double>& t, cs::Index i, int p, double x, int derivative) {
  if (p == 0) return derivative == 0 && t[i] <= x && x < t[i + 1] ? 1 : 0;
  const int lower = std::max(derivative - 1, 0);
  double sum = 0;
  if (t[i + p] > t[i]) {
    sum += (derivative > 0 ? p : x - t[i]) / (t[i + p] - t[i]) * cox_de_boor(t, i, p - 1, x, lower);
  }
  if (t[i + p + 1] > t[i + 1]) {
    sum += (derivative > 0 ? -p : t[i + p + 1] - x) / (t[i + p + 1] - t[i + 1]) *
           cox_de_boor(t, i + 1, p - 1, x, lower);
  }
  return sum;
}

}  // namespace

TEST_CASE("values and derivatives equal the Cox-de Boor recursion", "[spline]") {
  Random random(1);
  for (int degree = 1; degree <= cs::max_degree; ++degree) {
    const cs::Basis basis = random_basis(random, degree, 6);
    for (int sample = 0; sample < 12; ++sample) {
      const double x = random.uniform(basis.knots().front(), basis.knots().back());
      const int derivative = sample % 3;
      const Eigen::VectorXd found = basis.evaluate(x, derivative);
      for (cs::Index i = 0; i < basis.size(); ++i) {
        const double expected = cox_de_boor(basis.knots(), i, degree, x, derivative);
        CHECK(std::abs(found[i] - expected) <= 1e-13 * (1 + found.norm()));
      }
    }
    CHECK(std::abs(basis.evaluate(basis.knots().back())[basis.size() - 1] - 1) < 1e-14);
  }
}

TEST_CASE("the subdivision matrix leaves a spline unchanged", "[spline]") {
  Random random(2);
  for (int degree = 1; degree <= 8; ++degree) {
    const cs::Basis coarse = random_basis(random, degree, 5);
    const auto anywhere = [&] {
      return random.uniform(coarse.knots().front(), coarse.knots().back());
    };
    std::vector<double> knots(degree + 1, anywhere());
    knots.push_back(anywhere());
    knots.push_back(coarse.breakpoints()[2]);
    const cs::Basis fine = cs::insert_knots(coarse, knots);
    REQUIRE(fine.size() == coarse.size() + degree + 3);
    const Eigen::VectorXd before = random_vector(random, coarse.size());
    const Eigen::VectorXd after = cs::subdivision_matrix(coarse, fine) * before;
    for (int sample = 0; sample < 20; ++sample) {
      const double x = anywhere();
      CHECK(std::abs(coarse.evaluate(x).dot(before) - fine.evaluate(x).dot(after)) < 1e-13);
    }
  }
}

TEST_CASE("bad knots and spaces are refused with the cause", "[spline]") {
  CHECK_THROWS_WITH(cs::Basis(1, {0, 0, 0.5, 0.25, 1, 1}), says("knot 3 (0.25) is smaller"));
  CHECK_THROWS_WITH(cs::Basis(1, {0, 0, not_a_number, 1, 1}), says("finite"));
  CHECK_THROWS_WITH(cs::Basis(1, {0, 0, INFINITY, INFINITY}), says("finite"));
  CHECK_THROWS_WITH(cs::Basis(2, {0, 0, 1, 1}), says("open knot vector"));
  CHECK_THROWS_WITH(cs::Basis(2, {}), says("no interval"));
  CHECK_THROWS_WITH(cs::Basis::uniform(11, 0, 1, 4), says("degree is 11"));
  CHECK_THROWS_WITH(cs::Basis::uniform(2, 1, 0, 4), says("lower one first"));
  CHECK_THROWS_WITH(unit_space<2>(2, 0), says("at least 1"));
  CHECK_THROWS_AS(unit_space<3>(2, 100000), cs::TooLarge);

  const cs::Basis line = cs::Basis::uniform(1, 0, 1, 2);
  CHECK_THROWS_WITH(line.evaluate(1.5), says("outside"));
  CHECK_THROWS_WITH(cs::insert_knots(line, {2}), says("strictly between"));
  CHECK_THROWS_WITH(cs::subdivision_matrix(line, cs::Basis::uniform(1, 0, 1, 3)), says("nested"));
  CHECK_THROWS_WITH(cs::Space<2>({line, cs::insert_knots(line, {0.5})}), says("in two"));
  CHECK_THROWS_WITH((cs::Space<2, 2>({line, line})), says("has degree 1"));
}
