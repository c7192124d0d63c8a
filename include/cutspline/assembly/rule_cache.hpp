#pragma once

#include <array>

#include "cutspline/assembly/axis_table.hpp"
#include "cutspline/core/key_table.hpp"
#include "cutspline/rules/differences.hpp"
#include "cutspline/rules/weighted_rule_builder.hpp"

namespace cutspline::detail {

/// The univariate rules and tables of a space, each made once and shared by all regions.
class RuleCache {
 public:
  RuleCache(const Topology& topology, PointLayout layout) : topology_(topology), layout_(layout) {}

  /// The weighted rule between two discontinuities, or for an empty range the Gauss rule.
  const LineRule& rule(int d, Range cells, bool derivatives) {
    const Direction& direction = topology_.directions[d];
    const int degree = direction.basis.degree();
    const RuleKey key = key_for(d, cells, derivatives);
    return rules_.at(key_of(key.direction, key.cells.begin, key.cells.end, key.derivatives).data(),
                     [&] {
                       if (key.cells.empty())
                         return gauss_line_rule(direction.basis, direction.bernstein);
                       return builders_
                           .at(key_of(degree, derivatives).data(),
                               [&] { return WeightedRuleBuilder(degree, layout_, derivatives); })
                           .rule(direction.basis, direction.bernstein, cells);
                     });
  }

  std::array<const AxisTable*, 3> tables(const IndexBox<3>& rule_cells,
                                         const Integrand& integrand) {
    std::array<const AxisTable*, 3> result{};
    const bool constant = integrand.fields == 0;
    for (int d = 0; d < 3; ++d) {
      const RuleKey key = key_for(d, rule_cells[d], integrand.has_derivatives());
      result[d] = &tables_.at(
          key_of(key.direction, key.cells.begin, key.cells.end, key.derivatives, constant).data(),
          [&] { return AxisTable(rule(d, key.cells, key.derivatives), constant); });
    }
    return result;
  }

  /// What the roughness of fields is judged by, at the points of the same rules as in `tables`.
  std::array<const Differences*, 3> differences(const IndexBox<3>& rule_cells, bool derivatives) {
    std::array<const Differences*, 3> result{};
    for (int d = 0; d < 3; ++d) {
      const RuleKey key = key_for(d, rule_cells[d], derivatives);
      result[d] = &differences_.at(
          key_of(key.direction, key.cells.begin, key.cells.end, key.derivatives).data(), [&] {
            return Differences(topology_.directions[d].basis, rule(d, key.cells, key.derivatives));
          });
    }
    return result;
  }

  /// Whether the rules between some discontinuities need all Gauss points, and so are Gauss rules.
  [[nodiscard]] bool are_gauss(const IndexBox<3>& rule_cells, bool derivatives) {
    for (int d = 0; d < 3; ++d) {
      if (!rule(d, rule_cells[d], derivatives).is_gauss()) return false;
    }
    return true;
  }

  /// The tables that meet Bernstein moments.
  std::array<const AxisTable*, 3> moment_tables(const IndexBox<3>& cells) {
    std::array<const AxisTable*, 3> result{};
    for (int d = 0; d < 3; ++d) {
      result[d] = &moment_tables_.at(key_of(d, cells[d].begin, cells[d].end).data(),
                                     [&] { return AxisTable(topology_.directions[d], cells[d]); });
    }
    return result;
  }

 private:
  struct RuleKey {
    int direction;
    Range cells;
    bool derivatives;
  };

  /// Directions with equal bases share their rules, and a Gauss rule serves every integrand.
  [[nodiscard, gnu::noinline]] RuleKey key_for(int d, Range cells, bool derivatives) const {
    const Basis& basis = topology_.directions[d].basis;
    int twin = 0;
    while (twin < d && topology_.directions[twin].basis != basis) ++twin;
    if (cells.empty() || basis.degree() == 0) return {twin, {}, true};
    return {twin, cells, derivatives};
  }

  const Topology& topology_;
  PointLayout layout_;
  Cache<WeightedRuleBuilder> builders_{2};
  Cache<LineRule> rules_{4};
  Cache<AxisTable> tables_{5};
  Cache<Differences> differences_{4};
  Cache<AxisTable> moment_tables_{3};
};

}  // namespace cutspline::detail
