#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <utility>

#include "cutspline/constraints/face_fit.hpp"

namespace cutspline::detail {

/// Which coefficients Dirichlet data fix, and at what, function by function.
template <int Dim>
class FixedValues {
 public:
  FixedValues(const DomainData<Dim>& domain, List<FaceCondition> conditions, int components)
      : domain_(domain), conditions_(std::move(conditions)), fitted_(components) {
    std::uint32_t varying = 0;
    for (FaceCondition& condition : conditions_) {
      const Boundary<Dim> boundary(condition.face);
      const BoundaryRule<Dim> rule(domain, boundary);
      const auto is_full = [&](Index cell) { return domain.topology.is_full(cell); };
      const auto touches = [&](Index cell) {
        return domain.cut_cell(cell).touches(condition.face);
      };
      if (!domain.patch && std::ranges::none_of(rule.cells(), is_full) &&
          std::ranges::none_of(rule.cells(), touches)) {
        rule.fail_as_empty();
      }
      static_cast<void>(condition.value.integrand("the Dirichlet value"));
      for (const FaceCondition* later = &condition + 1; later != conditions_.end(); ++later) {
        if (is_same(later->face, condition.face)) condition.components &= ~later->components;
      }
      if (!condition.value.is_constant()) varying |= condition.components;
    }
    for (int c = 0; c < components; ++c) {
      if (!has_bit(varying, c)) continue;
      FaceFit<Dim> fit(domain);
      for (const FaceCondition& condition : conditions_) {
        if (has_bit(condition.components, c) && !condition.value.is_constant())
          fit.add(condition, c);
      }
      fitted_[c] = fit.solve([&](Index number) { return constant_of(number, c); });
    }
  }

  /// Those of some functions, in their order.
  [[nodiscard]] List<FixedRow> rows_of(std::span<const Index> functions) const {
    const int components = static_cast<int>(fitted_.size());
    List<FixedRow> rows;
    for (const Index number : functions) {
      for (int c = 0; c < components; ++c) {
        if (const std::optional<double> value = value_of(number, c))
          rows.push_back({number * components + c, *value});
      }
    }
    return rows;
  }

 private:
  [[nodiscard]] std::optional<double> value_of(Index number, int component) const {
    const auto found = fitted_[component].find(number);
    return found != fitted_[component].end() ? found->second : constant_of(number, component);
  }

  [[nodiscard]] std::optional<double> constant_of(Index number, int component) const {
    for (Index k = std::ssize(conditions_) - 1; k >= 0; --k) {
      const FaceCondition& condition = conditions_[k];
      if (has_bit(condition.components, component) && condition.value.is_constant() &&
          is_on(number, condition.face)) {
        return condition.value.constants[component];
      }
    }
    return {};
  }

  /// Whether a function or a copy is non-zero on the material part of a face.
  [[nodiscard]] bool is_on(Index number, Face face) const {
    const Topology& topology = domain_.topology;
    if (!contains(layer_at(topology, topology.function_counts, face), topology.function_at(number)))
      return false;
    List<Index> pieces;
    topology.list_pieces_of(number, pieces);
    const auto is_full = [&](Index piece) {
      return topology.is_full(topology.pieces.cell_of(piece));
    };
    const auto touches = [&](Index piece) { return domain_.touches(topology.pieces, piece, face); };
    return std::ranges::any_of(pieces, is_full) || std::ranges::any_of(pieces, touches);
  }

  const DomainData<Dim>& domain_;
  List<FaceCondition> conditions_;
  List<std::map<Index, double>> fitted_;
};

}  // namespace cutspline::detail
