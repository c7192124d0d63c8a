#pragma once

#include <algorithm>
#include <array>
#include <utility>

#include "cutspline/core/list.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/domain/topology.hpp"
#include "cutspline/linear/transfer.hpp"
#include "cutspline/linear/values.hpp"

namespace cutspline::detail {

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

  /// All motions' coefficients in one row.
  [[nodiscard, gnu::noinline]] Values in_row(Index row) const {
    Values values(count_);
    for (int m = 0; m < count_; ++m) values[m] = (*this)(m, row);
    return values;
  }

  /// From now on, rows are those of a finer space, which `map` leads to.
  void carry_over(Shared<const Transfer> map) { map_ = std::move(map); }

  /// A motion's coefficient in one row, at most 1.
  [[nodiscard, gnu::noinline]] double operator()(int motion, Index row) const {
    if (!map_) return in_own_row(motion, row);
    double sum = 0;
    for (const Transfer::Share& share : map_->row(row / components_))
      sum += share.weight * in_own_row(motion, share.index * components_ + row % components_);
    return sum;
  }

 private:
  [[nodiscard, gnu::noinline]] double in_own_row(int motion, Index row) const {
    const Index component = row % components_;
    if (motion < components_) return component == motion ? 1 : 0;
    const int first = motion - components_;
    const int second = (first + 1) % components_;
    if (component != first && component != second) return 0;
    const int axis = component == first ? second : first;
    const Index i = topology_.function_at(row / components_)[topology_.direction_of(axis)];
    return (component == first ? -1 : 1) * arms_[axis][i] / radius_;
  }

  const Topology& topology_;
  Shared<const Transfer> map_;
  int components_;
  int count_;
  double radius_ = 0;
  std::array<List<double>, 3> arms_;
};

/// The combinations of rigid motions that something resists, as an orthonormal basis.
class Resistance {
 public:
  /// Leaves the part of `row` that nothing resists, and returns its length.
  [[gnu::noinline]] double reduce(Values& row) const {
    for (int pass = 0; pass < 2; ++pass) {
      for (const Values& known : basis_) add_multiple(row, -dot(known, row), known);
    }
    return norm(row);
  }

  /// Returns whether the row resists anything new by more than `threshold`.
  [[gnu::noinline]] bool add(Values row, double threshold) {
    const double rest = reduce(row);
    if (!(rest > threshold)) return false;
    for (double& value : row) value /= rest;
    basis_.push_back(std::move(row));
    return true;
  }

  [[nodiscard]] int count() const { return static_cast<int>(basis_.size()); }

 private:
  List<Values> basis_;
};

}  // namespace cutspline::detail
