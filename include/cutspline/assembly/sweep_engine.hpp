#pragma once

#include <algorithm>
#include <mutex>
#include <utility>
#include <vector>

#include "cutspline/assembly/engine.hpp"
#include "cutspline/assembly/rule_cache.hpp"
#include "cutspline/assembly/sweep.hpp"

namespace cutspline::detail {

/// Splits a box of rows for the threads. Neighbouring tiles repeat the partial sums on their
/// border, so tiles stay long along z, where that costs most. They change no digit of the result.
[[nodiscard]] inline std::vector<Box3> tiles_of(const Box3& rows) {
  constexpr Index longest = 64;
  Index3 parts;
  for (int d = 0; d < 3; ++d) parts[d] = (rows[d].size() + longest - 1) / longest;
  parts[0] = 1;
  if (const Index threads = thread_count(); threads > 1) {
    const Index wanted = 4 * threads;
    parts[0] = std::clamp<Index>(rows[0].size() / 3, 1, wanted);
    while (product(parts) < wanted && rows[1].size() / (parts[1] + 1) >= 6) ++parts[1];
  }
  std::vector<Box3> tiles;
  for_each_index(whole_box(parts), [&](const Index3& part) {
    Box3& tile = tiles.emplace_back();
    for (int d = 0; d < 3; ++d) {
      tile[d] = {rows[d].begin + rows[d].size() * part[d] / parts[d],
                 rows[d].begin + rows[d].size() * (part[d] + 1) / parts[d]};
    }
  });
  return tiles;
}

/// Every policy that sum-factorizes. They differ in their placement, and in whether Gauss cells
/// share partial sums or are taken one by one.
template <int Dim>
class SweepEngine final : public Engine<Dim> {
 public:
  SweepEngine(const Topology& topology, const Kernels& kernels, Placement placement,
              PointLayout layout, bool by_element)
      : topology_(topology),
        kernels_(kernels),
        placement_(std::move(placement)),
        rules_(topology, layout),
        by_element_(by_element) {}

  [[nodiscard]] AssemblyStatistics statistics() const override {
    return {placement_.wq_functions, placement_.dwq_functions, placement_.gauss_cells};
  }

  void add(MatrixPart<Dim>& part, int components, RowBlock& block,
           AssemblyTimings& timings) override {
    const Integrand& integrand = part.integrals->integrand();
    const Plan plan(topology_, integrand, components);
    const Pass common{&topology_, &kernels_, &integrand, &plan, {}, nullptr, nullptr};
    if (!part.integrals->on_boundary()) {
      add_regions(common, placement_.wq, block, timings, timings.wq);
      add_regions(common, placement_.dwq, block, timings, timings.dwq);
      add_regions(common, placement_.gauss, block, timings, timings.gauss_cells);
    }
    const Stopwatch watch;
    const Selection cells = part.moments.make(
        topology_, *part.integrals, [&](const Index3& cell) { return block.needs(cell); });
    if (cells.size() > 0) {
      const Selection tests(topology_.functions_on(cells.box()));
      run({{&topology_, &kernels_, &integrand, &plan, rules_.moment_tables(cells.box()), &cells,
            &tests, &part.moments}},
          block);
    }
    timings.cut_cells += watch.seconds();
  }

 private:
  void add_regions(Pass pass, const std::vector<Region>& regions, RowBlock& block,
                   AssemblyTimings& timings, double& phase) {
    const Stopwatch rule_watch;
    std::vector<Pass> passes;
    for (const Region& region : regions) {
      if (count(intersect(region.tests.box(), block.box())) == 0) continue;
      pass.tables = rules_.tables(region.rule_cells, *pass.integrand);
      pass.cells = &region.cells;
      pass.tests = &region.tests;
      passes.push_back(pass);
    }
    timings.rules += rule_watch.seconds();
    if (passes.empty()) return;
    const Stopwatch watch;
    const double share = run(passes, block);
    timings.coefficients += share * watch.seconds();
    phase += (1 - share) * watch.seconds();
  }

  /// Returns the share of the time that went into coefficients.
  double run(const std::vector<Pass>& passes, RowBlock& block) {
    Box3 rows;
    for (const Pass& pass : passes) rows = hull(rows, pass.tests->box());
    const std::vector<Box3> tiles = tiles_of(intersect(rows, block.box()));
    sweeps_.resize(thread_count());
    std::mutex mutex;
    double busy = 0;
    double in_coefficients = 0;
    parallel_for_using(sweeps_, std::ssize(tiles), [&](Index i, Sweep& sweep) {
      const Stopwatch watch;
      for (const Pass& pass : passes) {
        by_element_&& pass.moments == nullptr ? run_elements(pass, tiles[i], block, sweep)
                                              : sweep.run(pass, tiles[i], block);
      }
      const std::lock_guard lock(mutex);
      busy += watch.seconds();
      in_coefficients += sweep.take_coefficient_seconds();
    });
    return busy > 0 ? in_coefficients / busy : 0;
  }

  void run_elements(const Pass& pass, const Box3& tile, RowBlock& block, Sweep& sweep) const {
    for_each_index(intersect(topology_.support(tile), pass.cells->box()), [&](const Index3& cell) {
      if (!pass.cells->keeps(cell)) return;
      const Selection alone(box_around(cell));
      Pass element = pass;
      element.cells = &alone;
      sweep.run(element, tile, block);
    });
  }

  const Topology& topology_;
  Kernels kernels_;
  Placement placement_;
  RuleCache rules_;
  bool by_element_;
  std::vector<Sweep> sweeps_;
};

}  // namespace cutspline::detail
