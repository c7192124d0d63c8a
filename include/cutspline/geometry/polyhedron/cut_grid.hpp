#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "cutspline/core/list.hpp"
#include "cutspline/core/parallel.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/geometry/geometry.hpp"
#include "cutspline/geometry/polyhedron/cell_facets.hpp"
#include "cutspline/geometry/polyhedron/cell_outline.hpp"
#include "cutspline/geometry/polyhedron/decomposition.hpp"
#include "cutspline/geometry/polyhedron/facet_columns.hpp"
#include "cutspline/geometry/polyhedron/piece_rules.hpp"
#include "cutspline/geometry/polyhedron/prism_filling.hpp"
#include "cutspline/geometry/polyhedron/prism_pieces.hpp"
#include "cutspline/geometry/polyhedron/smooth_normals.hpp"

namespace cutspline::detail::polyhedron {

/// A cell among `GriddedMesh::cells`, with its mean winding number.
struct SurfaceCell {
  const GriddedMesh* gridded;
  Index slot;
  double winding;
  const CellOutline* outline;
  const Facets* kept;  // the inner facets, or null

  [[nodiscard]] Brick box() const { return gridded->cell_box(gridded->cells()[slot]); }

  [[nodiscard]] Facets inner() const {
    return kept != nullptr ? *kept : facets(Wanted::inner).inner;
  }
  [[nodiscard]] Facets boundary() const { return facets(Wanted::boundary).boundary; }

  [[nodiscard]] CellFacets facets(Wanted wanted) const {
    CellFacets result;
    gridded->clip(slot, wanted, result);
    return result;
  }

  [[nodiscard]] Decomposition decompose(const Facets& clipped) const {
    return outline->decompose(clipped, gridded->mesh(), box(), winding);
  }

  /// Whether there is more of both material and void than fits between faces in contact.
  [[nodiscard]] bool holds_both(const Facets& clipped, double material) const {
    const Mesh& mesh = gridded->mesh();
    double blur = 1e-6 * volume(box());
    for (int f = 0; f < clipped.size(); ++f) {
      if (mesh.meets_others(clipped.triangle(f)))
        blur += mesh.contact * norm(area_normal(clipped[f]));
    }
    return std::min(material, volume(box()) - material) > blur;
  }
};

/// Keeps a few numbers only: most uses need no prisms, and the others make them again.
class PolyhedronCell final : public CutCell<3> {
 public:
  /// `labels` are null if pieces do not matter.
  PolyhedronCell(SurfaceCell cell, CutSettings settings, PrismLabels* labels, Closeness closeness)
      : cell_(cell), settings_(settings), labels_(labels), closeness_(closeness) {}

  void volume_rule(VolumeRule<3>& rule) const override {
    const Facets facets = cell_.inner();
    Decomposition material = cell_.decompose(facets);
    static_cast<void>(measures(&facets, &material));
    if (labels_ != nullptr && cell_.outline->count() == 0) {
      material.group_by(labels_->get([&] {
        return share<const PrismPieces>(material.prisms, List<int>(), cell_.box(), closeness_);
      }));
    }
    // Piece by piece, so that a small one is as accurate for its size as a large one.
    const Prism* first = material.prisms.begin();
    for (const int end : material.ends) {
      const std::span<const Prism> prisms(first, material.prisms.begin() + end);
      const PieceRules rules(settings_, PieceRules::reach_of(prisms, cell_.box()));
      double mean = 0;
      for (const Prism& prism : prisms) mean += prism.volume() / static_cast<double>(prisms.size());
      for (const Prism& prism : prisms) rules.append(prism, mean, rule.segments);
      first += prisms.size();
    }
  }

  [[nodiscard]] Shared<const SignedColumns> columns(int piece, int pieces,
                                                    int least_planes) const override {
    if (pieces > 1 && pieces != cell_.outline->count()) return {};
    if (std::ssize(cell_.gridded->triangles(cell_.slot)) < least_planes) return {};
    Facets facets = cell_.inner();
    const Mesh& mesh = cell_.gridded->mesh();
    if (!mesh.bound_alone(facets.triangles())) return {};
    List<int> planes;
    for (int f = 0; f < facets.size() && std::ssize(planes) < least_planes; ++f) {
      const int plane = mesh.planes[facets.triangle(f)];
      if (std::ranges::count(planes, plane) == 0) planes.push_back(plane);
    }
    // A sweep joins the facets of a plane, but has to visit them all.
    if (std::ssize(planes) < least_planes && facets.size() < 8 * least_planes) return {};
    const auto made = share<const FacetColumns>(
        pieces > 1 ? cell_.outline->facets_of(piece, facets) : std::move(facets), cell_.box(),
        pieces > 1 ? cell_.outline->share_of(piece) : cell_.winding);
    return made->is_sound() ? made : nullptr;
  }

  void surface_rule(List<SurfacePoint<3>>& points) const override {
    const Facets facets = cell_.boundary();
    for_each_point(facets, [&](int facet) {
      return [&points, normal = normal_of(facets.triangle(facet))](const Triple& x, double weight) {
        points.push_inline({to_point<3>(x), weight, to_point<3>(normal)});
      };
    });
  }

  void face_rule(Face face, List<WeightedPoint<3>>& points) const override {
    if (!touches(face)) return;
    Facets sides;
    for_each_side_on(cell_.decompose(cell_.inner()).prisms, cell_.box(), face,
                     [&](const Quad& quad) { sides.add(quad, 0); });
    for_each_point(sides, [&](int) {
      return [&points](const Triple& x, double weight) {
        points.push_inline({to_point<3>(x), weight});
      };
    });
  }

  bool visit_sheets(const Face* face, SheetVisitor& visitor) const override {
    if (face == nullptr) {
      const Facets facets = cell_.boundary();
      for (int f = 0; f < facets.size(); ++f)
        visitor.visit_flat(facets[f], normal_of(facets.triangle(f)));
    } else if (touches(*face)) {
      const Triple normal = to_triple(outward_normal<3>(*face));
      for_each_side_on(cell_.decompose(cell_.inner()).prisms, cell_.box(), *face,
                       [&](const Quad& quad) { visitor.visit_flat(quad, normal); });
    }
    return true;
  }

  [[nodiscard]] bool touches(Face face) const override {
    return measures().touched[number_of(face)];
  }

  [[nodiscard]] double volume() const override {
    if (volume_ < 0) {
      const Shared<const SignedColumns> whole = columns(0, 1, 4);
      volume_ = whole && whole->excess < 10 ? whole->volume : measures().volume;
    }
    return volume_;
  }

  [[nodiscard]] RuleError error() const override {
    return {measures().error, measures().missed_area};
  }

  [[nodiscard]] RuleError known_error() const override {
    const std::lock_guard lock(mutex_);
    return {measures_.error, measures_.missed_area};
  }

 private:
  struct Measures {
    Triple reach{};
    double volume = -1;
    double error = 0;
    double missed_area = 0;  // a bound on the boundary of a cut cell that was given none
    std::array<bool, 6> touched{};
  };

  [[nodiscard]] Triple normal_of(int triangle) const {
    return normalised(area_normal(cell_.gridded->corners(triangle)));
  }

  /// Taken at the first call, from the caller's prisms if it has any.
  const Measures& measures(const Facets* facets = nullptr,
                           const Decomposition* material = nullptr) const {
    const std::lock_guard lock(mutex_);
    if (measures_.volume >= 0) return measures_;
    if (material != nullptr) return measures_ = measure(*facets, *material);
    const Facets own = cell_.inner();
    return measures_ = measure(own, cell_.decompose(own));
  }

  [[nodiscard]] Measures measure(const Facets& facets, const Decomposition& material) const {
    const Brick box = cell_.box();
    Measures result{PieceRules::reach_of(material.prisms, box), material.volume};
    for (int face = 0; face < 6; ++face) {
      result.touched[face] = std::ranges::any_of(material.prisms, [&](const Prism& prism) {
        return side_on(prism, box, face_number(face)).has_value();
      });
    }
    const double size = detail::volume(box);
    const double rounding = 64 * cell_.gridded->snap() * std::sqrt(facets.size() + 1.0) * size /
                            min_entry(box.upper - box.lower);
    if (material.error > std::max(settings_.tolerance * size, rounding))
      result.error = material.error;
    // The winding number has gathered rounding from the whole column, so it is held to less.
    const double global = std::abs(material.enclosed_volume - cell_.winding * size);
    if (global > std::max(1e-6 * size, 1e3 * rounding)) result.error = global;
    if (cell_.gridded->mesh().overlaps() && cell_.holds_both(facets, material.volume) &&
        !cell_.facets(Wanted::boundary).split) {
      for (int f = 0; f < facets.size(); ++f) result.missed_area += norm(area_normal(facets[f]));
    }
    return result;
  }

  template <class VisitorOf>
  void for_each_point(const Facets& facets, VisitorOf&& visitor_of) const {
    double area = 0;
    for (int f = 0; f < facets.size(); ++f) area += norm(area_normal(facets[f]));
    const PieceRules rules(settings_, measures().reach);
    for (int f = 0; f < facets.size(); ++f) {
      rules.for_each_point(facets[f], normalised(area_normal(facets[f])), {1, 1},
                           area / facets.size(), visitor_of(f));
    }
  }

  SurfaceCell cell_;
  CutSettings settings_;
  PrismLabels* labels_;
  Closeness closeness_;
  mutable std::mutex mutex_;
  mutable Measures measures_;
  mutable std::atomic<double> volume_{-1};
};

class PolyhedronGrid final : public CutGrid<3> {
 public:
  PolyhedronGrid(Shared<const Mesh> mesh, bool inverted, const Grid<3>& grid, CutSettings settings)
      : gridded_(std::move(mesh), inverted, grid, settings),
        settings_(settings),
        states_(grid.size()),
        closeness_{std::max(gridded_.mesh().contact, 1024 * gridded_.snap()),
                   16 * gridded_.snap()} {
    const List<Index>& cells = gridded_.cells();
    outlines_.resize(settings.pieces ? cells.size() : 1);
    if (settings.pieces && gridded_.item_count() <= most_kept) kept_.resize(cells.size());
    labels_ = List<PrismLabels>(outlines_.size());
    List<Summary> summaries(cells.size());
    parallel_for_with<CellFacets>(std::ssize(cells), [&](Index slot, CellFacets& facets) {
      const bool is_wanted = cells[slot] >= 0 && settings.wants(cells[slot]);
      gridded_.clip(slot, is_wanted ? Wanted::summary : Wanted::rise, facets);
      const Brick box = gridded_.cell_box(cells[slot]);
      const double footprint = box.side(0) * box.side(1);
      summaries[slot] = {facets.rise / footprint, flux(facets.inner, 2, box.upper[2]) / volume(box),
                         facets.split, facets.boundary.size() > 0};
      if (settings.pieces && is_wanted)
        outlines_[slot] = {gridded_, slot, facets.inner, closeness_.contact};
      if (is_wanted && !kept_.empty()) kept_[slot] = facets.inner;
    });
    // Going up each column, the mean winding number changes by the facets' projected areas.
    List<double> columns(gridded_.layer(), inverted ? 1.0 : 0.0);
    windings_.resize(cells.size());
    Index slot = 0;
    for (Index cell = -gridded_.layer(); cell < std::ssize(states_); ++cell) {
      double& below = columns[(cell + gridded_.layer()) % gridded_.layer()];
      if (slot < std::ssize(cells) && cells[slot] == cell) {
        windings_[slot] = below + summaries[slot].to_mean;
        below += summaries[slot].to_next;
        ++slot;
      } else if (cell >= 0 && below > 0.5 && settings.wants(cell)) {
        states_[cell] = CellState::interior;
      }
    }
    parallel_for(std::ssize(cells), [&](Index own) {
      if (cells[own] < 0 || !settings.wants(cells[own])) return;
      if (settings.pieces) outlines_[own].settle(windings_[own]);
      states_[cells[own]] = classify(own, summaries[own]);
    });
  }

  [[nodiscard]] const List<CellState>& states() const override { return states_; }

  [[nodiscard]] Shared<const CutCell<3>> cut_cell(Index cell) const override {
    const SurfaceCell found = find(cell);
    PrismLabels* labels = settings_.pieces ? &labels_[found.slot] : nullptr;
    return share<PolyhedronCell>(found, settings_, labels, closeness_);
  }

  [[nodiscard]] CellPieces pieces(Index cell, bool locate) const override {
    const SurfaceCell found = find(cell);
    CellPieces result = found.outline->faces(found.winding);
    result.count = found.outline->count();
    if (result.count == 1 && !locate) return result;
    const Shared<const PrismLocator> locator = locator_of(cell);
    if (result.count == 0) {
      result.count = locator->prisms()->count();
      labels_[found.slot].get([&] { return locator->prisms(); });
    }
    if (locate || result.count > 1) result.locator = locator;
    return result;
  }

  void find_pairs(const SharedFace& face, List<PiecePair>& pairs) const override {
    if (pair_by_outlines(face, pairs)) return;
    std::array<Shared<const PieceLocator>, 2> sides;
    for (int side = 0; side < 2; ++side) {
      sides[side] = face.pieces[side]->locator;
      if (face.pieces[side]->count == 1) sides[side] = locator_of(face.cells[side]);
    }
    const auto prisms = [&](int side) -> const PrismPieces& {
      return *static_cast<const PrismLocator&>(*sides[side]).prisms();
    };
    prisms(0).find_pairs(prisms(1), face.axis, pairs);
  }

  [[nodiscard]] bool has_sheets() const override { return true; }

  [[nodiscard]] Callback<Triple(const Triple&, const Triple&)> smooth_normals(
      const List<SurfaceSample>& samples) const override {
    return SmoothNormals(gridded_.shared_mesh(), samples);
  }

  [[nodiscard]] List<Chord> blunt_round_edges() const override {
    return polyhedron::blunt_round_edges(*gridded_.shared_mesh());
  }

  [[nodiscard]] bool tessellates_surface() const override { return true; }

  void tessellate_solid(Index cell, int subdivisions, SimplexMesh<3>& mesh) const override {
    const SurfaceCell found = find(cell);
    const Decomposition material = found.decompose(found.inner());
    for (const Prism& prism : material.prisms) fill_prism(prism, found.box(), subdivisions, mesh);
  }

  /// Includes the material's part of the faces of the grid's box, so the whole is closed.
  void tessellate(Index cell, int subdivisions, SimplexMesh<3>& mesh) const override {
    const SurfaceCell found = find(cell);
    const Brick box = found.box();
    Facets facets = found.boundary();
    List<Prism> prisms;
    for (int number = 0; number < 6; ++number) {
      const Face face = face_number(number);
      if (coordinate_of(box, face) != coordinate_of(gridded_.box(), face)) continue;
      if (prisms.empty()) prisms = found.decompose(found.inner()).prisms;
      for_each_side_on(prisms, box, face, [&](const Quad& quad) { facets.add(quad, 0); });
    }
    List<Brick> bounds(facets.size());
    for (int f = 0; f < facets.size(); ++f) bounds[f] = bounds_of(facets[f]);
    Clipper clipper;
    for_each_index(whole_box(MultiIndex<3>{subdivisions, subdivisions, subdivisions}),
                   [&](const MultiIndex<3>& index) {
                     const Brick part = sub_box(box, subdivisions, index);
                     for (int f = 0; f < facets.size(); ++f) {
                       if (are_apart(bounds[f], part)) continue;
                       append_part(clipper.to_box(facets[f], part, gridded_.snap()), part, index,
                                   mesh);
                     }
                   });
  }

 private:
  /// So many facets take about 40 MB. Any more are clipped again at each use.
  static constexpr Index most_kept = 300'000;

  /// How the mean winding number changes from just above a cell's floor.
  struct Summary {
    double to_next;
    double to_mean;
    bool split;
    bool bounded;
  };

  [[nodiscard]] CellState classify(Index slot, const Summary& summary) const {
    const SurfaceCell cell = in_slot(slot);
    const CellState full = summary.bounded ? CellState::lined : CellState::interior;
    // Buried faces cross a cell without cutting it. Its mean winding number cannot confirm that:
    // void and an overlap may average to one.
    if (gridded_.mesh().overlaps() && !summary.split) {
      const Facets facets = cell.inner();
      if (facets.size() > 0) {
        const double material = cell.decompose(facets).volume;
        if (cell.holds_both(facets, material)) return CellState::cut;
        return 2 * material > volume(cell.box()) ? full : CellState::exterior;
      }
    }
    const bool clear = std::abs(cell.winding - std::round(cell.winding)) < 1e-6;
    if (clear && cell.winding > 0.5) return summary.split ? CellState::cut : full;
    if (clear && !summary.split) return CellState::exterior;
    if (!clear && cell.winding > 0) return CellState::cut;
    return cell.decompose(cell.inner()).prisms.empty() ? CellState::exterior : CellState::cut;
  }

  /// It holds copies, so it may outlive the grid.
  [[nodiscard]] Shared<const PrismLocator> locator_of(Index cell) const {
    const Brick box = gridded_.cell_box(cell);
    const Closeness closeness = closeness_;
    if (states_[cell] != CellState::cut) {
      return share<const PrismLocator>([=] {
        return share<const PrismPieces>(List<Prism>{prism_of(box)}, List<int>{1}, box, closeness);
      });
    }
    const SurfaceCell found = find(cell);
    return share<const PrismLocator>([box, closeness, facets = found.inner(),
                                      outline = *found.outline, winding = found.winding,
                                      mesh = gridded_.shared_mesh()] {
      Decomposition material = outline.decompose(facets, *mesh, box, winding);
      if (outline.count() == 0) material.ends.clear();
      return share<const PrismPieces>(std::move(material.prisms), material.ends, box, closeness);
    });
  }

  /// False, and nothing is appended, if it takes prisms to be sure.
  bool pair_by_outlines(const SharedFace& face, List<PiecePair>& pairs) const {
    if (face.pieces[0]->count == 1 && face.pieces[1]->count == 1) return false;
    std::array<List<int>, 2> open;
    for (int side = 0; side < 2; ++side) {
      if (face.pieces[side]->count == 1) {
        open[side].push_back(0);
        continue;
      }
      const CellOutline& outline = *find(face.cells[side]).outline;
      if (outline.count() == 0) return false;
      for (int piece = 0; piece < outline.count(); ++piece) {
        const CellPieces faces = outline.faces_of(piece);
        const unsigned bit = face_bit(face.axis, side == 0);
        if (((faces.open | faces.closed) & bit) == 0) return false;
        if ((faces.open & bit) != 0) open[side].push_back(piece);
      }
    }
    if (open[0].size() > 1 && open[1].size() > 1) return pair_by_triangles(face, pairs);
    for (const int lower : open[0]) {
      for (const int upper : open[1]) pairs.push_back({lower, upper});
    }
    return true;
  }

  /// Each part of the material on a face has some triangle at its rim that passes through the face.
  bool pair_by_triangles(const SharedFace& face, List<PiecePair>& pairs) const {
    std::array<List<std::pair<int, int>>, 2> rims;  // triangle and piece, ascending
    for (int side = 0; side < 2; ++side) {
      const SurfaceCell cell = find(face.cells[side]);
      const Facets facets = cell.inner();
      const Rims all(facets, cell.box());
      for (const Rims::Edge& edge : all.on({face.axis, side == 0 ? Side::upper : Side::lower})) {
        if (norm(edge.to - edge.from) > closeness_.contact)
          rims[side].push_back({facets.triangle(edge.facet), cell.outline->piece_at(edge.facet)});
      }
    }
    const auto triangle = &std::pair<int, int>::first;
    if (rims[0].empty() || !std::ranges::equal(rims[0], rims[1], {}, triangle, triangle))
      return false;
    for (std::size_t k = 0; k < rims[0].size(); ++k)
      pairs.push_back({rims[0][k].second, rims[1][k].second});
    return true;
  }

  [[nodiscard]] SurfaceCell in_slot(Index slot) const {
    return {&gridded_, slot, windings_[slot], &outlines_[settings_.pieces ? slot : 0],
            kept_.empty() ? nullptr : &kept_[slot]};
  }

  [[nodiscard]] SurfaceCell find(Index cell) const {
    const List<Index>& cells = gridded_.cells();
    const auto found = std::lower_bound(cells.begin(), cells.end(), cell);
    if (found == cells.end() || *found != cell) fail("cell ", cell, " is not cut");
    return in_slot(found - cells.begin());
  }

  static Brick sub_box(const Brick& box, int subdivisions, const MultiIndex<3>& index) {
    Brick part = box;
    for (int d = 0; d < 3; ++d) {
      auto level = [&](Index i) {
        return between(box.lower[d], box.upper[d], static_cast<double>(i) / subdivisions);
      };
      part.lower[d] = level(index[d]);
      if (index[d] + 1 < subdivisions) part.upper[d] = level(index[d] + 1);
    }
    return part;
  }

  void append_part(Polygon polygon, const Brick& part, const MultiIndex<3>& index,
                   SimplexMesh<3>& mesh) const {
    if (polygon.empty() || !wider_than(polygon, gridded_.snap())) return;
    // A polygon between two parts goes to the lower one.
    const int holder = face_holding(polygon, part);
    if (holder >= 0 && holder % 2 == 0 && index[holder / 2] > 0) return;
    const Index first = std::ssize(mesh.points);
    for (const Triple& corner : polygon) mesh.points.push_inline(to_point<3>(corner));
    for (Index k = first + 2; k < std::ssize(mesh.points); ++k) {
      mesh.simplices.push_inline({first, k - 1, k, k});
    }
  }

  GriddedMesh gridded_;
  CutSettings settings_;
  List<CellState> states_;
  Closeness closeness_;
  mutable List<PrismLabels> labels_;  // by slot
  List<Facets> kept_;                 // by slot, or none
  List<double> windings_;             // by slot
  List<CellOutline> outlines_;        // by slot, or one blank if no pieces are asked for
};

class PolyhedronModel final : public GeometryModel<3> {
 public:
  PolyhedronModel(Shared<const Mesh> mesh, bool inverted, std::string name)
      : mesh_(std::move(mesh)), inverted_(inverted), name_(std::move(name)) {}

  [[nodiscard]] Shared<const CutGrid<3>> cut(const Grid<3>& grid,
                                             CutSettings settings) const override {
    return share<PolyhedronGrid>(mesh_, inverted_, grid, settings);
  }

  [[nodiscard]] std::optional<std::array<double, 2>> measures_in(const Brick& box) const override {
    const Brick bounds = bounds_of(mesh_->vertices);
    if (inverted_ || mesh_->overlaps() ||
        std::max(distance_to(box, bounds.lower), distance_to(box, bounds.upper)) > 0)
      return {};
    List<int> all(mesh_->size());
    double area = 0;
    for (int t = 0; t < mesh_->size(); ++t) {
      all[t] = t;
      if (face_holding(mesh_->corners(t), box) < 0) area += mesh_->area(t);
    }
    return {{mesh_->volume(all), area}};
  }

  [[nodiscard]] std::vector<std::string> boundary_names() const override { return {name_}; }

 private:
  Shared<const Mesh> mesh_;
  bool inverted_;
  std::string name_;
};

}  // namespace cutspline::detail::polyhedron
