#pragma once

#include <algorithm>
#include <numeric>
#include <span>
#include <unordered_map>
#include <utility>
#include <vector>

#include "cutspline/domain/neighbours.hpp"
#include "cutspline/interop/petsc/numbering.hpp"

namespace cutspline::detail::distributed {

/// Sorts ranges, and joins those that overlap or touch.
inline void unite(std::vector<Range>& ranges) {
  if (!std::ranges::is_sorted(ranges, {}, &Range::begin)) {
    std::ranges::sort(ranges, {}, &Range::begin);
  }
  std::size_t kept = 0;
  for (const Range range : ranges) {
    if (kept > 0 && range.begin <= ranges[kept - 1].end) {
      ranges[kept - 1].end = std::max(ranges[kept - 1].end, range.end);
    } else if (!range.empty()) {
      ranges[kept++] = range;
    }
  }
  ranges.resize(kept);
}

/// Takes rows of the plain matrix K to rows of K E, whose columns are the system's. Most columns
/// move in runs; only the tied ones are multiplied out.
class RowMap {
 public:
  explicit RowMap(const Numbering& numbering)
      : numbering_(numbering), slots_(numbering.block_count(), -1) {}

  /// The reference stays valid.
  [[nodiscard]] const Expansion& expansion(Index number) {
    const auto [entry, is_new] = expansions_.try_emplace(number);
    if (is_new) entry->second = numbering_.expand(number);
    return entry->second;
  }

  /// The blocks that the rows of these functions reach, ascending.
  const std::vector<Range>& find_pattern(std::span<const Index> functions) {
    list_neighbours(functions);
    runs_.clear();
    tied_.clear();
    pattern_.clear();
    Index source = 0;
    for (const Range numbers : neighbours_) {
      for (Index number = numbers.begin, length = 0; number < numbers.end; number += length) {
        length = std::min(numbering_.run(number), numbers.end - number);
        if (length > 0) {
          runs_.push_back({source, numbering_.block(number), length});
          pattern_.push_back({runs_.back().block, runs_.back().block + length});
        } else {
          tied_.push_back({source, &expansion(number)});
          length = 1;
        }
        source += length;
      }
    }
    if (!tied_.empty()) add_tied_columns();
    unite(pattern_);
    return pattern_;
  }

  /// Prepares `apply` for the rows of one function.
  void start(Index function) {
    int slot = 0;
    for (const Range blocks : find_pattern({&function, 1})) {
      std::iota(slots_.begin() + blocks.begin, slots_.begin() + blocks.end, slot);
      slot += static_cast<int>(blocks.size());
    }
    values_.resize(Index{slot} * numbering_.components);
    is_identity_ = tied_.empty() && std::ranges::is_sorted(runs_, {}, &Run::block);
  }

  [[nodiscard]] const std::vector<Range>& pattern() const { return pattern_; }

  /// The row's values on `pattern`, valid until the next call. Takes row · offset from `load`.
  [[nodiscard]] std::span<const double> apply(std::span<const double> row, double& load) {
    if (is_identity_) return row;
    const Index n = numbering_.components;
    if (!tied_.empty()) std::fill(values_.begin(), values_.end(), 0.0);
    for (const Run& run : runs_) {
      std::copy_n(&row[run.source * n], run.length * n, &values_[slots_[run.block] * n]);
    }
    for (const auto& [source, tie] : tied_) {
      const double* from = &row[source * n];
      for (Index c = 0; c < std::ssize(tie->offset); ++c) load -= from[c] * tie->offset[c];
      for (const Expansion::Share& share : tie->shares) {
        double* to = &values_[slots_[share.block] * n];
        for (Index c = 0; c < n; ++c) {
          if (has_bit(share.components, c)) to[c] += share.weight * from[c];
        }
      }
    }
    return values_;
  }

 private:
  struct Run {
    Index source;
    Index block;
    Index length;
  };
  struct Tied {
    Index source;
    const Expansion* expansion;
  };

  void list_neighbours(std::span<const Index> functions) {
    listed_.clear();
    for (const Index function : functions)
      append_neighbours(numbering_.topology, function, lister_, listed_);
    neighbours_.assign(listed_.begin(), listed_.end());
    if (functions.size() > 1) unite(neighbours_);
  }

  /// Most shares fall on columns that are there already. Marking those spares sorting them.
  void add_tied_columns() {
    constexpr int seen = -2;
    const auto mark_pattern = [&](int mark) {
      for (const Range blocks : pattern_) {
        std::fill(slots_.begin() + blocks.begin, slots_.begin() + blocks.end, mark);
      }
    };
    mark_pattern(seen);
    for (const Tied& tied : tied_) {
      for (const Expansion::Share& share : tied.expansion->shares) {
        if (std::exchange(slots_[share.block], seen) == seen) continue;
        pattern_.push_back({share.block, share.block + 1});
      }
    }
    mark_pattern(-1);
  }

  const Numbering& numbering_;
  std::unordered_map<Index, Expansion> expansions_;
  NeighbourLister lister_;
  List<Range> listed_;
  std::vector<Range> neighbours_;  // numbers of functions
  std::vector<Run> runs_;
  std::vector<Tied> tied_;
  std::vector<Range> pattern_;
  std::vector<int> slots_;  // by block: its position in the pattern
  std::vector<double> values_;
  bool is_identity_ = false;
};

}  // namespace cutspline::detail::distributed
