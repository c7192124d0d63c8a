#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <utility>
#include <vector>

#include "cutspline/assembly/pass.hpp"
#include "cutspline/core/stopwatch.hpp"

namespace cutspline::detail {

/// The first stage of a sweep: coefficient data, evaluated a line of cells at a time, and its sums
/// along x for one plane of rows. Both are kept only for the cells that a support spans.
class PlaneSums {
 public:
  void start(const Pass& pass, const Box3& cells) {
    pass_ = &pass;
    cells_ = cells;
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

  /// [source][y point][z point][x column], padded after each y point. Null if no cell contributes.
  /// It stays valid while only other cells along y of the same support are asked for.
  const double* sums(Index y_cell, Index z_cell) {
    Strip& strip = strips_[ring_slot(y_cell, static_cast<int>(pass_->topology->orders[1]))];
    if (strip.cell != y_cell) start_strip(strip, y_cell);
    Index& offset = strip.offsets[z_cell - cells_[2].begin];
    if (offset == unknown) offset = sum_x(strip, z_cell);
    return offset == absent ? nullptr : strip.arena.at(offset);
  }

  [[nodiscard]] double take_coefficient_seconds() { return std::exchange(seconds_, 0.0); }

 private:
  static constexpr Index unknown = -1;
  static constexpr Index absent = -2;

  /// The fields on a line of cells along z, as [slot][cell][x point][y point][z point].
  struct Line {
    Index offset = unknown;
    Index slot_stride = 0;
  };

  /// The cells with one index along x.
  struct Slab {
    Index cell = -1;
    std::vector<Line> lines;
    std::vector<Index> starts;  // by y and z: where a cell begins in its line
    Arena arena;
  };

  /// One cell along x within a strip, with its table spread over the plane's columns.
  struct Layer {
    const Slab* slab;
    const double* table;  // [kind][point][column], padded
    Index points;
    Range columns;
  };

  /// The sums for one index along y.
  struct Strip {
    Index cell = -1;
    std::vector<Index> offsets;
    Arena arena;
  };

  struct Input {
    const Layer* layer;
    const double* data;
    Index slot_stride;
  };

  Slab& slab_at(Index cell) {
    Slab& slab = slabs_[ring_slot(cell, static_cast<int>(pass_->topology->orders[0]))];
    if (slab.cell == cell) return slab;
    slab.cell = cell;
    slab.arena.clear();
    slab.lines.assign(cells_[1].size(), {absent, 0});
    slab.starts.resize(cells_[1].size() * cells_[2].size());
    Index* start = slab.starts.data();
    for (Index j = cells_[1].begin; j < cells_[1].end; ++j) {
      Line& line = slab.lines[j - cells_[1].begin];
      const Index area = Index{pass_->tables[0]->points(cell)} * pass_->tables[1]->points(j);
      for (Index k = cells_[2].begin; k < cells_[2].end; ++k, ++start) {
        *start = pass_->cells->keeps({cell, j, k}) ? line.slot_stride : absent;
        if (*start == absent) continue;
        line.offset = unknown;
        line.slot_stride += area * pass_->tables[2]->points(k);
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
      layers_.push_back({&slab_at(cell), to, table.points(cell), {first, first + x.order()}});
      const double* from = table.entries(cell, row - x.first[cell], 0);
      for (int k = 0; k < 4 * table.points(cell); ++k, to += width, from += x.order()) {
        put<false>(to + first, from, x.order());
      }
    }
  }

  void start_strip(Strip& strip, Index y_cell) {
    strip.cell = y_cell;
    strip.arena.clear();
    strip.offsets.assign(cells_[2].size(), unknown);
    for (Index cell = x_cells_.begin; cell < x_cells_.end && pass_->moments == nullptr; ++cell) {
      Slab& slab = slab_at(cell);
      if (slab.lines[y_cell - cells_[1].begin].offset == unknown) evaluate_line(slab, y_cell);
    }
  }

  void evaluate_line(Slab& slab, Index y_cell) {
    const Integrand& integrand = *pass_->integrand;
    Line& line = slab.lines[y_cell - cells_[1].begin];
    const Index count = line.slot_stride;
    line.offset = slab.arena.take(integrand.slots() * count);
    if (integrand.fields == 0) return integrand.evaluate({count}, slab.arena.at(line.offset));

    const Stopwatch watch;
    const auto& [x, y, z] = pass_->tables;
    const Index stride = count + lanes;
    double* positions = positions_.reserve(3 * stride);
    const Index* starts = &slab.starts[(y_cell - cells_[1].begin) * cells_[2].size()];
    for (Index k = cells_[2].begin; k < cells_[2].end; ++k, ++starts) {
      if (*starts == absent) continue;
      write_tensor_points({x->positions(slab.cell), y->positions(y_cell), z->positions(k)},
                          {x->points(slab.cell), y->points(y_cell), z->points(k)},
                          positions + *starts, stride);
    }
    const double* first = positions + pass_->topology->direction_of(0) * stride;
    integrand.evaluate({count, {first, first + stride, positions + 2 * stride}},
                       slab.arena.at(line.offset));
    seconds_ += watch.seconds();
  }

  Index sum_x(Strip& strip, Index z_cell) {
    std::array<Input, max_degree + 1> inputs;
    Input* end = inputs.data();
    const Index j = strip.cell - cells_[1].begin;
    for (const Layer& layer : layers_) {
      const Slab& slab = *layer.slab;
      const Index start = slab.starts[j * cells_[2].size() + z_cell - cells_[2].begin];
      if (start == absent) continue;
      if (const MomentStore* moments = pass_->moments) {
        const Index cell = pass_->topology->flat_cell({slab.cell, strip.cell, z_cell});
        *end++ = {&layer, moments->of(cell), product(moments->sizes())};
      } else {
        *end++ = {&layer, slab.arena.at(slab.lines[j].offset) + start, slab.lines[j].slot_stride};
      }
    }
    if (end == inputs.data()) return absent;

    const Index y_points = pass_->tables[1]->points(strip.cell);
    const Index z_points = pass_->tables[2]->points(z_cell);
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
  Box3 cells_;
  Range x_cells_;
  Index columns_ = 0;
  double seconds_ = 0;
  std::vector<std::uint8_t> occupied_;
  std::vector<Layer> layers_;
  std::array<Slab, max_degree + 1> slabs_;
  std::array<Strip, max_degree + 1> strips_;
  std::array<Index, (2 * max_degree + 1) * (2 * max_degree + 1)> targets_{};
  Buffer tables_, positions_;
};

}  // namespace cutspline::detail
