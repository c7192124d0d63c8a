#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <utility>

#include "cutspline/assembly/bundles.hpp"
#include "cutspline/assembly/roughness_check.hpp"
#include "cutspline/assembly/tensor_points.hpp"
#include "cutspline/core/array_ops.hpp"
#include "cutspline/core/buffer.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/core/stopwatch.hpp"

namespace cutspline::detail {

/// The coefficient data of a sweep, made a line of cells at a time and kept only for the cells
/// along x that a support spans. Coefficients are asked for the pass's own cells alone.
class Slabs {
 public:
  /// The data on a line of cells along z, as [slot][bundle][x point][y point][z point]. Bundles
  /// without a cell of the pass are left out, and other holes are zero.
  struct Line {
    CellMask cells = 0;
    Index offset = -1;  // until it is filled
    Index slot_stride = 0;
  };

  /// The cells with one index along x.
  struct Slab {
    Index cell = -1;
    List<Line> lines;
    List<Index> starts;  // by line and bundle: where that begins in a slot
    Arena arena;
  };

  void start(const Pass& pass, const IndexBox<3>& cells) {
    pass_ = &pass;
    cells_ = cells;
    bundles_.divide(pass, cells[2]);
    for (Slab& slab : slabs_) slab.cell = -1;
    if (pass.is_checked()) check_.start(pass, cells, bundles_);
  }

  /// Evaluates a checked pass on some cells for no other end than to find the rough ones.
  [[nodiscard]] List<Index3> rough_cells(const Pass& pass, const IndexBox<3>& cells) {
    start(pass, cells);
    for (Index x_cell = cells[0].begin; x_cell < cells[0].end; ++x_cell) {
      Slab& slab = at(x_cell);
      for (Index j = 0; j < cells[1].size(); ++j) {
        if (slab.lines[j].cells != 0) values(slab, j);
      }
    }
    return std::move(check_.found);
  }

  [[nodiscard]] const Bundles& bundles() const { return bundles_; }

  /// It stays valid while only other cells along x of the same support are asked for.
  Slab& at(Index x_cell) {
    Slab& slab = slabs_[ring_slot(x_cell, pass_->topology->orders[0])];
    if (slab.cell != x_cell) list_lines(slab, x_cell);
    return slab;
  }

  /// The data of line j, counted from the sweep's first. They may move when another is filled.
  const double* values(Slab& slab, Index j) {
    if (slab.lines[j].offset < 0) {
      fill(slab, j);
      if (pass_->is_checked()) check(slab, j);
    }
    return slab.arena.at(slab.lines[j].offset);
  }

  [[nodiscard]] double take_coefficient_seconds() { return std::exchange(seconds_, 0.0); }

 private:
  [[nodiscard]] Index area_of(const Slab& slab, Index j) const {
    return Index{pass_->tables[0]->points(slab.cell)} *
           pass_->tables[1]->points(cells_[1].begin + j);
  }

  [[gnu::noinline]] void list_lines(Slab& slab, Index x_cell) {
    slab.cell = x_cell;
    slab.lines.assign(cells_[1].size(), {});
    slab.starts.resize(cells_[1].size() * bundles_.size());
    Index* start = slab.starts.data();
    Index total = 0;
    for (Index j = 0; j < cells_[1].size(); ++j) {
      Line& line = slab.lines[j];
      line.cells = pass_->cells->along_z(x_cell, cells_[1].begin + j, cells_[2]);
      const Index area = area_of(slab, j);
      for (Index bundle = 0; bundle < bundles_.size(); ++bundle) {
        *start++ = line.slot_stride;
        if ((line.cells & bundles_[bundle].mask) != 0)
          line.slot_stride += area * bundles_[bundle].width;
      }
      total += line.slot_stride;
    }
    slab.arena.clear(total * pass_->integrand->slots() + 8 * cells_[1].size());
  }

  /// Calls visit(cells, bundle) for each stretch of a line's cells within one bundle.
  template <class Visit>
  void for_each_stretch(CellMask cells, const Visit& visit) const {
    while (cells != 0) {
      const Index bundle = bundles_.first_in(cells);
      const int first = std::countr_zero(cells);
      const int length = std::countr_one((cells & bundles_[bundle].mask) >> first);
      visit(Range{cells_[2].begin + first, cells_[2].begin + first + length}, bundle);
      cells &= ~mask_of({first, first + length});
    }
  }

  [[gnu::noinline]] void fill(Slab& slab, Index j) {
    Line& line = slab.lines[j];
    const AxisTable& z = *pass_->tables[2];
    const Index slots = pass_->integrand->slots();
    const Index area = area_of(slab, j);
    line.offset = slab.arena.take(slots * line.slot_stride);
    double* values = slab.arena.at(line.offset);
    Index count = 0;
    for_each_stretch(line.cells, [&](Range along, Index) { count += area * z.points(along); });
    const bool has_moments = pass_->moments != nullptr;
    if (!has_moments && count == line.slot_stride) return evaluate(slab, j, count, values);

    std::fill_n(values, slots * line.slot_stride, 0.0);
    // `from` holds [slot][x point][y point][z point].
    const auto spread = [&](const double* from, Index slot_stride, Range along, Index bundle) {
      const Bundle& own = bundles_[bundle];
      const Index points = z.points(along);
      double* to = values + slab.starts[j * bundles_.size() + bundle] +
                   z.points({own.cells.begin, along.begin});
      for (Index slot = 0; slot < slots; ++slot, to += line.slot_stride, from += slot_stride) {
        for (Index i = 0; i < area; ++i) put<false>(to + i * own.width, from + i * points, points);
      }
    };
    if (has_moments) {
      for (CellMask rest = line.cells; rest != 0; rest &= rest - 1) {
        const Index k = cells_[2].begin + std::countr_zero(rest);
        const Index cell = pass_->topology->flat_cell({slab.cell, cells_[1].begin + j, k});
        spread(pass_->moments->of(cell, pass_->chart), area * z.points(k), {k, k + 1},
               bundles_.first_in(rest));
      }
      return;
    }
    const double* from = packed_.reserve(slots * count);
    evaluate(slab, j, count, packed_.data());
    for_each_stretch(line.cells, [&](Range along, Index bundle) {
      spread(from, count, along, bundle);
      from += area * z.points(along);
    });
  }

  [[gnu::noinline]] void check(const Slab& slab, Index j) {
    check_.look_at({slab.cell, cells_[1].begin + j}, [this](const MultiIndex<2>& place) {
      const Slab& own = slabs_[ring_slot(place[0], pass_->topology->orders[0])];
      const Index k = place[1] - cells_[1].begin;
      if (own.cell != place[0] || own.lines[k].offset < 0) return FieldLine{};
      const Line& line = own.lines[k];
      return FieldLine{line.cells, own.arena.at(line.offset), line.slot_stride,
                       &own.starts[k * bundles_.size()]};
    });
  }

  /// Writes [slot][stretch][x point][y point][z point].
  void evaluate(const Slab& slab, Index j, Index count, double* values) {
    const Integrand& integrand = *pass_->integrand;
    if (integrand.fields == 0) return integrand.evaluate({count}, values);
    const Stopwatch watch;
    const Index stride = count + lanes;
    double* positions = positions_.reserve(3 * stride);
    RowsView<double> to{positions, 3, count, stride};
    const Range x_cell{slab.cell, slab.cell + 1};
    const Range y_cell{cells_[1].begin + j, cells_[1].begin + j + 1};
    const Index area = area_of(slab, j);
    for_each_stretch(slab.lines[j].cells, [&](Range along, Index) {
      const auto& [x, y, z] = pass_->tables;
      write_tensor_points({x->positions(x_cell), y->positions(y_cell), z->positions(along)}, to);
      to.data += area * z->points(along);
    });
    const double* first = positions + pass_->topology->direction_of(0) * stride;
    integrand.evaluate({count, {first, first + stride, positions + 2 * stride}}, values);
    seconds_ += watch.seconds();
  }

  const Pass* pass_ = nullptr;
  IndexBox<3> cells_;
  Bundles bundles_;
  RoughnessCheck check_;
  double seconds_ = 0;
  std::array<Slab, max_degree + 1> slabs_;
  Buffer positions_, packed_;
};

}  // namespace cutspline::detail
