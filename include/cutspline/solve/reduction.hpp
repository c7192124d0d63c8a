#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "cutspline/solve/extraction.hpp"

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
  std::vector<double> values_;
  std::vector<std::uint16_t> marks_;
  Range used_;
};

/// Eᵀ K E on some of the unknowns. Rows away from the extension are copied with new column numbers;
/// only the others are multiplied out.
template <SparseIndex Integer>
class Reduction {
 public:
  /// `unknowns` ascend.
  Reduction(const Extraction& extraction, const SparseMatrix<Integer>& matrix,
            const std::vector<Index>& unknowns)
      : extraction_(extraction), matrix_(matrix), unknowns_(unknowns), donors_(unknowns.size()) {
    for (const int role : extraction.role) column_.push_back(std::min(role, Extraction::fixed));
    for (Index i = 0; i < std::ssize(unknowns); ++i) {
      column_[extraction.free_rows[unknowns[i]]] = static_cast<int>(i);
    }
    for (std::size_t k = 0; k < extraction.shares.size(); ++k) {
      std::vector<Share>& kept = shares_.emplace_back();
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
    std::vector<Index> starts(n + 1);
    std::vector<Row> changed(n);
    parallel_for_with<Scratch>((n + chunk - 1) / chunk, [&](Index k, Scratch& scratch) {
      for (Index i = k * chunk; i < std::min(n, (k + 1) * chunk); ++i) {
        starts[i + 1] = measure(i, changed[i], scratch);
      }
    });
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    SparseMatrix<Result> result = matrix_with_rows<Result>(starts, n);
    parallel_chunks(n, std::max(chunk, n / 64), [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) {
        write(i, std::move(changed[i]), starts[i + 1] - starts[i],
              result.innerIndexPtr() + starts[i], result.valuePtr() + starts[i]);
      }
    });
    return result;
  }

 private:
  using Share = Extraction::Share;
  struct Row {
    std::vector<int> columns;
    std::vector<double> values;
  };
  struct Scratch {
    SparseSum rows;
    SparseSum columns;
    Row row;
  };

  /// The length of row i. It is formed in `changed` if the extension touches it.
  Index measure(Index i, Row& changed, Scratch& s) const {
    const Index row = extraction_.free_rows[unknowns_[i]];
    int kept = 0;
    int least = 0;
    for (const Integer column : row_columns(matrix_, row)) {
      kept += column_[column] >= 0 ? 1 : 0;
      least = std::min(least, column_[column]);
    }
    if (least >= Extraction::fixed && donors_[i].empty()) return kept;

    s.rows.resize(extraction_.rows());
    s.columns.resize(std::ssize(unknowns_));
    const auto add_row = [&](Index from, double weight) {
      const auto columns = row_columns(matrix_, from);
      const double* values = matrix_.valuePtr() + matrix_.outerIndexPtr()[from];
      s.rows.add(
          std::ssize(columns), weight, [&](Index k) { return columns[k]; },
          [&](Index k) { return values[k]; });
    };
    add_row(row, 1);
    for (const Share& donor : donors_[i]) add_row(donor.index, donor.weight);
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
    s.row.columns.clear();
    s.row.values.clear();
    s.columns.drain([&](Index column, double value) {
      s.row.columns.push_back(static_cast<int>(column));
      s.row.values.push_back(value);
    });
    changed = s.row;
    return std::ssize(changed.columns);
  }

  template <class Result>
  void write(Index i, Row changed, Index length, Result* __restrict columns,
             double* __restrict values) const {
    std::copy(changed.columns.begin(), changed.columns.end(), columns);
    std::copy(changed.values.begin(), changed.values.end(), values);
    if (std::ssize(changed.columns) == length) return;
    const Index row = extraction_.free_rows[unknowns_[i]];
    const auto old = row_columns(matrix_, row);
    const double* from = matrix_.valuePtr() + matrix_.outerIndexPtr()[row];
    if (std::ssize(old) == length) {
      for (Index k = 0; k < length; ++k) columns[k] = column_[old[k]];
      std::copy_n(from, length, values);
      return;
    }
    for (Index k = 0, to = 0; to < length; ++k) {
      columns[to] = column_[old[k]];
      values[to] = from[k];
      to += column_[old[k]] >= 0 ? 1 : 0;
    }
  }

  const Extraction& extraction_;
  const SparseMatrix<Integer>& matrix_;
  const std::vector<Index>& unknowns_;
  std::vector<int> column_;                 // by row of K: its place in the result, or its role
  std::vector<std::vector<Share>> shares_;  // by extended row: places in the result
  std::vector<std::vector<Share>> donors_;  // by place: the extended rows of K that add to it
};

}  // namespace cutspline::detail
