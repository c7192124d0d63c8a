#pragma once

#include <algorithm>
#include <cmath>

#include "cutspline/geometry/polyhedron/polygon.hpp"
#include "cutspline/geometry/sheet.hpp"

namespace cutspline::detail::selection {

/// The selected surface in one cell that faces about one way.
struct Facing {
  SurfaceSample first;  // which decides what belongs to it
  SurfaceSample heaviest;
  SurfaceSample last;
  Brick bounds;
  double area = 0;
  bool is_at_border = false;
  bool is_dropped = false;

  [[nodiscard]] bool takes(const SurfaceSample& sample) const {
    return sample.piece == first.piece && is_parallel_to(sample.normal);
  }

  /// Within 15°.
  [[nodiscard]] bool is_parallel_to(const Triple& normal) const {
    return dot(first.normal, normal) > 0.966;
  }

  /// Its samples stop short of its outline.
  [[nodiscard]] Brick reach(double margin) const {
    return widened(bounds, margin + 0.4 * polyhedron::diagonal(bounds));
  }

  /// About the least of its extents. In 2D that is its length.
  [[nodiscard]] double width(int dimension) const {
    return dimension == 2 ? area
                          : area / std::max(1.4 * polyhedron::diagonal(bounds), std::sqrt(area));
  }
};

inline void add_to_facings(const SurfaceSample& sample, bool is_at_border, List<Facing>& facings) {
  Facing* own = std::ranges::find_if(facings, [&](const Facing& f) { return f.takes(sample); });
  if (own == facings.end())
    own = &facings.emplace_back(Facing{sample, sample, sample, polyhedron::empty_box()});
  if (sample.weight > own->heaviest.weight) own->heaviest = sample;
  polyhedron::include(own->bounds, sample.position);
  own->last = sample;
  own->area += sample.weight;
  own->is_at_border = own->is_at_border || is_at_border;
}

/// A box that holds all of a cell's facings, between their samples too.
[[nodiscard]] inline Brick reach_of(const List<Facing>& facings, const Brick& cell) {
  Brick bounds = polyhedron::empty_box();
  Triple sag{};  // of curved ones, per length
  for (const Facing& facing : facings) {
    polyhedron::include(bounds, facing.bounds.lower);
    polyhedron::include(bounds, facing.bounds.upper);
    for (const Triple& normal : {facing.first.normal, facing.heaviest.normal, facing.last.normal})
      sag = max_entries(sag, norm(normal - facings[0].first.normal) * abs_entries(normal));
  }
  const Triple margin = bounds.upper - bounds.lower + polyhedron::diagonal(bounds) * sag;
  return widened({max_entries(bounds.lower - margin, cell.lower),
                  min_entries(bounds.upper + margin, cell.upper)},
                 1e-6 * cell.radius());
}

[[nodiscard]] inline bool is_dropped(const SurfaceSample& sample, const List<Facing>& facings) {
  const Facing* own =
      std::ranges::find_if(facings, [&](const Facing& f) { return f.takes(sample); });
  return own != facings.end() && own->is_dropped;
}

}  // namespace cutspline::detail::selection
