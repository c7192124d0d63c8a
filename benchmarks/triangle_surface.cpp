// A faceted sphere, from loose triangles to quadrature rules, and unions of many bodies. Time
// should follow triangles plus cut cells.
#include "cutspline/geometry/triangle_surface.hpp"

#include <benchmark/benchmark.h>

#include <cmath>
#include <utility>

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

/// A plate of 12 triangles with n² pins, which stand on it or reach `depth` into it.
solids::Soup pins(int n, double depth) {
  solids::Soup soup = solids::block({0, 0, -1}, cs::Point<3>(n, n, 0));
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j < n; ++j) {
      soup = solids::joined(std::move(soup),
                            solids::block({i + 0.25, j + 0.25, -depth}, {i + 0.75, j + 0.75, 1}));
    }
  }
  return soup;
}

/// n³ balls of 108 triangles, each of which overlaps its six neighbours.
solids::Soup balls(int n) {
  solids::Soup soup;
  for (int i = 0; i < n * n * n; ++i) {
    const Eigen::Vector3i at(i % n, i / n % n, i / (n * n));
    soup = solids::joined(std::move(soup), solids::sphere(at.cast<double>(), 0.6, 3));
  }
  return soup;
}

/// The repair, with the search for the buried parts of triangles.
void time_union(benchmark::State& state, const solids::Soup& soup) {
  state.counters["triangles"] = static_cast<double>(soup.size());
  for ([[maybe_unused]] const auto iteration : state) {
    benchmark::DoNotOptimize(cs::TriangleSurface(soup).triangle_count());
  }
}

void union_of_pins(benchmark::State& state, int n, double depth) {
  time_union(state, pins(n, depth));
}

void union_of_balls(benchmark::State& state, int n) { time_union(state, balls(n)); }

constexpr auto ms = benchmark::kMillisecond;
BENCHMARK_CAPTURE(surface_repair, tiny, 100)->Unit(ms);
BENCHMARK_CAPTURE(surface_repair, 100k, 1e5)->Unit(ms);
BENCHMARK_CAPTURE(surface_repair, 1M, 1e6)->Unit(ms);
BENCHMARK_CAPTURE(surface_rules, tiny, 100, 3)->Unit(ms);
BENCHMARK_CAPTURE(surface_rules, 100k_n32, 1e5, 32)->Unit(ms);
BENCHMARK_CAPTURE(surface_rules, 100k_n100, 1e5, 100)->Unit(ms);
BENCHMARK_CAPTURE(surface_rules, 1M_n32, 1e6, 32)->Unit(ms);
BENCHMARK_CAPTURE(surface_rules, 1M_n100, 1e6, 100)->Unit(ms);
BENCHMARK_CAPTURE(union_of_pins, tiny, 2, 0)->Unit(ms);
BENCHMARK_CAPTURE(union_of_pins, 1k, 32, 0)->Unit(ms);
BENCHMARK_CAPTURE(union_of_pins, 4k, 64, 0)->Unit(ms);
BENCHMARK_CAPTURE(union_of_pins, 16k, 128, 0)->Unit(ms);
BENCHMARK_CAPTURE(union_of_pins, 1k_sunk, 32, 0.5)->Unit(ms);
BENCHMARK_CAPTURE(union_of_pins, 4k_sunk, 64, 0.5)->Unit(ms);
BENCHMARK_CAPTURE(union_of_pins, 16k_sunk, 128, 0.5)->Unit(ms);
BENCHMARK_CAPTURE(union_of_balls, tiny, 2)->Unit(ms);
BENCHMARK_CAPTURE(union_of_balls, 64, 4)->Unit(ms);
BENCHMARK_CAPTURE(union_of_balls, 216, 6)->Unit(ms);
BENCHMARK_CAPTURE(union_of_balls, 1k, 10)->Unit(ms);

}  // namespace
