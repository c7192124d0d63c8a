// A faceted sphere, from loose triangles to quadrature rules. Time should follow triangles plus cut
// cells.
#include "cutspline/geometry/triangle_surface.hpp"

#include <benchmark/benchmark.h>

#include <cmath>

#include "../tests/support/solids.hpp"

namespace {

namespace cs = cutspline;

solids::Soup sphere_for(benchmark::State& state, double triangles) {
  const auto parts = std::lround(std::sqrt(triangles / 12));
  solids::Soup soup = solids::sphere({0.5, 0.5, 0.5}, 0.47, static_cast<int>(parts));
  state.counters["triangles"] = static_cast<double>(soup.size());
  return soup;
}

/// Welding, orientation and the search for gaps and crossings.
void surface_repair(benchmark::State& state, double triangles) {
  const solids::Soup soup = sphere_for(state, triangles);
  for ([[maybe_unused]] const auto iteration : state) {
    benchmark::DoNotOptimize(cs::TriangleSurface(soup).triangle_count());
  }
}

/// Classification of n³ cells, and each cut cell's volume rule for cubic splines.
void surface_rules(benchmark::State& state, double triangles, cs::Index n) {
  const cs::Geometry<3> geometry = cs::TriangleSurface(sphere_for(state, triangles));
  const auto grid = cs::detail::uniform_grid<3>({{0, 0, 0}, {1, 1, 1}}, {n, n, n});
  cs::detail::VolumeRule<3> rule;
  for ([[maybe_unused]] const auto iteration : state) {
    const auto cut =
        cs::detail::data_of(geometry).cut(grid, {6, cs::detail::default_cut_tolerance});
    double cut_cells = 0;
    double segments = 0;
    for (cs::Index cell = 0; cell < grid.size(); ++cell) {
      if (cut->states()[cell] != cs::detail::CellState::cut) continue;
      rule.clear();
      cut->cut_cell(cell)->volume_rule(rule);
      ++cut_cells;
      segments += static_cast<double>(rule.segments.size());
    }
    state.counters["cut_cells"] = cut_cells;
    state.counters["segments"] = segments;
  }
}

constexpr auto ms = benchmark::kMillisecond;
BENCHMARK_CAPTURE(surface_repair, tiny, 100)->Unit(ms);
BENCHMARK_CAPTURE(surface_repair, 100k, 1e5)->Unit(ms);
BENCHMARK_CAPTURE(surface_repair, 1M, 1e6)->Unit(ms);
BENCHMARK_CAPTURE(surface_rules, tiny, 100, 3)->Unit(ms);
BENCHMARK_CAPTURE(surface_rules, 100k_n32, 1e5, 32)->Unit(ms);
BENCHMARK_CAPTURE(surface_rules, 100k_n100, 1e5, 100)->Unit(ms);
BENCHMARK_CAPTURE(surface_rules, 1M_n32, 1e6, 32)->Unit(ms);
BENCHMARK_CAPTURE(surface_rules, 1M_n100, 1e6, 100)->Unit(ms);

}  // namespace
