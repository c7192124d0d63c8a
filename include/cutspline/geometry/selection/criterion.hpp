#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "cutspline/core/callback.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/geometry/implicit/level_function.hpp"
#include "cutspline/geometry/selection/patch_mesh.hpp"

namespace cutspline::detail::selection {

/// One question to the points of a surface. The answer is yes where its value is negative.
struct Test {
  Callback<double(const SurfaceSample&)> value;
  bool is_blind = false;  // its value tells nothing of how near its border is
  Shared<const PatchMesh> patch = {};
  Bounds bounds = {};  // if it has any
};

/// Which points of a surface are selected: Boolean logic over tests.
struct Criterion {
  List<Test> tests;
  implicit::Formula formula{implicit::Formula::Kind::negative};
  bool follows_edges = false;  // its border runs along the outlines of sheets

  /// Whether only samples can find its border.
  [[nodiscard]] bool is_filter() const {
    return tests.size() == 1 && tests[0].is_blind && !tests[0].patch;
  }

  /// What is left of the formula in a box, without the tests that keep well clear of zero there. It
  /// spares most cells the making of their sheets.
  [[nodiscard]] implicit::Formula within(const Brick& box) const {
    if (follows_edges || tests.empty() || tests[0].is_blind) return formula;
    const auto sign_of = [&](int k) {
      if (tests[k].bounds) {
        // A border may yet be moved by the room that it leaves.
        const Enclosure found = tests[k].bounds(widened(box, 2e-3 * box.radius()));
        return found.sign();
      }
      double low = std::numeric_limits<double>::infinity();
      double high = -low;
      for (int i = 0; i < 40 && (low > 0 || high < 0); ++i) {
        // The corners, and then points that no period fits.
        Triple share = i * Triple{0.8191725134, 0.6710436067, 0.5497004779};
        for (int d = 0; d < 3; ++d) share[d] = i < 8 ? i >> d & 1 : share[d] - std::floor(share[d]);
        const double value = tests[k].value({min_entries(box.at(share), box.upper), 0, {}, 0});
        low = std::min(low, value);
        high = std::max(high, value);
      }
      // Equal values tell nothing of what lies between them.
      const double range = high - low;
      return range == 0 ? 0 : low > range ? 1 : high < -range ? -1 : 0;
    };
    implicit::Formula rest;
    formula.prune(sign_of, rest);
    return rest;
  }

  [[nodiscard]] bool holds(const SurfaceSample& sample) const {
    return formula.holds([&](int i) { return tests[i].value(sample) < 0; });
  }
};

}  // namespace cutspline::detail::selection
