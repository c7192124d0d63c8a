#pragma once

#include <algorithm>
#include <span>
#include <string>
#include <vector>

#include "cutspline/geometry/selection/patch_mesh.hpp"
#include "cutspline/io/stl_parser.hpp"

namespace cutspline::detail::stl {

[[nodiscard]] inline std::span<const Facet> triangles_of(const Content& content,
                                                         const Solid& solid) {
  return std::span(content.triangles).subspan(solid.begin, solid.end - solid.begin);
}

/// A name without the quotes that some writers put around it.
[[nodiscard]] inline std::string_view unquoted(std::string_view name) {
  const bool is_quoted =
      name.size() >= 2 && name.find_first_of("\"'") == 0 && name.back() == name[0];
  return is_quoted ? name.substr(1, name.size() - 2) : name;
}

/// Those of all solids with this name.
[[nodiscard]] inline std::vector<Facet> triangles_named(const Content& content,
                                                        const std::string& name) {
  std::vector<Facet> triangles;
  List<std::string> names;
  for (const Solid& solid : content.solids) {
    const std::span<const Facet> own = triangles_of(content, solid);
    if (unquoted(solid.name) == unquoted(name))
      triangles.insert(triangles.end(), own.begin(), own.end());
    if (solid.name.empty() || own.empty() || names.size() > 20) continue;
    std::string shown =
        names.size() == 20 ? "..." : "'" + std::string(unquoted(solid.name).substr(0, 80)) + "'";
    std::ranges::replace_if(shown, [](char c) { return c >= 0 && c < ' '; }, '?');
    if (std::ranges::count(names, shown) == 0) names.push_back(shown);
  }
  if (!triangles.empty()) return triangles;
  fail("no solid is named '", name, "': ",
       content.solids.empty() ? "only text STL has names, and this is binary"
       : names.empty()        ? "its solids have no names"
                              : "its solids are " + tuple_text(names));
}

[[nodiscard]] inline bool is_closed(std::span<const Facet> triangles) {
  polyhedron::Mesh mesh = selection::loose_mesh(triangles);
  polyhedron::weld(mesh);
  bool closed = true;
  polyhedron::EdgeTable(mesh).for_each([&](int low, int high, const auto& uses) {
    closed = closed && (low == high || uses.size() % 2 == 0);
  });
  return closed;
}

/// The closed solids, if there are open ones too and those only mark parts of their surface. Else
/// nothing.
[[nodiscard]] inline std::vector<Facet> without_markers(const Content& content) {
  if (content.solids.size() < 2) return {};
  std::vector<Facet> bodies;
  std::vector<Facet> markers;
  for (const Solid& solid : content.solids) {
    const std::span<const Facet> own = triangles_of(content, solid);
    std::vector<Facet>& kind = own.empty() || is_closed(own) ? bodies : markers;
    kind.insert(kind.end(), own.begin(), own.end());
  }
  if (markers.empty() || is_closed(markers) || !(selection::loose_mesh(bodies).area() > 0))
    return {};
  const selection::PatchMesh surface(selection::loose_mesh(bodies));
  const polyhedron::Mesh marks = selection::loose_mesh(markers);
  for (int t = 0; t < marks.size(); ++t) {
    const Triple middle = polyhedron::centroid(marks.corners(t));
    const Triple normal = normalised(polyhedron::area_normal(marks.corners(t)));
    if (marks.area(t) > 0 && !surface.distance(middle, normal, false) &&
        !surface.distance(middle, normal, true))
      return {};
  }
  return bodies;
}

}  // namespace cutspline::detail::stl
