#pragma once

#include <Eigen/LU>
#include <algorithm>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "cutspline/core/parallel.hpp"
#include "cutspline/domain/topology.hpp"
#include "cutspline/geometry/geometry.hpp"
#include "cutspline/geometry/shape.hpp"
#include "cutspline/spline/space.hpp"

namespace cutspline {

/// A smooth map from the box to physical space. Geometry and all callables keep taking box
/// coordinates; gradients, normals, volumes and areas become the physical ones.
template <int Dim>
struct Map {
  /// The image of a point of the box.
  std::function<Point<Dim>(const Point<Dim>&)> position = {};
  /// Entry (i, j) is ∂position_i / ∂x_j. Its determinant must be positive in the material.
  std::function<Matrix<Dim>(const Point<Dim>&)> jacobian = {};
};

/// How a space is immersed.
template <int Dim>
struct DomainOptions {
  /// The relative accuracy of integrals over cut cells.
  double tolerance = detail::default_cut_tolerance;
  /// Left empty, the box is physical space.
  Map<Dim> map = {};
};

/// Where a cell lies. A cut cell has material and void of positive volume: touching does not count.
enum class CellKind : std::uint8_t { exterior, interior, cut };

namespace detail {

/// What a map does to gradients and volumes at one point.
template <int Dim>
struct Metric {
  Matrix<Dim> inverse;
  double determinant;
};

template <int Dim>
[[nodiscard]] Metric<Dim> metric_at(const Map<Dim>& map, const Point<Dim>& x) {
  const Matrix<Dim> jacobian = map.jacobian(x);
  const double determinant = jacobian.determinant();
  if (!(determinant > 0) || !std::isfinite(determinant)) {
    fail("the map's Jacobian has determinant ", determinant, " at ", tuple_text(x),
         ": it must be positive and finite throughout the material");
  }
  return {jacobian.inverse(), determinant};
}

/// Everything that a `Domain` knows. A cut cell's rules are made when first asked for, once.
template <int Dim>
class DomainData {
 public:
  DomainData(const Space<Dim>& spline_space, const Geometry<Dim>& geometry,
             const DomainOptions<Dim>& options)
      : space(spline_space),
        grid(grid_of(space)),
        map(options.map),
        boundary_names(geometry.detail_model().boundary_names()),
        cut_grid(geometry.detail_model().cut(grid, settings_of(space, options))),
        topology(space, cut_grid->states()) {
    if (topology.size() == 0) {
      fail("the domain is empty: there is no material between ", tuple_text(grid.box().lower),
           " and ", tuple_text(grid.box().upper), " (material is where a level set is negative)");
    }
    for (Index cell = 0; cell < grid.size(); ++cell) {
      if (topology.has_boundary(cell)) boundary_cells.push_back(cell);
      if (topology.is_cut(cell)) cut_cells.push_back(cell);
    }
    rules_ = std::vector<Slot>(boundary_cells.size());
    if (is_mapped()) check_map();
  }

  [[nodiscard]] bool is_mapped() const { return static_cast<bool>(map.jacobian); }

  [[nodiscard]] Point<Dim> physical(const Point<Dim>& x) const {
    return is_mapped() ? map.position(x) : x;
  }

  /// The rules of a cut or lined cell.
  [[nodiscard]] const CutCell<Dim>& cut_cell(Index cell) const {
    Slot& slot = rules_[std::lower_bound(boundary_cells.begin(), boundary_cells.end(), cell) -
                        boundary_cells.begin()];
    const std::lock_guard lock(slot.mutex);
    if (!slot.rules) slot.rules = cut_grid->cut_cell(cell);
    return *slot.rules;
  }

  /// How many cells have had their rules made.
  [[nodiscard]] Index cut_cells_made() const {
    return std::count_if(rules_.begin(), rules_.end(), [](Slot& slot) {
      const std::lock_guard lock(slot.mutex);
      return slot.rules != nullptr;
    });
  }

  [[nodiscard]] double volume_fraction(Index cell) const {
    if (!topology.is_cut(cell)) return topology.has_material(cell) ? 1 : 0;
    return cut_cell(cell).volume() / volume(grid.cell(cell));
  }

  [[nodiscard]] bool touches(Index cell, Face face) const {
    return topology.is_cut(cell) ? cut_cell(cell).touches(face) : topology.has_material(cell);
  }

  /// Calls visit(neighbour) for each cell whose material meets this one's across a face.
  template <class Visit>
  void for_each_linked(Index cell, const Box3& within, Visit&& visit) const {
    for (int axis = 0; axis < Dim; ++axis) {
      for (const Side side : {Side::lower, Side::upper}) {
        Index3 next = topology.cell_at(cell);
        next[topology.direction_of(axis)] += side == Side::lower ? -1 : 1;
        if (!contains(within, next)) continue;
        const Index neighbour = topology.flat_cell(next);
        const Side opposite = side == Side::lower ? Side::upper : Side::lower;
        if (topology.has_material(neighbour) && touches(cell, {axis, side}) &&
            touches(neighbour, {axis, opposite})) {
          visit(neighbour);
        }
      }
    }
  }

  /// The rule of a cell's material, with `order` Gauss points per direction on a full cell.
  void volume_rule(Index cell, int order, VolumeRule<Dim>& rule) const {
    rule.clear();
    if (topology.is_cut(cell)) return cut_cell(cell).volume_rule(rule);
    append_box_rule(grid.cell(cell), order, rule);
  }

  /// Appends the rule of the material part of a cell's face.
  void face_rule(Index cell, Face face, int order, std::vector<WeightedPoint<Dim>>& points) const {
    if (topology.is_cut(cell)) return cut_cell(cell).face_rule(face, points);
    append_face_rule(grid.cell(cell), face, order, points);
  }

  Space<Dim> space;
  Grid<Dim> grid;
  Map<Dim> map;
  std::vector<std::string> boundary_names;
  std::unique_ptr<const CutGrid<Dim>> cut_grid;
  Topology topology;
  std::vector<Index> boundary_cells;  // cut or lined, ascending
  std::vector<Index> cut_cells;       // ascending

 private:
  struct Slot {
    std::mutex mutex;
    std::unique_ptr<const CutCell<Dim>> rules;
  };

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
    return {2 * degree, options.tolerance};
  }

  /// A transposed or mistyped Jacobian would give plausible wrong numbers, so compare it once.
  void check_map() const {
    Index cell = 0;
    while (cell < grid.size() && !topology.is_full(cell)) ++cell;
    if (cell == grid.size()) return;
    const Box<Dim> box = grid.cell(cell);
    const Point<Dim> x = box.lower + 0.37 * (box.upper - box.lower);
    const Matrix<Dim> given = map.jacobian(x);
    for (int d = 0; d < Dim; ++d) {
      const Vector<Dim> step = 1e-3 * (box.upper[d] - box.lower[d]) * Vector<Dim>::Unit(d);
      const Vector<Dim> found = (map.position(x + step) - map.position(x - step)) / (2 * step[d]);
      if ((found - given.col(d)).norm() <= 1e-3 * given.norm()) continue;
      fail("column ", d, " of the map's jacobian is ", tuple_text(given.col(d)), " at ",
           tuple_text(x), ", but the derivative of its position is ", tuple_text(found));
    }
  }

  mutable std::vector<Slot> rules_;
};

}  // namespace detail

/// A space immersed in a geometry; `immerse` makes one. With a `Degree` it is still a
/// `Domain<Dim>`.
template <int Dim, int Degree = dynamic_degree>
  requires Dimension<Dim> && SplineDegree<Degree>
class Domain /** \cond */ : public Domain<Dim, dynamic_degree> /** \endcond */ {
 public:
  /// See `immerse`.
  Domain(const Space<Dim, Degree>& space, const Geometry<Dim>& geometry,
         const DomainOptions<Dim>& options = {})
      : Domain<Dim, dynamic_degree>(space, geometry, options) {}
};

/// The active functions, those whose support holds material, are numbered in tensor order with x
/// fastest. Component c of function f is row f · components + c of every matrix and vector.
/// A domain is immutable and safe to share between threads; copies share their data.
template <int Dim>
  requires Dimension<Dim>
class Domain<Dim, dynamic_degree> {
 public:
  /// See `immerse`.
  Domain(const Space<Dim>& space, const Geometry<Dim>& geometry,
         const DomainOptions<Dim>& options = {})
      : data_(std::make_shared<const detail::DomainData<Dim>>(space, geometry, options)) {}

  /// The space on the whole box.
  [[nodiscard]] const Space<Dim>& space() const { return data_->space; }

  /// The number of active functions.
  [[nodiscard]] Index function_count() const { return data_->topology.size(); }

  /// The position in each direction's basis of the active function `number`.
  [[nodiscard]] MultiIndex<Dim> function(Index number) const {
    if (number < 0 || number >= function_count()) {
      detail::fail("function ", number, " does not exist: ", function_count(), " are active");
    }
    MultiIndex<Dim> result;
    std::copy_n(data_->topology.function_at(number).end() - Dim, Dim, result.begin());
    return result;
  }

  /// The number of a function of the space, or -1 if it is not active.
  [[nodiscard]] Index function_number(const MultiIndex<Dim>& function) const {
    return data_->topology.number(checked(function, data_->topology.function_counts, "function"));
  }

  /// Where a cell lies.
  [[nodiscard]] CellKind cell_kind(const MultiIndex<Dim>& cell) const {
    const detail::Topology& topology = data_->topology;
    return kind_of(topology.flat_cell(checked(cell, topology.cell_counts, "cell")));
  }

  /// The number of cells of one kind.
  [[nodiscard]] Index cell_count(CellKind kind) const {
    Index count = 0;
    for (Index cell = 0; cell < data_->grid.size(); ++cell) count += kind_of(cell) == kind ? 1 : 0;
    return count;
  }

  /// The cells, if any, in which quadrature could not reach the tolerance.
  [[nodiscard]] AccuracyReport<Dim> accuracy() const {
    const std::vector<Index>& cells = data_->boundary_cells;
    std::vector<detail::RuleError> errors(cells.size());
    detail::parallel_for(std::ssize(cells),
                         [&](Index i) { errors[i] = data_->cut_cell(cells[i]).error(); });
    AccuracyReport<Dim> report;
    for (std::size_t i = 0; i < cells.size(); ++i) {
      detail::record(report, data_->grid.cell(cells[i]), errors[i]);
    }
    return report;
  }

  /// \cond
  [[nodiscard]] const detail::DomainData<Dim>& detail_data() const { return *data_; }
  /// \endcond

 private:
  [[nodiscard]] CellKind kind_of(Index cell) const {
    if (!data_->topology.has_material(cell)) return CellKind::exterior;
    return data_->topology.is_cut(cell) ? CellKind::cut : CellKind::interior;
  }

  static detail::Index3 checked(const MultiIndex<Dim>& index, const detail::Index3& counts,
                                const char* what) {
    detail::Index3 result{};
    std::copy(index.begin(), index.end(), result.end() - Dim);
    if (!detail::contains(detail::whole_box(counts), result)) {
      detail::fail(what, " ", detail::tuple_text(index), " lies outside the space");
    }
    return result;
  }

  std::shared_ptr<const detail::DomainData<Dim>> data_;
};

/// The part of a space's box that a geometry fills. `geometry` is a shape, a triangle surface, a
/// `Geometry`, or a level set: a callable from a point to a number that is negative in the
/// material. Throws `InvalidArgument` if there is no material in the box.
template <int Dim, int Degree, class Source>
  requires Dimension<Dim> && SplineDegree<Degree>
[[nodiscard]] Domain<Dim, Degree> immerse(const Space<Dim, Degree>& space, Source&& geometry,
                                          const DomainOptions<Dim>& options = {}) {
  if constexpr (std::is_convertible_v<Source, Geometry<Dim>>) {
    return {space, std::forward<Source>(geometry), options};
  } else if constexpr (LevelSetFunction<std::decay_t<Source>, Dim>) {
    return {space, level_set<Dim>(std::forward<Source>(geometry)), options};
  } else {
    static_assert(LevelSetFunction<std::decay_t<Source>, Dim>,
                  "immerse takes a shape of the space's dimension, a triangle surface, or a const "
                  "callable from a Point<Dim> to a double");
    throw Error("unreachable");
  }
}

namespace detail {

/// The geometry that fills every box.
template <int Dim>
class Everywhere final : public GeometryModel<Dim> {
 public:
  [[nodiscard]] std::unique_ptr<const CutGrid<Dim>> cut(const Grid<Dim>& grid,
                                                        CutSettings /*settings*/) const override {
    return std::make_unique<Uncut>(grid.size());
  }
  [[nodiscard]] std::vector<std::string> boundary_names() const override { return {}; }

 private:
  class Uncut final : public CutGrid<Dim> {
   public:
    explicit Uncut(Index cells) : states_(cells, CellState::interior) {}
    [[nodiscard]] const std::vector<CellState>& states() const override { return states_; }
    [[nodiscard]] std::unique_ptr<const CutCell<Dim>> cut_cell(Index cell) const override {
      fail("cell ", cell, " is not cut");
    }
    void tessellate(Index cell, int /*subdivisions*/, SimplexMesh<Dim>& /*mesh*/) const override {
      fail("cell ", cell, " is not cut");
    }

   private:
    std::vector<CellState> states_;
  };
};

}  // namespace detail

/// The whole box as a domain, with nothing cut away.
template <int Dim, int Degree>
  requires Dimension<Dim> && SplineDegree<Degree>
[[nodiscard]] Domain<Dim, Degree> uncut(const Space<Dim, Degree>& space,
                                        const DomainOptions<Dim>& options = {}) {
  return {space, Geometry<Dim>(std::make_shared<const detail::Everywhere<Dim>>()), options};
}

}  // namespace cutspline
