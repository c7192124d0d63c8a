#pragma once

#include <algorithm>
#include <array>

#include "cutspline/assembly/axis_table.hpp"
#include "cutspline/assembly/kernel.hpp"
#include "cutspline/assembly/pass.hpp"
#include "cutspline/assembly/plane_sums.hpp"
#include "cutspline/assembly/row_block.hpp"
#include "cutspline/core/list.hpp"

namespace cutspline::detail {

/// Sum factorization over rows. Direction x is contracted once per plane of rows, y once per line
/// and z once per row. Partial sums are kept cell by cell and made when first needed, so a pass
/// over scattered cells pays only for those. One object serves one thread.
class RowSweep {
 public:
  /// Adds the pass to the rows of `block` that lie in `tile`.
  void run(const Pass& pass, const IndexBox<3>& tile, RowBlock& block) {
    const Topology& topology = *pass.topology;
    const IndexBox<3> tests = intersect(tile, pass.tests->box());
    const IndexBox<3> cells = intersect(topology.support(tests), pass.cells->box());
    if (count(cells) == 0) return;
    pass_ = &pass;
    block_ = &block;
    tests_ = intersect(tests, topology.functions_on(cells));
    plane_.start(pass, cells);
    for (row_[0] = tests_[0].begin; row_[0] < tests_[0].end; ++row_[0]) {
      columns_[0] = plane_.move_to(row_[0]);
      if (columns_[0].empty()) continue;
      for (row_[1] = tests_[1].begin; row_[1] < tests_[1].end; ++row_[1]) form_line(cells);
    }
  }

  [[nodiscard]] double take_coefficient_seconds() { return plane_.take_coefficient_seconds(); }

 private:
  /// The sums over x and y in one cell along z, as [group][point][y][x].
  struct CellSums {
    const double* values;  // null if the cell adds nothing
    Index group_stride;
  };

  [[nodiscard]] bool is_wanted(Index z) const {
    const Index3 function{row_[0], row_[1], z};
    return pass_->tests->keeps(function) && block_->wants(block_->place(function, pass_->chart));
  }

  void form_line(const IndexBox<3>& cells) {
    const Direction& y = pass_->topology->directions[1];
    y_cells_ = plane_.trimmed(intersect(y.support[row_[1]], cells[1]));
    Range rows = tests_[2];
    while (!rows.empty() && !y_cells_.empty() && !is_wanted(rows.begin)) ++rows.begin;
    if (rows.empty() || y_cells_.empty()) return;
    columns_[1] = {y.first[y_cells_.begin], y.first[y_cells_.end - 1] + y.order()};
    width_ = padded(columns_[0].size() * columns_[1].size());
    for (Index c = 0; c < y_cells_.size(); ++c) strips_[c] = &plane_.strip(y_cells_.begin + c);
    cell_sums_.resize(cells[2].size());
    for (component_ = 0; component_ < std::ssize(pass_->plan->groups); ++component_) {
      if (groups().empty()) continue;
      scale_y_tables();
      summed_to_ = 0;
      for (row_[2] = rows.begin; row_[2] < rows.end; ++row_[2]) {
        if (is_wanted(row_[2])) form_row(cells[2]);
      }
    }
  }

  [[nodiscard]] const List<Plan::Group>& groups() const { return pass_->plan->groups[component_]; }

  /// The terms' constant factors go into the tables along y, in the order that `sum_y` reads them.
  void scale_y_tables() {
    const Direction& y = pass_->topology->directions[1];
    const AxisTable& table = *pass_->tables[1];
    Index terms = 0;
    for (const Plan::Group& group : groups()) terms += std::ssize(group.terms);
    double* to = y_tables_.reserve(terms * y.order() * y.order() * (2 * y.order() - 1));
    runs_.resize(std::max(terms * y.order(), 4 * pass_->topology->orders[2]));
    for (const Plan::Group& group : groups()) {
      for (Index cell = y_cells_.begin; cell < y_cells_.end; ++cell) {
        const Index size = Index{table.points(cell)} * y.order();
        for (const Plan::Share& term : group.terms) {
          const double* from = table.entries(cell, row_[1] - y.first[cell], term.y_kind);
          for (Index i = 0; i < size; ++i) *to++ = term.scale * from[i];
        }
      }
    }
  }

  /// Makes the sums of a bundle's cells. `z_begin` is the first cell of the sweep.
  void sum_y(Index bundle, Index z_begin) {
    const Direction& y = pass_->topology->directions[1];
    const AxisTable& z_table = *pass_->tables[2];
    const Range along = plane_.bundles().cells(bundle);
    const int y_cell_count = static_cast<int>(y_cells_.size());
    std::array<const double*, max_degree + 1> blocks;
    std::array<Run, max_degree + 1> shapes;
    bool present = false;
    for (int c = 0; c < y_cell_count; ++c) {
      const Index cell = y_cells_.begin + c;
      blocks[c] = plane_.sums(*strips_[c], bundle);
      shapes[c].points = pass_->tables[1]->points(cell);
      shapes[c].first = static_cast<int>(y.first[cell] - columns_[1].begin);
      present = present || blocks[c] != nullptr;
    }
    summed_to_ = along.end;
    if (!present) {
      std::fill_n(&cell_sums_[along.begin - z_begin], along.size(), CellSums{});
      return;
    }

    const Index xs = columns_[0].size();
    const int ys = static_cast<int>(columns_[1].size());
    const Index points = z_table.points(along);
    const Index width = padded(points * xs);
    const int order = y.order();
    double* out = out_.reserve(ys * width);
    Buffer& sums = line_[ring_slot(bundle, plane_.bundles().in_a_support())];
    double* to = sums.reserve(std::ssize(groups()) * points * width_);
    for (Index cell = along.begin; cell < along.end; ++cell) {
      cell_sums_[cell - z_begin] = {to + z_table.points({along.begin, cell}) * width_,
                                    points * width_};
    }
    const double* table = y_tables_.data();
    for (const Plan::Group& group : groups()) {
      Run* run = runs_.data();
      for (int c = 0; c < y_cell_count; ++c) {
        const int y_points = shapes[c].points;
        for (const Plan::Share& term : group.terms) {
          if (blocks[c] != nullptr) {
            *run++ = {table, blocks[c] + term.source * y_points * width, y_points, shapes[c].first};
          }
          table += y_points * order;
        }
      }
      (*pass_->kernels)[order]({runs_.data(), run - runs_.data(), width, out, ys, out});
      for (Index k = 0; k < points; ++k, to += width_) {
        for (Index j = 0; j < ys; ++j) copy_packs(to + j * xs, out + j * width + k * xs, xs);
      }
    }
  }

  void form_row(Range z_range) {
    const Direction& z = pass_->topology->directions[2];
    const AxisTable& table = *pass_->tables[2];
    const Range z_cells = intersect(z.support[row_[2]], z_range);
    std::array<Run, max_degree + 1> present;
    std::array<Index, max_degree + 1> strides;
    int cell_count = 0;
    for (Index cell = z_cells.begin; cell < z_cells.end; ++cell) {
      if (cell >= summed_to_) sum_y(plane_.bundles().of(cell), z_range.begin);
      const CellSums& sums = cell_sums_[cell - z_range.begin];
      if (sums.values == nullptr) continue;
      if (cell_count == 0) columns_[2].begin = z.first[cell];
      columns_[2].end = z.first[cell] + z.order();
      strides[cell_count] = sums.group_stride;
      present[cell_count++] = {table.entries(cell, row_[2] - z.first[cell], 0), sums.values,
                               table.points(cell),
                               static_cast<int>(z.first[cell] - columns_[2].begin)};
    }
    if (cell_count == 0) return;

    const int components = static_cast<int>(pass_->plan->groups.size());
    const int zs = static_cast<int>(columns_[2].size());
    const int order = z.order();
    const Index size = zs * width_;
    double* out = out_.reserve(components * size);
    const double* next = next_row(components * size);
    const List<Plan::Group>& all = groups();
    for (int trial = 0, begin = 0, end = 0; trial < components; ++trial, begin = end) {
      while (end < std::ssize(all) && all[end].trial == trial) ++end;
      Run* run = runs_.data();
      for (int c = 0; c < cell_count; ++c) {
        const Run& cell = present[c];
        for (int g = begin; g < end; ++g) {
          *run++ = {cell.table + all[g].z_kind * cell.points * order, cell.in + g * strides[c],
                    cell.points, cell.first};
        }
      }
      (*pass_->kernels)[order]({runs_.data(), run - runs_.data(), width_, out + trial * size, zs,
                                (next != nullptr ? next : out) + trial * size});
    }
    block_->add(row_, component_, {columns_, out, width_, size, pass_->chart}, mixed_);
  }

  /// The row that comes next, if this one is about as long, so that its memory arrives meanwhile.
  [[nodiscard]] const double* next_row(Index size) const {
    if (block_->drops_rows() || row_[2] + 1 == tests_[2].end || !is_wanted(row_[2] + 1))
      return nullptr;
    const Index next = block_->place({row_[0], row_[1], row_[2] + 1}, pass_->chart);
    const bool fits = block_->offset(next, component_) + size <= block_->size();
    return fits && 2 * size > block_->length(next) ? block_->values(next, component_) : nullptr;
  }

  const Pass* pass_ = nullptr;
  RowBlock* block_ = nullptr;
  IndexBox<3> tests_;
  Index3 row_{};
  int component_ = 0;
  IndexBox<3> columns_;
  Range y_cells_;
  Index width_ = 0;
  PlaneSums plane_;
  std::array<PlaneSums::Strip*, max_degree + 1> strips_{};
  std::array<Buffer, max_degree + 1> line_;  // the last few bundles
  List<CellSums> cell_sums_;
  Index summed_to_ = 0;
  List<Run> runs_;
  Buffer y_tables_, out_, mixed_;
};

}  // namespace cutspline::detail
