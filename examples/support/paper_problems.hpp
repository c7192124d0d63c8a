#pragma once

#include <array>
#include <cmath>
#include <cutspline/cutspline.hpp>
#include <string>
#include <utility>
#include <vector>

/// The two benchmarks of Marussig, Hiemstra and Schillinger, with their exact solutions: a circular
/// hole in a plate and a spherical cavity, both of radius 1 under tension at infinity.
namespace paper {

namespace cs = cutspline;

inline constexpr double young = 1e5;
inline constexpr double poisson = 0.3;
inline constexpr double shear_modulus = young / (2 * (1 + poisson));
inline constexpr double tension = 10;

struct State {
  cs::Vector<3> displacement;
  cs::Matrix<3> stress;
};

/// Kirsch's solution in plane strain, pulled along x.
inline State plate_state(double x, double y) {
  const double q = 1 / (x * x + y * y);
  const double cos2 = (x * x - y * y) * q;
  const double sin2 = 2 * x * y * q;
  const double cos4 = cos2 * cos2 - sin2 * sin2;
  const double sin4 = 2 * sin2 * cos2;
  const double kappa = 3 - 4 * poisson;
  const double scale = tension / (8 * shear_modulus);
  const double xx = tension * (1 - q * (1.5 * cos2 + cos4) + 1.5 * q * q * cos4);
  const double yy = tension * (-q * (0.5 * cos2 - cos4) - 1.5 * q * q * cos4);
  const double xy = tension * (-q * (0.5 * sin2 + sin4) + 1.5 * q * q * sin4);
  State state;
  state.displacement << scale * x * ((kappa + 1) * (1 + 2 * q) + 2 * q * (1 - q) * (2 * cos2 - 1)),
      scale * y * (kappa - 3 + 2 * q * (1 - kappa) + 2 * q * (1 - q) * (2 * cos2 + 1)), 0;
  state.stress << xx, xy, 0, xy, yy, 0, 0, 0, poisson * (xx + yy);
  return state;
}

/// The cavity pulled along z. Each u_i is x_i times a factor, which is the same for x and y.
inline State cavity_state(const cs::Point<3>& x) {
  const double q = 1 / x.squaredNorm();
  const double a = q * std::sqrt(q) / (7 - 5 * poisson);
  const double b = a * q;
  const double polar = x[2] * x[2] * q;
  const double g = (5 * poisson - 6) * a + 3 * b + 15 * polar * (a - b);
  cs::Vector<3> g_slope = q * ((18 - 15 * poisson) * a - 15 * b + polar * (105 * b - 75 * a)) * x;
  g_slope[2] += 30 * (a - b) * q * x[2];
  const double sideways = g - 2 * poisson / (1 + poisson);
  const cs::Vector<3> factors(sideways, sideways,
                              g + 2 / (1 + poisson) + 10 * (1 - 2 * poisson) * a + 6 * b);
  cs::Matrix<3> gradient = x * g_slope.transpose();
  gradient.row(2) -= 30 * q * ((1 - 2 * poisson) * a + b) * x[2] * x.transpose();
  gradient.diagonal() += factors;
  const double dilatation = 2 * poisson / (1 - 2 * poisson) * gradient.trace();
  return {tension / (4 * shear_modulus) * x.cwiseProduct(factors),
          tension / 4 * (gradient + gradient.transpose() + dilatation * cs::Matrix<3>::Identity())};
}

/// Squared errors in column 0 and squared exact values in column 1, in the order of `error_names`.
using ErrorSums = cs::Matrix<9, 2>;
inline constexpr std::array error_names{"ux", "uy", "uz", "sxx", "syy", "szz", "sxy", "sxz", "syz"};

/// In 2D the plate. In 3D the cavity, or the plate as a slab of three cells.
template <int Dim>
struct Problem {
  bool is_cavity = Dim == 3;
  bool is_graded = false;

  [[nodiscard]] bool is_slab() const { return Dim == 3 && !is_cavity; }

  [[nodiscard]] cs::Space<Dim> space(int degree, cs::Index elements) const {
    cs::Box<Dim> box{cs::Point<Dim>::Zero(), cs::Point<Dim>::Constant(4)};
    cs::MultiIndex<Dim> cells;
    cells.fill(elements);
    if (is_slab()) {
      box.upper[Dim - 1] = 0.25;
      cells[Dim - 1] = 3;
    }
    return cs::uniform_space<Dim>(box, cells, degree);
  }

  [[nodiscard]] cs::Shape<Dim> shape() const {
    if constexpr (Dim == 3) {
      if (is_slab()) return !cs::cylinder({0, 0, -1}, {0, 0, 1}, 1.0);
    }
    return !cs::ball<Dim>(cs::Point<Dim>::Zero(), 1.0);
  }

  [[nodiscard]] cs::Domain<Dim> domain(int degree, cs::Index elements) const {
    return cs::immerse(space(degree, elements), shape());
  }

  [[nodiscard]] cs::IsotropicMaterial<Dim> material() const {
    if (!is_graded) return {.young = young, .poisson = poisson};
    const auto graded = [](const cs::Point<Dim>& x) {
      const double product = Dim == 3 ? x[0] * x[1] * x[Dim - 1] / 4 : x[0] * x[1];
      return young * (1 + product / (16 + x[0] * x[0] + x[1] * x[1]));
    };
    return {.young = graded, .poisson = poisson};
  }

  [[nodiscard]] State exact(const cs::Point<Dim>& x) const {
    if constexpr (Dim == 3) {
      if (is_cavity) return cavity_state(x);
    }
    return plate_state(x[0], x[1]);
  }

  /// Elasticity with the exact traction on the outer faces.
  [[nodiscard]] cs::Form<Dim, Dim> form() const {
    cs::Form<Dim, Dim> result = cs::elasticity<Dim>(material());
    const auto traction = [self = *this](const cs::Point<Dim>& x,
                                         const cs::Vector<Dim>& normal) -> cs::Vector<Dim> {
      return self.exact(x).stress.template topLeftCorner<Dim, Dim>() * normal;
    };
    for (int axis = 0; axis < (is_cavity ? 3 : 2); ++axis) {
      result += cs::traction<Dim>(cs::Face{axis, cs::Side::upper}, traction);
    }
    return result;
  }

  /// The planes of symmetry.
  [[nodiscard]] std::vector<cs::Dirichlet<Dim, Dim>> dirichlet() const {
    std::vector<cs::Dirichlet<Dim, Dim>> result;
    result.reserve(Dim + 1);
    for (int axis = 0; axis < Dim; ++axis) {
      result.push_back({.face = {axis, cs::Side::lower}, .components = {axis}});
    }
    if (is_slab()) result.push_back({.face = {2, cs::Side::upper}, .components = {2}});
    return result;
  }

  /// Takes x, u and ∇u to `ErrorSums`.
  [[nodiscard]] auto error_integrand() const {
    return [self = *this, solid = material()](const cs::Point<Dim>& x, const cs::Vector<Dim>& u,
                                              const cs::Matrix<Dim>& gradient) {
      const auto listed = [](const State& state) {
        const auto& [v, s] = state;
        return cs::Vector<9>(v[0], v[1], v[2], s(0, 0), s(1, 1), s(2, 2), s(0, 1), s(0, 2),
                             s(1, 2));
      };
      const cs::Vector<9> exact = listed(self.exact(x));
      const State found{{u[0], u[1], Dim == 3 ? u[Dim - 1] : 0}, cs::stress(solid, x, gradient)};
      ErrorSums sums;
      sums.col(0) = (listed(found) - exact).cwiseAbs2();
      sums.col(1) = exact.cwiseAbs2();
      return sums;
    };
  }

  /// Relative L² errors by name. The plate has none across its plane.
  [[nodiscard]] std::vector<std::pair<std::string, double>> errors(const ErrorSums& sums) const {
    std::vector<std::pair<std::string, double>> result;
    for (int k = 0; k < 9; ++k) {
      const std::string name = error_names[k];
      if (!is_cavity && name.find('z') != std::string::npos) continue;
      result.emplace_back(name, std::sqrt(sums(k, 0) / sums(k, 1)));
    }
    return result;
  }

  /// What a picture of the solution shows.
  template <class Displacement>
  [[nodiscard]] std::vector<cs::VtuField<Dim>> pictures(const Displacement& u) const {
    const auto stress = [u, solid = material()](const cs::Point<Dim>& x) {
      return cs::stress(solid, x, u.gradient(x));
    };
    return {{"displacement", u},
            {"stress", stress},
            {"von_mises", [stress](const cs::Point<Dim>& x) { return cs::von_mises(stress(x)); }}};
  }
};

}  // namespace paper
