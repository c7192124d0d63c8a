#pragma once

#include <algorithm>
#include <atomic>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "cutspline/core/list.hpp"
#include "cutspline/core/parallel.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/domain/copy_finder.hpp"
#include "cutspline/domain/jacobian_check.hpp"
#include "cutspline/domain/map_witness.hpp"
#include "cutspline/domain/metric.hpp"
#include "cutspline/domain/piece_finder.hpp"
#include "cutspline/domain/topology.hpp"
#include "cutspline/geometry/geometry.hpp"

namespace cutspline::detail {

/// Everything that a `Domain` knows. A cut cell's rules are made when first asked for, once.
template <int Dim>
class DomainData {
 public:
  [[gnu::noinline]] DomainData(const Space<Dim>& spline_space, const Geometry<Dim>& geometry,
                               const DomainOptions<Dim>& options)
      : space(spline_space),
        grid(grid_of(space)),
        map(options.map),
        tolerance(options.tolerance),
        boundary_names(data_of(geometry).boundary_names()),
        cut_grid(data_of(geometry).cut(grid, settings_of(space, options))),
        topology(space, cut_grid->states()) {
    if (topology.size() == 0) {
      fail("the domain is empty: there is no material between ", tuple_text(grid.box().lower),
           " and ", tuple_text(grid.box().upper), " (material is where a level set is negative)");
    }
    for (Index cell = 0; cell < grid.size(); ++cell) {
      if (topology.has_boundary(cell)) boundary_cells.push_back(cell);
      if (topology.is_cut(cell)) cut_cells.push_back(cell);
    }
    rules_ = List<Slot>(boundary_cells.size());
    if (is_mapped()) start_map();
    find_pieces(options.copies);
  }

  [[nodiscard]] bool is_mapped() const { return static_cast<bool>(map.jacobian); }

  [[nodiscard]] Point<Dim> physical(const Point<Dim>& x) const {
    return is_mapped() ? map.position(x) : x;
  }

  /// The rules of a cut or lined cell.
  [[nodiscard, gnu::noinline]] const CutCell<Dim>& cut_cell(Index cell) const {
    check_map(cell);
    return *started(cell).rules;
  }

  /// Throws if the map's Jacobian, or with `position` that too, has changed in a cell.
  [[gnu::noinline]] void check_map(Index cell, bool position = false) const {
    if (!is_mapped()) return;
    const std::optional<Triple> x = map_point(cell);
    if (!x) return;
    const MapWitness& first = map_witnesses_[cell];
    const double change = harmless_change(tolerance);
    if (jacobian_imprint(map, *x).differs_from(first.jacobian, change) ||
        (position && position_imprint(map, *x).differs_from(first.position, change)))
      fail_as_changed("the map", to_brick(grid.cell(cell)));
  }

  /// The same for the full ones among some cells. The others are checked with their rules.
  [[gnu::noinline]] void check_map(const IndexBox<3>& cells) const {
    if (!is_mapped()) return;
    const Index3 counts{cells[0].size(), cells[1].size(), cells[2].size()};
    parallel_chunks(product(counts), 1024, [&](Index begin, Index end) {
      for (Index k = begin; k < end; ++k) {
        Index3 index = unflatten(k, counts);
        for (int d = 0; d < 3; ++d) index[d] += cells[d].begin;
        if (const Index cell = topology.flat_cell(index); topology.is_full(cell)) check_map(cell);
      }
    });
  }

  /// How many cells have had their rules made.
  [[nodiscard]] Index cut_cells_made() const {
    return std::count_if(rules_.begin(), rules_.end(), [](Slot& slot) {
      const std::lock_guard lock(slot.mutex);
      return slot.rules.get() != nullptr;
    });
  }

  /// The piece of a cell's material that is nearest to x, as its place in the cell.
  [[nodiscard, gnu::noinline]] NearestPiece nearest_piece(Index cell, const Triple& x,
                                                          PieceSearch& search) const {
    if (!topology.is_cut(cell)) return {0, distance_to(to_brick(grid.cell(cell)), x)};
    return locator(cell).nearest(x, search);
  }

  [[nodiscard, gnu::noinline]] const PieceLocator& locator(Index cell) const {
    Slot& slot = slot_of(cell);
    const std::lock_guard lock(slot.mutex);
    if (!slot.locator) slot.locator = cut_grid->pieces(cell, true).locator;
    return *slot.locator;
  }

  /// The pieces as the geometry has them, even if the space ties some together.
  [[nodiscard]] const PieceGraph& true_pieces() const {
    return true_pieces_.size() > 0 ? true_pieces_ : topology.pieces;
  }

  /// Deals the rule of a cell with several pieces out to them.
  [[gnu::noinline]] void divide(Index cell, const VolumeRule<Dim>& rule,
                                List<VolumeRule<Dim>>& parts) const {
    const PieceLocator& pieces = locator(cell);
    PieceSearch search{.in_material = true};
    parts.clear();
    parts.resize(topology.pieces.count_in(cell));
    for (const Segment<Dim>& segment : rule.segments)
      parts[pieces.nearest(middle_of(segment), search).piece].segments.push_inline(segment);
    for (const WeightedPoint<Dim>& point : rule.points)
      parts[pieces.nearest(to_triple(point.position), search).piece].points.push_back(point);
  }

  /// Drops the points of a cell's surface that lie on other pieces than this one of `graph`.
  template <class Item>
  void keep_on(const PieceGraph& graph, Index piece, List<Item>& points) const {
    const Index cell = graph.cell_of(piece);
    if (graph.count_in(cell) == 1) return;
    const PieceLocator& pieces = locator(cell);
    const int own = graph.place_in_cell(piece);
    PieceSearch search;
    points.erase_if([&](const Item& point) {
      return pieces.nearest(to_triple(point.position), search).piece != own;
    });
  }

  /// The share of a cell that all its material fills.
  [[nodiscard, gnu::noinline]] double cell_fraction(Index cell) const {
    if (!topology.is_cut(cell)) return topology.has_material(cell) ? 1 : 0;
    return cut_cell(cell).volume() / volume(grid.cell(cell));
  }

  /// The share of its cell that a piece fills.
  [[nodiscard, gnu::noinline]] double volume_fraction(Index piece) const {
    const Index cell = topology.pieces.cell_of(piece);
    if (topology.pieces.count_in(cell) == 1) return cell_fraction(cell);
    const CutCell<Dim>& rules = cut_cell(cell);
    Slot& slot = slot_of(cell);
    const std::lock_guard lock(slot.mutex_of_fractions);
    if (slot.fractions.empty()) {
      VolumeRule<Dim> rule;
      List<VolumeRule<Dim>> parts;
      rules.volume_rule(rule);
      divide(cell, rule, parts);
      for (const VolumeRule<Dim>& part : parts)
        slot.fractions.push_back(part.volume() / volume(grid.cell(cell)));
    }
    return slot.fractions[topology.pieces.place_in_cell(piece)];
  }

  /// Keeps the moments of degree 2p of the function 1 on a cut cell, for integrals of the solution.
  [[gnu::noinline]] void keep_moments(Index cell, const double* moments, Index count) const {
    Slot& slot = slot_of(cell);
    const std::lock_guard lock(slot.mutex);
    if (slot.moments.empty()) slot.moments.append(moments, moments + count);
  }

  /// Null unless they have been kept. They never change afterwards.
  [[nodiscard]] const double* kept_moments(Index cell) const {
    Slot& slot = slot_of(cell);
    const std::lock_guard lock(slot.mutex);
    return slot.moments.empty() ? nullptr : slot.moments.data();
  }

  /// Whether a piece of `graph` has some of a face of its cell.
  [[nodiscard, gnu::noinline]] bool touches(const PieceGraph& graph, Index piece, Face face) const {
    const Index cell = graph.cell_of(piece);
    if (!topology.is_cut(cell)) return topology.has_material(cell);
    if (graph.count_in(cell) == 1) return cut_cell(cell).touches(face);
    List<WeightedPoint<Dim>> points;
    cut_cell(cell).face_rule(face, points);
    keep_on(graph, piece, points);
    return !points.empty();
  }

  /// The rule of a cell's material, with `order` Gauss points per direction on a full cell.
  void volume_rule(Index cell, int order, VolumeRule<Dim>& rule) const {
    rule.clear();
    if (!topology.is_cut(cell)) {
      check_map(cell);
      return append_box_rule(grid.cell(cell), order, rule);
    }
    cut_cell(cell).volume_rule(rule);
    if (std::atomic<double>& kept = slot_of(cell).imprint; kept < 0)
      kept = imprint_of(grid.cell(cell), rule);
  }

  /// Whether `volume_rule` has been asked for a cut cell.
  [[nodiscard]] bool is_integrated(Index cell) const { return slot_of(cell).imprint >= 0; }

  /// The imprint of a cut cell's material. Only the first call may make a rule.
  [[nodiscard]] double imprint(Index cell) const {
    VolumeRule<Dim> rule;
    if (!is_integrated(cell)) volume_rule(cell, 0, rule);
    return slot_of(cell).imprint;
  }

  /// The error of the rules that a cut or lined cell has made so far.
  [[nodiscard]] RuleError known_error(Index cell) const { return slot_of(cell).known_error(); }

  /// Makes the volume rules that nothing has asked for yet, for the sake of their errors.
  void integrate_all() const {
    List<Index> rest;
    for (std::size_t i = 0; i < rules_.size(); ++i) {
      if (rules_[i].imprint < 0 && topology.is_cut(boundary_cells[i]))
        rest.push_back(boundary_cells[i]);
    }
    parallel_for(std::ssize(rest), [&](Index i) { static_cast<void>(imprint(rest[i])); });
  }

  /// The cells in which a rule made so far has missed the tolerance, ascending.
  [[nodiscard]] List<Index> inaccurate_cells() const {
    List<Index> cells;
    for (std::size_t i = 0; i < rules_.size(); ++i) {
      const RuleError error = rules_[i].known_error();
      if (error.volume > 0 || error.area > 0) cells.push_back(boundary_cells[i]);
    }
    return cells;
  }

  /// Where in a cell a map is sampled, if anywhere.
  [[nodiscard]] std::optional<Triple> map_point(Index cell) const {
    if (topology.is_cut(cell)) return started(cell).map_point;
    if (!topology.has_material(cell)) return {};
    return inner_point(to_brick(grid.cell(cell)));
  }

  /// What it first gave at `map_point`, which must have been asked for.
  [[nodiscard]] const MapWitness& map_witness(Index cell) const { return map_witnesses_[cell]; }

  /// Appends the rule of the material part of a cell's face.
  void face_rule(Index cell, Face face, int order, List<WeightedPoint<Dim>>& points) const {
    if (topology.is_cut(cell)) return cut_cell(cell).face_rule(face, points);
    check_map(cell);
    append_face_rule(grid.cell(cell), face, order, points);
  }

  Space<Dim> space;
  Grid<Dim> grid;
  Map<Dim> map;
  double tolerance;
  std::vector<std::string> boundary_names;
  Shared<const CutGrid<Dim>> cut_grid;
  Topology topology;
  List<Index> boundary_cells;   // cut or lined, ascending
  List<Index> cut_cells;        // ascending
  List<Index> split_functions;  // their first copies, or those that the plain space ties

 private:
  struct Slot {
    [[nodiscard]] RuleError known_error() {
      const std::lock_guard lock(mutex);
      return rules ? rules->known_error() : RuleError{};
    }

    std::mutex mutex;
    Shared<const CutCell<Dim>> rules;
    Shared<const PieceLocator> locator;
    std::atomic<double> imprint{-1};
    std::optional<Triple> map_point;
    List<double> moments;
    std::mutex mutex_of_fractions;
    List<double> fractions;  // by piece, if there are several
  };

  [[nodiscard, gnu::noinline]] Slot& slot_of(Index cell) const {
    return rules_[std::lower_bound(boundary_cells.begin(), boundary_cells.end(), cell) -
                  boundary_cells.begin()];
  }

  /// A cell's slot, with its rules. In a cut cell only they know a point to sample the map at.
  [[nodiscard, gnu::noinline]] Slot& started(Index cell) const {
    Slot& slot = slot_of(cell);
    const std::lock_guard lock(slot.mutex);
    if (slot.rules) return slot;
    Shared<const CutCell<Dim>> rules = cut_grid->cut_cell(cell);
    if (is_mapped() && topology.is_cut(cell)) {
      VolumeRule<Dim> rule;
      rules->volume_rule(rule);
      slot.map_point = inner_point(rule);
      if (slot.map_point) witness_map(cell, *slot.map_point);
    }
    slot.rules = std::move(rules);
    return slot;
  }

  void witness_map(Index cell, const Triple& x) const {
    map_witnesses_[cell] = {jacobian_imprint(map, x), position_imprint(map, x)};
  }

  void find_pieces(bool with_copies) {
    PieceFinder<Dim> finder(grid, *cut_grid, topology, cut_cells);
    for (std::size_t i = 0; i < cut_cells.size(); ++i) {
      if (finder.found[i].count > 1) slot_of(cut_cells[i]).locator = finder.found[i].locator;
    }
    topology.pieces = std::move(finder.graph);
    CopyFinder copies(topology);
    split_functions = std::move(copies.split);
    if (with_copies && !split_functions.empty()) return copies.add_copies(topology);
    if (topology.pieces.further_count() == 0) return;
    true_pieces_ = std::move(topology.pieces);
    topology.pieces = true_pieces_.merged();
  }

  static Grid<Dim> grid_of(const Space<Dim>& spline_space) {
    Grid<Dim> result;
    for (int d = 0; d < Dim; ++d) result.breaks[d] = spline_space.basis(d).breakpoints();
    return result;
  }

  static CutSettings settings_of(const Space<Dim>& spline_space,
                                 const DomainOptions<Dim>& options) {
    check_cut_tolerance(options.tolerance);
    if (!options.map.position != !options.map.jacobian) {
      fail("the map has no ", options.map.position ? "jacobian" : "position", ": give both");
    }
    int degree = 0;
    for (int d = 0; d < Dim; ++d) degree = std::max(degree, spline_space.basis(d).degree());
    return {2 * degree, options.tolerance, true};
  }

  void start_map() {
    if (const std::optional<MapProbe> probe = map_probe(grid, *cut_grid, cut_cells))
      check_jacobian(map, *probe);
    map_witnesses_.resize(grid.size());
    parallel_chunks(grid.size(), 1024, [&](Index begin, Index end) {
      for (Index cell = begin; cell < end; ++cell) {
        if (topology.is_full(cell)) witness_map(cell, inner_point(to_brick(grid.cell(cell))));
      }
    });
  }

  mutable List<Slot> rules_;
  mutable List<MapWitness> map_witnesses_;  // by cell; a cut cell's is written under its lock
  PieceGraph true_pieces_;                  // empty if they are the topology's
};

}  // namespace cutspline::detail
