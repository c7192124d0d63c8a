#pragma once

#include "cutspline/core/callback.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/geometry/implicit/formula.hpp"
#include "cutspline/geometry/selection/patch_mesh.hpp"

namespace cutspline::detail::selection {

/// One question to the points of a surface. The answer is yes where its value is negative.
struct Test {
  Callback<double(const SurfaceSample&)> value;
  bool is_blind = false;  // its value tells nothing of how near its border is
  Shared<const PatchMesh> patch = {};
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

  [[nodiscard]] bool holds(const SurfaceSample& sample) const {
    return formula.holds([&](int i) { return tests[i].value(sample) < 0; });
  }
};

}  // namespace cutspline::detail::selection
