#pragma once

// Splines run straight through a crack, a pore or a groove that is finer than their cell, at any
// degree. They then leave a traction on faces that should be free. The energy of releasing it is
// taken from the half space's solution.

#include <algorithm>
#include <array>
#include <cmath>

#include "cutspline/estimation/sites.hpp"
#include "cutspline/estimation/surface_cells.hpp"

namespace cutspline::detail {

/// The energy that the boundary hides in one cell.
struct FeatureEnergy {
  double total = 0;
  bool has_gap = false;  // whether two faces look at each other within a cell
};

template <int Dim>
class FineFeatures {
 public:
  FineFeatures(const SolvedForm<Dim>& solved, const SurfaceCells<Dim>& surface)
      : solved_(solved), surface_(surface), sites_(surface.cells.size()) {
    for (const Site<Dim>& site : solved.sites) {
      const Index place = surface.place_of(site.level, site.cell);
      if (place >= 0 && !data_of(site.terms->boundary).face) sites_[place].push_back(&site);
    }
  }

  /// By cell of the surface.
  [[nodiscard]] List<FeatureEnergy> find() const {
    List<FeatureEnergy> all(sites_.size());
    parallel_for(std::ssize(all), [&](Index place) { all[place] = energy_in(place); });
    return all;
  }

 private:
  /// Spreading a force over more than so many times its area releases little more.
  static constexpr double most_spread = 32;

  /// What acts on the surface of a cell that faces one way.
  struct Cover {
    double area = 0;
    double loaded = 0;
    double held = 0;
    std::array<double, max_components> load{};
  };

  [[nodiscard]] FeatureEnergy energy_in(Index place) const {
    const SurfaceCell<Dim>& cell = surface_.cells[place];
    const List<Index> neighbours = surface_.around(cell, 1);
    List<Cover> covers;
    FeatureEnergy result;
    for (const Facelet<Dim>& face : cell.faces) {
      const Clearance<Dim> clearance = surface_.clearance_at(face.points[0], neighbours);
      result.has_gap = result.has_gap || clearance.gap < cell.depth_along(face.normal);
      const double compliance = compliance_of(cell, face, clearance);
      if (!(compliance > 0)) continue;
      if (covers.empty()) covers = covers_of(place);
      const Cover& cover = covers[facing_of(face.normal)];
      const bool is_tied = clearance.gap < cell.widest_tied(face);
      // A narrow face under a load is a concentration already.
      const double free = 1 - (cover.held + (is_tied ? 0 : cover.loaded)) / cover.area;
      if (!(free > 1e-6)) continue;
      result.total += free * free * compliance * squared_force_on(cell, face, cover);
    }
    return result;
  }

  /// The energy that a unit force on a face releases beyond the splines, at unit modulus.
  [[nodiscard]] static double compliance_of(const SurfaceCell<Dim>& cell, const Facelet<Dim>& face,
                                            const Clearance<Dim>& clearance) {
    const bool is_tied = clearance.gap < cell.widest_tied(face);
    const double section = cell.section(face.normal);
    Footprint shape = face.shape;
    shape.force = 1;
    shape.spread =
        is_tied ? most_spread : std::min(most_spread, resolved_share * section / face.area);
    if (!(shape.spread > 1 && cell.fraction() > 0)) return 0;
    // A thin wall yields more around a slit than a half space does.
    const double alone = shape.hidden_energy<Dim>() / face.layers / (is_tied ? cell.fraction() : 1);
    // Only the material behind it has energy to give up. Across a curved hairline crack, a tiny
    // thickness may be that of the gap with the wrong sign.
    const double depth = cell.depth_along(face.normal);
    double behind = cell.fraction() * depth * section / face.area;
    if (clearance.thickness > 0.02 * depth) behind = std::min(behind, clearance.thickness / 2);
    return std::min(alone, 0.3 * behind / face.area);
  }

  /// By facing.
  [[nodiscard]] List<Cover> covers_of(Index place) const {
    List<Cover> covers(2 * Dim);
    for (const Facelet<Dim>& face : surface_.cells[place].faces)
      covers[facing_of(face.normal)].area += face.area;
    const int components = solved_.u.components;
    for (const Site<Dim>* site : sites_[place]) {
      const SitePoints<Dim> points(*site);
      const Values load =
          site->is_load() ? tractions_at(points.rule, *site->terms, solved_.u) : Values();
      for (Index i = 0; i < std::ssize(points.rule.points); ++i) {
        Cover& cover = covers[facing_of(points.in_box()[i].normal)];
        (site->is_load() ? cover.loaded : cover.held) += points.in_box()[i].weight;
        if (site->is_load())
          add_multiple(cover.load.data(), points.rule.points[i].weight, &load[i * components],
                       components);
      }
    }
    return covers;
  }

  /// What the solution leaves on a face beyond its loads. The square is divided by the modulus.
  [[nodiscard]] double squared_force_on(const SurfaceCell<Dim>& cell, const Facelet<Dim>& face,
                                        const Cover& cover) const {
    List<SurfacePoint<Dim>> points = face.points;
    for (SurfacePoint<Dim>& point : points) {
      if (cell.source->is_mapped())
        push_forward(metric_at(cell.source->map, point.position), point.normal, point.weight);
    }
    const int components = solved_.u.components;
    const Values tractions = own_tractions_at(points, solved_.form.matrix, solved_.u);
    Values force(components);
    add_multiple(force.data(), -face.area / cover.area, cover.load.data(), components);
    for (Index i = 0; i < std::ssize(points); ++i)
      add_multiple(force.data(), points[i].weight, &tractions[i * components], components);
    const double modulus =
        solved_.modulus_at(to_triple(points[0].position), points[0].weight / face.points[0].weight);
    return modulus > 0 ? dot(force, force) / modulus : 0;
  }

  const SolvedForm<Dim>& solved_;
  const SurfaceCells<Dim>& surface_;
  List<List<const Site<Dim>*>> sites_;  // by cell of the surface
};

}  // namespace cutspline::detail
