#include "cutspline/geometry/sampled.hpp"

#include <cmath>
#include <cstdint>
#include <limits>
#include <vector>

#include "geometry/measures.hpp"
#include "geometry/rule_checks.hpp"

using namespace measures;

namespace {

/// The shape from n samples a side of the unit square or cube.
template <int Dim, class Function>
cs::Shape<Dim> samples_of(Function function, cs::Index n, double threshold = 0) {
  cs::MultiIndex<Dim> counts;
  counts.fill(n);
  std::vector<decltype(function(cs::Point<Dim>()))> values;
  cs::detail::for_each_index(cs::detail::whole_box(counts), [&](const cs::MultiIndex<Dim>& at) {
    cs::Point<Dim> x;
    for (int d = 0; d < Dim; ++d) x[d] = static_cast<double>(at[d]) / static_cast<double>(n - 1);
    values.push_back(function(x));
  });
  return cs::sampled<Dim>({cs::Point<Dim>::Zero(), cs::Point<Dim>::Ones()}, counts, values,
                          threshold);
}

}  // namespace

TEST_CASE("samples of a multilinear function are exact, finer or coarser than the cells") {
  const cs::Index n = GENERATE(2, 5, 14);
  const auto hyperbola = samples_of<2>([](const Point2& x) { return x[0] * x[1]; }, n, 0.25);
  CHECK(relative_error(measure<2>(hyperbola, 4, 0).volume, 0.25 * (1 + std::log(4.0))) < 1e-10);
  const auto plane = samples_of<3>([](const Point3& x) { return x.sum() - 1.5; }, n);
  check_exact(measure<3>(plane, 4, 0), 0.5, 0.75 * std::sqrt(3.0));
  const auto turned = plane.rotated(pi / 2, {0, 0, 1}, {0.5, 0.5, 0.5});
  check_exact(measure<3>(turned.scaled(2, {1, 1, 1}), 3), 4, 3 * std::sqrt(3.0));
}

TEST_CASE("a sampled ball converges at second order") {
  const auto error = [](cs::Index n) {
    const auto ball = samples_of<3>([](const Point3& x) { return x.squaredNorm() - 0.6; }, n);
    return relative_error(measure<3>(ball, 3, 0).volume, pi * std::pow(0.6, 1.5) / 6);
  };
  CHECK(std::abs(error(9) / error(17) - 4) < 0.2);
}

TEST_CASE("noisy bytes that often equal the threshold give consistent rules") {
  random_shapes::Random random(GENERATE(1, 2, 3));
  const auto scan = samples_of<3>(
      [&](const Point3& /*x*/) { return static_cast<std::uint8_t>(random.below(5)); }, 4, 2);
  const auto audit = [](const cs::Shape<3>& shape, cs::Index n) {
    const auto grid = cs::detail::uniform_grid<3>({{0, 0, 0}, {1, 1, 1}}, {n, n, n});
    const rule_checks::Audit own = rule_checks::Auditor<3>(shape, grid, 2).audit;
    CHECK(own.faults == 0);
    CHECK(own.box_divergence < 1e-8 + own.reported_area);
    CHECK(own.reported_area < 1e-3);
    return own.volume;
  };
  CHECK(std::abs(audit(scan, 2) + audit(!scan, 3) - 1) < 1e-10);
}

TEST_CASE("bad samples are refused") {
  const cs::Box<2> box{{0, 0}, {1, 1}};
  const std::vector<float> values{-1, 1, std::numeric_limits<float>::infinity(), 1};
  CHECK_THROWS_WITH(cs::sampled<2>(box, {2, 2}, values), says("sample (0, 1) is inf"));
  CHECK_THROWS_WITH(cs::sampled<2>(box, {2, 3}, values), says("need 6"));
  CHECK_THROWS_WITH(cs::sampled<2>(box, {4, 1}, values), says("at least 2"));
  const auto ramp = samples_of<2>([](const Point2& x) { return x[0] - 0.5; }, 3);
  CHECK_THROWS_WITH(measure<2>(ramp, 2), says("reaches past the samples"));
  CHECK_THROWS_WITH(measure<2>(ramp.rotated(0.1), 2, 0), says("quarter turns"));
}
