#pragma once

#include <algorithm>
#include <map>
#include <optional>
#include <vector>

#include "cutspline/constraints/dirichlet.hpp"
#include "cutspline/constraints/extension.hpp"
#include "cutspline/core/callback.hpp"
#include "cutspline/domain/bodies.hpp"
#include "cutspline/fields/evaluation.hpp"
#include "cutspline/linear/sparse_blocks.hpp"
#include "cutspline/linear/sparse_factors.hpp"

namespace cutspline::detail {

/// The least-squares fit of one component to the data on its faces. Functions with little of a
/// face are tied to their extension within it, so data is read in the material only.
template <int Dim>
class FaceFit {
 public:
  explicit FaceFit(const DomainData<Dim>& domain) : domain_(domain), topology_(domain.topology) {}

  void add(const FaceCondition& condition, int component) {
    const Boundary<Dim> boundary(condition.face);
    const BoundaryRule<Dim> rule(domain_, boundary);
    const IndexBox<3> layer = layer_at(topology_, topology_.function_counts, condition.face);
    List<SurfacePoint<Dim>> points;
    List<Index> pieces;
    topology_.list_pieces(layer_at(topology_, topology_.cell_counts, condition.face), pieces);
    // Each body has its own scale, so that the fit on one does not depend on another.
    const Bodies bodies(topology_, topology_.pieces);
    List<double> cell_areas(bodies.size());
    for (const Index piece : pieces) {
      if (!domain_.touches(topology_.pieces, piece, condition.face)) continue;
      rule.points_on(piece, points);
      double& largest = cell_areas[bodies.of_piece[piece]];
      largest = std::max(largest, add_piece(piece, layer, points, condition.value, component));
    }

    const Extender<Dim> extender(domain_, condition.face);
    List<Index> copies;
    topology_.list_copies(layer, copies);
    for (const Index copy : copies) {
      const std::optional<Extension> extension = extender(copy);
      if (!extension) continue;
      const double cell_area = cell_areas[bodies.of_piece[extension->piece]];
      List<int> unknowns{unknown_of(copy)};
      List<double> tie{-1};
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
    }
  }

  /// The coefficient of each function, by number, of those that `given` leaves open. Call it once.
  [[nodiscard]] std::map<Index, double> solve(CallbackView<std::optional<double>(Index)> given) {
    const Index n = std::ssize(places_);
    List<std::optional<double>> known(n);
    for (const auto& [number, unknown] : unknowns_) known[unknown] = given(number);
    // A known coefficient moves to the right side, and keeps only its diagonal.
    for (Eigen::Triplet<double>& entry : entries_) {
      const std::optional<double>& value = known[entry.col()];
      if (value) load_[entry.row()] -= entry.value() * *value;
      if ((value || known[entry.row()]) && entry.row() != entry.col())
        entry = {entry.row(), entry.col(), 0};
    }
    SparseMatrix<> matrix(n, n);
    matrix.setFromTriplets(entries_.begin(), entries_.end());
    const Shared<const BlockMatrix> blocks = blocks_of(matrix, 1, indices_in({0, n}), false);
    SparseFactors factors(*blocks, places_, true);
    factors.factor();
    List<double> x(n);
    List<double> step(n);
    for (int refinement = 0; refinement < 4; ++refinement) {
      for (Index i = 0; i < n; ++i) step[i] = load_[i] - row_times(matrix, i, x.data());
      factors.solve(step.data());
      add_multiple(x.data(), 1, step.data(), n);
    }
    std::map<Index, double> values;
    for (const auto& [number, unknown] : unknowns_) {
      if (!known[unknown]) values[number] = x[unknown];
    }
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

  /// Returns the piece's area.
  double add_piece(Index piece, const IndexBox<3>& layer, const List<SurfacePoint<Dim>>& points,
                   const CoefficientData& value, int component) {
    const Index3 cell = topology_.cell_at(topology_.pieces.cell_of(piece));
    const IndexBox<3> all = topology_.functions_on(cell);
    const IndexBox<3> functions = intersect(all, layer);
    List<int> unknowns;
    for_each_index(functions, [&](const Index3& f) {
      unknowns.push_back(unknown_of(topology_.number(f, topology_.chart_of(piece))));
    });
    const Index n = std::ssize(unknowns);
    List<double> local(n * n);
    List<double> shapes;
    List<double> data(value.size);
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
  List<Index3> places_;
  List<double> load_;
  std::vector<Eigen::Triplet<double>> entries_;
};

}  // namespace cutspline::detail
