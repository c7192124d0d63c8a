#pragma once

#include <algorithm>
#include <cstdint>

#include "cutspline/core/array_ops.hpp"
#include "cutspline/core/buffer.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/core/parallel.hpp"
#include "cutspline/domain/topology.hpp"

namespace cutspline::detail {

/// Dense values for some of a row's columns, as [component][z][y][x] with x and y unpadded.
struct RowPart {
  IndexBox<3> columns;
  const double* values;
  Index slice_stride;
  Index component_stride;
};

/// Some rows of the matrix while they are formed. A row holds all components of all active
/// functions that overlap its own, so an entry's place is known without a search.
class RowBlock {
 public:
  /// The rows of `functions`, numbers in ascending order, one after the other.
  RowBlock(const Topology& topology, int components, const List<Index>& functions)
      : topology_(topology), components_(components), count_(std::ssize(functions)) {
    if (is_whole_matrix()) box_ = whole_box(topology.function_counts);
    for (Index i = 0; i < count_ && !is_whole_matrix(); ++i) {
      box_ = hull(box_, box_around(topology.function_at(functions[i])));
    }
    rows_.resize(count(box_));
    strides_ = {box_[1].size() * box_[2].size(), box_[2].size()};
    for (const Index number : functions) {
      const Index3 function = topology.function_at(number);
      const auto length = static_cast<std::int32_t>(topology.neighbour_count(function));
      rows_[place(function)] = {size_, length, 0};
      size_ += Index{length} * components * components;
    }
  }

  [[nodiscard]] const IndexBox<3>& box() const { return box_; }
  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] bool is_whole_matrix() const { return count_ == topology_.size(); }
  [[nodiscard]] bool drops_rows() const { return values_ == nullptr; }

  /// For a function in the box.
  [[nodiscard]] bool wants(const Index3& function) const { return row(function).length > 0; }
  [[nodiscard]] Index length(const Index3& function) const {
    return Index{row(function).length} * components_;
  }
  [[nodiscard]] Index offset(const Index3& function, int component) const {
    return row(function).offset + component * length(function);
  }
  [[nodiscard]] double* values(const Index3& function, int component) const {
    return values_ + offset(function, component);
  }

  /// Whether a cell meets any of the rows.
  [[nodiscard]] bool needs(const Index3& cell) const {
    bool result = is_whole_matrix();
    if (result) return true;
    for_each_index(intersect(topology_.functions_on(cell), box_),
                   [&](const Index3& function) { result = result || wants(function); });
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
    Row& target = rows_[place(function)];
    const IndexBox<3> all = topology_.neighbours(function);
    double* to = values(function, component);
    const bool is_first = (target.written >> component & 1U) == 0;
    target.written |= 1U << component;
    const Index area = part.columns[0].size() * part.columns[1].size();
    double* mixed = scratch.reserve(padded(area) * components_);
    const bool is_box = target.length == count(all);
    if (is_first && is_box && part.columns == all) return overwrite(to, part, mixed);
    if (is_first) std::fill_n(to, length(function), 0.0);
    is_box ? add_to_box(to, all, part, mixed) : add_to_active(to, all, part, mixed);
  }

 private:
  struct Row {
    Index offset = 0;
    std::int32_t length = 0;  // in functions; zero where the row is not wanted
    std::uint32_t written = 0;
  };

  [[nodiscard]] Index place(const Index3& f) const {
    return (f[0] - box_[0].begin) * strides_[0] + (f[1] - box_[1].begin) * strides_[1] + f[2] -
           box_[2].begin;
  }
  [[nodiscard]] const Row& row(const Index3& function) const { return rows_[place(function)]; }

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

  const Topology& topology_;
  int components_;
  Index count_;
  IndexBox<3> box_;
  MultiIndex<2> strides_{};
  Index size_ = 0;
  List<Row> rows_;
  double* values_ = nullptr;
};

}  // namespace cutspline::detail
