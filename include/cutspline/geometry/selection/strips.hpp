#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>

#include "cutspline/geometry/polyhedron/triangle_tree.hpp"
#include "cutspline/geometry/selection/line_scan.hpp"

namespace cutspline::detail::selection {

[[nodiscard]] inline Triple nearest_on(const Chord& chord, const Triple& x) {
  const Triple step = chord[1] - chord[0];
  const double square = dot(step, step);
  return chord[0] +
         (square > 0 ? std::clamp(dot(x - chord[0], step) / square, 0.0, 1.0) : 0) * step;
}

[[nodiscard]] inline Triple nearest_on(const polyhedron::Corners& c, const Triple& x) {
  const Triple normal = polyhedron::area_normal(c);
  bool is_above = dot(normal, normal) > 0;
  Triple best = c[0];
  for (int k = 0; k < 3; ++k) {
    is_above = is_above && dot(polyhedron::Clipper::inward(c, k), x - c[k]) > 0;
    const Triple on_side = nearest_on(Chord{c[k], c[(k + 1) % 3]}, x);
    if (norm(on_side - x) < norm(best - x)) best = on_side;
  }
  return is_above ? x - dot(normal, x - c[0]) / dot(normal, normal) * normal : best;
}

/// A connected smooth part of a cell's surface, by its outline.
struct Strip {
  struct Edge {
    Chord ends;
    Triple normal;
    double sag;  // how far the true outline may be from it
  };

  List<Edge> outline;
  Brick bounds = polyhedron::empty_box();
  int piece = 0;

  /// Whether the two share a stretch of their outlines, with no crease there. `round_edges` are
  /// none, however blunt they are.
  [[nodiscard]] bool continues(const Strip& other, const List<Chord>& round_edges,
                               double rounding) const {
    for (const Edge& a : outline) {
      for (const Edge& b : other.outline) {
        const double cosine = dot(a.normal, b.normal);
        if (cosine <= polyhedron::round_cosine || !overlap(a, b, rounding)) continue;
        const auto holds_edge = [&](const Chord& round) {
          return overlap(a, {round, {}, 0}, rounding);
        };
        if (cosine > polyhedron::smooth_cosine || std::ranges::any_of(round_edges, holds_edge))
          return true;
      }
    }
    return false;
  }

 private:
  [[nodiscard]] static bool overlap(const Edge& a, const Edge& b, double rounding) {
    const Chord common{nearest_on(a.ends, b.ends[0]), nearest_on(a.ends, b.ends[1])};
    const double room = rounding + 2 * (a.sag + b.sag);
    const double shorter = std::min(norm(a.ends[1] - a.ends[0]), norm(b.ends[1] - b.ends[0]));
    // Two that meet in a corner only have about as much in common as there is room.
    if (!(norm(common[1] - common[0]) > std::min(0.4 * shorter, 4 * room))) return false;
    return std::ranges::all_of(
        common, [&](const Triple& x) { return norm(nearest_on(b.ends, x) - x) <= room; });
  }
};

/// A surface in 3D as strips, and as triangles that cover them.
class Strips final : public SheetVisitor {
 public:
  void visit_flat(Polygon polygon, const Triple& normal) override {
    Strip& strip = strips.emplace_back();
    for (std::size_t k = 0; k < polygon.size(); ++k) {
      strip.outline.push_back({{polygon[k], polygon[(k + 1) % polygon.size()]}, normal, 0});
      polyhedron::include(strip.bounds, polygon[k]);
      if (k >= 2) add_triangle({polygon[0], polygon[k - 1], polygon[k]}, normal);
    }
  }

  void visit(Sheet& sheet) override {
    List<List<SurfaceSample>> lattices;  // by span
    List<Sheet::Span> spans;
    sheet.enter(0.5, spans);
    const List<Sheet::Span> middles = spans;
    lattices.resize(middles.size());
    for (int i = 0; i < side; ++i) {
      // Rounding may change the kind of a line that is close to an end.
      const auto enter = [&](double margin) {
        sheet.enter(place(i, margin), spans);
        return spans.size() == middles.size();
      };
      if (!enter(1e-7) && !enter(1e-4) && !enter(1e-2)) enter(0.5);
      for (std::size_t s = 0; s < spans.size(); ++s) {
        for (int j = 0; j < side; ++j)
          lattices[s].push_back(point_near(sheet, spans[s], place(j, 0)));
      }
    }
    for (const List<SurfaceSample>& lattice : lattices) add_lattice(lattice);
  }

  List<Strip> strips;
  polyhedron::Mesh mesh;
  List<int> strip_of;    // by triangle
  List<Triple> normals;  // by triangle
  double slack = 0;      // how far a point of the surface may be from its triangles

 private:
  static constexpr int side = 9;  // points of a lattice, of which every other one is a corner

  /// Closer together at the ends, where a line's length may grow like a square root.
  [[nodiscard]] static double place(int i, double margin) {
    const double t = 1.0 * i / (side - 1);
    return std::clamp(t * t * (3 - 2 * t), margin, 1 - margin);
  }

  void add_lattice(const List<SurfaceSample>& lattice) {
    const auto at = [&](int i, int j) -> const SurfaceSample& { return lattice[i * side + j]; };
    Strip& strip = strips.emplace_back();
    strip.piece = at(side / 2, side / 2).piece;
    const auto add_edge = [&](const SurfaceSample& from, const SurfaceSample& middle,
                              const SurfaceSample& to) {
      const Chord ends{from.position, to.position};
      strip.outline.push_back(
          {ends, middle.normal, norm(nearest_on(ends, middle.position) - middle.position)});
    };
    for (int k = 0; k + 2 < side; k += 2) {
      for (const int end : {0, side - 1}) {
        add_edge(at(end, k), at(end, k + 1), at(end, k + 2));
        add_edge(at(k, end), at(k + 1, end), at(k + 2, end));
      }
    }
    for (int i = 0; i + 1 < side; ++i) {
      for (int j = 0; j + 1 < side; ++j) {
        const Triple normal = normalised(at(i, j).normal + at(i + 1, j + 1).normal);
        for (const SurfaceSample* third : {&at(i + 1, j), &at(i, j + 1)})
          add_triangle({at(i, j).position, third->position, at(i + 1, j + 1).position}, normal);
      }
    }
    for (const SurfaceSample& point : lattice) polyhedron::include(strip.bounds, point.position);
    slack = std::max(slack, 0.05 * polyhedron::diagonal(strip.bounds));
  }

  void add_triangle(const polyhedron::Corners& corners, const Triple& normal) {
    const auto first = static_cast<int>(mesh.vertices.size());
    mesh.vertices.append(corners.data(), corners.data() + 3);
    mesh.triangles.push_inline({first, first + 1, first + 2});
    strip_of.push_inline(static_cast<int>(strips.size()) - 1);
    normals.push_inline(normal);
  }
};

}  // namespace cutspline::detail::selection
