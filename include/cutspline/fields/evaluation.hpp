#pragma once

#include <algorithm>
#include <array>

#include "cutspline/assembly/cell_polynomial.hpp"
#include "cutspline/domain/domain_data.hpp"
#include "cutspline/domain/point_location.hpp"
#include "cutspline/fields/spline_data.hpp"

namespace cutspline::detail {

/// The values and slopes of a cell's functions along one direction.
struct LineValues {
  [[gnu::noinline]] LineValues(const Direction& direction, Index cell, double x) {
    const double lower = direction.basis.breakpoints()[cell];
    const double upper = direction.basis.breakpoints()[cell + 1];
    const double scale = 1 / (upper - lower);
    direction.bernstein.evaluate(cell, (x - lower) * scale, (upper - x) * scale, values, slopes);
  }

  CellValues values;
  CellValues slopes;
};

/// Takes the derivatives in a jet from the box's coordinates to physical ones.
template <int Dim>
void push_forward(const Metric<Dim>& metric, int components, double* jet) {
  for (double* slopes = jet + components; slopes != jet + 2 * components; ++slopes) {
    Triple image{};
    for (int i = 0; i < Dim; ++i) {
      for (int j = 0; j < Dim; ++j) image[j] += slopes[i * components] * metric.inverse(i, j);
    }
    for (int j = 0; j < Dim; ++j) slopes[j * components] = image[j];
  }
}

/// Evaluates a spline along a cell's segments, sharing the sums over each plane and each line.
template <int Dim>
class SegmentEvaluator {
 public:
  void start(const SplineData<Dim>& spline, Index piece) {
    topology_ = &data_of(spline.domain).topology;
    components_ = spline.components;
    cell_ = topology_->cell_at(topology_->pieces.cell_of(piece));
    const Index size = product(topology_->orders);
    local_.resize(components_ * size);
    line_.resize(components_ * (max_degree + 1));
    const CellFunctions numbers(*topology_, piece);
    for (Index i = 0; i < size; ++i) {
      const double* own = spline.of(numbers[i]);
      for (int c = 0; c < components_; ++c) local_[c * size + i] = own[c];
    }
    inner_ = -1;
  }

  /// Turns to the line through x along `axis`. `next` hints at the plane that lines share.
  void move_to(const Point<Dim>& x, int axis, const Point<Dim>& next) {
    const int inner = topology_->direction_of(axis);
    if (inner != inner_ || coordinate(x, outer_) != plane_at_) {
      inner_ = inner;
      outer_ = inner == 0 ? 1 : 0;
      if (coordinate(x, outer_) != coordinate(next, outer_)) outer_ = 3 - inner - outer_;
      sum_plane(coordinate(x, outer_));
    }
    const int middle = 3 - inner_ - outer_;
    const LineValues across(topology_->directions[middle], cell_[middle], coordinate(x, middle));
    const PlaneSum* from = plane_.data();
    for (Index i = 0; i < components_ * topology_->orders[inner_]; ++i) {
      Triple sum{};
      for (Index j = 0; j < topology_->orders[middle]; ++j, ++from) {
        sum += Triple{across.values[j] * from->value, across.slopes[j] * from->value,
                      across.values[j] * from->slope};
      }
      line_[i] = sum;
    }
  }

  /// Writes the jet at a position on the line, with derivatives along the box.
  void jet_at(double position, double* jet) const {
    const LineValues along(topology_->directions[inner_], cell_[inner_], position);
    const Triple* from = line_.data();
    for (int c = 0; c < components_; ++c) {
      Triple sum{};
      double slope = 0;
      for (Index i = 0; i < topology_->orders[inner_]; ++i, ++from) {
        sum += along.values[i] * *from;
        slope += along.slopes[i] * (*from)[0];
      }
      Triple slopes;
      slopes[inner_] = slope;
      slopes[3 - inner_ - outer_] = sum[1];
      slopes[outer_] = sum[2];
      jet[c] = sum[0];
      for (int axis = 0; axis < Dim; ++axis)
        jet[(1 + axis) * components_ + c] = slopes[axis + 3 - Dim];
    }
  }

 private:
  struct PlaneSum {
    double value;
    double slope;
  };

  static double coordinate(const Point<Dim>& x, int d) { return d < 3 - Dim ? 0 : x[d + Dim - 3]; }

  void sum_plane(double position) {
    const Index3& n = topology_->orders;
    const Index3 strides{n[1] * n[2], n[2], 1};
    const int middle = 3 - inner_ - outer_;
    const LineValues across(topology_->directions[outer_], cell_[outer_], position);
    plane_at_ = position;
    plane_.resize(components_ * n[inner_] * n[middle]);
    PlaneSum* to = plane_.data();
    for (const double* own = local_.begin(); own != local_.end(); own += product(n)) {
      for (Index i = 0; i < n[inner_]; ++i) {
        for (Index j = 0; j < n[middle]; ++j) {
          PlaneSum sum{};
          for (Index o = 0; o < n[outer_]; ++o) {
            const double coefficient =
                own[i * strides[inner_] + j * strides[middle] + o * strides[outer_]];
            sum.value += across.values[o] * coefficient;
            sum.slope += across.slopes[o] * coefficient;
          }
          *to++ = sum;
        }
      }
    }
  }

  const Topology* topology_ = nullptr;
  int components_ = 0;
  Index3 cell_{};
  int inner_ = -1;
  int outer_ = 0;
  double plane_at_ = 0;
  List<double> local_;    // [component][x][y][z]
  List<PlaneSum> plane_;  // [component][inner][middle]
  List<Triple> line_;     // [component][inner]: the value, and the slopes along middle and outer
};

}  // namespace cutspline::detail
