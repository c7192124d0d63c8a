#pragma once

#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cutspline/cutspline.hpp>
#include <optional>
#include <string>
#include <vector>

#include "../formula/shapes.hpp"
#include "../support/text.hpp"
#include "settings.hpp"

namespace part {

using driver::fail;
using driver::text;
using driver::triple_text;

/// On standard error, over a running step's name.
inline void show_line(const std::string& line) {
  std::fprintf(stderr, "%s%s\n", isatty(STDERR_FILENO) != 0 ? "\r\033[K" : "", line.c_str());
}

/// Shows each new warning at once, and keeps it for the report.
struct Warnings {
  std::vector<std::string> all = {};
  bool is_shown = true;

  void add(std::string warning) {
    if (!is_shown || std::ranges::count(all, warning) > 0) return;
    show_line("warning: " + warning);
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
    return {formula::body_of<3>(settings.level_sets), *box, false};
  }
  const cs::TriangleSurface surface = cs::read_stl(settings.stl, settings.surface);
  if (!surface.unclear_contact().empty()) fail(surface.unclear_contact());
  for (const std::string& warning : surface.warnings()) warnings.add(warning);
  const cs::Box<3> bounds = surface.bounds();
  if (box && (bounds.lower - box->lower).cwiseMin(box->upper - bounds.upper).minCoeff() < 0) {
    warnings.add(text("--box trims the part, which reaches from ", triple_text(bounds.lower),
                      " to ", triple_text(bounds.upper)));
  }
  return {surface, box.value_or(bounds), !box};
}

[[nodiscard]] inline cs::UniformGrid<3> choose_grid(const Settings& settings, const Body& body) {
  constexpr double first_unknowns = 2'500;
  const std::vector<cs::Index>& elements = settings.elements;
  if (elements.size() == 2 || elements.size() > 3) {
    fail("--elements has ", elements.size(), " numbers: give one or three");
  }
  for (const cs::Index count : elements) {
    if (count < 1) fail("--elements holds ", count, ": each count must be at least 1");
  }
  if (const cs::Vector<3> sides = body.box.upper - body.box.lower;
      !(sides.minCoeff() > 0) || !sides.allFinite()) {
    fail("--box has the sides ", triple_text(sides), ": they must be positive and finite");
  }
  cs::GridOptions<3> options{.cell_size = settings.cell_size, .margin = body.fitted};
  if (elements.size() == 1) options.cells_along_longest = elements[0];
  if (elements.size() == 3) options.cells = {elements[0], elements[1], elements[2]};
  if (!settings.has_grid()) {
    options.cell_size =
        cs::cell_size_for(body.geometry, body.box, settings.chosen_degree(), first_unknowns / 3);
  }
  const cs::UniformGrid<3> grid = cs::fit_grid(body.box, options);
  cs::require_memory(cs::least_memory(body.geometry, grid, 3),
                     text("at the least, a grid of ", triple_text(grid.cells), " cells"));
  return grid;
}

}  // namespace part
