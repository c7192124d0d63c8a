#pragma once

#include <algorithm>
#include <cmath>

#include "cutspline/assembly/cell_polynomial.hpp"
#include "cutspline/constraints/extraction.hpp"
#include "cutspline/core/finite.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/core/parallel.hpp"
#include "cutspline/domain/boundary_rule.hpp"
#include "cutspline/linear/linear_operator.hpp"
#include "cutspline/linear/probe.hpp"

namespace cutspline::detail {

/// The cells of each connected piece of material.
template <int Dim>
[[nodiscard]] List<List<Index>> pieces_of(const DomainData<Dim>& domain) {
  const Topology& topology = domain.topology;
  parallel_for(std::ssize(domain.cut_cells),
               [&](Index i) { static_cast<void>(domain.cut_cell(domain.cut_cells[i])); });
  List<List<Index>> pieces;
  List<std::uint8_t> seen(domain.grid.size());
  for (Index seed = 0; seed < domain.grid.size(); ++seed) {
    if (!topology.has_material(seed) || std::exchange(seen[seed], 1) != 0) continue;
    List<Index>& cells = pieces.emplace_back(1, seed);
    for (std::size_t k = 0; k < cells.size(); ++k) {
      domain.for_each_linked(cells[k], whole_box(topology.cell_counts), [&](Index next) {
        if (std::exchange(seen[next], 1) == 0) cells.push_back(next);
      });
    }
  }
  return pieces;
}

/// The motions that cost no energy: a constant in each component and, for displacements on an
/// unmapped box, the rotations about its centre.
class RigidMotions {
 public:
  RigidMotions(const Topology& topology, int components, bool mapped)
      : topology_(topology), components_(components), count_(components) {
    if (components == topology.dimension && !mapped) count_ += components == 2 ? 1 : 3;
    for (int axis = 0; axis < topology.dimension; ++axis) {
      const Basis& basis = topology.directions[topology.direction_of(axis)].basis;
      const double centre = (basis.knots().front() + basis.knots().back()) / 2;
      radius_ = std::max(radius_, basis.knots().back() - centre);
      for (Index i = 0; i < basis.size(); ++i) arms_[axis].push_back(greville(basis, i) - centre);
    }
  }

  [[nodiscard]] int count() const { return count_; }

  /// A motion's coefficient in one row, at most 1.
  [[nodiscard]] double operator()(int motion, Index row) const {
    const Index component = row % components_;
    if (motion < components_) return component == motion ? 1 : 0;
    const int first = motion - components_;
    const int second = (first + 1) % components_;
    if (component != first && component != second) return 0;
    const int axis = component == first ? second : first;
    const Index i = topology_.function_at(row / components_)[topology_.direction_of(axis)];
    return (component == first ? -1 : 1) * arms_[axis][i] / radius_;
  }

 private:
  const Topology& topology_;
  int components_;
  int count_;
  double radius_ = 0;
  std::array<List<double>, 3> arms_;
};

/// The combinations of rigid motions that something resists, as an orthonormal basis.
class Resistance {
 public:
  void add(Values row, double threshold) {
    for (int pass = 0; pass < 2; ++pass) {
      for (const Values& known : basis_) add_multiple(row, -dot(known, row), known);
    }
    const double rest = norm(row);
    if (!(rest > threshold)) return;
    for (double& value : row) value /= rest;
    basis_.push_back(std::move(row));
  }

  [[nodiscard]] int count() const { return static_cast<int>(basis_.size()); }

 private:
  List<Values> basis_;
};

/// Throws unless Dirichlet data or the matrix resist every rigid motion of every piece. Pieces come
/// from the geometry: functions that reach across a gap would hold a loose one in the matrix alone.
template <int Dim>
class SupportCheck {
 public:
  SupportCheck(const DomainData<Dim>& domain, const Extraction& extraction, const Operator& matrix)
      : domain_(domain),
        extraction_(extraction),
        matrix_(matrix),
        motions_(domain.topology, extraction.components, domain.is_mapped()) {}

  void run() {
    const List<List<Index>> pieces = pieces_of(domain_);
    for (const List<Index>& cells : pieces) {
      Resistance resistance;
      for (const FaceCondition& condition : extraction_.conditions) {
        add_face(cells, condition, resistance);
      }
      if (resistance.count() < motions_.count()) add_matrix(cells, resistance);
      if (resistance.count() < motions_.count()) refuse(cells, pieces.size(), resistance.count());
    }
  }

 private:
  void add_face(const List<Index>& cells, const FaceCondition& condition,
                Resistance& resistance) const {
    const Topology& topology = domain_.topology;
    const IndexBox<3> cell_layer = layer_at(topology, topology.cell_counts, condition.face);
    const IndexBox<3> layer = layer_at(topology, topology.function_counts, condition.face);
    for (const Index cell : cells) {
      if (!contains(cell_layer, topology.cell_at(cell))) continue;
      if (!domain_.touches(cell, condition.face)) continue;
      // One cell of a flat face resists all that the face can.
      const IndexBox<3> functions = intersect(topology.functions_on(topology.cell_at(cell)), layer);
      return for_each_index(functions, [&](const Index3& function) {
        for (int c = 0; c < extraction_.components; ++c) {
          if (!has_bit(condition.components, c)) continue;
          Values row;
          for (int m = 0; m < motions_.count(); ++m) {
            row.push_back(motions_(m, topology.number(function) * extraction_.components + c));
          }
          resistance.add(std::move(row), 1e-12);
        }
      });
    }
  }

  void add_matrix(const List<Index>& cells, Resistance& resistance) {
    if (forces_.empty()) probe_matrix();
    List<Index> functions;
    for (const Index cell : cells) {
      for_each_function_on(domain_.topology, domain_.topology.cell_at(cell), [&](Index, Index f) {
        if (std::exchange(taken_by_[f], cells[0]) != cells[0]) functions.push_back(f);
      });
    }
    // Strong rows first: a weak one is mostly rounding, and would give a false direction.
    for (const double threshold : {1e-3, 1e-7, 1e-11}) {
      for (const Index function : functions) {
        for (int c = 0; c < extraction_.components && resistance.count() < motions_.count(); ++c) {
          const Index row = function * extraction_.components + c;
          Values force;
          for (const Values& each : forces_) force.push_back(each[row] / magnitudes_[row]);
          if (norm(force) > threshold)
            resistance.add(force, std::max(threshold, 1e-7 * norm(force)));
        }
      }
    }
  }

  void probe_matrix() {
    const Index n = extraction_.rows();
    taken_by_.assign(domain_.topology.size(), -1);
    Values x(n);
    for (int m = 0; m < motions_.count(); ++m) {
      for (Index row = 0; row < n; ++row) x[row] = motions_(m, row);
      matrix_.apply(x.data(), forces_.emplace_back(n).data(), nullptr);
    }
    magnitudes_.assign(n, std::numeric_limits<double>::min());
    for (int seed = 1; seed <= 3; ++seed) {
      matrix_.apply(probe(n, seed).data(), x.data(), nullptr);
      if (!all_finite(x.data(), n)) fail("an entry of the matrix is not finite");
      for (Index row = 0; row < n; ++row) magnitudes_[row] += std::abs(x[row]);
    }
  }

  [[noreturn, gnu::cold]] void refuse(const List<Index>& cells, std::size_t pieces,
                                      int held) const {
    IndexBox<Dim> around;
    for (const Index cell : cells) {
      around = hull(around, box_around(unflatten(cell, domain_.grid.counts())));
    }
    const Box<Dim> box = domain_.grid.box(around);
    const std::string what = pieces == 1
                                 ? "the body"
                                 : text("a loose piece of material, one of ", pieces, ", between ",
                                        tuple_text(box.lower), " and ", tuple_text(box.upper), ",");
    fail(what, " is not held: ", motions_.count() - held, " of its ", motions_.count(),
         " rigid motions (constants, and rotations of a displacement) cost no energy, so the ",
         "solution is not unique. Add a support or Dirichlet data");
  }

  const DomainData<Dim>& domain_;
  const Extraction& extraction_;
  const Operator& matrix_;
  RigidMotions motions_;
  List<Values> forces_;
  Values magnitudes_;
  List<Index> taken_by_;
};

}  // namespace cutspline::detail
