#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <utility>

#include "cutspline/core/array_ops.hpp"
#include "cutspline/core/buffer.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/core/parallel.hpp"
#include "cutspline/domain/neighbours.hpp"
#include "cutspline/domain/topology.hpp"

namespace cutspline::detail {

/// Dense values for some of a row's columns, as [component][z][y][x] with x and y unpadded.
struct RowPart {
  IndexBox<3> columns;
  const double* values;
  Index slice_stride;
  Index component_stride;
  int chart = 0;  // says which copies the row and the columns are
};

/// Some rows of the matrix while they are formed. A row holds all components of all active
/// functions that overlap its own, so an entry's place is known without a search. Only rows near
/// split functions have a list of their columns.
class RowBlock {
 public:
  /// The rows of `functions`, numbers in ascending order, one after the other.
  RowBlock(const Topology& topology, int components, const List<Index>& functions)
      : topology_(topology), components_(components), count_(std::ssize(functions)) {
    if (is_whole_matrix()) box_ = whole_box(topology.function_counts);
    for (Index i = 0; i < count_ && !is_whole_matrix(); ++i) {
      box_ = hull(box_, box_around(topology.function_at(functions[i])));
    }
    rows_.resize(count(box_) + 1);
    strides_ = {box_[1].size() * box_[2].size(), box_[2].size()};
    if (topology.has_copies()) list_columns(functions);
    for (const Index number : functions) {
      const Index3 function = topology.function_at(number);
      const Index at = number < topology.first_copies() ? place(function) : place_of(number);
      const bool listed = !lists_.empty() && !lists_[at].columns.empty();
      const Index length = listed ? std::ssize(columns(at)) : topology.neighbour_count(function);
      rows_[at] = {size_, static_cast<std::uint32_t>(length), listed, 0};
      size_ += length * components * components;
    }
  }

  [[nodiscard]] const IndexBox<3>& box() const { return box_; }
  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] bool is_whole_matrix() const { return count_ == topology_.size(); }
  [[nodiscard]] bool drops_rows() const { return values_ == nullptr; }

  /// Where the rows are of the copy that a function in the box has on a chart.
  [[nodiscard]] Index place(const Index3& function, int chart = 0) const {
    if (chart > 0) return place_on_chart(function, chart);
    return (function[0] - box_[0].begin) * strides_[0] +
           (function[1] - box_[1].begin) * strides_[1] + function[2] - box_[2].begin;
  }

  /// The same by number.
  [[nodiscard, gnu::noinline]] Index place_of(Index number) const {
    const Index further = number - topology_.first_copies();
    return further >= 0 ? further_places_[further] : place(topology_.function_at(number));
  }

  [[nodiscard]] bool wants(Index at) const { return rows_[at].length > 0; }
  [[nodiscard]] Index length(Index at) const { return Index{rows_[at].length} * components_; }
  [[nodiscard]] Index offset(Index at, int component) const {
    return rows_[at].offset + component * length(at);
  }
  [[nodiscard]] double* values(Index at, int component) const {
    return values_ + offset(at, component);
  }

  [[nodiscard]] bool is_listed(Index at) const { return rows_[at].is_listed; }

  /// The functions in a listed row, ascending.
  [[nodiscard]] const List<int>& columns(Index at) const { return lists_[at].columns; }

  /// Whether a piece of a cell meets any of the rows.
  [[nodiscard]] bool needs(Index piece) const {
    bool result = is_whole_matrix();
    if (result) return true;
    const Index3 cell = topology_.cell_at(topology_.pieces.cell_of(piece));
    for_each_index(intersect(topology_.functions_on(cell), box_), [&](const Index3& function) {
      result = result || wants(place(function, topology_.chart_of(piece)));
    });
    return result;
  }

  /// `values` needs no initialising: a row's first writer overwrites it. With null, rows are formed
  /// and dropped, which lets a benchmark time their formation alone.
  void start(double* values) {
    values_ = values;
    for (Row& each : rows_) each.written = 0;
  }

  /// Zeroes the rows that nothing wrote to.
  void finish() {
    parallel_chunks(std::ssize(rows_), 4096, [&](Index begin, Index end) {
      for (const Row* each = &rows_[begin]; each != rows_.data() + end; ++each) {
        const Index length = Index{each->length} * components_;
        for (int a = 0; a < components_; ++a) {
          if ((each->written >> a & 1U) != 0) continue;
          std::fill_n(values_ + each->offset + a * length, length, 0.0);
        }
      }
    });
  }

  /// Adds to one row. Threads may add to different functions at once. `part` may be read one pack
  /// past its end.
  void add(const Index3& function, int component, const RowPart& part, Buffer& scratch) {
    if (drops_rows()) return;
    const Index at = place(function, part.chart);
    Row& target = rows_[at];
    const IndexBox<3> all = topology_.neighbours(function);
    double* to = values(at, component);
    const bool is_first = (target.written >> component & 1U) == 0;
    target.written |= 1U << component;
    const Index area = part.columns[0].size() * part.columns[1].size();
    double* mixed = scratch.reserve(padded(area) * components_);
    const bool is_box = target.length == count(all) && !is_listed(at);
    if (is_first && is_box && part.columns == all) return overwrite(to, part, mixed);
    if (is_first) std::fill_n(to, length(at), 0.0);
    if (is_listed(at)) return add_to_listed(to, all, lists_[at].runs.of(part.chart), part, mixed);
    is_box ? add_to_box(to, all, part, mixed) : add_to_active(to, all, part, mixed);
  }

 private:
  struct Row {
    Index offset = 0;
    std::uint32_t length : 31 = 0;  // in functions; zero where the row is not wanted
    bool is_listed : 1 = false;
    std::uint32_t written = 0;
  };

  struct Listed {
    List<int> columns;
    ColumnRuns runs;
  };

  /// A place whose rows are never wanted.
  [[nodiscard]] Index nowhere() const { return count(box_); }

  [[nodiscard, gnu::noinline]] Index place_on_chart(const Index3& function, int chart) const {
    const Index number = topology_.number(function, chart);
    return number < 0                          ? nowhere()
           : number < topology_.first_copies() ? place(function)
                                               : place_of(number);
  }

  /// Also gives the further copies their places.
  [[gnu::noinline]] void list_columns(const List<Index>& functions) {
    const Index first = topology_.first_copies();
    further_places_.assign(topology_.size() - first, nowhere());
    for (const Index number : functions) {
      if (number < first) continue;
      further_places_[number - first] = std::ssize(rows_);
      rows_.push_back({});
    }
    lists_.resize(rows_.size());
    parallel_for_with<NeighbourLister>(count_, [&](Index i, NeighbourLister& lister) {
      if (!topology_.is_near_copies(topology_.function_at(functions[i]))) return;
      Listed& own = lists_[place_of(functions[i])];
      own.columns = lister(topology_, functions[i]);
      own.runs = lister.runs(topology_);
    });
  }

  /// One slice with its components interleaved, in `to` unless there is only one.
  const double* slice(const RowPart& part, Index k, double* to) const {
    const double* from = part.values + k * part.slice_stride;
    if (components_ == 1) return from;
    interleave(to, {from, components_, part.columns[0].size() * part.columns[1].size(),
                    part.component_stride});
    return to;
  }

  void overwrite(double* to, const RowPart& part, double* mixed) const {
    const Index area = part.columns[0].size() * part.columns[1].size();
    const Index slices = part.columns[2].size();
    if (components_ == 1) {
      const double* from = part.values;
      for (Index k = 1; k < slices; ++k, to += area, from += part.slice_stride) {
        area >= lanes ? copy_packs(to, from, area) : put<false>(to, from, area);
      }
      return put<false>(to, from, area);
    }
    for (Index k = 0; k < slices; ++k, to += area * components_) {
      // Whole packs may run over into a slice that is still to come.
      if (k + 1 < slices && area >= lanes) {
        slice(part, k, to);
      } else {
        put<false>(to, slice(part, k, mixed), area * components_);
      }
    }
  }

  void add_to_box(double* to, const IndexBox<3>& all, const RowPart& part, double* mixed) const {
    const auto& [xs, ys, zs] = part.columns;
    const Index line = all[0].size() * components_;
    const Index run = xs.size() * components_;
    to += ((zs.begin - all[2].begin) * all[1].size() + ys.begin - all[1].begin) * line +
          (xs.begin - all[0].begin) * components_;
    for (Index k = 0; k < zs.size(); ++k, to += all[1].size() * line) {
      const double* from = slice(part, k, mixed);
      if (run == line) put<true>(to, from, run * ys.size());
      for (Index j = 0; j < ys.size() && run < line; ++j) {
        put<true>(to + j * line, from + j * run, run);
      }
    }
  }

  void add_to_active(double* to, const IndexBox<3>& all, const RowPart& part, double* mixed) const {
    const auto& [xs, ys, zs] = part.columns;
    const Index run = xs.size() * components_;
    for (Index k = all[2].begin; k < zs.end; ++k) {
      const double* from = k >= zs.begin ? slice(part, k - zs.begin, mixed) : nullptr;
      for (Index j = all[1].begin; j < all[1].end; ++j) {
        const Index* before = topology_.active_before_in_line(j, k);
        const Index first = before[all[0].begin];
        if (from != nullptr && ys.contains(j)) {
          for (Index i = xs.begin, end = 0; i < xs.end; i = end + 1) {
            end = before[xs.end] - before[i] == xs.end - i ? xs.end : i;
            while (end < xs.end && before[end + 1] > before[end]) ++end;
            put<true>(to + (before[i] - first) * components_, from + (i - xs.begin) * components_,
                      (end - i) * components_);
          }
          from += run;
        }
        to += (before[all[0].end] - first) * components_;
      }
    }
  }

  /// A column of the part that no run has shares no piece with the row, so its value is zero.
  [[gnu::noinline]] void add_to_listed(double* to, const IndexBox<3>& all,
                                       std::span<const ColumnRun> runs, const RowPart& part,
                                       double* mixed) const {
    const auto& [xs, ys, zs] = part.columns;
    const double* from = nullptr;
    Index sliced = -1;
    for (const ColumnRun& run : runs) {
      const Index j = all[1].begin + run.first[1];
      const Index k = all[2].begin + run.first[2];
      if (!ys.contains(j) || !zs.contains(k)) continue;
      const Index start = all[0].begin + run.first[0];
      const Range along = intersect(xs, {start, start + run.length});
      if (along.empty()) continue;
      if (std::exchange(sliced, k) != k) from = slice(part, k - zs.begin, mixed);
      put<true>(to + (run.place + along.begin - start) * components_,
                from + ((j - ys.begin) * xs.size() + along.begin - xs.begin) * components_,
                along.size() * components_);
    }
  }

  const Topology& topology_;
  int components_;
  Index count_;
  IndexBox<3> box_;
  MultiIndex<2> strides_{};
  Index size_ = 0;
  List<Row> rows_;  // the box's first copies, one that is not wanted, then further copies
  List<Index> further_places_;
  List<Listed> lists_;  // by place
  double* values_ = nullptr;
};

}  // namespace cutspline::detail
