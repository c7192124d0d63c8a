#pragma once

#include <atomic>
#include <mutex>
#include <utility>

#include "cutspline/assembly/engine.hpp"
#include "cutspline/assembly/roughness_survey.hpp"
#include "cutspline/assembly/row_sweep.hpp"
#include "cutspline/assembly/row_tiles.hpp"
#include "cutspline/assembly/rule_cache.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/domain/placement.hpp"
#include "cutspline/domain/regions.hpp"

namespace cutspline::detail {

/// Sum factorization on any regions. Cells share partial sums, or with `by_element` do not.
template <int Dim>
class SweepEngine final : public Engine<Dim> {
 public:
  SweepEngine(const Topology& topology, const Kernels& kernels, const PlacedRules& placed,
              bool by_element)
      : topology_(topology),
        kernels_(kernels),
        placed_(placed),
        rules_(topology, placed.layout),
        by_element_(by_element) {}

  bool add(MatrixPart<Dim>& part, int components, RowBlock& block,
           AssemblyTimings& timings) override {
    const Integrand& integrand = part.integrals->integrand();
    const Plan plan(topology_, integrand, components);
    if (!part.integrals->on_boundary()) {
      // Most coefficients are smooth, and checking them on the way spares evaluating them twice.
      std::atomic<bool> alarm = false;
      Pass common{&topology_, &kernels_, &integrand, &plan, {}, nullptr, nullptr};
      if (!part.is_surveyed) common.alarm = &alarm;
      const Regions& regions =
          *(part.amended ? part.amended : placed_.regions_for(integrand.has_derivatives()));
      add_regions(common, regions.wq, block, timings, timings.wq);
      if (!alarm) add_regions(common, regions.dwq, block, timings, timings.dwq);
      if (alarm) return false;
      add_regions(common, regions.gauss, block, timings, timings.gauss_cells);
    }
    const Stopwatch watch;
    const List<Selection> charts = part.moments.make(
        topology_, *part.integrals, [&](Index piece) { return block.needs(piece); });
    IndexBox<3> box;
    for (const Selection& cells : charts) box = hull(box, cells.box());
    List<Selection> tests(charts.size());
    List<Pass> passes;
    for (int chart = 0; chart < std::ssize(charts); ++chart) {
      if (charts[chart].size() == 0) continue;
      tests[chart] = Selection(topology_.functions_on(charts[chart].box()));
      passes.push_back({&topology_, &kernels_, &integrand, &plan, rules_.moment_tables(box),
                        &charts[chart], &tests[chart], &part.moments, chart});
    }
    if (!passes.empty()) run(passes, block);
    timings.cut_cells += watch.seconds();
    return true;
  }

  [[nodiscard]] Shared<const Regions> survey(const Integrand& integrand,
                                             const IndexBox<3>& functions) override {
    const Regions& placed = *placed_.regions_for(integrand.has_derivatives());
    return RoughnessSurvey(topology_, rules_, integrand).amend(placed, functions);
  }

 private:
  void add_regions(Pass pass, const List<Region>& regions, RowBlock& block,
                   AssemblyTimings& timings, double& phase) {
    const Stopwatch rule_watch;
    List<Pass> passes;
    for (const Region& region : regions) {
      if (count(intersect(region.tests.box(), block.box())) == 0) continue;
      const bool is_checked = pass.alarm != nullptr && needs_check(*pass.integrand, region, rules_);
      passes.push_back(pass_on(pass, region, rules_, is_checked));
    }
    timings.rules += rule_watch.seconds();
    if (passes.empty()) return;
    const Stopwatch watch;
    const double share = run(passes, block);
    timings.coefficients += share * watch.seconds();
    phase += (1 - share) * watch.seconds();
  }

  /// Returns the share of the time that went into coefficients.
  double run(const List<Pass>& passes, RowBlock& block) {
    IndexBox<3> rows;
    for (const Pass& pass : passes) rows = hull(rows, pass.tests->box());
    const List<IndexBox<3>> tiles = tiles_of(intersect(rows, block.box()));
    sweeps_.resize(thread_count());
    std::mutex mutex;
    double busy = 0;
    double in_coefficients = 0;
    parallel_for_using(sweeps_, std::ssize(tiles), [&](Index i, RowSweep& sweep) {
      const Stopwatch watch;
      for (const Pass& pass : passes) {
        if (by_element_ && pass.moments == nullptr) {
          run_elements(pass, tiles[i], block, sweep);
        } else {
          sweep.run(pass, tiles[i], block);
        }
      }
      const std::lock_guard lock(mutex);
      busy += watch.seconds();
      in_coefficients += sweep.take_coefficient_seconds();
    });
    return busy > 0 ? in_coefficients / busy : 0;
  }

  void run_elements(const Pass& pass, const IndexBox<3>& tile, RowBlock& block,
                    RowSweep& sweep) const {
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
  PlacedRules placed_;
  RuleCache rules_;
  bool by_element_;
  List<RowSweep> sweeps_;
};

}  // namespace cutspline::detail
