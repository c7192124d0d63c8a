#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "cutspline/geometry/shape.hpp"
#include "support/random_shapes.hpp"

namespace rule_checks {

namespace cs = cutspline;
using cs::detail::CellState;

/// A Bernstein polynomial of a box, scaled so that its largest value is 1.
template <int Dim>
class Bump {
 public:
  Bump(random_shapes::Random& random, const cs::Box<Dim>& box, int degree)
      : box_(box), degree_(degree) {
    for (int& index : index_) {
      index = random.below(2) == 0 ? degree * random.below(2) : random.below(degree + 1);
      const double peak = 1.0 * index / degree;
      scale_ /= power(peak, index) * power(1 - peak, degree - index);
    }
  }

  /// The value, or the derivative along an axis.
  double operator()(const cs::Point<Dim>& x, int axis = -1) const {
    double result = scale_;
    for (int d = 0; d < Dim; ++d) {
      const double side = box_.upper[d] - box_.lower[d];
      const double t = (x[d] - box_.lower[d]) / side;
      const int i = index_[d];
      const int j = degree_ - i;
      result *=
          d != axis
              ? power(t, i) * power(1 - t, j)
              : (i * power(t, i - 1) * power(1 - t, j) - j * power(t, i) * power(1 - t, j - 1)) /
                    side;
    }
    return result;
  }

 private:
  static double power(double base, int exponent) {
    double result = 1;
    for (int k = 0; k < exponent; ++k) result *= base;
    return result;
  }

  cs::Box<Dim> box_;
  int degree_;
  std::array<int, Dim> index_{};
  double scale_ = 1;
};

/// What the rules of a shape on a grid add up to, and how far they are from what they promise.
struct Audit {
  double volume = 0;
  double area = 0;
  double cell_divergence = 0;  // the worst defect in one cell, per area of its faces
  double box_divergence = 0;   // the defect over the whole box, likewise
  double reported_volume = 0;
  double reported_area = 0;
  cs::Index segments = 0;
  cs::Index cut_cells = 0;
  int faults = 0;  // points outside the material, weights that are not positive, and the like
};

template <int Dim>
class Auditor {
 public:
  Auditor(const cs::Shape<Dim>& shape, const cs::detail::Grid<Dim>& grid, int degree,
          double tolerance = 1e-10)
      : shape_(shape), grid_(grid), degree_(degree), whole_(random_, grid.box(), 2) {
    const auto cut = cs::detail::data_of(cs::Geometry<Dim>(shape)).cut(grid, {degree, tolerance});
    for (cs::Index cell = 0; cell < grid.size(); ++cell) {
      const CellState state = cut->states()[cell];
      if (state == CellState::exterior) continue;
      const auto rules = state == CellState::interior ? nullptr : cut->cut_cell(cell);
      add_cell(grid.cell(cell), state == CellState::cut, rules.get());
    }
    audit.box_divergence = relative(box_defect_, grid.box());
  }

  Audit audit;

 private:
  using Point = cs::Point<Dim>;

  static double relative(const Point& defect, const cs::Box<Dim>& box) {
    const Point sides = box.upper - box.lower;
    return defect.cwiseAbs().maxCoeff() * sides.minCoeff() / sides.prod();
  }

  /// Material may be thinner than rounding, so a neighbouring point will do.
  [[nodiscard]] bool is_in_material(const Point& x) const {
    const cs::Box<Dim> box = grid_.box();
    if ((x - box.lower).minCoeff() < 0 || (box.upper - x).minCoeff() < 0) return false;
    bool found = shape_.contains(x);
    random_shapes::Random random(1);
    for (int attempt = 0; attempt < 2000 && !found; ++attempt) {
      Point y = x;
      for (int d = 0; d < Dim; ++d) {
        y[d] += std::pow(10.0, random.uniform(-16, -11)) * (random.below(3) - 1) *
                (box.upper[d] - box.lower[d]);
      }
      found = shape_.contains(y);
    }
    return found;
  }

  void add_cell(const cs::Box<Dim>& box, bool cut, const cs::detail::CutCell<Dim>* rules) {
    const Bump<Dim> bump(random_, box, degree_);
    Point defect = Point::Zero();
    cs::detail::VolumeRule<Dim> rule;
    cut ? rules->volume_rule(rule) : append_box_rule(box, degree_ / 2 + 1, rule);
    double volume = 0;
    for_each_point(rule, degree_ / 2 + 1, [&](const Point& x, double weight) {
      volume += weight;
      audit.faults += weight > 0 ? 0 : 1;
      for (int d = 0; d < Dim; ++d) {
        defect[d] += weight * bump(x, d);
        box_defect_[d] += weight * whole_(x, d);
      }
    });
    audit.volume += volume;
    for (std::size_t i = 0; cut && i < rule.segments.size(); i += 7) {
      Point middle = rule.segments[i].start;
      middle[rule.segments[i].axis] = (middle[rule.segments[i].axis] + rule.segments[i].end) / 2;
      audit.faults += shape_.contains(middle) || is_in_material(middle) ? 0 : 1;
    }
    for (int side = 0; side < 2 * Dim; ++side) {
      add_face(box, {side / 2, static_cast<cs::Side>(side % 2)}, cut ? rules : nullptr, bump,
               defect);
    }
    if (rules == nullptr) return;
    add_surface(box, *rules, bump, defect);
    audit.cell_divergence = std::max(audit.cell_divergence, relative(defect, box));
    audit.reported_volume += rules->error().volume;
    audit.reported_area += rules->error().area;
    if (!cut) return;
    ++audit.cut_cells;
    audit.segments += std::ssize(rule.segments);
    audit.faults += volume > 0 && std::abs(rules->volume() - volume) <= 1e-11 * volume ? 0 : 1;
  }

  void add_face(const cs::Box<Dim>& box, cs::Face face, const cs::detail::CutCell<Dim>* rules,
                const Bump<Dim>& bump, Point& defect) {
    cs::detail::List<cs::WeightedPoint<Dim>> points;
    if (rules != nullptr) {
      rules->face_rule(face, points);
      audit.faults += rules->touches(face) == !points.empty() ? 0 : 1;
    } else {
      cs::detail::append_face_rule(box, face, degree_ / 2 + 1, points);
    }
    const double sign = face.side == cs::Side::lower ? -1 : 1;
    const double outer = (sign < 0 ? grid_.box().lower : grid_.box().upper)[face.axis];
    for (const auto& [x, weight] : points) {
      audit.faults += weight > 0 ? 0 : 1;
      defect[face.axis] -= sign * weight * bump(x);
      if (x[face.axis] == outer) box_defect_[face.axis] -= sign * weight * whole_(x);
    }
  }

  void add_surface(const cs::Box<Dim>& box, const cs::detail::CutCell<Dim>& rules,
                   const Bump<Dim>& bump, Point& defect) {
    cs::detail::List<cs::SurfacePoint<Dim>> points;
    rules.surface_rule(points);
    for (const auto& [x, weight, normal, piece] : points) {
      audit.area += weight;
      audit.faults += weight > 0 && std::abs(normal.norm() - 1) < 1e-14 ? 0 : 1;
      box_defect_ -= weight * whole_(x) * normal;
      bool on_face = false;  // then the face's rule has counted it
      for (int d = 0; d < Dim; ++d) {
        on_face = on_face || (normal == Point::Unit(d) && x[d] == box.upper[d]) ||
                  (normal == -Point::Unit(d) && x[d] == box.lower[d]);
      }
      if (!on_face) defect -= weight * bump(x) * normal;
    }
  }

  cs::Shape<Dim> shape_;
  cs::detail::Grid<Dim> grid_;
  int degree_;
  random_shapes::Random random_{7};
  Bump<Dim> whole_;
  Point box_defect_ = Point::Zero();
};

}  // namespace rule_checks
