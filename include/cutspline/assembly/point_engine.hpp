#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>

#include "cutspline/assembly/axis_table.hpp"
#include "cutspline/assembly/engine.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/core/parallel.hpp"
#include "cutspline/core/stopwatch.hpp"

namespace cutspline::detail {

/// The reference: every function at every point by the Cox-de Boor recursion, and a dense product
/// per term. It shares no table, moment or kernel with the other policies.
template <int Dim>
class PointEngine final : public Engine<Dim> {
 public:
  explicit PointEngine(const Topology& topology) : topology_(topology) {}

  bool add(MatrixPart<Dim>& part, int components, RowBlock& block,
           AssemblyTimings& timings) override {
    const CellIntegrals<Dim>& integrals = *part.integrals;
    const IndexBox<3> cells = topology_.support(block.box());
    for (const bool cut : {false, true}) {
      const Stopwatch watch;
      for_each_pencil<Scratch>(topology_, cells, [&](Index y, Index z, Scratch& scratch) {
        for (Index3 cell{cells[0].begin, y, z}; cell[0] < cells[0].end; ++cell[0]) {
          const Index flat = topology_.flat_cell(cell);
          if (topology_.is_cut(flat) != cut || !integrals.covers(flat)) continue;
          for (int k = 0; k < topology_.pieces.count_in(flat); ++k) {
            const Index piece = topology_.pieces.piece(flat, k);
            if (!block.needs(piece) || !integrals.make_rule(piece, scratch.rules)) continue;
            // Eigen's own threads would spin while they wait, and change the bits of a product.
            SharedLoop::run_confined([&] { integrate(integrals, cell, scratch); });
            scatter(integrals.integrand(), components, cell, topology_.chart_of(piece), scratch,
                    block);
          }
        }
      });
      (cut ? timings.cut_cells : timings.gauss_cells) += watch.seconds();
    }
    return true;
  }

  /// Gauss points suit any coefficient.
  [[nodiscard]] Shared<const Regions> survey(const Integrand& /*integrand*/,
                                             const IndexBox<3>& /*functions*/) override {
    return nullptr;
  }

 private:
  static constexpr Index batch_size = 256;

  // Types that depend on `Dim` cost nothing to compile in a program without this engine.
  using Scalar = typename Point<Dim>::Scalar;
  using Dense = Eigen::MatrixX<Scalar>;

  /// A slot and two derivatives, the smaller first: the other order is the transpose.
  using Product = std::array<int, 3>;

  /// A quadrature point at anchor + offset.
  struct Sample {
    Point<Dim> anchor;
    double weight;
    Vector<Dim> offset = Vector<Dim>::Zero();
    Vector<Dim> normal = Vector<Dim>::Zero();
  };

  struct Scratch {
    CellScratch<Dim> rules;
    List<Sample> points;
    List<Product> products;
    List<Dense> sums;
    std::array<Dense, Dim + 1> shapes;  // by derivative: function × point
    Dense weighted;
    Buffer row, mixed;
  };

  static Product product_of(const Integrand& integrand, const Term& term) {
    const auto [low, high] = std::minmax(term.test_derivative, term.trial_derivative);
    return {integrand.slot(term), low, high};
  }

  static void list_points(const CellIntegrals<Dim>& integrals, Scratch& s) {
    s.points.clear();
    if (integrals.on_boundary()) {
      for (const auto& point : s.rules.surface.points) {
        s.points.push_inline({point.position, point.weight, Vector<Dim>::Zero(), point.normal});
      }
      return;
    }
    const GaussRule& gauss = gauss_rule(integrals.order());
    for (const Segment<Dim>& segment : s.rules.volume_rule->segments) {
      const double length = segment.end - segment.start[segment.axis];
      for (int k = 0; k < integrals.order(); ++k) {
        s.points.push_inline({segment.start, segment.weight * length * gauss.weights[k]});
        s.points.back().offset[segment.axis] = length * gauss.points[k];
      }
    }
    for (const auto& point : s.rules.volume_rule->points)
      s.points.push_inline({point.position, point.weight});
  }

  void integrate(const CellIntegrals<Dim>& integrals, const Index3& cell, Scratch& s) const {
    const Integrand& integrand = integrals.integrand();
    list_points(integrals, s);
    for (const Term& term : integrand.terms) position_in(s.products, product_of(integrand, term));
    s.sums.resize(s.products.size());
    const Index functions = product(topology_.orders);
    for (Dense& sum : s.sums) sum.setZero(functions, functions);

    for (Index begin = 0; begin < std::ssize(s.points); begin += batch_size) {
      const Index n = std::min(batch_size, std::ssize(s.points) - begin);
      Dense data(n, 2 * Dim + 1);
      for (Dense& shape : s.shapes) shape.resize(functions, n);
      for (Index i = 0; i < n; ++i) {
        const Sample& point = s.points[begin + i];
        for (int axis = 0; axis < Dim; ++axis) {
          data(i, axis) = point.anchor[axis] + point.offset[axis];
          data(i, Dim + axis) = point.normal[axis];
        }
        data(i, 2 * Dim) = point.weight;
        evaluate_shapes(cell, point, i, s);
      }
      PointBatch batch{n};
      for (int axis = 0; axis < Dim; ++axis) {
        batch.position[axis] = &data(0, axis);
        if (integrals.on_boundary()) batch.normal[axis] = &data(0, Dim + axis);
      }
      if (integrals.on_boundary()) batch.inverse_length = &s.rules.surface.inverse_lengths[begin];
      const List<double> slots = integrand.evaluate(batch);
      for (std::size_t k = 0; k < s.products.size(); ++k) {
        const auto [slot, low, high] = s.products[k];
        const Eigen::Map<const Eigen::VectorX<Scalar>> field(&slots[slot * n], n);
        s.weighted = s.shapes[low] * field.cwiseProduct(data.col(2 * Dim)).asDiagonal();
        s.sums[k].noalias() += s.shapes[high] * s.weighted.transpose();
      }
    }
  }

  void evaluate_shapes(const Index3& cell, const Sample& x, Index point, Scratch& s) const {
    std::array<std::array<CellValues, 2>, 3> lines{};
    lines[0][0][0] = 1;
    for (int axis = 0; axis < Dim; ++axis) {
      const int d = topology_.direction_of(axis);
      const Basis& basis = topology_.directions[d].basis;
      for (int k = 0; k < 2; ++k) {
        cox_de_boor(&basis.knots()[basis.first_function(cell[d]) + basis.degree()], basis.degree(),
                    x.anchor[axis], x.offset[axis], k, lines[d][k].data());
      }
    }
    for (int derivative = 0; derivative <= Dim; ++derivative) {
      const auto line = [&](int d) {
        return &lines[d][derivative_along(topology_, derivative, d)];
      };
      const CellValues &xs = *line(0), &ys = *line(1), &zs = *line(2);
      double* to = &s.shapes[derivative](0, point);
      for (Index k = 0; k < topology_.orders[2]; ++k) {
        for (Index j = 0; j < topology_.orders[1]; ++j) {
          for (Index i = 0; i < topology_.orders[0]; ++i) *to++ = xs[i] * (ys[j] * zs[k]);
        }
      }
    }
  }

  void scatter(const Integrand& integrand, int components, const Index3& cell, int chart,
               Scratch& s, RowBlock& block) const {
    const IndexBox<3> functions = topology_.functions_on(cell);
    const Index n = count(functions);
    Index i = -1;
    for_each_index(functions, [&](const Index3& function) {
      ++i;
      if (!contains(block.box(), function) || !block.wants(block.place(function, chart))) return;
      for (int a = 0; a < components; ++a) {
        Eigen::Map<Dense> row(s.row.zeros(n * components), n, components);
        for (const Term& term : integrand.terms) {
          if (term.test != a) continue;
          const Dense& sum = s.sums[position_in(s.products, product_of(integrand, term))];
          if (term.test_derivative <= term.trial_derivative) {
            row.col(term.trial) += term.scale * sum.col(i);
          } else {
            row.col(term.trial) += term.scale * sum.row(i).transpose();
          }
        }
        block.add(function, {a, a + 1}, {functions, row.data(), n / functions[2].size(), n, chart},
                  s.mixed);
      }
    });
  }

  const Topology& topology_;
};

}  // namespace cutspline::detail
