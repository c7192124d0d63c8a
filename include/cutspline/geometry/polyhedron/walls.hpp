#pragma once

// Meshers such as Gmsh write a wall between two bodies once. Three triangles then meet along its
// rim, and neither body is closed by itself. The wall is buried in their union, so it is dropped.

#include <algorithm>
#include <cmath>
#include <span>

#include "cutspline/core/disjoint_sets.hpp"
#include "cutspline/geometry/polyhedron/cleaning.hpp"
#include "cutspline/geometry/polyhedron/sorting.hpp"

namespace cutspline::detail::polyhedron {

/// Joins the sides of patches that face each other around an edge. Side 2 · patch is the front.
inline void join_sides_around(const Mesh& mesh, const Groups& patches, int low, int high,
                              std::span<const EdgeTable::Use> uses, DisjointSets& sides) {
  const Triple& origin = mesh.vertices[low];
  const Triple along = normalised(mesh.vertices[high] - origin);
  const auto towards_apex = [&](EdgeTable::Use use) {
    return mesh.vertices[mesh.triangles[use.corner / 3][(use.corner + 2) % 3]] - origin;
  };
  const Triple v = cross(along, towards_apex(uses[0]));
  const Triple u = cross(v, along);
  List<std::pair<double, int>> spokes;  // an angle, and the side that faces larger ones
  for (const EdgeTable::Use use : uses) {
    const bool runs_along = mesh.triangles[use.corner / 3][use.corner % 3] == low;
    spokes.emplace_back(std::atan2(dot(towards_apex(use), v), dot(towards_apex(use), u)),
                        2 * patches.label[use.corner / 3] + (runs_along ? 0 : 1));
  }
  std::sort(spokes.begin(), spokes.end());
  for (std::size_t i = 0; i < spokes.size(); ++i)
    sides.unite(spokes[i].second, spokes[(i + 1) % spokes.size()].second ^ 1);
}

/// By patch: whether it has material on both sides. `rooms` has, for each side, the part of space
/// that it faces. A room next to the outside is a body. Any other is a cavity if all its walls face
/// into it, as for a shell inside another.
[[nodiscard]] inline List<bool> walls_among(const Mesh& mesh, const Groups& patches,
                                            const Groups& shells, const List<int>& rooms,
                                            int room_count) {
  List<double> volumes(room_count);
  for (int t = 0; t < mesh.size(); ++t) {
    const Corners corners = mesh.corners(t);
    const Triple& origin = mesh.vertices[mesh.triangles[shells[shells.label[t]][0]][0]];
    const double cone = dot(area_normal(corners), corners[0] - origin);
    volumes[rooms[2 * patches.label[t]]] -= cone;
    volumes[rooms[2 * patches.label[t] + 1]] += cone;
  }
  const auto is_outside = [&](int side) { return volumes[rooms[side]] <= 0; };
  List<double> facing_out(shells.size());  // a file may be inside out as a whole
  for (int t = 0; t < mesh.size(); ++t) {
    const int front = 2 * patches.label[t];
    if (is_outside(front) != is_outside(front + 1))
      facing_out[shells.label[t]] += is_outside(front) ? mesh.area(t) : -mesh.area(t);
  }
  List<bool> is_material(room_count);
  for (int side = 0; side < 2 * patches.size(); ++side) {
    const bool is_back = (side % 2 == 1) == (facing_out[shells.label[patches[side / 2][0]]] >= 0);
    if (!is_outside(side) && (is_back || is_outside(side ^ 1))) is_material[rooms[side]] = true;
  }
  List<bool> walls(patches.size());
  for (int patch = 0; patch < patches.size(); ++patch)
    walls[patch] = is_material[rooms[2 * patch]] && is_material[rooms[2 * patch + 1]];
  return walls;
}

/// Drops the walls that were written once, if that leaves fewer open edges.
inline void drop_single_walls(Mesh& mesh) {
  const EdgeTable edges(mesh);
  const Groups shells = connected_groups(mesh, edges);
  List<bool> has_rim(shells.size());
  edges.for_each([&](int, int, std::span<const EdgeTable::Use> uses) {
    if (uses.size() > 2 && uses.size() % 2 == 1) has_rim[shells.label[uses[0].corner / 3]] = true;
  });
  if (std::ranges::count(has_rim, true) == 0) return;

  Mesh wound{mesh.vertices, mesh.triangles};
  const Groups patches = wind_patches(wound, edges);
  DisjointSets sides(2 * patches.size());
  EdgeTable(wound).for_each([&](int low, int high, std::span<const EdgeTable::Use> uses) {
    if (uses.size() > 2) join_sides_around(wound, patches, low, high, uses, sides);
  });
  List<int> rooms;
  const int room_count = sides.number(rooms);
  const List<bool> walls = walls_among(wound, patches, shells, rooms, room_count);

  Mesh without{mesh.vertices, mesh.triangles};
  keep_triangles(without,
                 [&](int t) { return !has_rim[shells.label[t]] || !walls[patches.label[t]]; });
  if (open_edges(without).size() < open_edges(mesh).size())
    mesh.triangles = std::move(without.triangles);
}

}  // namespace cutspline::detail::polyhedron
