#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <utility>

#include "cutspline/assembly/pass.hpp"
#include "cutspline/assembly/tensor_points.hpp"
#include "cutspline/core/buffer.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/core/stopwatch.hpp"

namespace cutspline::detail {

/// The first stage of a sweep: coefficient data, evaluated a line of cells at a time, and its sums
/// along x for one plane of rows. Both are kept only for the cells that a support spans.
class PlaneSums {
 public:
  void start(const Pass& pass, const IndexBox<3>& cells) {
    pass_ = &pass;
    cells_ = cells;
    bundles_ = Bundles(pass, cells[2]);
    for (Slab& slab : slabs_) slab.cell = -1;
  }

  /// Turns to the rows with this index along x. Returns the columns along x that they reach.
  Range move_to(Index row) {
    const Direction& x = pass_->topology->directions[0];
    x_cells_ = {};
    occupied_.assign(cells_[1].size(), 0);
    const Range support = intersect(x.support[row], cells_[0]);
    for (Index cell = support.begin; cell < support.end; ++cell) {
      const Slab& slab = slab_at(cell);
      for (Index j = 0; j < cells_[1].size(); ++j) {
        if (slab.lines[j].offset == absent) continue;
        occupied_[j] = 1;
        x_cells_ = hull(x_cells_, Range{cell, cell + 1});
      }
    }
    if (x_cells_.empty()) return {};
    const Range columns{x.first[x_cells_.begin], x.first[x_cells_.end - 1] + x.order()};
    columns_ = columns.size();
    spread_tables(row, columns.begin);
    for (Strip& strip : strips_) strip.cell = -1;
    return columns;
  }

  /// Cells along y, without the empty ones at either end.
  [[nodiscard]] Range trimmed(Range cells) const {
    while (!cells.empty() && occupied_[cells.begin - cells_[1].begin] == 0) ++cells.begin;
    while (!cells.empty() && occupied_[cells.end - 1 - cells_[1].begin] == 0) --cells.end;
    return cells;
  }

  /// The sums for one index along y.
  struct Strip {
    Index cell = -1;
    List<Index> offsets;
    Arena arena;
  };

  [[nodiscard]] const Bundles& bundles() const { return bundles_; }

  /// It stays valid while only other cells along y of the same support are asked for.
  Strip& strip(Index y_cell) {
    Strip& found = strips_[ring_slot(y_cell, static_cast<int>(pass_->topology->orders[1]))];
    if (found.cell != y_cell) start_strip(found, y_cell);
    return found;
  }

  /// [source][y point][z point][x column], padded after each y point. Null if no cell contributes.
  const double* sums(Strip& strip, Index bundle) {
    Index& offset = strip.offsets[bundle];
    if (offset == unknown) offset = sum_x(strip, bundle);
    return offset == absent ? nullptr : strip.arena.at(offset);
  }

  [[nodiscard]] double take_coefficient_seconds() { return std::exchange(seconds_, 0.0); }

 private:
  static constexpr Index unknown = -1;
  static constexpr Index absent = -2;
  static constexpr int most_z_points = Bundles::most_cells * (max_degree + 1);

  /// The fields on a line of cells along z, as [slot][bundle][x point][y point][z point].
  struct Line {
    Index offset = unknown;
    Index slot_stride = 0;
  };

  /// The cells with one index along x.
  struct Slab {
    Index cell = -1;
    List<Line> lines;
    List<Index> starts;  // by y and z: where a bundle begins in its line
    Arena arena;
  };

  /// One cell along x within a strip, with its table spread over the plane's columns.
  struct Layer {
    const Slab* slab;
    const double* table;  // [kind][point][column], padded
    Index points;
    Range columns;
  };

  struct Input {
    const Layer* layer;
    const double* data;
    Index slot_stride;
  };

  [[nodiscard]] Index first_kept(Index x_cell, Index y_cell, Range along) const {
    while (!along.empty() && !pass_->cells->keeps({x_cell, y_cell, along.begin})) ++along.begin;
    return along.begin;
  }

  Slab& slab_at(Index cell) {
    Slab& slab = slabs_[ring_slot(cell, static_cast<int>(pass_->topology->orders[0]))];
    if (slab.cell == cell) return slab;
    slab.cell = cell;
    slab.arena.clear();
    slab.lines.assign(cells_[1].size(), {absent, 0});
    slab.starts.resize(cells_[1].size() * bundles_.size());
    Index* start = slab.starts.data();
    for (Index j = cells_[1].begin; j < cells_[1].end; ++j) {
      Line& line = slab.lines[j - cells_[1].begin];
      const Index area = Index{pass_->tables[0]->points(cell)} * pass_->tables[1]->points(j);
      for (Index bundle = 0; bundle < bundles_.size(); ++bundle, ++start) {
        const Range along = bundles_.cells(bundle);
        *start = first_kept(cell, j, along) < along.end ? line.slot_stride : absent;
        if (*start == absent) continue;
        line.offset = unknown;
        line.slot_stride += area * pass_->tables[2]->points(along);
      }
    }
    return slab;
  }

  void spread_tables(Index row, Index first_column) {
    const Direction& x = pass_->topology->directions[0];
    const AxisTable& table = *pass_->tables[0];
    const Index width = padded(columns_);
    Index points = 0;
    for (Index cell = x_cells_.begin; cell < x_cells_.end; ++cell) points += table.points(cell);
    double* to = tables_.zeros(4 * points * width);
    layers_.clear();
    for (Index cell = x_cells_.begin; cell < x_cells_.end; ++cell) {
      const Index first = x.first[cell] - first_column;
      layers_.push_inline({&slab_at(cell), to, table.points(cell), {first, first + x.order()}});
      const double* from = table.entries(cell, row - x.first[cell], 0);
      for (int k = 0; k < 4 * table.points(cell); ++k, to += width, from += x.order()) {
        put<false>(to + first, from, x.order());
      }
    }
  }

  void start_strip(Strip& strip, Index y_cell) {
    strip.cell = y_cell;
    strip.arena.clear();
    strip.offsets.assign(bundles_.size(), unknown);
    for (Index cell = x_cells_.begin; cell < x_cells_.end && pass_->moments == nullptr; ++cell) {
      Slab& slab = slab_at(cell);
      if (slab.lines[y_cell - cells_[1].begin].offset == unknown) evaluate_line(slab, y_cell);
    }
  }

  void evaluate_line(Slab& slab, Index y_cell) {
    const Integrand& integrand = *pass_->integrand;
    Line& line = slab.lines[y_cell - cells_[1].begin];
    const Index count = line.slot_stride;
    const Index slots = integrand.slots();
    line.offset = slab.arena.take(slots * count);
    double* values = slab.arena.at(line.offset);
    const Index* starts = &slab.starts[(y_cell - cells_[1].begin) * bundles_.size()];
    if (integrand.fields == 0) {
      integrand.evaluate({count}, values);
    } else {
      const Stopwatch watch;
      const Index stride = count + lanes;
      double* positions = positions_.reserve(3 * stride);
      for (Index bundle = 0; bundle < bundles_.size(); ++bundle) {
        if (starts[bundle] == absent) continue;
        write_points(slab.cell, y_cell, bundles_.cells(bundle),
                     {positions + starts[bundle], 3, count - starts[bundle], stride});
      }
      const double* first = positions + pass_->topology->direction_of(0) * stride;
      integrand.evaluate({count, {first, first + stride, positions + 2 * stride}}, values);
      seconds_ += watch.seconds();
    }
    for (Index bundle = 0; bundle < bundles_.size(); ++bundle) {
      if (starts[bundle] == absent) continue;
      clear_holes(slab.cell, y_cell, bundles_.cells(bundle),
                  {values + starts[bundle], slots, count - starts[bundle], count});
    }
  }

  /// A bundle's holes borrow a point of the material, so that no coefficient is asked outside it.
  void write_points(Index x_cell, Index y_cell, Range along, RowsView<double> to) const {
    const auto& [x, y, z] = pass_->tables;
    std::array<double, most_z_points + lanes> zs;
    double* next = zs.data();
    for (Index k = along.begin; k < along.end; next += z->points(k++)) {
      if (pass_->cells->keeps({x_cell, y_cell, k})) {
        copy_packs(next, z->positions(k), z->points(k));
      } else {
        std::fill_n(next, z->points(k), *z->positions(first_kept(x_cell, y_cell, along)));
      }
    }
    write_tensor_points({std::span(x->positions(x_cell), x->points(x_cell)),
                         std::span(y->positions(y_cell), y->points(y_cell)),
                         std::span(zs.data(), z->points(along))},
                        to);
  }

  void clear_holes(Index x_cell, Index y_cell, Range along, RowsView<double> slots) const {
    const auto& [x, y, z] = pass_->tables;
    for (Index k = along.begin; k < along.end; slots.data += z->points(k++)) {
      if (pass_->cells->keeps({x_cell, y_cell, k})) continue;
      for (Index slot = 0; slot < slots.rows; ++slot) {
        for (Index i = 0; i < Index{x->points(x_cell)} * y->points(y_cell); ++i) {
          std::fill_n(slots.row(slot) + i * z->points(along), z->points(k), 0.0);
        }
      }
    }
  }

  Index sum_x(Strip& strip, Index bundle) {
    const Range along = bundles_.cells(bundle);
    std::array<Input, max_degree + 1> inputs;
    Input* end = inputs.data();
    const Index j = strip.cell - cells_[1].begin;
    for (const Layer& layer : layers_) {
      const Slab& slab = *layer.slab;
      const Index start = slab.starts[j * bundles_.size() + bundle];
      if (start == absent) continue;
      if (const MomentStore* moments = pass_->moments) {
        const Index cell = pass_->topology->flat_cell({slab.cell, strip.cell, along.begin});
        *end++ = {&layer, moments->of(cell, pass_->chart), product(moments->sizes())};
      } else {
        *end++ = {&layer, slab.arena.at(slab.lines[j].offset) + start, slab.lines[j].slot_stride};
      }
    }
    if (end == inputs.data()) return absent;

    const Index y_points = pass_->tables[1]->points(strip.cell);
    const Index z_points = pass_->tables[2]->points(along);
    const Index width = padded(z_points * columns_);
    const Index area = y_points * z_points;
    Index* target = targets_.data();
    for (Index ky = 0; ky < y_points; ++ky) {
      for (Index kz = 0; kz < z_points; ++kz) *target++ = ky * width + kz * columns_;
    }
    const auto& sources = pass_->plan->sources;
    const Index offset = strip.arena.take(std::ssize(sources) * y_points * width + lanes);
    double* out = strip.arena.at(offset);
    for (const Plan::Source& source : sources) {
      // The last pack runs over into the next point, so it goes first.
      for (Index v = padded(columns_) - lanes; v >= 0; v -= lanes) {
        Index r = 0;
        for (; r + 9 <= area; r += 9) sum_points<9>(inputs.data(), end, source, area, r, v, out);
        for (; r + 3 <= area; r += 3) sum_points<3>(inputs.data(), end, source, area, r, v, out);
        for (; r < area; ++r) sum_points<1>(inputs.data(), end, source, area, r, v, out);
      }
      out += y_points * width;
    }
    return offset;
  }

  /// One pack of columns for `Count` points of the y-z plane, from point r on.
  template <int Count>
  [[gnu::always_inline]] void sum_points(const Input* input, const Input* end, Plan::Source source,
                                         Index area, Index r, Index v, double* out) const {
    Pack sums[Count] = {};
    const Index width = padded(columns_);
    for (; input != end; ++input) {
      const Layer& layer = *input->layer;
      if (layer.columns.end <= v || layer.columns.begin >= v + lanes) continue;
      const double* table = layer.table + source.x_kind * layer.points * width + v;
      const double* data = input->data + source.slot * input->slot_stride + r;
      for (Index k = 0; k < layer.points; ++k, table += width, data += area) {
        const Pack entries = load(table);
#pragma GCC unroll 9
        for (int i = 0; i < Count; ++i) sums[i] += data[i] * entries;
      }
    }
#pragma GCC unroll 9
    for (int i = 0; i < Count; ++i) store(out + targets_[r + i] + v, sums[i]);
  }

  const Pass* pass_ = nullptr;
  IndexBox<3> cells_;
  Bundles bundles_;
  Range x_cells_;
  Index columns_ = 0;
  double seconds_ = 0;
  List<std::uint8_t> occupied_;
  List<Layer> layers_;
  std::array<Slab, max_degree + 1> slabs_;
  std::array<Strip, max_degree + 1> strips_;
  std::array<Index, (2 * max_degree + 1) * most_z_points> targets_{};
  Buffer tables_, positions_;
};

}  // namespace cutspline::detail
