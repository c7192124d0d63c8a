#pragma once

#include <mutex>

#include "cutspline/assembly/row_tiles.hpp"
#include "cutspline/assembly/rule_cache.hpp"
#include "cutspline/assembly/slabs.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/domain/rough_regions.hpp"

namespace cutspline::detail {

/// Whether a rough field could spoil a region's rules.
[[nodiscard]] inline bool needs_check(const Integrand& integrand, const Region& region,
                                      RuleCache& rules) {
  return integrand.fields > 0 && !rules.are_gauss(region.rule_cells, integrand.has_derivatives());
}

/// `pass` with the cells, test functions and rules of a region.
[[nodiscard, gnu::noinline]] inline Pass pass_on(Pass pass, const Region& region, RuleCache& rules,
                                                 bool is_checked) {
  pass.tables = rules.tables(region.rule_cells, *pass.integrand);
  pass.cells = &region.cells;
  pass.tests = &region.tests;
  pass.chart = region.chart;
  if (is_checked)
    pass.differences = rules.differences(region.rule_cells, pass.integrand->has_derivatives());
  return pass;
}

/// Evaluates the fields of an integrand ahead of assembly, to find all cells where they are rough.
class RoughnessSurvey {
 public:
  RoughnessSurvey(const Topology& topology, RuleCache& rules, const Integrand& integrand)
      : topology_(topology),
        rules_(rules),
        common_{&topology, nullptr, &integrand, nullptr, {}, nullptr, nullptr} {}

  /// Regions that suit the rows of a box of functions, or null if `placed` does.
  [[nodiscard, gnu::noinline]] Shared<const Regions> amend(const Regions& placed,
                                                           const IndexBox<3>& functions) {
    const IndexBox<3> supports = topology_.support(functions);
    if (count(supports) == 0) return nullptr;
    search_weighted(placed, supports);
    if (rough_.empty()) return nullptr;
    const IndexBox<3> blocks = blocks_around(supports, topology_.cell_counts);
    if (blocks != supports) search_weighted(placed, blocks);

    // A coefficient that is rough somewhere may have thin features between the weighted rules'
    // points too, and the new patches will have all Gauss points along their faces.
    const Region plain{Selection(with_margin(blocks),
                                 [&](const Index3& cell) {
                                   return topology_.is_plain(topology_.flat_cell(cell));
                                 }),
                       Selection(whole_box(topology_.function_counts)),
                       {}};
    search({pass_on(common_, plain, rules_, true)}, plain.cells.box());
    return share<const Regions>(rough_regions(topology_, placed, rough_));
  }

 private:
  /// How many cells away a `Difference` may draw on.
  static constexpr Index reach = 2;

  [[nodiscard]] IndexBox<3> with_margin(IndexBox<3> cells) const {
    for (Range& range : cells) range = {range.begin - reach, range.end + reach};
    return intersect(cells, whole_box(topology_.cell_counts));
  }

  void search_weighted(const Regions& placed, const IndexBox<3>& cells) {
    const IndexBox<3> box = with_margin(cells);
    List<Pass> passes;
    for (const List<Region>* regions : {&placed.wq, &placed.dwq}) {
      for (const Region& region : *regions) {
        if (count(intersect(region.cells.box(), box)) > 0 &&
            needs_check(*common_.integrand, region, rules_))
          passes.push_back(pass_on(common_, region, rules_, true));
      }
    }
    search(passes, box);
  }

  [[gnu::noinline]] void search(const List<Pass>& passes, const IndexBox<3>& box) {
    if (passes.empty()) return;
    const List<IndexBox<3>> tiles = tiles_of(box);
    std::mutex mutex;
    parallel_for_with<Slabs>(std::ssize(tiles), [&](Index i, Slabs& slabs) {
      IndexBox<3> tile = tiles[i];
      for (Range& range : tile) range.end += reach;
      for (const Pass& pass : passes) {
        const IndexBox<3> cells = intersect(intersect(tile, box), pass.cells->box());
        if (count(cells) == 0) continue;
        const List<Index3> found = slabs.rough_cells(pass, cells);
        const std::lock_guard lock(mutex);
        rough_.append(found.begin(), found.end());
      }
    });
  }

  const Topology& topology_;
  RuleCache& rules_;
  Pass common_;
  List<Index3> rough_;
};

}  // namespace cutspline::detail
