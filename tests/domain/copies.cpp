#include <Eigen/Eigenvalues>
#include <map>

#include "support/gaps.hpp"

namespace {

/// Random voxels of side 1/n in the unit box. A flood fill finds what they connect.
template <int Dim>
struct Voxels {
  Voxels(Random& random, cs::Index per_side, double share) : n(per_side) {
    counts.fill(n);
    for (cs::Index i = 0; i < cs::detail::product(counts); ++i)
      filled.push_back(i == 0 || random.uniform(0, 1) < share);
  }

  [[nodiscard]] cs::Box<Dim> box(cs::Index voxel) const {
    cs::Box<Dim> result;
    for (int d = 0; d < Dim; ++d) {
      const auto at = static_cast<double>(cs::detail::unflatten(voxel, counts)[d]);
      result.lower[d] = at / static_cast<double>(n);
      result.upper[d] = (at + 1) / static_cast<double>(n);
    }
    return result;
  }

  /// Labels the connected voxels that reach into a box from 0, and the others -1.
  [[nodiscard]] std::vector<int> label(const cs::Box<Dim>& within) const {
    std::vector<int> labels(filled.size(), -1);
    const auto is_new = [&](cs::Index i) {
      const cs::Box<Dim> own = box(i);
      return filled[i] && labels[i] < 0 &&
             (own.upper.cwiseMin(within.upper) - own.lower.cwiseMax(within.lower)).minCoeff() >
                 1e-9;
    };
    for (int seed = 0, count = 0; seed < std::ssize(filled); ++seed) {
      if (!is_new(seed)) continue;
      labels[seed] = count++;
      for (std::vector<cs::Index> open{seed}; !open.empty();) {
        const auto index = cs::detail::unflatten(open.back(), counts);
        open.pop_back();
        for (int face = 0; face < 2 * Dim; ++face) {
          auto next = index;
          next[face / 2] += face % 2 == 0 ? -1 : 1;
          if (next[face / 2] < 0 || next[face / 2] == n ||
              !is_new(cs::detail::flatten(next, counts)))
            continue;
          labels[open.emplace_back(cs::detail::flatten(next, counts))] = labels[seed];
        }
      }
    }
    return labels;
  }

  [[nodiscard]] cs::Shape<Dim> shape() const {
    std::vector<cs::Shape<Dim>> parts;
    for (cs::Index i = 0; i < std::ssize(filled); ++i) {
      if (filled[i]) parts.push_back(cs::cuboid<Dim>(box(i).lower, box(i).upper));
    }
    return cs::union_of(parts);
  }

  [[nodiscard]] cs::TriangleSurface surface() const {
    solids::Soup soup;
    for (cs::Index i = 0; i < std::ssize(filled); ++i) {
      const solids::Soup faces = solids::block(box(i).lower, box(i).upper);
      for (int k = 0; k < 12 && filled[i]; ++k) {
        auto next = cs::detail::unflatten(i, counts);
        const cs::Index at = next[k / 4] += k / 2 % 2 == 0 ? -1 : 1;
        if (at < 0 || at == n || !filled[cs::detail::flatten(next, counts)])
          soup.push_back(faces[k]);
      }
    }
    return cs::TriangleSurface(soup);
  }

  // A user's rule, with one point in each voxel's part of a cell or a face.
  [[nodiscard]] std::vector<cs::WeightedPoint<Dim>> volume_rule(const cs::Box<Dim>& cell,
                                                                int /*degree*/) const {
    std::vector<cs::WeightedPoint<Dim>> points;
    for (cs::Index i = 0; i < std::ssize(filled); ++i) {
      const cs::Point<Dim> lower = box(i).lower.cwiseMax(cell.lower);
      const cs::Vector<Dim> sides = box(i).upper.cwiseMin(cell.upper) - lower;
      if (filled[i] && sides.minCoeff() > 1e-9) points.push_back({lower + sides / 2, sides.prod()});
    }
    return points;
  }

  [[nodiscard]] auto face_rule(cs::Box<Dim> cell, cs::Face face, int degree) const {
    const double level = (face.side == cs::Side::lower ? cell.lower : cell.upper)[face.axis];
    (face.side == cs::Side::lower ? cell.upper : cell.lower)[face.axis] =
        level + (face.side == cs::Side::lower ? 1e-6 : -1e-6);
    auto points = volume_rule(cell, degree);
    for (auto& point : points) {
      point.position[face.axis] = level;
      point.weight *= 1e6;
    }
    return points;
  }

  [[nodiscard]] int material_piece(const cs::Box<Dim>& cell, const cs::Point<Dim>& x) const {
    const std::vector<int> labels = label(cell);
    for (cs::Index i = 0; i < std::ssize(filled); ++i) {
      if (labels[i] >= 0 && (box(i).lower - x).cwiseMax(x - box(i).upper).maxCoeff() < 1e-12)
        return 1000 - 7 * labels[i];
    }
    return -1;
  }

  cs::Index n;
  cs::MultiIndex<Dim> counts;
  std::vector<bool> filled;
};

/// Each function must have one copy for each label of the voxels in its support.
template <int Dim>
void check_copies(const Voxels<Dim>& voxels, const cs::Domain<Dim>& domain) {
  std::map<cs::MultiIndex<Dim>, int> copies;
  for (cs::Index f = 0; f < domain.function_count(); ++f) ++copies[domain.function(f)];
  int wrong = 0;
  for (const auto& [function, count] : copies) {
    cs::Box<Dim> support;
    for (int d = 0; d < Dim; ++d) {
      const cs::Basis& basis = domain.space().basis(d);
      support.lower[d] = basis.knots()[function[d]];
      support.upper[d] = basis.knots()[function[d] + basis.degree() + 1];
    }
    const std::vector<int> labels = voxels.label(support);
    std::map<int, cs::Index> numbers;
    for (cs::Index i = 0; i < std::ssize(labels); ++i) {
      if (labels[i] < 0) continue;
      const cs::Box<Dim> own = voxels.box(i);
      const cs::Point<Dim> x =
          0.51 * own.lower.cwiseMax(support.lower) + 0.49 * own.upper.cwiseMin(support.upper);
      const cs::Index number = domain.copy_number(function, x);
      wrong += numbers.try_emplace(labels[i], number).first->second == number &&
                       domain.function(number) == function
                   ? 0
                   : 1;
    }
    wrong += std::ssize(numbers) == count ? 0 : 1;
  }
  CHECK(wrong == 0);
  CHECK(gaps::body_count(domain) == 1 + std::ranges::max(voxels.label(domain.space().box())));
}

template <int Dim>
cs::Index bodies_on(const cs::Geometry<Dim>& geometry, cs::Index cells, double shift = 0) {
  cs::MultiIndex<Dim> counts;
  counts.fill(cells);
  const cs::Box<Dim> box{cs::Point<Dim>::Constant(shift - 1), cs::Point<Dim>::Constant(shift + 1)};
  return gaps::body_count(
      cs::immerse(cs::uniform_space<Dim>(box, counts, 1), geometry, {.tolerance = 1e-8}));
}

/// With the origin on a vertex of the grid, in the middle of a cell and anywhere.
template <int Dim>
void check_bodies(const cs::Geometry<Dim>& geometry, cs::Index expected) {
  CHECK(bodies_on(geometry, 4) == expected);
  CHECK(bodies_on(geometry, 3) == expected);
  CHECK(bodies_on(geometry, 3, 0.0731) == expected);
}

}  // namespace

TEST_CASE("copies are those that a flood fill of voxels finds, for every kind of geometry",
          "[domain]") {
  Random random(21);
  for (int trial = 0; trial < 24; ++trial) {
    CAPTURE(trial);
    const Voxels<2> squares(random, 8, 0.55);
    const auto plane = trial % 2 == 0 ? unit_space<2>(1 + trial % 3, 2 + trial % 7)
                                      : gaps::random_space<2>(random, 1 + trial % 3, 2, 9);
    check_copies(squares, cs::immerse(plane, squares.shape()));
    check_copies(squares, cs::immerse(plane, cs::user_rule<2>(squares)));
    if (trial >= 8) continue;
    const Voxels<3> cubes(random, 4, 0.4);
    const auto space = trial % 2 == 0 ? unit_space<3>(1 + trial / 4, 2 + trial / 2)
                                      : gaps::random_space<3>(random, 1 + trial / 4, 2, 5);
    check_copies(cubes, cs::immerse(space, cubes.shape()));
    check_copies(cubes, cs::immerse(space, cubes.surface()));
  }
}

TEST_CASE("material that meets in a point or along an edge is not joined", "[domain]") {
  for (const double angle : {0.0, 0.4}) {
    CAPTURE(angle);
    const auto turned = [&](const auto& solid) { return solid.rotated(angle, {1, 2, 3}); };
    const auto square = cs::cuboid<2>({0, 0}, {0.5, 0.5});
    check_bodies<2>((square | square.translated({-0.5, -0.5})).rotated(angle), 2);
    check_bodies<2>((square | square.translated({-0.5, -0.5 + 1e-7})).rotated(angle), 1);
    check_bodies<2>((cs::ball<2>({-0.3, 0}, 0.3) | cs::ball<2>({0.4, 0}, 0.4)).rotated(angle), 2);
    check_bodies<2>((cs::ball<2>({-0.3, 0}, 0.3) | cs::ball<2>({0.4, 0}, 0.400001)).rotated(angle),
                    1);
    check_bodies<2>(
        cs::level_set<2>([](const cs::Point<2>& x) { return x[0] * x[1]; }).rotated(angle), 2);
    for (const double neck : {0.0, 1e-7}) {
      const auto pinched = cs::ball<2>({0, 0}, 0.3) - cs::ball<2>({0, -0.5}, 0.5 - neck) -
                           cs::ball<2>({0, 0.4}, 0.4);
      check_bodies<2>(pinched.rotated(angle), neck > 0 ? 1 : 2);
      const auto bar = cs::cuboid<3>({-0.3, -0.2, -0.5}, {0.3, 0, 0.5}) -
                       cs::cylinder({0, -0.4, 0}, {0, 0, 1}, 0.4 - neck);
      check_bodies<3>(bar.rotated(angle, {0, 0, 1}), neck > 0 ? 1 : 2);
    }
    check_bodies<3>(turned(cs::ball<3>({-0.3, 0, 0}, 0.3) | cs::ball<3>({0.4, 0, 0}, 0.4)), 2);
    check_bodies<3>(turned(cs::level_set<3>([](const cs::Point<3>& x) {
                      return x[0] * x[0] + x[1] * x[1] - x[2] * x[2] / 9;
                    })),
                    2);

    const cs::Point<3> far = cs::Point<3>::Constant(0.5);
    for (const auto& [offset, bodies] : {std::pair<cs::Point<3>, int>{{-0.5, -0.5, -0.5}, 2},
                                         {{-0.5, -0.5, 0}, 2},
                                         {{-0.5, -0.5, -0.2}, 2},
                                         {{-0.5, -0.4, -0.2}, 1}}) {
      CAPTURE(offset[1], offset[2]);
      const auto cube = cs::cuboid<3>({0, 0, 0}, far);
      check_bodies<3>(turned(cube | cube.translated(offset)), bodies);
      check_bodies<3>(turned(cs::TriangleSurface(solids::joined(
                          solids::block({0, 0, 0}, far), solids::block(offset, far + offset, 2)))),
                      bodies);
    }
  }
  // The interpolant of a checkerboard has saddles exactly at the threshold.
  const std::vector<int> board{1, -1, 1, -1, 1, -1, 1, -1, 1};
  check_bodies<2>(cs::sampled<2>({{-1.2, -1.2}, {1.2, 1.2}}, {3, 3}, board), 4);
  check_bodies<2>(cs::sampled<2>({{-1.2, -1.2}, {1.2, 1.2}}, {3, 3}, board, 1e-3), 1);
}

TEST_CASE("a wall that is pinched along a line is parted or reported", "[domain]") {
  Random random(41);
  const cs::Point<3> along = cs::Point<3>::UnitZ();
  const auto block = cs::cuboid<3>({-0.3, -0.2, -0.5}, {0.3, 0, 0.5});
  for (int trial = 0; trial < 12; ++trial) {
    const cs::Point<3> axis(trial % 3 == 0 ? 0 : random.uniform(-1, 1), 1,
                            trial % 3 == 0 ? 0 : random.uniform(-1, 1));
    const double angle = trial == 0 ? 0 : random.uniform(0, 3);
    const cs::Index n = 2 + random.below(5);
    CAPTURE(trial, angle, n);
    const auto placed = [&](const cs::Shape<3>& solid) {
      return cs::immerse(cs::uniform_space<3>({{-1, -1, -1}, {1, 1, 1}}, {n, n, n}, 1),
                         solid.rotated(angle, axis));
    };
    const auto bar = placed(block - cs::cylinder({0, -0.4, 0}, along, 0.4));
    CHECK(gaps::body_count(bar) == (bar.joined_pinches().empty() ? 2 : 1));
    const Eigen::AngleAxisd back(-angle, axis.normalized());
    for (const cs::Point<3>& x : bar.joined_pinches()) CHECK((back * x).head<2>().norm() < 1e-6);

    // A thin neck, a pinhole, a sharp edge and a body that rests on another are no such walls.
    CHECK(placed(block - cs::cylinder({0, -0.4, 0}, along, 0.4 - 1e-7)).joined_pinches().empty());
    CHECK(placed(block - cs::ball<3>({0, -0.4, 0}, 0.4)).joined_pinches().empty());
    const auto half = block & cs::half_space<3>({0, 0, 0}, {1, 0, 0});
    CHECK(placed(half - cs::cylinder({0, -0.4, 0}, along, 0.4)).joined_pinches().empty());
    CHECK(placed(block | cs::cylinder({0, 0.2, 0}, along, 0.2)).joined_pinches().empty());
  }
  // A ball in a tube of its own radius leaves a wall that is pinched along a circle.
  const cs::Point<3> slant(1, 2, 3);
  const auto tube = cs::immerse(cs::uniform_space<3>({{-1, -1, -1}, {1, 1, 1}}, {4, 4, 4}, 1),
                                cs::cylinder({0, 0, 0}, slant, 0.4) - cs::ball<3>({0, 0, 0}, 0.4));
  REQUIRE_FALSE(tube.joined_pinches().empty());
  for (const cs::Point<3>& x : tube.joined_pinches()) CHECK(std::abs(x.dot(slant)) < 1e-6);
}

TEST_CASE("a notch whose tip lies on a grid plane cuts nothing off", "[domain]") {
  for (const double x : {0.02, 0.17, 0.47}) {
    const auto plate = cs::cuboid<2>({-0.001, -0.3}, {0.499, 0.8});
    const auto notch = cs::cuboid<2>({0, 0}, {2, 2}).rotated(-0.75 * pi).translated({x, 0});
    CHECK(bodies_on<2>(plate - notch, 4) == 1);
    const auto block = cs::cuboid<3>({-0.001, -0.3, 0.1}, {0.499, 0.8, 0.4});
    const auto groove = cs::cuboid<3>({0, 0, -2}, {2, 2, 2})
                            .rotated(-0.75 * pi, {0, 0, 1})
                            .rotated(0.01, {0, 1, 0});
    CHECK(bodies_on<3>(block - groove.translated({x, 0, 0}), 4) == 1);
  }
}

TEST_CASE("a face that misses a grid plane by a few roundings cuts nothing off", "[domain]") {
  for (int roundings = -40; roundings <= 40; ++roundings) {
    const auto wall = cs::half_space<2>({0.5 + roundings * 1e-16, 0}, {-1, 0});
    const auto bumps = cs::ball<2>({0.48, 0.1}, 0.07) | cs::level_set<2>([](const cs::Point<2>& x) {
                         return (x - cs::Point<2>(0.52, 0.37)).norm() - 0.09;
                       });
    CAPTURE(roundings);
    CHECK(bodies_on<2>(wall | bumps, 4) == 1);
  }
}

TEST_CASE("one level set may cross a face twice", "[domain]") {
  const auto band = cs::cuboid<2>({0.1, -0.3}, {0.4, 0.05}) - cs::ball<2>({0.25, 0.02}, 0.1);
  CHECK(bodies_on<2>(band, 4) == 1);
  CHECK(bodies_on<2>(band - cs::ball<2>({0.25, -0.2}, 0.14), 4) == 2);
}

TEST_CASE("kinks inside one callable neither shed pieces nor close a slit", "[domain]") {
  const auto slotted = [](const cs::Point<2>& x) {
    const double across = x[0] - 0.3 * x[1];
    return std::max(x.norm() - 0.8, std::min(1e-6 - across * across, x[1] - 0.3));
  };
  const auto ring_slit = [](const cs::Point<2>& x) { return 1e-3 - std::abs(x.norm() - 0.6); };
  for (const cs::Index cells : {8, 11}) {
    CHECK(bodies_on<2>(cs::level_set<2>(slotted), cells) == 1);
    CHECK(bodies_on<2>(cs::level_set<2>(ring_slit), cells) == 2);
  }
  const auto wedge = [](const cs::Point<3>& x) { return std::max(x[0] + 0.1 * x[2], x[1]) - 0.2; };
  CHECK(bodies_on<3>(cs::level_set<3>(wedge), 8) == 1);
}

TEST_CASE("a point on a row of samples that equal the threshold belongs to the body it bounds",
          "[domain]") {
  const std::vector<int> samples{1, 1, -1, 0, 0, 0, -2, -2, 2};
  for (const cs::Index cells : {1, 3}) {
    const auto domain =
        cs::immerse(unit_space<2>(1, cells), cs::sampled<2>({{0, 0}, {1, 1}}, {3, 3}, samples));
    const auto u =
        cs::project(domain, [](const cs::Point<2>& x) { return x[1] < 0.5 ? 1.0 : 2.0; });
    CHECK(std::abs(u({0.8, 0.5}) - 1) < 1e-9);
    CHECK(std::abs(u({0.7, 0.5}) - 2) < 1e-9);
  }
}

TEST_CASE("the number of bodies does not depend on the grid", "[domain]") {
  Random random(24);
  for (int trial = 0; trial < 10; ++trial) {
    std::vector<cs::Shape<3>> parts;
    for (int k = 0; k < 6; ++k) {
      const cs::Point<3> centre = 0.7 * random_vector(random, 3);
      const cs::Vector<3> axis = random_vector(random, 3);
      parts.push_back(k % 3 == 0   ? cs::ball<3>(centre, random.uniform(0.2, 0.6))
                      : k % 3 == 1 ? cs::cylinder(centre, axis, random.uniform(0.05, 0.3))
                                   : cs::cuboid<3>(centre, centre + cs::Vector<3>(1, 0.7, 0.01))
                                         .rotated(1, axis, centre));
    }
    const cs::Shape<3> shape = (parts[0] | parts[1] | parts[2] | parts[3]) - parts[4] - parts[5];
    CAPTURE(trial);
    CHECK(bodies_on<3>(shape, 2) == bodies_on<3>(shape, 7));
  }
}

TEST_CASE("a gap within a file's rounding is contact", "[domain]") {
  const auto bodies = [](double origin, double gap, bool single) {
    const cs::Point<3> corner = cs::Point<3>::Constant(origin);
    solids::Soup soup = solids::joined(solids::block({0, 0, 0}, {1, 1, 0.5}),
                                       solids::block({0.1, 0.1, 0.5 + gap}, {0.9, 0.9, 1}));
    for (auto& triangle : soup) {
      for (cs::Point<3>& x : triangle)
        x = single ? (x + corner).cast<float>().cast<double>().eval() : x + corner * (1 + 1e-10);
    }
    const cs::Box<3> box{corner - cs::Point<3>::Constant(0.1),
                         corner + cs::Point<3>::Constant(1.1)};
    const auto count = [&](cs::Index n) {
      return gaps::body_count(
          cs::immerse(cs::uniform_space<3>(box, {n, n, n}, 1), cs::TriangleSurface(soup)));
    };
    CHECK(count(4) == count(5));
    return count(4);
  };
  CHECK(bodies(0, 2e-7, true) == 1);
  CHECK(bodies(0, 1e-4, true) == 2);
  CHECK(bodies(1000, 1e-4, true) == 1);
  CHECK(bodies(1000, 1e-4, false) == 2);
  CHECK(bodies(1000, 2e-3, true) == 2);
}

TEST_CASE("a convex body has no copies, however it meets the grid", "[domain]") {
  Random random(22);
  for (int trial = 0; trial < 40; ++trial) {
    CAPTURE(trial);
    const cs::Point<3> centre(0.5 + std::pow(10.0, random.uniform(-16, -1)), 0.5,
                              random.uniform(0.4, 0.6));
    const double size = trial % 2 == 0 ? 0.25 : random.uniform(0.1, 0.4);
    const double angle =
        trial % 4 < 2 ? std::pow(10.0, random.uniform(-16, -2)) : random.uniform(0, 2);
    const cs::Vector<3> half(size, size, trial % 3 == 0 ? 1e-3 : size);
    const cs::TriangleSurface block(solids::block(centre - half, centre + half, 1 + trial % 5));
    for (const cs::Geometry<3>& body : std::array<cs::Geometry<3>, 3>{
             cs::ball<3>(centre, size),
             cs::cuboid<3>(centre - half, centre + half).rotated(angle, {1, 2, 3}, centre),
             block.rotated(angle, {1, 2, 3}, centre)}) {
      const auto domain = cs::immerse(unit_space<3>(1, 4), body);
      CHECK(gaps::body_count(domain) == 1);
      // Between these angles a face leaves films on a grid plane that rounding can part.
      if (angle < 1e-15 || angle > 1e-10) CHECK(domain.copy_count() == 0);
    }
  }
}

TEST_CASE("first copies keep the plain space's numbers, and sum to its functions", "[domain]") {
  const auto space = unit_space<2>(2, 9);
  const auto fork = !cs::cuboid<2>({0.3, 0.5}, {2, 0.51});
  const auto domain = cs::immerse(space, fork);
  const auto plain = cs::immerse(space, fork, {.copies = false});
  // The slot is in row 4 of the cells and begins inside column 2. So it parts the supports of the
  // functions from (5, 4) to (10, 6).
  CHECK(domain.copy_count() == 6 * 3);
  CHECK(plain.copy_count() == 0);
  CHECK(plain.split_function_count() == 6 * 3);
  REQUIRE(domain.function_count() == plain.function_count() + domain.copy_count());

  cs::SparseMatrix<> sum(domain.function_count(), plain.function_count());
  for (cs::Index f = 0; f < domain.function_count(); ++f) {
    const cs::Index first = plain.function_number(domain.function(f));
    CHECK(domain.function_number(domain.function(f)) == first);
    CHECK((f >= plain.function_count() || f == first));
    sum.insert(f, first) = 1;
  }
  const auto form = cs::diffusion<2>() + cs::nitsche<2>(cs::Face{0, cs::Side::lower}) +
                    cs::source<2>(1.0) + cs::flux<2>(cs::immersed_boundary, 2.0);
  const Eigen::MatrixXd tied = sum.transpose() * Eigen::MatrixXd(cs::assemble(domain, form)) * sum;
  CHECK((tied - Eigen::MatrixXd(cs::assemble(plain, form))).norm() < 1e-12 * tied.norm());
  CHECK(
      (sum.transpose() * cs::assemble_load(domain, form) - cs::assemble_load(plain, form)).norm() <
      1e-13);
  CHECK(domain.copy_number({0, 0}, {0.9, 0.9}) == -1);
}

TEST_CASE("the copies sum to one, and each body has six motions without energy", "[domain]") {
  Random random(23);
  for (int trial = 0; trial < 10; ++trial) {
    const auto space = gaps::random_space<3>(random, 1 + trial % 2, 2, 3 - trial % 2);
    const auto kind = static_cast<gaps::Kind>(trial % 5);
    const auto pair =
        gaps::random_pair(random, space, kind, std::pow(10.0, random.uniform(-2, -1)));
    CAPTURE(trial, pair.description);
    const auto domain = cs::immerse(space, pair.geometries[2], {.tolerance = 1e-8});
    const cs::Field<3> one(domain, Eigen::VectorXd::Ones(domain.function_count()));
    CHECK(l2_error(one, 1.0) < 1e-14);
    CHECK(std::abs(cs::assemble(domain, cs::mass<3>()).sum() / cs::material_volume(domain) - 1) <
          1e-8);

    const auto matrix = cs::assemble(domain, cs::elasticity<3>({.young = 1, .poisson = 0.3}));
    const Eigen::MatrixXd reduced = cs::Constraints<3, 3>(domain).reduce(matrix);
    const Eigen::VectorXd scales = reduced.diagonal().cwiseSqrt().cwiseInverse();
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> modes(
        scales.asDiagonal() * reduced * scales.asDiagonal(), Eigen::EigenvaluesOnly);
    CHECK((modes.eigenvalues().array() < 1e-10).count() == 12);
  }
}
