#pragma once

#include <array>
#include <map>
#include <tuple>

#include "cutspline/assembly/axis_table.hpp"
#include "cutspline/domain/placement.hpp"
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
    if (cells.empty() || degree == 0) {
      cells = {};
      derivatives = true;
    }
    for (int earlier = 0; earlier < d; ++earlier) {
      if (topology_.directions[earlier].basis == direction.basis) d = earlier;
    }
    const std::tuple key(d, cells.begin, cells.end, derivatives);
    if (const auto found = rules_.find(key); found != rules_.end()) return found->second;
    if (cells.empty()) return rules_[key] = gauss_line_rule(direction.basis, direction.bernstein);
    auto& builder =
        builders_.try_emplace({degree, derivatives}, degree, layout_, derivatives).first->second;
    return rules_[key] = builder.rule(direction.basis, direction.bernstein, cells);
  }

  std::array<const AxisTable*, 3> tables(const Box3& rule_cells, const Integrand& integrand) {
    std::array<const AxisTable*, 3> result{};
    const bool constant = integrand.fields == 0;
    for (int d = 0; d < 3; ++d) {
      const LineRule& line = rule(d, rule_cells[d], integrand.has_derivatives());
      result[d] = &tables_.try_emplace({&line, constant}, line, constant).first->second;
    }
    return result;
  }

  /// The tables that meet Bernstein moments.
  std::array<const AxisTable*, 3> moment_tables(const Box3& cells) {
    std::array<const AxisTable*, 3> result{};
    for (int d = 0; d < 3; ++d) {
      const std::tuple key(d, cells[d].begin, cells[d].end);
      result[d] = &moment_tables_.try_emplace(key, topology_.directions[d], cells[d]).first->second;
    }
    return result;
  }

 private:
  const Topology& topology_;
  PointLayout layout_;
  std::map<std::pair<int, bool>, WeightedRuleBuilder> builders_;
  std::map<std::tuple<int, Index, Index, bool>, LineRule> rules_;
  std::map<std::pair<const LineRule*, bool>, AxisTable> tables_;
  std::map<std::tuple<int, Index, Index>, AxisTable> moment_tables_;
};

}  // namespace cutspline::detail
