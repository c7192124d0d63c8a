#include <complex>

#include "support/gaps.hpp"

namespace {

/// Each body is held by strong data on a side, and pulled along the gap and on the other side.
template <int Dim>
void check_bodies_alone(int seed, int trials, int least_cells, int most_cells) {
  Random random(seed);
  // Linear, so that rules with different points agree on it.
  const auto data = [](const cs::Point<Dim>& x) -> cs::Vector<Dim> {
    return x.reverse().array() + 2 * x[0] - 1;
  };
  for (int trial = 0; trial < trials; ++trial) {
    const int degree = 1 + trial % 4;
    const auto kind = static_cast<gaps::Kind>((Dim == 2 ? trial / 4 : trial) % (Dim + 2));
    const double least =
        kind == gaps::Kind::triangles || kind == gaps::Kind::one_callable ? -2 : -6;
    const double gap = std::pow(10.0, trial / 5 % 2 == 0 ? least : random.uniform(least, 0));
    const auto space = gaps::random_space<Dim>(random, degree, least_cells, most_cells);
    const auto pair = gaps::random_pair(random, space, kind, gap);
    CAPTURE(trial, degree, pair.description);
    auto form = cs::elasticity<Dim>({.young = 1, .poisson = 0.3}) + cs::body_force<Dim>(data) +
                cs::traction<Dim>(cs::Face{0, cs::Side::upper}, data);
    form += trial % 3 == 0 ? cs::nitsche<Dim, Dim>(cs::immersed_boundary, data)
                           : cs::pressure<Dim>(cs::immersed_boundary, 1.0);
    const auto solve = [&](int which) {
      return cs::solve(cs::immerse(space, pair.geometries[which], {.tolerance = 1e-12}), form,
                       {{{0, cs::Side::lower}, data}}, {.tolerance = 1e-13});
    };
    const auto both = solve(2);
    CHECK(both.domain().copy_count() > 0);
    for (const int body : {0, 1}) {
      const auto alone = solve(body);
      double worst = 0;
      double largest = 0;
      for (const cs::Point<Dim>& x : cs::sample_points(alone.domain())) {
        worst = std::max(worst, (both(x) - alone(x)).norm());
        largest = std::max(largest, alone(x).norm());
      }
      CHECK(worst < 1e-8 * largest);
    }
  }
}

template <int Dim>
void check_polynomials(int seed, int trials, int least_cells, int most_cells) {
  Random random(seed);
  for (int trial = 0; trial < trials; ++trial) {
    const int p = 1 + trial % 4;
    const auto kind = static_cast<gaps::Kind>((trial + trial / 4) % (Dim + 2));
    const auto space = gaps::random_space<Dim>(random, p, least_cells, most_cells);
    const bool is_coarse = kind == gaps::Kind::triangles || kind == gaps::Kind::one_callable;
    const auto pair = gaps::random_pair(random, space, kind, is_coarse ? 1e-2 : 1e-6);
    CAPTURE(trial, p, pair.description);
    const std::array<cs::Vector<Dim>, 2> slopes{random_vector(random, Dim),
                                                random_vector(random, Dim)};
    const auto exact = [&](const cs::Point<Dim>& x) {
      return std::pow(slopes[pair.body_at(x)].dot(x), p) + 3 * pair.body_at(x);
    };
    const auto source = [&](const cs::Point<Dim>& x) {
      const cs::Vector<Dim>& a = slopes[pair.body_at(x)];
      return -p * (p - 1) * a.squaredNorm() * std::pow(a.dot(x), std::max(p - 2, 0));
    };
    std::vector<cs::Dirichlet<Dim>> faces;
    for (const cs::Face face : all_faces<Dim>()) faces.push_back({face, exact});
    const auto domain = cs::immerse(space, pair.geometries[2], {.tolerance = 1e-12});
    const auto u = cs::solve(domain,
                             cs::diffusion<Dim>() + cs::source<Dim>(source) +
                                 cs::nitsche<Dim>(cs::immersed_boundary, exact),
                             faces, {.tolerance = 1e-13});
    CHECK(l2_error(u, exact) < 1e-9);
  }
}

cs::Domain<2> slotted_plate(int degree, const cs::DomainOptions<2>& options = {}) {
  std::vector<cs::Shape<2>> slots;
  for (const double y : {0.4, 0.43, 0.46}) slots.push_back(cs::cuboid<2>({0.3, y}, {2, y + 1e-4}));
  return cs::immerse(unit_space<2>(degree, 24), !cs::union_of(slots).rotated(0.2, {0.5, 0.5}),
                     options);
}

/// A wall on the left, with a small disc in the cells of its surface.
cs::Domain<2> wall_with_speck(const cs::Point<2>& centre,
                              const cs::DomainOptions<2>& options = {}) {
  return cs::immerse(
      unit_space<2>(2, 8),
      cs::half_space<2>({0.52, 0}, {1, 0}) | cs::ball<2>(centre, 0.02).named("speck"), options);
}

}  // namespace

TEST_CASE("two bodies solved together give each one's own solution in 2D", "[solve]") {
  check_bodies_alone<2>(31, 60, 5, 12);
}

TEST_CASE("two bodies solved together give each one's own solution in 3D", "[solve]") {
  check_bodies_alone<3>(32, 10, 2, 4);
}

TEST_CASE("each body reproduces a polynomial of its own", "[solve]") {
  check_polynomials<2>(33, 16, 4, 9);
  check_polynomials<3>(34, 8, 2, 4);
}

TEST_CASE("a solution that jumps across a split ring's gap converges at the optimal rate",
          "[solve]") {
  const double turn = 0.37;
  const auto ring =
      (cs::ball<2>({0, 0}, 0.9) - cs::ball<2>({0, 0}, 0.45) - cs::cuboid<2>({-2, -1e-6}, {0, 1e-6}))
          .rotated(turn);
  const auto exact = [&](const cs::Point<2>& x) {
    const double angle = std::arg(std::complex(x[0], x[1]) * std::polar(1.0, -turn));
    return angle + std::sqrt(x.norm()) * std::sin(angle / 2);
  };
  for (const int degree : {1, 2, 3}) {
    const auto error = [&](cs::Index n) {
      const auto domain =
          cs::immerse(cs::uniform_space<2>({{-1, -1}, {1, 1}}, {n, n}, degree), ring);
      return l2_error(
          cs::solve(domain, cs::diffusion<2>() + cs::nitsche<2>(cs::immersed_boundary, exact)),
          exact);
    };
    CAPTURE(degree);
    CHECK(std::log2(error(32) / error(128)) / 2 > degree + 0.8);
  }
}

TEST_CASE("every way to a matrix or a solution agrees where several slots share a support",
          "[solve]") {
  const cs::Domain<2> domain = slotted_plate(3);
  const auto form = cs::elasticity<2>({.young = 1, .poisson = 0.3}) +
                    cs::pressure<2>(cs::immersed_boundary, 1e-3) +
                    cs::nitsche<2, 2>(cs::Face{0, cs::Side::lower}) + cs::body_force<2>({0, -1});
  const auto reference = cs::assemble<cs::GaussAssembly>(domain, form);
  cs::Assembler<2> assembler(domain);
  auto matrix = assembler.assemble(cs::mass<2, 2>());
  assembler.refill(form, matrix);
  CHECK(scaled_difference(matrix, reference) < 1e-11);
  CHECK(assembler.nonzeros(2) == reference.nonZeros());

  struct UpperPatch {
    [[nodiscard]] static cs::Placement<2> place(const cs::Domain<2>& on) {
      return cs::patch_placement<2>(on, {{{0, 14}, {24, 24}}});
    }
  };
  CHECK(scaled_difference(cs::assemble(domain, form, UpperPatch{}), reference) < 1e-11);

  Random random(35);
  const Eigen::VectorXd x = random_vector(random, matrix.rows());
  const Eigen::VectorXd product = reference * x;
  CHECK((cs::matrix_free(domain, form) * x - product).norm() < 1e-12 * product.norm());
  std::vector<cs::Index> rows;
  for (cs::Index row = matrix.rows() - 1; row >= 0; row -= 7) rows.push_back(row);
  cs::Index right = 0;
  assembler.for_each_row(form, rows, [&](cs::Index row, auto columns, auto values) {
    double sum = 0;
    for (std::size_t k = 0; k < columns.size(); ++k) sum += values[k] * x[columns[k]];
    right += std::abs(sum - product[row]) < 1e-12 * product.norm() ? 1 : 0;
  });
  CHECK(right == std::ssize(rows));

  const cs::Constraints<2, 2> constraints(domain);
  const Eigen::VectorXd load = cs::assemble_load(domain, form);
  const auto direct = cs::Solver<2, 2, cs::DirectPreconditioner>(matrix, constraints).solve(load);
  CHECK(l2_error(cs::Solver<2, 2, cs::BoxPreconditioner>(matrix, constraints).solve(load), direct) <
        1e-7 * l2_error(direct, {}));
  CHECK(l2_error(cs::Solver<2, 2>(cs::matrix_free(domain, form), constraints).solve(load), direct) <
        1e-7 * l2_error(direct, {}));
}

TEST_CASE("a prong between two slots bends as a beam does, unless the space is plain", "[solve]") {
  const double depth = 0.03 - 1e-4;
  const cs::Vector<2> along(std::cos(0.2), std::sin(0.2));
  const cs::Vector<2> across(-along[1], along[0]);
  const auto at = [&](double x, double y) -> cs::Point<2> {
    return cs::Point<2>(0.5, 0.5) + (x - 0.5) * along + (y - 0.5) * across;
  };
  const auto weight = [&](const cs::Point<2>& x) -> cs::Vector<2> {
    const double y = across.dot(x - at(0, 0));
    return y > 0.40005 && y < 0.43005 && along.dot(x - at(0, 0)) > 0.3 ? across : 0 * across;
  };
  // The curvature of a beam under its weight, at a distance from the free end.
  const auto curvature = [&](bool copies) {
    const auto u =
        cs::solve(slotted_plate(4, {.copies = copies}),
                  cs::elasticity<2>({.young = 1, .poisson = 0}) + cs::body_force<2>(weight),
                  {{{0, cs::Side::lower}}});
    const auto strain = [&](double y) { return along.dot(u.gradient(at(0.7, y)) * along); };
    return (strain(0.405) - strain(0.425)) / 0.02;
  };
  const double length = (1 - at(0.7, 0.415)[0]) / along[0];
  const double expected = 6 * length * length / (depth * depth);
  CHECK(std::abs(curvature(true) / expected - 1) < 0.01);
  CHECK(curvature(false) < 0.1 * expected);
}

TEST_CASE("a speck in a held body's cells stays still without a load, and is an error with one",
          "[solve]") {
  const auto solid = cs::elasticity<2>({.young = 1, .poisson = 0});
  const auto pressed = solid + cs::pressure<2>(cs::Face{1, cs::Side::upper}, 1.0);
  const std::vector<cs::Dirichlet<2, 2>> floor{{{1, cs::Side::lower}}};
  const cs::Point<2> centre(0.56, 0.44);
  const auto u = cs::solve(wall_with_speck(centre), pressed, floor);
  CHECK(l2_error(u, [](const cs::Point<2>& x) {
          return cs::Vector<2>(0, x[0] < 0.53 ? -x[1] : 0);
        }) < 1e-10);
  REQUIRE(u.loose_pieces().size() == 1);
  CHECK((u.loose_pieces()[0].lower.array() < centre.array() &&
         centre.array() < u.loose_pieces()[0].upper.array())
            .all());

  for (const bool copies : {true, false}) {
    const auto domain = wall_with_speck({0.63, 0.62}, {.copies = copies});
    CHECK(cs::solve(domain, pressed, floor).loose_pieces().size() == 1);
    CHECK_THROWS_WITH(cs::solve(domain, solid + cs::traction<2>("speck", {1, 0}), floor),
                      says("has a load but is not held"));
  }
  CHECK_THROWS_WITH(cs::solve(wall_with_speck({0.9, 0.44}), pressed, floor),
                    says("a loose piece of material"));
  CHECK(cs::solve(notched_box<2>(2, 8), pressed, floor).loose_pieces().empty());
}

TEST_CASE("a speck on a sliding support follows it", "[solve]") {
  const auto domain = wall_with_speck({0.56, 1});
  const auto solid = cs::elasticity<2>({.young = 1, .poisson = 0});
  const cs::Face top{1, cs::Side::upper};
  const cs::Dirichlet<2, 2> floor{{1, cs::Side::lower}};
  for (const auto& u :
       {cs::solve(domain, solid, {floor, {top, {0, -0.1}, {1}}}),
        cs::solve(domain, solid + cs::nitsche<2, 2>(top, {0, -0.1}, {.components = {1}}),
                  {floor})}) {
    CHECK(u.loose_pieces().size() == 1);
    CHECK(l2_error(u, [](const cs::Point<2>& x) {
            return cs::Vector<2>(0, x[0] < 0.53 ? -0.1 * x[1] : -0.1);
          }) < 1e-8);
  }
  CHECK_THROWS_WITH(
      cs::solve(domain, solid + cs::traction<2>("speck", {1, 0}), {floor, {top, {}, {1}}}),
      says("1 of its 3 rigid motions"));
}
