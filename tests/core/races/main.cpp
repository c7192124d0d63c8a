// Runs the threaded loops, for ThreadSanitizer to watch. The threads are plain ones, because it
// cannot see how an OpenMP runtime synchronises.
#include <algorithm>
#include <iostream>
#include <thread>
#include <vector>

#include "cutspline/cutspline.hpp"
#include "support/solids.hpp"

namespace cs = cutspline;

namespace {

int shared_loops = 0;
thread_local bool is_worker = false;

int count_threads() { return is_worker ? 1 : 3; }

void run_threads(int count, void (*work)(void*), void* context) {
  ++shared_loops;
  std::vector<std::thread> threads;
  threads.reserve(count);
  for (int k = 0; k < count; ++k) {
    threads.emplace_back([=] {
      is_worker = true;
      work(context);
    });
  }
  for (std::thread& thread : threads) thread.join();
}

std::vector<double> analyse(const cs::Geometry<3>& geometry) {
  const cs::Box<3> box{{0, 0, 0}, {1, 1, 1}};
  const auto domain = cs::immerse(cs::uniform_space<3, 3>(box, {7, 8, 9}), geometry, {1e-4});
  const auto graded = [](const cs::Point<3>& x) { return 1 + x[0] * x[1]; };
  const auto form = cs::diffusion<3>(graded) + cs::mass<3>() + cs::source<3>(1.0) +
                    cs::nitsche<3>(cs::immersed_boundary);
  const cs::Constraints<3> constraints(domain, {{{0, cs::Side::upper}, graded}});
  const Eigen::VectorXd load = cs::assemble_load(domain, form);
  const auto u = cs::Solver<3>(cs::assemble(domain, form), constraints).solve(load);
  const Eigen::VectorXd product = cs::matrix_free(domain, form) * u.coefficients();
  cs::write_vtu("/dev/null", domain, {{"u", u}}, {1});
  return {
      cs::integrate(u, [](const auto&, double value, const auto&) { return value; }),
      cs::integrate(domain, cs::immersed_boundary, [](const auto&, const auto&) { return 1.0; }),
      product.sum(),
      constraints.reduce(cs::assemble<cs::ElementAssembly>(domain, form)).sum(),
      cs::assemble<cs::RowIndividualAssembly>(domain, cs::mass<3>(graded)).sum(),
      cs::assemble<cs::GaussAssembly>(domain, cs::mass<3>()).sum(),
      cs::material_volume(domain),
      domain.accuracy().volume_error,
      cs::boundary_area(domain, cs::immersed_boundary),
      cs::peak_of(cs::sample_points(domain), u).value,
      cs::mass_properties<3>(geometry, box, {9, 9, 9}, 1e-4).volume};
}

/// The material below z = 0.6, by the midpoint rule.
struct Slab {
  [[nodiscard]] static std::vector<cs::WeightedPoint<3>> volume_rule(cs::Box<3> cell,
                                                                     int /*degree*/) {
    cell.upper[2] = std::min(cell.upper[2], 0.6);
    if (cell.upper[2] <= cell.lower[2]) return {};
    return {{(cell.lower + cell.upper) / 2, (cell.upper - cell.lower).prod()}};
  }
};

/// Large enough for several tasks in each sweep and product, on half of a symmetric matrix.
double solve_by_multigrid() {
  const auto domain = cs::immerse(cs::uniform_space<3, 3>({{0, 0, 0}, {6, 1, 1}}, {60, 7, 7}),
                                  !cs::ball<3>({0, 0, 0}, 0.4), {1e-4});
  const auto form = cs::diffusion<3>() + cs::mass<3>() + cs::source<3>(1.0);
  cs::Solver<3, 1, cs::MultigridPreconditioner> solver(cs::assemble_compact(domain, form),
                                                       cs::Constraints<3>(domain), {1e-4});
  return solver.solve(cs::assemble_load(domain, form)).coefficients().sum();
}

std::vector<double> analyse_all() {
  std::vector<double> results = analyse(!cs::ball<3>({0, 0, 0}, 0.4));
  const cs::TriangleSurface ball(solids::sphere({0, 0, 0}, 0.4, 20));
  for (const double value : analyse(!ball)) results.push_back(value);
  const auto slot = cs::cuboid<3>({0.3, 0.5, -1}, {2, 0.51, 2}).rotated(0.1, {0, 0, 1});
  for (const double value : analyse(!slot)) results.push_back(value);
  const auto space = cs::uniform_space<3, 3>({{0, 0, 0}, {1, 1, 1}}, {7, 8, 9});
  results.push_back(
      cs::assemble(cs::immerse(space, cs::user_rule<3>(Slab{})), cs::mass<3>()).sum());
  results.push_back(solve_by_multigrid());
  return results;
}

}  // namespace

int main() {
  const std::vector<double> alone = analyse_all();
  static const cs::detail::ThreadSource plain_threads{count_threads, run_threads};
  cs::detail::thread_source = &plain_threads;
  const bool equal = analyse_all() == alone;
  std::cout << shared_loops << " loops were shared, and the results "
            << (equal ? "agree" : "differ") << '\n';
  return equal && shared_loops > 0 ? 0 : 1;
}
