// Quadrature rules of shapes, from nothing to each cut cell's points. The counter `per_cut_cell`
// includes the classification of the whole grid.
#include <benchmark/benchmark.h>

#include <algorithm>
#include <vector>

#include "cutspline/geometry/primitives.hpp"

namespace {

namespace cs = cutspline;

/// Rules for the products of splines of `degree`, on n cells a side of [0, 4]^Dim.
template <int Dim>
void time_rules(benchmark::State& state, const cs::Geometry<Dim>& geometry, cs::Index n,
                int degree) {
  cs::MultiIndex<Dim> counts;
  counts.fill(n);
  const auto grid =
      cs::detail::uniform_grid<Dim>({cs::Point<Dim>::Zero(), cs::Point<Dim>::Constant(4)}, counts);
  cs::detail::VolumeRule<Dim> rule;
  std::vector<cs::WeightedPoint<Dim>> points;
  double cells = 0;
  double total = 0;
  for ([[maybe_unused]] const auto iteration : state) {
    const auto cut =
        cs::detail::data_of(geometry).cut(grid, {2 * degree, cs::detail::default_cut_tolerance});
    const cs::detail::List<cs::detail::CellState>& states = cut->states();
    for (auto at = states.begin();
         (at = std::find(at, states.end(), cs::detail::CellState::cut)) != states.end(); ++at) {
      rule.clear();
      points.clear();
      cut->cut_cell(at - states.begin())->volume_rule(rule);
      for_each_point(rule, degree + 1, [&](const cs::Point<Dim>& position, double weight) {
        points.push_back({position, weight});
      });
      benchmark::DoNotOptimize(points.data());
      total += static_cast<double>(points.size());
      ++cells;
    }
  }
  using Counter = benchmark::Counter;
  state.counters["cut_cells"] = Counter(cells, Counter::kAvgIterations);
  state.counters["per_cut_cell"] = Counter(cells, Counter::kIsRate | Counter::kInvert);
  state.counters["points_per_cell"] = total / cells;
}

void cut_rules_ball(benchmark::State& state, cs::Index n, int degree) {
  time_rules<3>(state, !cs::ball<3>({0, 0, 0}, 1), n, degree);
}

void cut_rules_callable(benchmark::State& state, cs::Index n, int degree) {
  const auto cavity = [](const cs::Point<3>& x) { return 1 - x.squaredNorm(); };
  time_rules<3>(state, cs::level_set<3>(cavity), n, degree);
}

void cut_rules_gyroid_sheet(benchmark::State& state, cs::Index n, int degree) {
  time_rules<3>(state, cs::gyroid_sheet(64.0 / static_cast<double>(n), 0.3), n, degree);
}

/// A square of holes with 8 cells a side for each: a cut cell should cost the same for any number.
void cut_rules_holes(benchmark::State& state, int per_side) {
  const double pitch = 4.0 / per_side;
  std::vector<cs::Shape<2>> holes;
  for (int i = 0; i < per_side; ++i) {
    for (int j = 0; j < per_side; ++j) {
      holes.push_back(cs::ball<2>({(i + 0.51) * pitch, (j + 0.48) * pitch}, 0.3 * pitch));
    }
  }
  time_rules<2>(state, !cs::union_of(holes), 8 * per_side, 3);
}

BENCHMARK_CAPTURE(cut_rules_ball, tiny, 3, 2);
BENCHMARK_CAPTURE(cut_rules_ball, p2, 21, 2);
BENCHMARK_CAPTURE(cut_rules_ball, p4, 21, 4);
BENCHMARK_CAPTURE(cut_rules_ball, p8, 21, 8);
BENCHMARK_CAPTURE(cut_rules_callable, tiny, 3, 2);
BENCHMARK_CAPTURE(cut_rules_callable, p2, 21, 2);
BENCHMARK_CAPTURE(cut_rules_callable, p4, 21, 4);
BENCHMARK_CAPTURE(cut_rules_callable, p8, 21, 8);
BENCHMARK_CAPTURE(cut_rules_gyroid_sheet, tiny, 2, 2);
BENCHMARK_CAPTURE(cut_rules_gyroid_sheet, p3, 16, 3);
BENCHMARK_CAPTURE(cut_rules_holes, tiny, 1);
BENCHMARK_CAPTURE(cut_rules_holes, 529, 23);

}  // namespace
