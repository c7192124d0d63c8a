#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "cutspline/core/error.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/geometry/polyhedron/crossings.hpp"
#include "cutspline/geometry/polyhedron/gaps.hpp"

namespace cutspline::detail::polyhedron {

/// Bodies closer than this share of the bounding box's diagonal touch. STL's single precision
/// moves points by up to a tenth of it.
inline constexpr double contact_distance = 1e-6;

/// Throws unless products of four lengths neither overflow nor vanish.
inline void check_extent(const Brick& bounds) {
  const double size = max_entry(bounds.upper - bounds.lower);
  if (size > 1e-50 && size < 1e50 && size > 1e4 * rounding_in(bounds)) return;
  fail(
      "the surface reaches from ", tuple_text(bounds.lower), " to ", tuple_text(bounds.upper),
      ": its size must lie between 1e-50 and 1e50, and well above the rounding of its coordinates");
}

inline void check_volume(const Mesh& mesh, double volume) {
  const Brick bounds = bounds_of(mesh.vertices);
  if (volume > 16 * rounding_in(bounds) * mesh.area()) return;
  fail("the surface between ", tuple_text(bounds.lower), " and ", tuple_text(bounds.upper),
       " encloses no volume: export a solid, not a sheet");
}

/// The gap that rounding can open between two faces, if the coordinates show that they were
/// rounded: to six or seven digits, or to single precision.
[[nodiscard]] inline double blur_of(const List<Triple>& vertices) {
  const auto all = [&](const auto& holds) {
    return std::ranges::all_of(vertices,
                               [&](const Triple& x) { return std::ranges::all_of(x, holds); });
  };
  const double largest = rounding_in(bounds_of(vertices)) / std::numeric_limits<double>::epsilon();
  for (const int digits : {6, 7}) {
    const auto unit = [&](double x) {
      return std::pow(10.0, std::floor(std::log10(x)) + 1 - digits);
    };
    if (all([&](double x) {
          return x == 0 || std::abs(std::remainder(x / unit(std::abs(x)), 1)) < 1e-6;
        }))
      return 2 * unit(largest);
  }
  const bool single = largest < 1e38 && all([](double x) { return x == static_cast<float>(x); });
  return single ? 2 * largest * std::numeric_limits<float>::epsilon() : 0;
}

/// Labels triangles that share a plane, so that prisms need not end at the edges between them.
inline void label_planes(Mesh& mesh, const EdgeTable& edges) {
  const double rounding = 2 * rounding_in(bounds_of(mesh.vertices));
  mesh.mates = edges.mates();
  mesh.planes = grow_groups(mesh.mates, [&](int seed, int, int mate) {
                  const Corners plane = mesh.corners(seed);
                  const Triple normal = area_normal(plane);
                  const Triple& apex = mesh.vertices[mesh.triangles[mate / 3][(mate + 2) % 3]];
                  return std::abs(dot(normal, apex - plane[0])) < rounding * norm(normal);
                }).label;
}

/// A body within another becomes a cavity, so the user should hear of any change of side.
inline void note_turned(const Mesh& mesh, std::span<const Triangle> as_given,
                        std::vector<std::string>& warnings) {
  int count = 0;
  int example = 0;
  for (int t = 0; t < std::ssize(as_given); ++t) {
    if (mesh.triangles[t] != as_given[t] && count++ == 0) example = t;
  }
  if (count == 0) return;
  warnings.push_back(text(count, " of ", as_given.size(), " triangles faced the material, one at ",
                          tuple_text(centroid(mesh.corners(example))), ": turned them over"));
}

/// Turns triangles with finite corners into the oriented boundary of a solid, or throws
/// `InvalidArgument`. Returns what the user should be told.
[[nodiscard]] inline std::vector<std::string> repair(Mesh& mesh) {
  auto require_triangles = [&] {
    if (mesh.size() == 0) fail("the surface has no triangles that enclose anything");
  };
  std::vector<std::string> warnings;
  weld(mesh);
  drop_redundant(mesh);
  require_triangles();
  weld(mesh);
  check_extent(bounds_of(mesh.vertices));
  const int given = close_gaps(mesh, warnings);
  require_triangles();
  weld(mesh);

  const List<Triangle> as_given = mesh.triangles;
  const Groups patches = wind_patches(mesh);
  const double contact = contact_distance * diagonal(bounds_of(mesh.vertices));
  const TriangleTree tree(mesh, patches.label, contact);
  const Prober prober{mesh, patches, tree, contact};
  orient_patches(mesh, prober);
  // A sheet would otherwise be said to cross itself.
  if (patches.size() == 1) check_volume(mesh, std::abs(mesh.volume()));
  check_crossings(mesh, prober, warnings);
  check_volume(mesh, mesh.volume());

  const EdgeTable edges(mesh);
  if (const auto bad = unbalanced_edges(mesh, edges); !bad.empty()) {
    fail("the surface has no consistent inside: the triangles at ", bad.size(),
         " edges disagree about it, one at ", tuple_text(mesh.vertices[bad[0].first]),
         ". Unite overlapping bodies and remove inner walls, and export the part again");
  }
  check_crossings_at_edges(mesh, edges, patches, as_given);
  note_turned(mesh, std::span(as_given).first(given), warnings);
  label_planes(mesh, edges);
  mesh.contact = contact;
  mesh.blur = blur_of(mesh.vertices);
  return warnings;
}

}  // namespace cutspline::detail::polyhedron
