#pragma once

#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cutspline/cutspline.hpp>
#include <optional>
#include <string>
#include <vector>

#include "../support/expression.hpp"
#include "settings.hpp"

namespace part {

using cs::detail::fail;
using cs::detail::text;

/// Shows each warning at once, and keeps it for the report.
struct Warnings {
  std::vector<std::string> all;

  void add(std::string warning) {
    std::fprintf(stderr, "%swarning: %s\n", isatty(STDERR_FILENO) != 0 ? "\r\033[K" : "",
                 warning.c_str());
    all.push_back(std::move(warning));
  }
};

/// The part, before any grid.
struct Body {
  cs::Geometry<3> geometry;
  cs::Box<3> box;
  bool fitted;  // whether `box` is the part's own, and so needs a margin
};

[[nodiscard]] inline Body read_body(const Settings& settings, Warnings& warnings) {
  std::optional<cs::Box<3>> box;
  if (const std::vector<double>& given = settings.box; !given.empty()) {
    if (given.size() != 6) fail("--box has ", given.size(), " numbers: give x0,y0,z0,x1,y1,z1");
    box = {{given[0], given[1], given[2]}, {given[3], given[4], given[5]}};
  }
  if (settings.stl.empty()) {
    if (!box) fail("--level-set needs --box");
    std::vector<cs::Shape<3>> shapes;
    shapes.reserve(settings.level_sets.size());
    for (const std::string& formula : settings.level_sets) {
      shapes.push_back(cs::level_set<3>(driver::Expression<3>(formula)));
    }
    return {cs::intersection_of(shapes), *box, false};
  }
  const cs::TriangleSurface surface = cs::read_stl(settings.stl);
  for (const std::string& warning : surface.warnings()) warnings.add(warning);
  const cs::Box<3> bounds = surface.bounds();
  if (box && (bounds.lower - box->lower).cwiseMin(box->upper - bounds.upper).minCoeff() < 0) {
    warnings.add(text("--box trims the part, which reaches from ",
                      cs::detail::tuple_text(bounds.lower), " to ",
                      cs::detail::tuple_text(bounds.upper)));
  }
  return {surface, box.value_or(bounds), !box};
}

/// The cell size that gives about 40,000 unknowns. They fill the volume, and a skin half as thick
/// as a function is wide.
[[nodiscard]] inline double default_cell_size(const Body& body, int degree) {
  constexpr double functions = 40'000.0 / 3;
  const cs::MassProperties<3> mass = cs::mass_properties(body.geometry, body.box, {8, 8, 8}, 1e-3);
  const cs::Vector<3> sides = body.box.upper - body.box.lower;
  double size = sides.maxCoeff() / 4;
  auto estimate = [&] {
    const double in_box = (sides.array() / size + degree).prod();
    const double skin =
        0.5 * degree * (mass.boundary_area + 6 * std::cbrt(mass.volume * mass.volume));
    return std::min(in_box, (mass.volume / size + skin) / (size * size));
  };
  while (mass.volume > 0 && estimate() < functions && size > sides.maxCoeff() / 400) size *= 0.98;
  return size;
}

struct Grid {
  cs::Box<3> box;
  cs::MultiIndex<3> cells;
};

/// A fitted box keeps clear of the part, by at most half a cell so that its outer cells are stable.
[[nodiscard]] inline Grid choose_grid(const Settings& settings, const Body& body) {
  constexpr double clearance = 0.02;  // in cells, both sides together
  const std::vector<cs::Index>& elements = settings.elements;
  if (elements.size() == 2 || elements.size() > 3) {
    fail("--elements has ", elements.size(), " numbers: give one or three");
  }
  for (const cs::Index count : elements) {
    if (count < 1) fail("--elements holds ", count, ": each count must be at least 1");
  }
  const cs::Vector<3> sides = body.box.upper - body.box.lower;
  if (!(sides.minCoeff() > 0) || !sides.allFinite()) {
    fail("--box has the sides ", cs::detail::tuple_text(sides),
         ": they must be positive and finite");
  }
  const double spare = body.fitted ? clearance : 0;
  cs::Vector<3> size = cs::Vector<3>::Constant(settings.cell_size);
  for (int d = 0; d < 3 && !elements.empty(); ++d) {
    size[d] = elements.size() == 3 ? sides[d] / (static_cast<double>(elements[d]) - spare)
                                   : sides.maxCoeff() / (static_cast<double>(elements[0]) - spare);
  }
  if (size[0] == 0) size.fill(default_cell_size(body, settings.degree));

  Grid grid{body.box, {}};
  const cs::Vector<3> counts = (sides.cwiseQuotient(size).array() + spare - 1e-9).ceil().max(1);
  if (!(counts.prod() < 2e9) || !size.allFinite()) {
    fail<cs::TooLarge>("cells of size ", size[0], " make a grid of ",
                       cs::detail::tuple_text(counts), " on a part of size ",
                       cs::detail::tuple_text(sides), ": check the units");
  }
  for (int d = 0; d < 3; ++d) {
    grid.cells[d] = static_cast<cs::Index>(counts[d]);
    if (!body.fitted) continue;
    // A part thinner than one cell gets a cell as thin as itself.
    const double length = counts[d] == 1 ? sides[d] / (1 - spare) : counts[d] * size[d];
    grid.box.lower[d] -= (length - sides[d]) / 2;
    grid.box.upper[d] += (length - sides[d]) / 2;
  }
  return grid;
}

}  // namespace part
