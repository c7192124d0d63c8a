#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "cutspline/core/parallel.hpp"
#include "cutspline/geometry/polyhedron/layers.hpp"

namespace cutspline::detail::polyhedron {

/// Finds the boundary of the union: the parts of triangles with void in front and material behind.
class ExposureFinder {
 public:
  /// Walls so thin that their two sides lie on each other, and so are not boundary.
  struct Film {
    double area = 0;
    Triple place{};
  };

  /// Fills in `exposure` and `exposed` of the survey's mesh, whose `mates` must be up to date.
  ExposureFinder(Mesh& mesh, const Survey& survey, const Meetings& meetings)
      : mesh_(mesh), survey_(survey), meetings_(meetings), layers_(survey, meetings) {
    mesh.exposure.assign(mesh.size(), Exposure::whole);
    List<bool> single(mesh.size());  // whether a triangle needs rays of its own
    for (const Meeting& meeting : meetings.all) single[meeting.own] = true;
    classify_regions(single);

    List<int> rest;
    for (int t = 0; t < mesh.size(); ++t) {
      if (single[t]) rest.push_inline(t);
    }
    constexpr Index chunk = 64;
    List<Facets> parts((rest.size() + chunk - 1) / chunk);
    List<Film> films(parts.size());
    parallel_chunks(std::ssize(rest), chunk, [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i)
        classify_parts(rest[i], parts[begin / chunk], films[begin / chunk]);
    });
    for (const Film& some : films) {
      if (some.area > 0) film = {film.area + some.area, some.place};
    }
    for (const Facets& some : parts) {
      for (int f = 0; f < some.size(); ++f) mesh.exposed.add(some[f], some.triangle(f));
    }
    if (*std::ranges::max_element(mesh.exposure) <= Exposure::met &&
        std::ranges::none_of(meetings.all, &Meeting::joins)) {
      mesh.exposure = {};
    }
  }

  Film film;

 private:
  /// Adds the part to `lost` if it is a side of a film.
  [[nodiscard]] std::optional<bool> is_exposed(int t, Polygon part, List<Hit>& hits,
                                               Film* lost = nullptr) const {
    const std::optional<Layers::Layer> layer = layers_.probe(t, part, true, hits);
    if (!layer) return {};
    int winding = layers_.step_out_of_layer(layer->front, t, hits);
    for (const Hit& hit : hits) winding += hit.sign;
    if (lost != nullptr && layer->is_wall && layer->jump == 0 && winding <= 0)
      *lost = {lost->area + norm(area_normal(part)), layer->front};
    return layer->is_first && winding <= 0 && winding + layer->jump > 0;
  }

  /// Between the places where triangles meet, a few rays decide for all. Should they disagree, a
  /// crossing has been missed, and each triangle gets its own.
  void classify_regions(List<bool>& single) {
    List<bool> is_plain(mesh_.size());
    for (int t = 0; t < mesh_.size(); ++t) is_plain[t] = !single[t] && survey_.has_area(t);
    const Groups regions = grow_groups(mesh_.mates, [&](int, int corner, int mate) {
      return is_plain[corner / 3] && is_plain[mate / 3];
    });
    constexpr double rays_in_all = 2000;
    List<Hit> hits;
    for (int region = 0; region < regions.size(); ++region) {
      const std::span<const int> own = regions[region];
      if (!is_plain[own[0]]) continue;
      const auto size = static_cast<double>(own.size());
      const int rays = static_cast<int>(std::min(size, 3 + rays_in_all * size / mesh_.size()));
      std::array<bool, 2> found{};
      for (int ray = 0; ray < rays; ++ray) {
        const int t = own[static_cast<std::size_t>((ray + 0.5) * size / rays)];
        if (const auto exposed = is_exposed(t, mesh_.corners(t), hits))
          found[*exposed ? 1 : 0] = true;
      }
      for (const int t : own) {
        single[t] = found[0] == found[1];
        if (found[0] && !found[1]) mesh_.exposure[t] = Exposure::buried;
      }
    }
  }

  void classify_parts(int t, Facets& exposed, Film& lost) {
    Facets parts;
    layers_.split(t, mesh_.mates, parts);
    // Outlines that were one before rounding leave strips as wide as the gaps.
    double strip = 0;
    for (const Meeting& meeting : meetings_.of(t))
      strip = std::max(strip, meeting.gap * survey_.contact);
    List<Hit> hits;
    List<int> kept;
    for (int f = 0; f < parts.size(); ++f) {
      if ((parts.size() == 1 || wider_than(parts[f], strip)) &&
          is_exposed(t, parts[f], hits, &lost).value_or(parts.size() == 1)) {
        kept.push_back(f);
      }
    }
    if (std::ssize(kept) == parts.size()) {
      if (!meetings_.of(t).empty()) mesh_.exposure[t] = Exposure::met;
      return;
    }
    mesh_.exposure[t] = Exposure::in_part;
    for (const int f : kept) exposed.add(parts[f], t);
  }

  Mesh& mesh_;
  const Survey& survey_;
  const Meetings& meetings_;
  Layers layers_;
};

}  // namespace cutspline::detail::polyhedron
