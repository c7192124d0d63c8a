#pragma once

#include <array>
#include <cmath>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "cutspline/geometry/implicit/formula.hpp"
#include "cutspline/geometry/implicit/polynomial.hpp"

namespace cutspline::detail::implicit {

[[nodiscard]] inline double dot(const Triple& a, const Triple& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

[[nodiscard]] inline Triple cross(const Triple& a, const Triple& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}

[[nodiscard]] inline double norm(const Triple& a) { return std::sqrt(dot(a, a)); }

/// An axis-aligned box. In a plane problem its third side has no length.
struct Brick {
  Triple lower{};
  Triple upper{};

  [[nodiscard]] double side(int axis) const { return upper[axis] - lower[axis]; }
  [[nodiscard]] double radius() const { return norm({side(0), side(1), side(2)}) / 2; }

  /// The coordinate at the fraction t of a side: exact at both ends and never outside.
  [[nodiscard]] double at(int axis, double t) const {
    return t >= 1 ? upper[axis] : std::min(lower[axis] + t * side(axis), upper[axis]);
  }
  [[nodiscard]] Triple at(const Triple& t) const { return {at(0, t[0]), at(1, t[1]), at(2, t[2])}; }
  [[nodiscard]] Triple centre() const { return at({0.5, 0.5, 0.5}); }
};

/// Where a field is placed: its own coordinate i is rows[i] · (x - origin), a similarity.
struct Frame {
  Triple origin{};
  std::array<Triple, 3> rows{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};

  [[nodiscard]] Triple local(const Triple& x) const {
    const Triple offset{x[0] - origin[0], x[1] - origin[1], x[2] - origin[2]};
    return {dot(rows[0], offset), dot(rows[1], offset), dot(rows[2], offset)};
  }

  /// Local lengths per length of the grid.
  [[nodiscard]] double scale() const { return norm(rows[0]); }

  /// The grid's axis that a local axis runs along, or -1 if it is oblique.
  [[nodiscard]] int axis_of(int local_axis) const {
    const Triple& row = rows[local_axis];
    for (int d = 0; d < 3; ++d) {
      if (row[(d + 1) % 3] == 0 && row[(d + 2) % 3] == 0) return d;
    }
    return -1;
  }
};

/// How closely fields are approximated on one grid.
struct Precision {
  Triple resolution{};  // per axis, the distance that rounding hides
  double tolerance = 0;
  Triple trusted{infinity, infinity, infinity};  // in a longer box, erratic samples prove no sign
};

/// A level set within this many times its noise of zero on a face may have its boundary there.
inline constexpr double lining_margin = 16;

/// A field on one box.
struct Fit {
  Polynomial polynomial;
  unsigned unresolved = 0;  // bit d is set if no polynomial follows the field along axis d
  double error = 0;         // how far it is then off
  int exponent = 0;         // the polynomial is the field times 2 to this power
  bool erratic = false;     // the samples may show the foot of a narrow bump

  /// The sign, if it also holds a little way outside the box.
  [[nodiscard]] int sign(bool wary = true) const {
    if (wary && erratic) return 0;
    return strict_sign(polynomial.range(), 2 * lining_margin * polynomial.noise + 4 * error);
  }
};

/// A plane across which a field is not smooth.
struct Crease {
  int axis;
  double position;
};

/// A scalar function in its own coordinates, negative in the material.
class Field {
 public:
  virtual ~Field() = default;

  [[nodiscard]] virtual double value(const Frame& frame, const Triple& x) const = 0;

  /// The sign on the box and a little way outside it, or 0, by a bound that costs next to nothing.
  [[nodiscard]] virtual int quick_sign(const Frame& /*frame*/, const Brick& /*box*/,
                                       const Precision& /*precision*/) const {
    return 0;
  }

  /// As `quick_sign`, on a block of a few cells, for fields that are known by their values only.
  [[nodiscard]] virtual int sampled_sign(const Frame& /*frame*/, const Brick& /*box*/,
                                         const Precision& /*precision*/) const {
    return 0;
  }

  /// A crease inside the box, near its middle.
  [[nodiscard]] virtual std::optional<Crease> crease(const Frame& /*frame*/, const Brick& /*box*/,
                                                     const Precision& /*precision*/) const {
    return {};
  }

  /// Throws if the field cannot be used on a grid over this box.
  virtual void check(const Frame& /*frame*/, const Brick& /*box*/,
                     const Precision& /*precision*/) const {}

  /// Approximates the field on a box without creases. It may stop early once the sign is clear.
  virtual void fit(const Frame& frame, const Brick& box, const Precision& precision,
                   Fit& result) const = 0;
};

/// The distance from a box within which `quick_sign` must see no zero.
[[nodiscard]] inline double clearance(const Frame& frame, const Brick& box,
                                      const Precision& precision) {
  return 256 * (norm(precision.resolution) + epsilon * norm(frame.origin)) + 1e-9 * box.radius();
}

/// A placed field, whose zero set is one piece of boundary.
struct LevelSet {
  std::shared_ptr<const Field> field;
  Frame frame;
  std::string name;
};

/// What a shape is made of.
struct Solid {
  std::vector<LevelSet> level_sets;
  Formula formula;
};

}  // namespace cutspline::detail::implicit
