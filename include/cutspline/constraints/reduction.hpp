#pragma once

#include <algorithm>
#include <cstdint>
#include <deque>
#include <numeric>
#include <span>
#include <utility>

#include "cutspline/constraints/extraction.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/core/parallel.hpp"
#include "cutspline/linear/sparse_matrix.hpp"

namespace cutspline::detail {

/// A long vector that is mostly zero and is read back in order.
class SparseSum {
 public:
  void resize(Index size) {
    values_.resize(size + group);
    marks_.resize(size / group + 1);
  }

  /// Adds factor · value(k) at index(k) for k < count. The indices ascend.
  template <class GetIndex, class GetValue>
  void add(Index count, double factor, GetIndex&& index, GetValue&& value) {
    if (count == 0) return;
    used_ = hull(used_, Range{index(0) / group, index(count - 1) / group + 1});
    double* values = values_.data();
    std::uint16_t* marks = marks_.data();
    for (Index k = 0; k < count; ++k) {
      const auto i = static_cast<std::size_t>(index(k));
      values[i] += factor * value(k);
      marks[i / group] = 1;
    }
  }

  /// Calls visit(index, value) for the nonzeros and clears them.
  template <class Visit>
  void drain(Visit&& visit) {
    for (Index g = used_.begin; g < used_.end; ++g) {
      if (std::exchange(marks_[g], 0) == 0) continue;
      for (Index i = g * group; i < (g + 1) * group; ++i) {
        if (values_[i] != 0) visit(i, std::exchange(values_[i], 0));
      }
    }
    used_ = {};
  }

 private:
  static constexpr Index group = 16;
  List<double> values_;
  List<std::uint16_t> marks_;
  Range used_;
};

/// Eᵀ K E on some of the unknowns. Rows away from the extension are copied with new column numbers;
/// only the others are multiplied out.
template <SparseIndex Integer>
class Reduction {
 public:
  /// `unknowns` ascend.
  Reduction(const Extraction& extraction, const SparseMatrix<Integer>& matrix,
            const List<Index>& unknowns)
      : extraction_(extraction), matrix_(matrix), unknowns_(unknowns), donors_(unknowns.size()) {
    for (const int role : extraction.role) column_.push_back(std::min(role, Extraction::fixed));
    for (Index i = 0; i < std::ssize(unknowns); ++i) {
      column_[extraction.free_rows[unknowns[i]]] = static_cast<int>(i);
    }
    for (std::size_t k = 0; k < extraction.shares.size(); ++k) {
      List<Share>& kept = shares_.emplace_back();
      for (const Share& share : extraction.shares[k]) {
        const int to = column_[extraction.free_rows[share.index]];
        if (to < 0) continue;
        kept.push_back({to, share.weight});
        donors_[to].push_back({static_cast<int>(extraction.extended_rows[k]), share.weight});
      }
    }
  }

  template <SparseIndex Result>
  [[nodiscard]] SparseMatrix<Result> matrix() const {
    constexpr Index chunk = 64;
    const Index n = std::ssize(unknowns_);
    List<Index> starts(n + 1);
    List<Row> changed(n);
    parallel_for_with<Scratch>((n + chunk - 1) / chunk, [&](Index k, Scratch& scratch) {
      for (Index i = k * chunk; i < std::min(n, (k + 1) * chunk); ++i) {
        starts[i + 1] = measure(i, changed[i], scratch);
      }
    });
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    SparseMatrix<Result> result = matrix_with_rows<Result>(starts, n);
    parallel_chunks(n, std::max(chunk, n / 64), [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) {
        const Row formed = std::move(changed[i]);
        Result* columns = result.innerIndexPtr() + starts[i];
        double* values = result.valuePtr() + starts[i];
        formed.copy_to(columns, values);
        if (std::ssize(formed.columns) < starts[i + 1] - starts[i])
          renumber(row_at(row_of(i)), columns, values);
      }
    });
    return result;
  }

  /// The same in one pass through the arrays of `source`, the compressed matrix that this object
  /// was given, which is left empty. Fresh memory can cost more than all of the arithmetic.
  [[nodiscard]] SparseMatrix<Integer> matrix_in_place_of(SparseMatrix<Integer>& source) const {
    const Index n = std::ssize(unknowns_);
    List<Row> extended;
    for (const Index row : extraction_.extended_rows) {
      const RowView old = row_at(row);
      extended.push_back({{old.columns.data(), old.columns.data() + old.columns.size()},
                          {old.values, old.values + old.columns.size()}});
    }
    const auto donor_row = [&](Index row) {
      const Row& copy = extended[Extraction::extended_index(extraction_.role[row])];
      return RowView{copy.columns, copy.values.data()};
    };
    SparseMatrix<Integer> result(n, n);
    std::deque<Row> waiting;  // rows that would overwrite some not yet read
    Index written = 0;
    Index total = 0;
    const auto store = [&](const Row& row) {
      row.copy_to(source.innerIndexPtr() + written, source.valuePtr() + written);
      written += std::ssize(row.columns);
    };
    Scratch s;
    for (Index i = 0; i < n; ++i) {
      const RowView old = row_at(row_of(i));
      s.row.resize(old.columns.size());
      const Index kept =
          donors_[i].empty() ? renumber(old, s.row.columns.data(), s.row.values.data()) : -1;
      kept >= 0 ? s.row.resize(kept) : form(i, donor_row, s);
      check_index_type<Integer>(total += std::ssize(s.row.columns));
      result.outerIndexPtr()[i + 1] = static_cast<Integer>(total);
      const Index room = source.outerIndexPtr()[row_of(i) + 1];
      while (!waiting.empty() && written + std::ssize(waiting.front().columns) <= room) {
        store(waiting.front());
        waiting.pop_front();
      }
      total <= room ? store(s.row) : waiting.push_back(s.row);
    }
    if (total > source.data().allocatedSize()) {
      require_memory((8.0 + sizeof(Integer)) * static_cast<double>(total), "the matrix");
    }
    source.data().resize(total);
    for (const Row& row : waiting) store(row);
    result.data().swap(source.data());
    source.resize(0, 0);
    return result;
  }

 private:
  using Share = Extraction::Share;
  struct Row {
    List<Integer> columns;
    List<double> values;

    void resize(std::size_t size) {
      columns.resize(size);
      values.resize(size);
    }

    template <class Result>
    void copy_to(Result* to_columns, double* to_values) const {
      std::copy(columns.begin(), columns.end(), to_columns);
      std::copy(values.begin(), values.end(), to_values);
    }
  };
  struct RowView {
    std::span<const Integer> columns;
    const double* values;
  };
  struct Scratch {
    SparseSum rows;
    SparseSum columns;
    Row row;
  };

  [[nodiscard]] Index row_of(Index i) const { return extraction_.free_rows[unknowns_[i]]; }

  [[nodiscard]] RowView row_at(Index row) const {
    return {row_columns(matrix_, row), matrix_.valuePtr() + matrix_.outerIndexPtr()[row]};
  }

  /// Copies the entries that a row keeps, with their new columns. Returns their number, or -1 if it
  /// meets an extended column.
  template <class Result>
  Index renumber(RowView old, Result* __restrict columns, double* __restrict values) const {
    const int* places = column_.data();
    Index kept = 0;
    for (std::size_t k = 0; k < old.columns.size(); ++k) {
      const int column = places[old.columns[k]];
      if (column >= 0) [[likely]] {
        columns[kept] = static_cast<Result>(column);
        values[kept++] = old.values[k];
      } else if (column != Extraction::fixed) {
        return -1;
      }
    }
    return kept;
  }

  /// The length of row i. It is formed in `changed` if the extension touches it.
  Index measure(Index i, Row& changed, Scratch& s) const {
    int kept = 0;
    int least = 0;
    for (const Integer column : row_columns(matrix_, row_of(i))) {
      kept += column_[column] >= 0 ? 1 : 0;
      least = std::min(least, column_[column]);
    }
    if (least >= Extraction::fixed && donors_[i].empty()) return kept;
    form(i, [&](Index row) { return row_at(row); }, s);
    changed = s.row;
    return std::ssize(changed.columns);
  }

  /// Multiplies row i out, into `s.row`.
  template <class DonorRow>
  void form(Index i, DonorRow&& donor_row, Scratch& s) const {
    s.rows.resize(extraction_.rows());
    s.columns.resize(std::ssize(unknowns_));
    const auto add_row = [&](RowView from, double weight) {
      s.rows.add(
          std::ssize(from.columns), weight, [&](Index k) { return from.columns[k]; },
          [&](Index k) { return from.values[k]; });
    };
    add_row(row_at(row_of(i)), 1);
    for (const Share& donor : donors_[i]) add_row(donor_row(donor.index), donor.weight);
    s.rows.drain([&](Index column, double value) {
      const int to = column_[column];
      if (to == Extraction::fixed) return;
      const Share itself{to, 1};
      const std::span<const Share> shares =
          to >= 0 ? std::span(&itself, 1) : std::span(shares_[Extraction::extended_index(to)]);
      s.columns.add(
          std::ssize(shares), value, [&](Index k) { return shares[k].index; },
          [&](Index k) { return shares[k].weight; });
    });
    s.row.resize(0);
    s.columns.drain([&](Index column, double value) {
      s.row.columns.push_inline(static_cast<Integer>(column));
      s.row.values.push_inline(value);
    });
  }

  const Extraction& extraction_;
  const SparseMatrix<Integer>& matrix_;
  const List<Index>& unknowns_;
  List<int> column_;          // by row of K: its place in the result, or its role
  List<List<Share>> shares_;  // by extended row: places in the result
  List<List<Share>> donors_;  // by place: the extended rows of K that add to it
};

}  // namespace cutspline::detail
