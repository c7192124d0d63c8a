#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "cutspline/core/access.hpp"
#include "cutspline/core/callback.hpp"
#include "cutspline/core/grid.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/core/types.hpp"
#include "cutspline/geometry/cell_pieces.hpp"
#include "cutspline/geometry/cell_rule.hpp"
#include "cutspline/geometry/sheet.hpp"
#include "cutspline/geometry/signed_columns.hpp"

namespace cutspline {
namespace detail {

/// `lined` is a full cell that may have boundary on its faces. `cut` means that material and void
/// both have positive volume: touching does not count.
enum class CellState : std::uint8_t { exterior, interior, lined, cut };

/// Says that a grid is a window on a larger one, and that only some of its cells matter. The others
/// come out as exterior.
struct Window {
  Brick whole;                // the larger grid's box, which sets the scale of rounding
  List<std::uint8_t> wanted;  // by cell
};

struct CutSettings {
  int degree;                      // rules serve polynomials of this degree in each direction
  double tolerance;                // relative accuracy of their integrals
  bool pieces = false;             // whether cells will be asked for theirs
  const Window* window = nullptr;  // it lasts only while the grid is being cut

  [[nodiscard]] bool wants(Index cell) const {
    return window == nullptr || window->wanted[cell] != 0;
  }

  [[nodiscard]] Brick whole_box(const Brick& own) const {
    return window != nullptr ? window->whole : own;
  }
};

/// What a rule misses where it could not reach the tolerance. Zero where it did.
struct RuleError {
  double volume = 0;
  double area = 0;
};

/// The quadrature of one cut or lined cell. Each function appends to its argument, gives the same
/// result at every call and may be called from several threads. Weights are positive.
template <int Dim>
class CutCell {
 public:
  virtual ~CutCell() = default;

  /// The material of the cell.
  virtual void volume_rule(VolumeRule<Dim>& rule) const = 0;

  /// One of so many pieces of the material, where 1 stands for all of it. Null unless it has flat
  /// faces, with as much work in them as `least_planes` planes make.
  [[nodiscard]] virtual Shared<const SignedColumns> columns(int /*piece*/, int /*pieces*/,
                                                            int /*least_planes*/) const {
    return {};
  }

  /// The immersed boundary. A piece on a cell face belongs to the cell that holds the material,
  /// and a piece on a face of the grid's box is left out.
  virtual void surface_rule(List<SurfacePoint<Dim>>& points) const = 0;

  /// The part of a face that the cell's own material touches.
  virtual void face_rule(Face face, List<WeightedPoint<Dim>>& points) const = 0;

  /// Shows what `face_rule` integrates, or for null `surface_rule`. False if some of it is left
  /// out.
  virtual bool visit_sheets(const Face* /*face*/, SheetVisitor& /*visitor*/) const { return false; }

  /// Whether `face_rule` has any area to give.
  [[nodiscard]] virtual bool touches(Face face) const = 0;

  [[nodiscard]] virtual double volume() const = 0;
  [[nodiscard]] virtual RuleError error() const = 0;

  /// The part of `error` that the rules made so far have shown.
  [[nodiscard]] virtual RuleError known_error() const { return error(); }

  /// Points of walls that thin to nothing along a line, and yet count as one piece.
  [[nodiscard]] virtual List<Triple> joined_pinches() const { return {}; }
};

/// Simplices for pictures. A `surface` mesh holds triangles in 3D, with the first three corners.
template <int Dim>
struct SimplexMesh {
  List<Point<Dim>> points;
  List<std::array<Index, Dim + 1>> simplices;
};

/// A geometry laid over a grid. Cells are classified on construction; their rules are made on
/// demand, from any thread, so that an MPI rank pays only for the cells that it needs.
template <int Dim>
class CutGrid {
 public:
  virtual ~CutGrid() = default;

  [[nodiscard]] virtual const List<CellState>& states() const = 0;

  /// The rules of a cut or lined cell. They may refer to this object.
  [[nodiscard]] virtual Shared<const CutCell<Dim>> cut_cell(Index cell) const = 0;

  /// The pieces of a cut cell, the same at every call. With `locate` they have a locator even if
  /// there is only one. It makes no rule.
  [[nodiscard]] virtual CellPieces pieces(Index cell, bool locate) const = 0;

  /// Appends the pairs of pieces whose material shares some area of a face. Pairs may repeat.
  virtual void find_pairs(const SharedFace& face, List<PiecePair>& pairs) const = 0;

  /// Appends a mesh of a cut or lined cell's material, with edges of about 1/subdivisions of the
  /// cell and its outer corners on the true boundary.
  virtual void tessellate(Index cell, int subdivisions, SimplexMesh<Dim>& mesh) const = 0;

  /// True if `tessellate` gives the boundary's triangles and not the material's tetrahedra.
  [[nodiscard]] virtual bool tessellates_surface() const { return false; }

  /// Like `tessellate`, but always of the material.
  virtual void tessellate_solid(Index cell, int subdivisions, SimplexMesh<Dim>& mesh) const {
    tessellate(cell, subdivisions, mesh);
  }

  /// False if no cell can `visit_sheets`.
  [[nodiscard]] virtual bool has_sheets() const { return false; }

  /// From a point of the boundary and the normal there to that of the curved face which the facets
  /// under `samples` stand for. Empty if there are no facets.
  [[nodiscard]] virtual Callback<Triple(const Triple&, const Triple&)> smooth_normals(
      const List<SurfaceSample>& /*samples*/) const {
    return {};
  }

  /// The cells that have `joined_pinches`, if their pieces were sought.
  [[nodiscard]] virtual List<Index> pinched_cells() const { return {}; }

  /// The edges, by their ends, that look like creases and yet only part the facets of a round face.
  [[nodiscard]] virtual List<std::array<Triple, 2>> blunt_round_edges() const { return {}; }
};

template <int Dim>
class GeometryModel {
 public:
  virtual ~GeometryModel() = default;

  /// The result shares ownership of whatever it needs from the model.
  [[nodiscard]] virtual Shared<const CutGrid<Dim>> cut(const Grid<Dim>& grid,
                                                       CutSettings settings) const = 0;

  /// The volume in a box and the area of the boundary inside it, if they are known without cutting.
  [[nodiscard]] virtual std::optional<std::array<double, 2>> measures_in(
      const Brick& /*box*/) const {
    return {};
  }

  /// The name of each piece of boundary, by `SurfacePoint::piece`. Names may be empty or repeat.
  [[nodiscard]] virtual std::vector<std::string> boundary_names() const = 0;
};

}  // namespace detail

/// Anything that can be immersed in a grid. Shapes and triangle surfaces convert to it. It is
/// immutable, and copies share their data.
template <int Dim>
  requires Dimension<Dim>
class Geometry {
 public:
  /// \cond
  explicit Geometry(detail::Shared<const detail::GeometryModel<Dim>> model)
      : model_(std::move(model)) {}
  /// \endcond

 private:
  friend detail::Access;
  [[nodiscard]] const detail::GeometryModel<Dim>& data() const { return *model_; }

  detail::Shared<const detail::GeometryModel<Dim>> model_;
};

/// The cells in which cut quadrature could not reach its tolerance, at a hidden kink or a singular
/// point, and an estimate of what that costs. Empty and zero when all is well.
template <int Dim>
struct AccuracyReport {
  std::vector<Box<Dim>> cells;  ///< The cells affected.
  double volume_error = 0;      ///< Estimated absolute error of the volume.
  double area_error = 0;        ///< Estimated absolute error of the boundary's area.
};

namespace detail {

template <int Dim>
[[nodiscard]] Triple middle_of(const Segment<Dim>& segment) {
  Triple middle = to_triple(segment.start);
  middle[segment.axis] = (middle[segment.axis] + segment.end) / 2;
  return middle;
}

template <int Dim>
[[nodiscard]] Vector<Dim> outward_normal(Face face) {
  Triple normal{};
  normal[face.axis] = face.side == Side::lower ? -1 : 1;
  return to_point<Dim>(normal);
}

inline constexpr double default_cut_tolerance = 1e-10;

inline void check_cut_tolerance(double tolerance) {
  if (!(tolerance >= 1e-15 && tolerance <= 0.1)) {
    fail("the tolerance is ", tolerance, ": it must lie between 1e-15 and 0.1");
  }
}

template <int Dim>
void record(AccuracyReport<Dim>& report, const Box<Dim>& cell, RuleError error) {
  if (error.volume == 0 && error.area == 0) return;
  report.cells.push_back(cell);
  report.volume_error += error.volume;
  report.area_error += error.area;
}

}  // namespace detail
}  // namespace cutspline
