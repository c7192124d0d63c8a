#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <map>
#include <utility>
#include <vector>

#include "cutspline/forms/form.hpp"
#include "cutspline/solve/extension.hpp"
#include "cutspline/solve/field.hpp"
#include "cutspline/solve/sparse_factors.hpp"

namespace cutspline {

/// u = value on the material part of a face of the box, imposed strongly. A constant is met
/// exactly, a callable by L² projection. Where constants disagree on an edge, the later one holds.
template <int Dim, int Components = 1>
  requires Dimension<Dim> && ComponentCount<Components>
struct Dirichlet {
  // GCC 12 crashes on `value = {}` here.
  Face face = {};                        ///< Where.
  Coefficient<Dim, Components> value{};  ///< All components, prescribed or not.
  std::vector<int> components = {};      ///< Those that are prescribed. Empty means all.
};

namespace detail {

struct FaceCondition {
  Face face;
  CoefficientData value;
  std::uint32_t components;
};

template <int Dim, int Components>
[[nodiscard]] std::vector<FaceCondition> face_conditions(
    const std::vector<Dirichlet<Dim, Components>>& given) {
  std::vector<FaceCondition> result;
  result.reserve(given.size());
  for (const auto& each : given) {
    result.push_back(
        {each.face, each.value.detail_data(), component_mask(each.components, Components)});
  }
  return result;
}

/// The least-squares fit of one component to the data on its faces. Functions with little of a
/// face are tied to their extension within it, so data is read in the material only.
template <int Dim>
class FaceFit {
 public:
  explicit FaceFit(const DomainData<Dim>& domain) : domain_(domain), topology_(domain.topology) {}

  void add(const FaceCondition& condition, int component) {
    const Boundary<Dim> boundary(condition.face);
    const BoundaryRule<Dim> rule(domain_, boundary);
    const Box3 layer = layer_at(topology_, topology_.function_counts, condition.face);
    std::vector<SurfacePoint<Dim>> points;
    double cell_area = 0;
    for (const Index cell : rule.cells()) {
      if (!domain_.touches(cell, condition.face)) continue;
      rule.points(cell, points);
      cell_area = std::max(cell_area, add_cell(cell, layer, points, condition.value, component));
    }
    const Extender<Dim> extender(domain_, condition.face);
    for_each_index(layer, [&](const Index3& function) {
      const std::optional<Extension> extension = extender(function);
      if (!extension) return;
      std::vector<int> unknowns{unknown_of(topology_.number(function))};
      std::vector<double> tie{-1};
      extension->for_each_share(topology_, [&](Index number, double weight) {
        unknowns.push_back(unknown_of(number));
        tie.push_back(weight);
      });
      const Index n = std::ssize(tie);
      // Weak enough to leave the stable cells' fit alone.
      const double weight = 1e-6 * cell_area / dot(tie.data(), tie.data(), n);
      for (Index k = 0; k < n * n; ++k) {
        entries_.emplace_back(unknowns[k / n], unknowns[k % n], weight * tie[k / n] * tie[k % n]);
      }
    });
  }

  /// The coefficient of each function, by number.
  [[nodiscard]] std::map<Index, double> solve() const {
    const Index n = std::ssize(places_);
    SparseMatrix<> matrix(n, n);
    matrix.setFromTriplets(entries_.begin(), entries_.end());
    SparseFactors factors(matrix, places_, true);
    factors.factor();
    std::vector<double> x(n);
    std::vector<double> step(n);
    for (int refinement = 0; refinement < 4; ++refinement) {
      for (Index i = 0; i < n; ++i) step[i] = load_[i] - row_times(matrix, i, x.data());
      factors.solve(step.data());
      add_multiple(x.data(), 1, step.data(), n);
    }
    std::map<Index, double> values;
    for (const auto& [number, unknown] : unknowns_) values[number] = x[unknown];
    return values;
  }

 private:
  int unknown_of(Index number) {
    const auto [entry, is_new] = unknowns_.try_emplace(number, static_cast<int>(places_.size()));
    if (is_new) {
      places_.push_back(topology_.function_at(number));
      load_.push_back(0);
    }
    return entry->second;
  }

  /// Returns the cell's area.
  double add_cell(Index flat, const Box3& layer, const std::vector<SurfacePoint<Dim>>& points,
                  const CoefficientData& value, int component) {
    const Index3 cell = topology_.cell_at(flat);
    const Box3 all = topology_.functions_on(cell);
    const Box3 functions = intersect(all, layer);
    std::vector<int> unknowns;
    for_each_index(functions,
                   [&](const Index3& f) { unknowns.push_back(unknown_of(topology_.number(f))); });
    const Index n = std::ssize(unknowns);
    std::vector<double> local(n * n);
    std::vector<double> shapes;
    std::vector<double> data(value.size);
    double area = 0;
    for (SurfacePoint<Dim> point : points) {
      const Point<Dim>& x = point.position;
      Vector<Dim>& normal = point.normal;
      if (domain_.is_mapped()) push_forward(metric_at(domain_.map, x), normal, point.weight);
      value.evaluate("the Dirichlet value",
                     {1, {&x[0], &x[1], &x[Dim - 1]}, {&normal[0], &normal[1], &normal[Dim - 1]}},
                     data.data());
      const LineValues xs(topology_.directions[0], cell[0], Dim == 3 ? x[0] : 0);
      const LineValues ys(topology_.directions[1], cell[1], x[Dim - 2]);
      const LineValues zs(topology_.directions[2], cell[2], x[Dim - 1]);
      shapes.clear();
      for_each_index(functions, [&](const Index3& f) {
        shapes.push_back(xs.values[f[0] - all[0].begin] * ys.values[f[1] - all[1].begin] *
                         zs.values[f[2] - all[2].begin]);
      });
      for (Index i = 0; i < n; ++i) {
        load_[unknowns[i]] += point.weight * shapes[i] * data[component];
        add_multiple(&local[i * n], point.weight * shapes[i], shapes.data(), n);
      }
      area += point.weight;
    }
    for (Index k = 0; k < n * n; ++k) {
      entries_.emplace_back(unknowns[k / n], unknowns[k % n], local[k]);
    }
    return area;
  }

  const DomainData<Dim>& domain_;
  const Topology& topology_;
  std::map<Index, int> unknowns_;
  std::vector<Index3> places_;
  std::vector<double> load_;
  std::vector<Eigen::Triplet<double>> entries_;
};

/// Which coefficients Dirichlet data fix, and at what, function by function.
template <int Dim>
class FixedValues {
 public:
  FixedValues(const DomainData<Dim>& domain, std::vector<FaceCondition> conditions, int components)
      : domain_(domain), conditions_(std::move(conditions)), fitted_(components) {
    std::uint32_t varying = 0;
    for (const FaceCondition& condition : conditions_) {
      const Boundary<Dim> boundary(condition.face);
      const BoundaryRule<Dim> rule(domain, boundary);
      const auto is_full = [&](Index cell) { return domain.topology.is_full(cell); };
      const auto touches = [&](Index cell) { return domain.touches(cell, condition.face); };
      if (std::ranges::none_of(rule.cells(), is_full) &&
          std::ranges::none_of(rule.cells(), touches)) {
        rule.fail_as_empty();
      }
      static_cast<void>(condition.value.integrand("the Dirichlet value"));
      if (!condition.value.is_constant()) varying |= condition.components;
    }
    for (int c = 0; c < components; ++c) {
      if (!has_bit(varying, c)) continue;
      FaceFit<Dim> fit(domain);
      for (const FaceCondition& condition : conditions_) {
        if (has_bit(condition.components, c)) fit.add(condition, c);
      }
      fitted_[c] = fit.solve();
    }
  }

  [[nodiscard]] const std::vector<FaceCondition>& conditions() const { return conditions_; }

  [[nodiscard]] std::optional<double> operator()(Index number, int component) const {
    if (const std::map<Index, double>& fitted = fitted_[component]; !fitted.empty()) {
      const auto found = fitted.find(number);
      return found == fitted.end() ? std::nullopt : std::optional(found->second);
    }
    const Index3 function = domain_.topology.function_at(number);
    for (auto condition = conditions_.rbegin(); condition != conditions_.rend(); ++condition) {
      if (has_bit(condition->components, component) && is_on(function, condition->face)) {
        return condition->value.constants[component];
      }
    }
    return {};
  }

 private:
  /// Whether a function is non-zero on the material part of a face.
  [[nodiscard]] bool is_on(const Index3& function, Face face) const {
    const Topology& topology = domain_.topology;
    if (!contains(layer_at(topology, topology.function_counts, face), function)) return false;
    bool found = topology.full_cells_in(topology.support(function)) > 0;
    for_each_index(topology.support(function), [&](const Index3& cell) {
      found = found || domain_.touches(topology.flat_cell(cell), face);
    });
    return found;
  }

  const DomainData<Dim>& domain_;
  std::vector<FaceCondition> conditions_;
  std::vector<std::map<Index, double>> fitted_;
};

}  // namespace detail
}  // namespace cutspline
