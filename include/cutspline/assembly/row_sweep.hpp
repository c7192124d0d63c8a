#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <span>

#include "cutspline/assembly/line_sums.hpp"
#include "cutspline/assembly/row_block.hpp"
#include "cutspline/core/list.hpp"

namespace cutspline::detail {

/// Sum factorization over rows. Direction x is contracted once per plane of rows, y once per line
/// and z once per row. Partial sums are made when first needed, so a pass over scattered cells pays
/// only for those. One object serves one thread.
class RowSweep {
 public:
  /// A tile may have this many rows along z.
  static constexpr Index longest_tile = most_cells_along_z - max_degree;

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
    line_.start(pass, cells, plane_);
    list_z(cells[2]);
    for (row_[0] = tests_[0].begin; row_[0] < tests_[0].end && !pass.is_alarmed(); ++row_[0]) {
      columns_[0] = plane_.move_to(row_[0]);
      if (columns_[0].empty()) continue;
      for (row_[1] = tests_[1].begin; row_[1] < tests_[1].end; ++row_[1]) form_line();
    }
  }

  [[nodiscard]] double take_coefficient_seconds() { return plane_.take_coefficient_seconds(); }

 private:
  /// One cell along z.
  struct Layer {
    const double* table;  // [test function][kind][point][trial function]
    int points;
    int first;
  };

  /// A row of the line that the pass adds to.
  struct Wanted {
    Index z;
    Index place;
    CellMask cells;
  };

  void list_z(Range cells) {
    const Direction& z = pass_->topology->directions[2];
    const AxisTable& table = *pass_->tables[2];
    for (Index cell = cells.begin; cell < cells.end; ++cell) {
      layers_[cell - cells.begin] = {table.entries(cell, 0, 0), table.points(cell),
                                     static_cast<int>(z.first[cell])};
    }
    for (Index row = tests_[2].begin; row < tests_[2].end; ++row) {
      const Range own = intersect(z.support[row], cells);
      supports_[row - tests_[2].begin] = mask_of({own.begin - cells.begin, own.end - cells.begin});
    }
    runs_.resize(4 * z.order() + 1);
    first_cell_ = cells.begin;
  }

  void form_line() {
    const CellMask reached = line_.move_to(row_[1]);
    if (reached == 0) return;
    std::array<Wanted, longest_tile> wanted;
    Wanted* end = wanted.data();
    for (CellMask rows = pass_->tests->along_z(row_[0], row_[1], tests_[2]); rows != 0;
         rows &= rows - 1) {
      const int k = std::countr_zero(rows);
      const CellMask cells = supports_[k] & reached;
      if (cells == 0) continue;
      const Index z = tests_[2].begin + k;
      const Index place = block_->place({row_[0], row_[1], z}, pass_->chart);
      if (block_->wants(place)) *end++ = {z, place, cells};
    }
    if (end == wanted.data()) return;

    columns_[1] = line_.columns();
    const Index area = columns_[0].size() * columns_[1].size();
    if (area != area_) place_packs(area);
    for (const Plan::Batch& batch : pass_->plan->batches) form_rows(batch, {wanted.data(), end});
  }

  void form_rows(const Plan::Batch& batch, std::span<const Wanted> rows) {
    line_.choose(batch, columns_[0].size());
    // Memory takes longer to arrive than a short row takes to form. The next line's rows follow.
    constexpr Index values_ahead = 256;
    const Index count = std::ssize(rows);
    const Index least_values = area_ * pass_->topology->orders[2] * std::ssize(batch.outputs);
    const Index lead = std::min(count, 1 + values_ahead / least_values);
    const Index next_line = std::min(row_[1] + 1, tests_[1].end - 1);
    for (Index k = 0; k < count; ++k) {
      form_row(batch, rows[k],
               k + lead < count ? rows[k + lead].place
                                : block_->place({row_[0], next_line, rows[k + lead - count].z}));
    }
  }

  void place_packs(Index area) {
    area_ = area;
    places_.clear();
    for (Index v = 0; v < area; v += lanes)
      places_.push_inline(std::min(v, std::max<Index>(area - lanes, 0)));
  }

  /// `first` is the row's first column along z. Returns the end of the runs.
  Run* list_runs(const Wanted& row, const List<Plan::GroupSpan>& spans, int first) {
    const Index order = pass_->topology->orders[2];
    const Index width = padded(area_);
    Run* run = runs_.data();
    const Index step = std::ssize(spans);
    Run* end = run + step * std::popcount(row.cells);
    for (const Plan::GroupSpan span : spans) {
      Run* to = run++;
      for (CellMask rest = row.cells; rest != 0; rest &= rest - 1, to += step) {
        const int cell = std::countr_zero(rest);
        const Layer layer = layers_[cell];
        *to = {layer.table + ((row.z - layer.first) * 4 + span.z_kind) * order * layer.points,
               line_.sums(cell) + width * span.group * layer.points, span.count * layer.points,
               layer.first - first};
      }
    }
    return end;
  }

  Run* list_pairs(const Wanted& row, const List<Plan::Pair>& pairs, int first) {
    Run* run = runs_.data();
    for (CellMask rest = row.cells; rest != 0; rest &= rest - 1) {
      const int cell = std::countr_zero(rest);
      const Layer layer = layers_[cell];
      const Index size = padded(area_) * layer.points;
      for (const Plan::Pair& pair : pairs) {
        *run++ = {
            pass_->tables[2]->pairs(first_cell_ + cell, row.z - layer.first, pair.trial_derivative),
            line_.sums(cell) + pair.first * size, layer.points, layer.first - first,
            (pair.partner - pair.first) * size};
      }
    }
    return run;
  }

  /// `later` is the place of the rows to fetch meanwhile.
  void form_row(const Plan::Batch& batch, const Wanted& row, Index later) {
    block_->expect(row.place);
    line_.require(row.cells);
    const int order = static_cast<int>(pass_->topology->orders[2]);
    const int first = layers_[std::countr_zero(row.cells)].first;
    const int slices = layers_[std::bit_width(row.cells) - 1].first + order - first;
    const Index width = padded(area_);
    const Index size = slices * width;
    const Index total = std::ssize(batch.outputs) * size;

    double* direct = area_ >= lanes ? block_->take_whole(row.place, slices * area_) : nullptr;
    double* out = direct != nullptr ? direct : out_.reserve(total);
    const int test = static_cast<int>(batch.tests.begin);
    const double* ahead = block_->memory_of(later, test, total);
    if (ahead == nullptr) ahead = out;
    for (Index at = 0; const Plan::Output& output : batch.outputs) {
      const bool paired = !output.pairs.empty() && pass_->tables[2]->has_pairs();
      Run* end =
          paired ? list_pairs(row, output.pairs, first) : list_runs(row, output.spans, first);
      (*pass_->kernels)[order]({runs_.data(), end, width, out + at, places_.data(),
                                direct != nullptr ? area_ : width, slices, ahead + at, paired});
      at += size;
    }
    if (direct != nullptr) return;
    row_[2] = row.z;
    columns_[2] = {first, first + slices};
    const List<Blend>& blends = pass_->plan->blends;
    block_->add(
        row_, batch.tests,
        {columns_, out, width, size, pass_->chart, blends.empty() ? nullptr : blends.data()},
        mixed_);
  }

  const Pass* pass_ = nullptr;
  RowBlock* block_ = nullptr;
  IndexBox<3> tests_;
  Index3 row_{};
  IndexBox<3> columns_;
  Index area_ = 0;        // of the columns along x and y
  Index first_cell_ = 0;  // along z
  PlaneSums plane_;
  LineSums line_;
  std::array<Layer, most_cells_along_z> layers_{};
  std::array<CellMask, longest_tile> supports_{};
  List<Index> places_;
  List<Run> runs_;
  Buffer out_, mixed_;
};

}  // namespace cutspline::detail
