#pragma once

#include "support/library.hpp"

/// Refined domains, and problems whose exact solutions are known.
namespace hierarchies {

/// Halves clusters of cells around random ones, some levels deep.
template <int Dim>
cs::Domain<Dim> refine_at_random(Random& random, cs::Domain<Dim> domain, int rounds) {
  for (int round = 0; round < rounds; ++round) {
    const std::vector<cs::LevelCell<Dim>> cells = domain.cells();
    std::vector<cs::LevelCell<Dim>> marked;
    for (const bool is_deepest : {false, true}) {
      const auto centre = is_deepest ? cells.back() : cells[random.below(std::ssize(cells))];
      const cs::Index reach = random.below(Dim == 2 ? 4 : 2);
      for (const cs::LevelCell<Dim>& cell : cells) {
        bool is_near = cell.level == centre.level;
        for (int d = 0; d < Dim; ++d)
          is_near = is_near && std::abs(cell.index[d] - centre.index[d]) <= reach;
        if (is_near) marked.push_back(cell);
      }
    }
    domain = cs::refined(domain, marked);
  }
  return domain;
}

/// u = r^⅔ sin(⅔ θ) on the square of side 2 without a quarter, turned against the grid.
struct LShape {
  static constexpr double turn = 0.35;

  static cs::Vector<2> gradient(const cs::Point<2>& x) {
    double angle = std::atan2(x[1], x[0]) - turn;
    angle += angle < -pi / 4 ? 2 * pi : 0;
    const double phase = -angle / 3 - turn;
    return 2 / (3 * std::cbrt(x.norm())) * cs::Vector<2>(std::sin(phase), std::cos(phase));
  }

  static cs::Domain<2> domain(int degree) {
    const auto square = cs::cuboid<2>({-1, -1}, {1, 1}).named("outer");
    const auto notch = cs::cuboid<2>({0, -2}, {2, 0}).named("inner");
    return cs::immerse(cs::uniform_space<2>({{-1.43, -1.37}, {1.4, 1.46}}, {8, 8}, degree),
                       (square - notch).rotated(turn));
  }

  static cs::Form<2> form() {
    const auto flux = [](const cs::Point<2>& x, const cs::Vector<2>& normal) {
      return gradient(x).dot(normal);
    };
    return cs::diffusion<2>() + cs::nitsche<2>("inner", 0.0) + cs::flux<2>("outer", flux);
  }

  /// The energy of the error. Gauss rules need cells that shrink toward the corner to see it.
  static double error(const cs::Field<2>& u) {
    cs::HierarchicalSpace<2> graded(u.domain().space());
    for (int level = 1; level <= 26; ++level) {
      const double reach = std::ldexp(0.7, -level);
      graded.refine({{-reach, -reach}, {reach, reach}}, level);
    }
    const auto fine = cs::prolonged(u, cs::refined(u.domain(), graded.refined_cells()));
    return cs::integrate(fine, [](const cs::Point<2>& x, double, const cs::Vector<2>& slope) {
      return (slope - gradient(x)).squaredNorm() / 2;
    });
  }
};

/// A hole of radius 1 at the origin under a tension of 10 at infinity: in 2D along x, after Kirsch,
/// and in 3D along z, after Goodier.
template <int Dim>
struct Hole {
  static constexpr double poisson = 0.3;
  static constexpr double young = 1e5;

  static cs::IsotropicMaterial<Dim> material() { return {.young = young, .poisson = poisson}; }

  static cs::Vector<Dim> displacement(const cs::Point<Dim>& x) {
    const double r = x.norm();
    const double scale = 10 * (1 + poisson) / (2 * young);
    if constexpr (Dim == 2) {
      const double k = 3 - 4 * poisson;
      const double t = std::atan2(x[1], x[0]);
      const double third = 2 / r - 2 / (r * r * r);
      return scale / 2 *
             cs::Vector<2>((k + 1) * (r + 2 / r) * std::cos(t) + third * std::cos(3 * t),
                           ((k - 3) * r + 2 * (1 - k) / r) * std::sin(t) + third * std::sin(3 * t));
    } else {
      const double a = std::pow(r, -3);
      const double b = std::pow(r, -5);
      const double d = 7 - 5 * poisson;
      const double g = ((5 * poisson - 6) * a + 3 * b + 15 * x[2] * x[2] / (r * r) * (a - b)) / d;
      const double across = g - 2 * poisson / (1 + poisson);
      const double along = g + 2 / (1 + poisson) + (10 * (1 - 2 * poisson) * a + 6 * b) / d;
      return scale * cs::Vector<3>(x[0] * across, x[1] * across, x[2] * along);
    }
  }

  /// By differences of fourth order.
  static cs::Matrix<Dim> gradient(const cs::Point<Dim>& x) {
    cs::Matrix<Dim> result;
    for (int d = 0; d < Dim; ++d) {
      const cs::Vector<Dim> h = 1e-3 * cs::Vector<Dim>::Unit(d);
      result.col(d) = (8 * (displacement(x + h) - displacement(x - h)) - displacement(x + 2 * h) +
                       displacement(x - 2 * h)) /
                      12e-3;
    }
    return result;
  }

  static cs::Matrix<Dim> stress(const cs::Point<Dim>& x, const cs::Matrix<Dim>& slopes) {
    return cs::stress(material(), x, slopes).template topLeftCorner<Dim, Dim>();
  }

  /// The part with positive coordinates, up to `side`.
  static cs::Domain<Dim> domain(int degree, cs::Index cells, double side = 4) {
    cs::MultiIndex<Dim> counts;
    counts.fill(cells);
    return cs::immerse(
        cs::uniform_space<Dim>({cs::Point<Dim>::Zero(), cs::Point<Dim>::Constant(side)}, counts,
                               degree),
        !cs::ball<Dim>(cs::Point<Dim>::Zero(), 1));
  }

  static cs::Form<Dim, Dim> form() {
    const auto traction = [](const cs::Point<Dim>& x, const cs::Vector<Dim>& normal) {
      return cs::Vector<Dim>(stress(x, gradient(x)) * normal);
    };
    cs::Form<Dim, Dim> result = cs::elasticity<Dim>(material());
    for (int d = 0; d < Dim; ++d)
      result += cs::traction<Dim>(cs::Face{d, cs::Side::upper}, traction);
    return result;
  }

  static std::vector<cs::Dirichlet<Dim, Dim>> symmetry() {
    std::vector<cs::Dirichlet<Dim, Dim>> all;
    all.reserve(Dim);
    for (int d = 0; d < Dim; ++d) all.push_back({.face = {d, cs::Side::lower}, .components = {d}});
    return all;
  }

  /// The energy of the error, which is the error in the energy.
  static double error(const cs::Field<Dim, Dim>& u) {
    return cs::integrate(u, [](const cs::Point<Dim>& x, const auto&, const cs::Matrix<Dim>& own) {
      const cs::Matrix<Dim> difference = own - gradient(x);
      return stress(x, difference).cwiseProduct(difference).sum() / 2;
    });
  }
};

}  // namespace hierarchies
