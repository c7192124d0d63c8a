#pragma once

#include <Eigen/Geometry>
#include <array>
#include <functional>
#include <string>

#include "cutspline/domain/bodies.hpp"
#include "cutspline/domain/domain_data.hpp"
#include "support/library.hpp"
#include "support/solids.hpp"

/// Seeded pairs of bodies with a narrow gap between them.
namespace gaps {

template <int Dim>
cs::Index body_count(const cs::Domain<Dim>& domain) {
  const auto& data = cs::detail::data_of(domain);
  return cs::detail::Bodies(data.topology, data.true_pieces()).size();
}

/// On [0, 1]^Dim, with equal or graded cells. Each direction has from `least` to `most` of them.
template <int Dim>
cs::Space<Dim> random_space(Random& random, int degree, int least, int most) {
  const bool graded = random.below(2) == 0;
  const auto basis = [&] {
    std::vector<double> knots =
        cs::Basis::uniform(degree, 0, 1, least + random.below(most - least + 1)).knots();
    for (std::size_t i = degree + 1; graded && i + degree + 1 < knots.size(); ++i)
      knots[i] += random.uniform(-0.3, 0.3) * (knots[i + 1] - knots[i]);
    return cs::Basis(degree, knots);
  };
  if constexpr (Dim == 2) {
    return cs::Space<2>({basis(), basis()});
  } else {
    return cs::Space<3>({basis(), basis(), basis()});
  }
}

enum class Kind : std::uint8_t { planes, on_grid_plane, rounds, one_callable, triangles };

/// Two bodies that fill the unit box but for a gap, which runs roughly along the last axis's faces.
template <int Dim>
struct Pair {
  std::array<cs::Geometry<Dim>, 3> geometries;  // each body alone, and both
  std::function<int(const cs::Point<Dim>&)> body_at;
  std::string description;
};

/// `gap` is a share of a cell.
template <int Dim>
Pair<Dim> random_pair(Random& random, const cs::Space<Dim>& space, Kind kind, double gap) {
  using Point = cs::Point<Dim>;
  const std::vector<double>& planes = space.basis(Dim - 1).breakpoints();
  gap /= static_cast<double>(planes.size() - 1);
  Point centre = Point::Constant(0.5);
  Point normal = Point::Unit(Dim - 1);
  centre[Dim - 1] = random.uniform(0.45, 0.55);
  if (kind == Kind::on_grid_plane) {
    centre[Dim - 1] = planes[planes.size() / 2] + (random.below(3) - 1) * gap / 2;
  } else {
    for (int d = 0; d + 1 < Dim; ++d) normal[d] = random.uniform(-0.7, 0.7) / (Dim - 1);
    normal.normalize();
  }
  const std::string description =
      cs::detail::text("kind ", static_cast<int>(kind), ", gap ", gap, " at ",
                       cs::detail::tuple_text(centre), " across ", cs::detail::tuple_text(normal));
  if (kind == Kind::rounds) {
    const double radius = random.uniform(1.5, 3);
    const Point origin = centre - radius * normal;
    const auto inner = cs::ball<Dim>(origin, radius - gap / 2);
    const auto outer = !cs::ball<Dim>(origin, radius + gap / 2);
    return {{inner, outer, inner | outer},
            [=](const Point& x) { return (x - origin).norm() > radius ? 1 : 0; },
            description};
  }
  const auto height = [=](const Point& x) { return normal.dot(x - centre); };
  const auto body_at = [=](const Point& x) { return height(x) > 0 ? 1 : 0; };
  if constexpr (Dim == 3) {
    if (kind == Kind::triangles) {
      const auto placed = [&](const solids::Soup& soup) {
        const Point axis = Point::UnitZ().cross(normal);
        return cs::TriangleSurface(soup).rotated(std::asin(axis.norm()), axis).translated(centre);
      };
      const solids::Soup below = solids::block({-2, -2, -2}, {2, 2, -gap / 2}, 7);
      const solids::Soup above = solids::block({-2, -2, gap / 2}, {2, 2, 2}, 9);
      return {{placed(below), placed(above), placed(solids::joined(below, above))},
              body_at,
              description};
    }
  }
  const auto below = cs::half_space<Dim>(centre - gap / 2 * normal, normal);
  const auto above = cs::half_space<Dim>(centre + gap / 2 * normal, -normal);
  const auto both = [=](const Point& x) { return (gap / 2 - height(x)) * (gap / 2 + height(x)); };
  return {{below, above, kind == Kind::one_callable ? cs::level_set<Dim>(both) : below | above},
          body_at,
          description};
}

}  // namespace gaps
