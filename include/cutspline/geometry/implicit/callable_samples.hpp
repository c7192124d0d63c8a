#pragma once

#include <array>
#include <string>

#include "cutspline/core/error.hpp"
#include "cutspline/geometry/implicit/interpolation.hpp"

namespace cutspline::detail::implicit {

/// A callable's values at the points of a first fit. With `thinned`, at a body-centred lattice,
/// which leaves the smallest holes for its size. Its odd points avoid round coordinates.
struct CallableSamples {
  [[gnu::noinline]] CallableSamples(const LevelSet& set, const Brick& box, bool thinned) {
    static constexpr std::array quarters{0.0, 0.2537019, 0.5, 0.7489173, 1.0};
    const double* t = thinned ? quarters.data() : chebyshev_tables(4).points.data();
    const int layers = box.side(2) > 0 ? 5 : 1;
    for (int k = 0; k < layers; ++k) {
      for (int j = 0; j < 5; ++j) {
        for (int i = 0; i < 5; ++i) {
          if (!thinned || ((i + j) % 2 == 0 && (layers == 1 || (i + k) % 2 == 0)))
            points[count++] = box.at({t[i], t[j], t[k]});
        }
      }
    }
    static_cast<const SmoothFunction&>(*set.function)
        .values(set.frame, points.data(), count, values.data());
  }

  int count = 0;
  std::array<Triple, 125> points;
  std::array<double, 125> values;
};

/// For messages.
[[nodiscard, gnu::cold]] inline std::string title_of(const LevelSet& set) {
  return set.name.empty() ? text("a level set") : text("the level set '", set.name, "'");
}

}  // namespace cutspline::detail::implicit
