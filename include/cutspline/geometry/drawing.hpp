#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <span>
#include <utility>
#include <vector>

#include "cutspline/core/key_table.hpp"
#include "cutspline/core/parallel.hpp"
#include "cutspline/geometry/geometry.hpp"

namespace cutspline::detail {

/// VTK's numbers for the kinds of cell.
enum class CellType : std::uint8_t {
  line = 3,
  triangle = 5,
  quad = 9,
  tetrahedron = 10,
  hexahedron = 12
};

struct DrawnCells {
  List<std::int32_t> corners;
  List<std::int32_t> ends;  // by cell: one past its last corner
  List<CellType> types;
  List<std::uint8_t> cut;             // by cell: 1 if it lies in a cut cell of the grid
  List<std::int32_t> selection = {};  // by cell, if the drawing has a painter
};

struct DrawingStyle {
  int subdivisions;
  bool surface;  // whether only the boundary is drawn
};

/// The cells of a grid that hold material.
template <int Dim>
[[nodiscard]] List<Index> material_cells(const CutGrid<Dim>& cut_grid) {
  List<Index> cells;
  for (Index cell = 0; cell < std::ssize(cut_grid.states()); ++cell) {
    if (cut_grid.states()[cell] != CellState::exterior) cells.push_back(cell);
  }
  return cells;
}

/// `wanted` subdivisions of zero are chosen here. They depend on the whole grid, so the pieces of
/// one picture agree.
template <int Dim>
[[nodiscard]] DrawingStyle style_for(const CutGrid<Dim>& cut_grid, int wanted, bool interior,
                                     int degree) {
  const bool surface = Dim == 3 && cut_grid.tessellates_surface() && !interior;
  if (wanted < 0 || wanted > 64) {
    fail("the number of subdivisions is ", wanted,
         ": it must lie between 1 and 64, or be 0 for the default");
  }
  const List<CellState>& states = cut_grid.states();
  auto count = [&](CellState state) {
    return static_cast<double>(std::count(states.begin(), states.end(), state));
  };
  const double cut = count(CellState::cut);
  const double lined = count(CellState::lined);
  const double full = count(CellState::interior) + lined;
  auto cells_at = [&](int n) {
    if (surface) return 4 * (cut + lined) * n * n;
    return Dim == 2 ? (full + cut) * n * n + 3 * cut * n
                    : ((full + 3 * cut) * n + 12 * cut) * n * n;
  };
  int n = wanted;
  if (n == 0) {
    for (n = Dim == 2 ? std::clamp(2 * degree, 4, 8) : std::clamp(degree, 2, 4);
         n > 1 && cells_at(n) > 1e6;) {
      --n;
    }
  }
  if (const double bytes = 200 * cells_at(n); bytes > 64e6 && bytes > available_memory()) {
    fail<TooLarge>("a picture with ", n, " subdivisions needs ", gibibytes(bytes),
                   " GiB of memory, more than is available: use fewer");
  }
  return {n, surface};
}

/// Adjusts a drawing to what is known of a field on it.
template <int Dim>
class DrawingAid {
 public:
  virtual ~DrawingAid() = default;
  /// May split the simplices of a cell's material.
  virtual void divide(Index cell, SimplexMesh<Dim>& mesh) const = 0;
  /// May move the corners of a simplex or a box that is drawn in a cell.
  virtual void settle(Index cell, std::span<Point<Dim>> corners) const = 0;
};

/// Shows in a drawing which selection took which part of the surface. They count from 1.
class SurfacePainter {
 public:
  /// Flat and convex. In 2D it has two corners.
  struct Patch {
    List<Triple> corners;
    int selection;
    Triple lift;  // by which it clears a solid that is drawn beneath it
  };

  virtual ~SurfacePainter() = default;

  /// Whether a border crosses a face in the cell.
  [[nodiscard]] virtual bool divides(Index cell) const = 0;

  /// Appends the cell's surface, cut along the borders. Without `all`, only what is selected.
  virtual void paint(Index cell, int subdivisions, bool all, List<Patch>& patches) const = 0;

  /// For a flat part of the surface, anticlockwise from outside, in a cell that is not divided.
  [[nodiscard]] virtual int selection_of(Index cell, std::span<const Triple> corners) const = 0;
};

/// The material of some cells of a grid, with equal points merged: as boxes and simplices, or as
/// its closed surface where the geometry is drawn that way.
template <int Dim>
class Drawing {
 public:
  Drawing(const Grid<Dim>& grid, const CutGrid<Dim>& cut_grid, std::span<const Index> drawn,
          DrawingStyle style, const DrawingAid<Dim>* aid = nullptr,
          const SurfacePainter* painter = nullptr)
      : subdivisions_(style.subdivisions), aid_(aid) {
    const bool surface = style.surface;
    auto is_tessellated = [&](Index cell) {
      const CellState state = cut_grid.states()[cell];
      return state == CellState::cut || (surface && state == CellState::lined);
    };
    const Box<Dim> whole = grid.box();
    constexpr Index batch = 256;
    table_.reserve(32 * std::min(batch, std::ssize(drawn)));
    for (Index begin = 0; begin < std::ssize(drawn); begin += batch) {
      List<Part> parts(std::min(batch, std::ssize(drawn) - begin));
      parallel_for(std::ssize(parts), [&](Index i) {
        const Index cell = drawn[begin + i];
        if (painter != nullptr && (!surface || painter->divides(cell)))
          painter->paint(cell, subdivisions_, surface, parts[i].patches);
        if (!is_tessellated(cell)) return;
        surface ? cut_grid.tessellate(cell, subdivisions_, parts[i].mesh)
                : cut_grid.tessellate_solid(cell, subdivisions_, parts[i].mesh);
        if (aid != nullptr && !surface) aid->divide(cell, parts[i].mesh);
      });
      for (Index i = 0; i < std::ssize(parts); ++i) {
        const Index cell = cell_ = drawn[begin + i];
        const CellState state = cut_grid.states()[cell];
        const bool is_drawn =
            state != CellState::exterior && (!surface || parts[i].patches.empty());
        if (is_drawn && is_tessellated(cell)) {
          add_simplices(parts[i].mesh, surface ? 3 : Dim + 1);
        } else if (is_drawn) {
          surface ? add_outer_faces(grid.cell(cell), whole) : add_boxes(grid.cell(cell));
        }
        if (painter != nullptr) add_paint(*painter, parts[i].patches, surface);
        while (cells.cut.size() < cells.types.size())
          cells.cut.push_inline(state == CellState::cut);
        ends.push_inline(std::ssize(cells.types));
      }
    }
  }

  [[nodiscard]] Index point_count() const { return table_.size(); }

  [[nodiscard]] Point<Dim> point(Index number) const {
    Point<Dim> x;
    std::copy_n(table_.key(number), Dim, x.data());
    return x;
  }

  /// [point][axis]
  [[nodiscard]] const List<double>& coordinates() const { return table_.keys(); }

  DrawnCells cells;
  List<Index> ends;    // by cell of the grid that was given: one past the last drawn in it
  List<Triple> lifts;  // by point, as far as any has one

 private:
  struct Part {
    SimplexMesh<Dim> mesh;
    List<SurfacePainter::Patch> patches;
  };

  /// Labels the cells that have just been drawn, and adds the patches.
  [[gnu::noinline]] void add_paint(const SurfacePainter& painter,
                                   const List<SurfacePainter::Patch>& patches, bool surface) {
    List<Triple> corners;
    for (std::size_t k = cells.selection.size(); k < cells.types.size(); ++k) {
      corners.clear();
      for (std::int32_t c = k == 0 ? 0 : cells.ends[k - 1]; surface && c < cells.ends[k]; ++c)
        corners.push_back(to_triple(point(cells.corners[c])));
      cells.selection.push_back(surface ? painter.selection_of(cell_, corners) : 0);
    }
    for (const SurfacePainter::Patch& patch : patches) {
      for (std::size_t k = Dim - 1; k < patch.corners.size(); ++k) {
        add_corner(to_point<Dim>(patch.corners[0]));
        for (std::size_t c = k + 2 - Dim; c <= k; ++c) add_corner(to_point<Dim>(patch.corners[c]));
        end_cell(Dim == 2 ? CellType::line : CellType::triangle);
        cells.selection.push_back(patch.selection);
        if (surface) continue;
        lifts.resize(point_count());
        for (int c = 1; c <= Dim; ++c) lifts[cells.corners.end()[-c]] = patch.lift;
      }
    }
  }

  void add_corner(const Point<Dim>& point) { corners_[corner_count_++] = point; }

  void end_cell(CellType type) {
    const std::span corners(corners_.data(), std::exchange(corner_count_, 0));
    if (aid_ != nullptr) aid_->settle(cell_, corners);
    for (const Point<Dim>& x : corners) cells.corners.push_inline(number_of(x));
    close_cell(type);
  }

  [[nodiscard]] std::int32_t number_of(const Point<Dim>& x) {
    return static_cast<std::int32_t>(table_.number(x.data()));
  }

  void close_cell(CellType type) {
    if (cells.corners.size() >= std::numeric_limits<std::int32_t>::max() - corners_.size()) {
      fail<TooLarge>("the picture has more than 2^31 corners: use fewer subdivisions");
    }
    cells.ends.push_inline(static_cast<std::int32_t>(cells.corners.size()));
    cells.types.push_inline(type);
  }

  /// Simplices share their points, which are looked up once unless an aid may move them.
  void add_simplices(const SimplexMesh<Dim>& mesh, int corners) {
    const CellType type = corners == 3 ? CellType::triangle : CellType::tetrahedron;
    numbers_.assign(mesh.points.size(), -1);
    for (const auto& simplex : mesh.simplices) {
      if (aid_ != nullptr) {
        for (int k = 0; k < corners; ++k) add_corner(mesh.points[simplex[k]]);
        end_cell(type);
        continue;
      }
      for (int k = 0; k < corners; ++k) {
        std::int32_t& number = numbers_[simplex[k]];
        if (number < 0) number = number_of(mesh.points[simplex[k]]);
        cells.corners.push_inline(number);
      }
      close_cell(type);
    }
  }

  /// The corner k, in VTK's order, of the square or cube at `index` that spans `axes`.
  [[gnu::noinline]] void add_lattice_corner(const Box<Dim>& box, MultiIndex<Dim> index,
                                            std::span<const int> axes, int k) {
    const std::array<int, 3> steps{(k + 1) / 2 % 2, k / 2 % 2, k / 4};
    for (std::size_t a = 0; a < axes.size(); ++a) index[axes[a]] += steps[a];
    Point<Dim> point = box.upper;
    for (int d = 0; d < Dim; ++d) {
      const double t = static_cast<double>(index[d]) / subdivisions_;
      if (t < 1) point[d] = box.lower[d] + t * (box.upper[d] - box.lower[d]);
    }
    add_corner(point);
  }

  [[nodiscard]] IndexBox<Dim> lattice() const {
    IndexBox<Dim> result;
    result.fill({0, subdivisions_});
    return result;
  }

  void add_boxes(const Box<Dim>& box) {
    constexpr std::array<int, 3> axes{0, 1, 2};
    for_each_index(lattice(), [&](const MultiIndex<Dim>& index) {
      for (int k = 0; k < 1 << Dim; ++k) add_lattice_corner(box, index, {axes.data(), Dim}, k);
      end_cell(Dim == 2 ? CellType::quad : CellType::hexahedron);
    });
  }

  /// Closes a surface where the grid's box cuts through the material.
  void add_outer_faces(const Box<Dim>& box, const Box<Dim>& whole) {
    for (int axis = 0; axis < Dim; ++axis) {
      for (const bool upper : {false, true}) {
        if (upper ? box.upper[axis] != whole.upper[axis] : box.lower[axis] != whole.lower[axis]) {
          continue;
        }
        const std::array<int, 2> axes{(axis + (upper ? 1 : 2)) % Dim,
                                      (axis + (upper ? 2 : 1)) % Dim};
        IndexBox<Dim> face = lattice();
        face[axis] = upper ? Range{subdivisions_, subdivisions_ + 1} : Range{0, 1};
        for_each_index(face, [&](const MultiIndex<Dim>& index) {
          for (int k = 0; k < 4; ++k) add_lattice_corner(box, index, axes, k);
          end_cell(CellType::quad);
        });
      }
    }
  }

  int subdivisions_;
  const DrawingAid<Dim>* aid_;
  Index cell_ = 0;
  std::array<Point<Dim>, 8> corners_;
  std::size_t corner_count_ = 0;
  List<std::int32_t> numbers_;  // by point of a mesh: its number in the table, or -1
  KeyTable table_{Dim};
};

}  // namespace cutspline::detail
