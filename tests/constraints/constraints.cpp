#include "support/library.hpp"

TEST_CASE("the reduced system is the triple product with the extraction matrix", "[constraints]") {
  Random random(11);
  const auto slope = [](const cs::Point<2>& x) { return 2 + x[0] * x[1] / 10; };
  const auto form = cs::elasticity<2>({.young = slope, .poisson = 0.3});
  for (int trial = 0; trial < 25; ++trial) {
    const bool notched = trial < 5;
    const auto domain =
        notched ? notched_box<2>(1 + trial, 9) : random_domain<2>(random, 9, 4).domain;
    std::vector<cs::Dirichlet<2, 2>> dirichlet;
    if (notched) dirichlet.push_back({{0, cs::Side::lower}, {1, 2}, {1}});
    const cs::Constraints<2, 2> constraints(domain, dirichlet);
    const auto matrix = cs::assemble(domain, form);
    const auto e = constraints.extraction();
    const Eigen::VectorXd x = random_vector(random, constraints.unknown_count());
    const Eigen::VectorXd load = random_vector(random, matrix.rows());
    const Eigen::VectorXd product = e.transpose() * (matrix * (e * x));
    const Eigen::VectorXd right = e.transpose() * (load - matrix * constraints.offset());
    CAPTURE(trial);
    CHECK((constraints.reduce(matrix) * x - product).norm() <= 1e-12 * product.norm());
    const auto in_place = constraints.reduce(cs::assemble(domain, form));
    CHECK((in_place - constraints.reduce(matrix)).norm() == 0);
    CHECK((constraints.reduce_load(matrix, load) - right).norm() <= 1e-12 * right.norm());
  }
}

TEST_CASE("strong data holds on the material part of a cut face, for its component",
          "[constraints]") {
  Random random(12);
  const cs::Constraints<2, 2> constraints(notched_box<2>(3, 7),
                                          {{{0, cs::Side::lower}, {7, 2}, {1}}});
  const auto u = constraints.expand(random_vector(random, constraints.unknown_count()));
  for (const double y : {0.43, 0.44, 0.6, 1.0}) {
    CHECK(std::abs(u({0, y})[1] - 2) < 1e-13);
    CHECK(std::abs(u({0, y})[0] - 7) > 1);
  }
  CHECK_THROWS_WITH(u({0.1, 0.1}), says("without material"));
  CHECK_THROWS_WITH(u({1.1, 0.1}), says("outside"));
  CHECK_THROWS_WITH(constraints.expand(Eigen::VectorXd::Zero(3)), says("size 3"));
}

TEST_CASE("a wall thinner than a cell solves", "[constraints]") {
  const cs::Point<2> centre(0.5, 0.5);
  const double inner = 0.37;
  for (const double outer : {inner + 0.02, inner + 0.002}) {
    const auto wall =
        cs::ball<2>(centre, outer).named("outer") - cs::ball<2>(centre, inner).named("inner");
    const auto heated = cs::diffusion<2>() + cs::source<2>(4.0) + cs::nitsche<2>("outer");
    const auto parabola = [&](const cs::Point<2>& x) {
      return outer * outer - (x - centre).squaredNorm();
    };
    for (const int degree : {2, 4}) {
      const auto domain = cs::immerse(unit_space<2>(degree, 16), wall);
      CAPTURE(outer, degree);
      const auto fed = cs::solve(domain, heated + cs::flux<2>("inner", 2 * inner));
      CHECK(l2_error(fed, parabola) < 1e-7 * l2_error(fed, 0.0));

      // Insulated inside, u is of the size of the thickness squared, which quadratics cannot
      // resolve.
      if (degree == 2) continue;
      const auto insulated = cs::solve(domain, heated);
      CHECK(l2_error(insulated, [&](const cs::Point<2>& x) {
              return parabola(x) + 2 * inner * inner * std::log((x - centre).norm() / outer);
            }) < 0.01 * l2_error(insulated, 0.0));
    }
  }
}

TEST_CASE("the extension does not tie two bodies across a slot", "[constraints]") {
  // The left body ends in a thin neck whose tip is nearer to the right body's full cells than to
  // its own. No function spans the slot, so the two must take their own constants exactly.
  for (const int degree : {1, 2, 3}) {
    const double h = 1.0 / 16;
    const auto neck = cs::cuboid<2>({-1, 8.4 * h}, {6.9 * h, 8.5 * h});
    const auto left = cs::half_space<2>({3.05 * h, 0}, {1, 0}) | neck;
    const auto right = cs::half_space<2>({(7.1 + degree) * h, 0}, {-1, 0});
    const auto u =
        cs::solve(cs::immerse(unit_space<2>(degree, 16), left | right), cs::diffusion<2>(),
                  {{{0, cs::Side::lower}, 1.0}, {{0, cs::Side::upper}, -1.0}});
    CHECK(l2_error(u, [&](const cs::Point<2>& x) { return x[0] < 7 * h ? 1.0 : -1.0; }) < 1e-9);
  }
}

TEST_CASE("a slot narrower than a support leaves the extension on each body's side",
          "[constraints]") {
  // A fin on the left body ends half a cell short of the right one, whose full cells are nearest.
  const double h = 1.0 / 16;
  const auto left =
      cs::half_space<2>({5 * h, 0}, {1, 0}) | cs::cuboid<2>({0, 7.9 * h}, {8.5 * h, 8.1 * h});
  const auto right =
      cs::half_space<2>({9 * h, 0}, {-1, 0}) & cs::half_space<2>({0, 7.1 * h}, {0, 1});
  const auto domain = cs::immerse(unit_space<2>(1, 16), left | right);
  const cs::Constraints<2> constraints(domain);
  const auto e = constraints.extraction();
  const auto only_on_left = [&](cs::Index row) { return domain.function(row)[0] <= 8; };
  const auto only_on_right = [&](cs::Index row) { return domain.function(row)[0] >= 10; };
  int extended = 0;
  for (cs::Index row = 0; row < e.rows(); ++row) {
    for (cs::SparseMatrix<>::InnerIterator entry(e, row); entry; ++entry) {
      const cs::Index donor = constraints.free_rows()[entry.col()];
      extended += donor != row ? 1 : 0;
      CHECK_FALSE((only_on_left(row) && only_on_right(donor)));
      CHECK_FALSE((only_on_right(row) && only_on_left(donor)));
    }
  }
  CHECK(extended > 0);
}

TEST_CASE("a constant stays exact beside a face with a callable", "[constraints]") {
  const cs::Face left{0, cs::Side::lower};
  const cs::Face top{1, cs::Side::upper};
  const auto check = [&]<int Dim>(const cs::Domain<Dim>& domain, double jump, bool constant_first) {
    const auto wave = [jump](const cs::Point<Dim>& x) { return 2 + jump + std::sin(5 * x[0]); };
    std::vector<cs::Dirichlet<Dim>> data{{top, wave}, {left, 2.0}};
    if (constant_first) std::swap(data[0], data[1]);
    const cs::Constraints<Dim> constraints(domain, data);
    const auto u = constraints.expand(Eigen::VectorXd::Ones(constraints.unknown_count()));
    for (const double t : {0.44, 0.7, 0.97, 1.0}) {
      cs::Point<Dim> x = cs::Point<Dim>::Constant(t);
      x[0] = 0;
      CHECK(std::abs(u(x) - 2) < 1e-14);
      x[0] = t;
      x[1] = 1;
      CHECK(std::abs(u(x) - wave(x)) < 1e-3 + 0.05 * jump);
    }
  };
  const double jump = GENERATE(0.0, 1.0);
  const bool constant_first = GENERATE(false, true);
  check(notched_box<2>(3, 8), jump, constant_first);
  check(notched_box<3>(3, 8), jump, constant_first);
}

TEST_CASE("of two conditions on one face the later holds", "[constraints]") {
  const cs::Face left{0, cs::Side::lower};
  const auto ramp = [](const cs::Point<2>& x) { return x[1]; };
  const auto value = [&](const std::vector<cs::Dirichlet<2>>& data) {
    const cs::Constraints<2> constraints(notched_box<2>(2, 5), data);
    return constraints.expand(Eigen::VectorXd::Zero(constraints.unknown_count()))({0, 0.7});
  };
  CHECK(std::abs(value({{left, 2.0}, {left, ramp}}) - 0.7) < 1e-12);
  CHECK(std::abs(value({{left, ramp}, {left, 2.0}}) - 2) < 1e-14);
}
