// Writes part/bracket.stl: a 6 mm steel strip with two bolt holes and an eye, bent by a right
// angle. It shows how to build a TriangleSurface from one's own triangles.

#include <algorithm>
#include <array>
#include <cmath>
#include <cutspline/io/stl.hpp>
#include <iostream>
#include <numbers>
#include <set>
#include <vector>

namespace {

namespace cs = cutspline;
using Flat = cs::Point<2>;  // along and across the strip before it is bent
using Quad = std::array<Flat, 4>;

constexpr double thickness = 6;
constexpr double bend_radius = 9;  // of the middle surface
constexpr double bend_start = 35;
constexpr double bend_end = 50;
constexpr double pitch = 2.5;  // of the points along which patches meet

void add_strip(std::vector<Quad>& quads, double from, double to) {
  for (int k = -8; k < 8; ++k) {
    const double y = k * pitch;
    quads.push_back({Flat(from, y), Flat(to, y), Flat(to, y + pitch), Flat(from, y + pitch)});
  }
}

/// A square of 2 · half pitches a side around a hole. Its far half may be a semicircle.
void add_hole(std::vector<Quad>& quads, const Flat& centre, int half, double radius, bool rounded) {
  std::vector<Flat> rim;
  Flat point(half * pitch, -half * pitch);
  for (Flat step(0, pitch); std::ssize(rim) < 8 * half; point += step) {
    if (!rim.empty() && rim.size() % (2 * half) == 0) step = Flat(-step[1], step[0]);
    rim.push_back(rounded && point[0] > 0 ? Flat(half * pitch * point.normalized()) : point);
  }
  for (std::size_t k = 0; k < rim.size(); ++k) {
    const Flat& a = rim[k];
    const Flat& b = rim[(k + 1) % rim.size()];
    quads.push_back({centre + radius * a.normalized(), centre + a, centre + b,
                     centre + radius * b.normalized()});
  }
}

/// The strip runs up the wall x = 0 and bends towards x. `depth` is measured from its middle.
cs::Point<3> bent(const Flat& point, double depth) {
  const double share = std::clamp((point[0] - bend_start) / (bend_end - bend_start), 0.0, 1.0);
  const double radius = bend_radius + depth;
  const double angle = share * std::numbers::pi / 2;
  return {
      bend_radius + thickness / 2 - radius * std::cos(angle) + std::max(point[0] - bend_end, 0.0),
      point[1], std::min(point[0], bend_start) + radius * std::sin(angle)};
}

cs::TriangleSurface bracket() {
  std::vector<Quad> quads;
  add_strip(quads, 0, 5);
  for (const double y : {-10, 10}) add_hole(quads, {15, y}, 4, 4.5, false);
  add_strip(quads, 25, bend_start);
  for (int k = 0; k < 15; ++k) add_strip(quads, bend_start + k, bend_start + k + 1);
  add_strip(quads, bend_end, 70);
  add_hole(quads, {90, 0}, 8, 11, true);

  std::vector<std::array<cs::Point<3>, 3>> triangles;
  auto add_face = [&](const auto& a, const auto& b, const auto& c, const auto& d) {
    triangles.insert(triangles.end(), {{a, b, c}, {a, c, d}});
  };
  auto outer = [](const Flat& point) { return bent(point, thickness / 2); };
  auto inner = [](const Flat& point) { return bent(point, -thickness / 2); };
  std::set<std::array<double, 4>> edges;
  for (const Quad& q : quads) {
    add_face(outer(q[0]), outer(q[1]), outer(q[2]), outer(q[3]));
    add_face(inner(q[3]), inner(q[2]), inner(q[1]), inner(q[0]));
    for (int k = 0; k < 4; ++k) {
      const Flat& a = q[k];
      const Flat& b = q[(k + 1) % 4];
      if (edges.erase({b[0], b[1], a[0], a[1]}) == 0) edges.insert({a[0], a[1], b[0], b[1]});
    }
  }
  for (const auto& [a0, a1, b0, b1] : edges) {  // those that no second quad shares
    add_face(inner({a0, a1}), inner({b0, b1}), outer({b0, b1}), outer({a0, a1}));
  }
  return cs::TriangleSurface(triangles);
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2 || argv[1][0] == '-') {
    std::cerr << "usage: make_bracket FILE.stl\n";
    return 2;
  }
  try {
    const cs::TriangleSurface surface = bracket();
    for (const std::string& warning : surface.warnings())
      std::cerr << "warning: " << warning << '\n';
    cs::write_stl(argv[1], surface);
  } catch (const cs::Error& error) {
    std::cerr << "error: " << error.what() << '\n';
    return 1;
  }
}
