#pragma once

#include <array>
#include <cmath>
#include <optional>
#include <string>

#include "cutspline/core/callback.hpp"
#include "cutspline/core/error.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/geometry/bounded_function.hpp"
#include "cutspline/geometry/implicit/formula.hpp"
#include "cutspline/geometry/implicit/polynomial.hpp"
#include "cutspline/geometry/implicit/voxels.hpp"

namespace cutspline::detail {

/// `BoundedFunction::bounds` in three coordinates.
using Bounds = Callback<Enclosure(const Brick&)>;

template <int Dim>
[[nodiscard]] Bounds bounds_on_bricks(const BoundedFunction<Dim>& function) {
  if (!function.value || !function.bounds) fail("a BoundedFunction needs a value and bounds");
  return [bounds = function.bounds](const Brick& box) {
    return bounds({to_point<Dim>(box.lower), to_point<Dim>(box.upper)});
  };
}

}  // namespace cutspline::detail

namespace cutspline::detail::implicit {

/// Where a function is placed: its own coordinate i is rows[i] · (x - origin), a similarity.
struct Frame {
  Triple origin{};
  std::array<Triple, 3> rows{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};

  [[nodiscard]] Triple local(const Triple& x) const {
    const Triple offset = x - origin;
    return {dot(rows[0], offset), dot(rows[1], offset), dot(rows[2], offset)};
  }

  [[nodiscard]] bool is_moved() const { return origin != Triple{} || rows != Frame().rows; }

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

/// How closely functions are approximated on one grid.
struct Precision {
  Triple resolution{};  // per axis, the distance that rounding hides
  double tolerance = 0;
  Triple trusted{infinity, infinity, infinity};  // in a longer box, erratic samples prove no sign
};

/// A level set within this many times its noise of zero on a face may have its boundary there.
inline constexpr double lining_margin = 16;

/// A function on one box.
struct Fit {
  Polynomial polynomial;
  unsigned unresolved = 0;  // bit d is set if no polynomial follows the function along axis d
  double error = 0;         // how far it is then off
  int exponent = 0;         // the polynomial is the function times 2 to this power
  bool erratic = false;     // the samples may show the foot of a narrow bump

  /// The sign, if it also holds a little way outside the box.
  [[nodiscard]] int sign(bool wary = true) const {
    if (wary && erratic) return 0;
    return strict_sign(polynomial.range(), 2 * lining_margin * polynomial.noise + 4 * error);
  }
};

/// A plane across which a function is not smooth.
struct Crease {
  int axis;
  double position;
};

/// A scalar function in its own coordinates, negative in the material.
class LevelFunction {
 public:
  virtual ~LevelFunction() = default;

  [[nodiscard]] virtual double value(const Frame& frame, const Triple& x) const = 0;

  /// Whether it is a user's, which is a `SmoothFunction` that nothing more is known of.
  [[nodiscard]] virtual bool is_callable() const { return false; }

  /// Whether it has an `enclosure` on each box.
  [[nodiscard]] virtual bool is_bounded() const { return false; }
  [[nodiscard]] virtual Enclosure enclosure(const Frame& /*frame*/, const Brick& /*box*/) const {
    return {};
  }

  /// Functions of one `family` that is not null are one function less their `level`.
  struct Kin {
    const void* family = nullptr;
    double level = 0;
  };
  [[nodiscard]] virtual Kin kin() const { return {}; }

  /// The sign on the box and a little way outside it, or 0, by a bound that costs next to nothing.
  /// The value zero may count as positive.
  [[nodiscard]] virtual int quick_sign(const Frame& /*frame*/, const Brick& /*box*/,
                                       const Precision& /*precision*/) const {
    return 0;
  }

  /// As `quick_sign`, on a block of a few cells, for functions that are known by their values only.
  [[nodiscard]] virtual int sampled_sign(const Frame& /*frame*/, const Brick& /*box*/,
                                         const Precision& /*precision*/) const {
    return 0;
  }

  /// A crease inside the box, near its middle.
  [[nodiscard]] virtual std::optional<Crease> crease(const Frame& /*frame*/, const Brick& /*box*/,
                                                     const Precision& /*precision*/) const {
    return {};
  }

  /// The voxels of a cell whose material is where the function is negative, or where it is not.
  /// Null if it has none, or if the cell needs the general method.
  [[nodiscard]] virtual Shared<const Voxels> voxels(const Frame& /*frame*/, const Brick& /*cell*/,
                                                    const Precision& /*precision*/,
                                                    bool /*negative*/) const {
    return {};
  }

  /// The length after which it repeats along each of the grid's axes, or 0.
  [[nodiscard]] virtual double period(const Frame& /*frame*/) const { return 0; }

  /// Throws if the function cannot be used on a grid over this box.
  virtual void check(const Frame& /*frame*/, const Brick& /*box*/,
                     const Precision& /*precision*/) const {}

  /// Approximates the function on a box without creases. It may stop early once the sign is clear.
  virtual void fit(const Frame& frame, const Brick& box, const Precision& precision,
                   Fit& result) const = 0;
};

/// The distance from a box within which `quick_sign` must see no zero.
[[nodiscard]] inline double clearance(const Frame& frame, const Brick& box,
                                      const Precision& precision) {
  return 256 * (norm(precision.resolution) + epsilon * norm(frame.origin)) + 1e-9 * box.radius();
}

/// A placed function, whose zero set is one piece of boundary.
struct LevelSet {
  Shared<const LevelFunction> function;
  Frame frame;
  std::string name;
};

/// What a shape is made of.
struct Solid {
  List<LevelSet> level_sets;
  Formula formula;
};

}  // namespace cutspline::detail::implicit
