#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "cutspline/constraints/dirichlet.hpp"
#include "cutspline/constraints/extension.hpp"
#include "cutspline/constraints/fixed_values.hpp"
#include "cutspline/interop/petsc/partition.hpp"

namespace cutspline::detail::distributed {

/// The coefficients that are not unknowns. The lists grow with the boundary, not with the volume.
struct Ties {
  struct Extended {
    Index function;
    Index piece;  // the stable one that it follows
  };

  std::vector<Extended> extended;
  std::vector<FixedRow> fixed;
};

/// The ties of some functions. With `checks_faces`, a face without material is an error even if it
/// is far from them.
template <int Dim>
[[nodiscard]] Ties find_ties(const DomainData<Dim>& domain, std::span<const Index> functions,
                             const List<FaceCondition>& conditions, int components,
                             bool checks_faces) {
  const Topology& topology = domain.topology;
  const Extender<Dim> extender(domain);
  std::vector<Index> pieces(functions.size(), -1);
  parallel_chunks(std::ssize(functions), 64, [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) {
      const std::optional<Extension> extension = extender(functions[i]);
      if (extension) pieces[i] = extension->piece;
    }
  });
  Ties ties;
  for (std::size_t i = 0; i < functions.size(); ++i) {
    if (pieces[i] >= 0) ties.extended.push_back({functions[i], pieces[i]});
  }

  const IndexBox<3> box = hull_of(topology, functions);
  const auto is_near = [&](const FaceCondition& condition) {
    return count(intersect(box, layer_at(topology, topology.function_counts, condition.face))) > 0;
  };
  for (const FaceCondition& condition : conditions) {
    static_cast<void>(Boundary<Dim>(condition.face));  // refuses an axis that does not exist
  }
  if (!checks_faces && std::ranges::none_of(conditions, is_near)) return ties;
  const List<FixedRow> fixed = FixedValues<Dim>(domain, conditions, components).rows_of(functions);
  ties.fixed.assign(fixed.begin(), fixed.end());
  return ties;
}

/// A function's rows of u = E x + offset.
struct Expansion {
  struct Share {
    Index block;
    double weight;
    std::uint32_t components;  // those that it applies to
  };

  std::vector<Share> shares;
  std::vector<double> offset;  // by component; empty if all are zero
};

/// Gives each function that has an unknown a block of rows in the system, rank after rank. A fixed
/// component keeps its row, so that all blocks are of one size.
class Numbering {
 public:
  Numbering(const Topology& space, int component_count, const Partition& partition, Ties all)
      : topology(space),
        components(component_count),
        ties_(std::move(all)),
        blocks_(space.size()),
        runs_(space.size(), 1) {
    std::ranges::sort(ties_.extended, {}, &Ties::Extended::function);
    std::ranges::sort(ties_.fixed, {}, &FixedRow::row);
    for (const Ties::Extended& tie : ties_.extended) runs_[tie.function] = 0;
    for (const FixedRow& tie : ties_.fixed) runs_[tie.row / components] = 0;
    starts_.push_back(0);
    for (int rank = 0; rank < partition.ranks(); ++rank) number_rank(partition.functions_of(rank));
  }

  [[nodiscard]] Index block_count() const { return starts_.back(); }
  [[nodiscard]] Index unknown_count() const { return unknown_count_; }
  [[nodiscard]] Range blocks_of(int rank) const { return {starts_[rank], starts_[rank + 1]}; }

  /// Or -1 if the function has no unknown.
  [[nodiscard]] Index block(Index number) const { return blocks_[number]; }

  /// How many functions from this one on have no tie and consecutive blocks of one rank.
  [[nodiscard]] Index run(Index number) const { return runs_[number]; }

  /// One bit for each component that is an unknown.
  [[nodiscard]] std::uint32_t free_components(Index number) const {
    if (runs_[number] > 0) return all_components();
    return extended(number) != nullptr ? 0 : unfixed_components(number);
  }

  [[nodiscard]] Expansion expand(Index number) const {
    Expansion result;
    const auto add = [&](Index from, double weight, std::uint32_t wanted) {
      for (const FixedRow& tie : fixed(from)) {
        if (tie.value == 0 || !has_bit(wanted, tie.row % components)) continue;
        result.offset.resize(components);
        result.offset[tie.row % components] += weight * tie.value;
      }
      const std::uint32_t free = wanted & free_components(from);
      if (free != 0) result.shares.push_back({blocks_[from], weight, free});
    };
    add(number, 1, all_components());
    if (const Ties::Extended* tie = extended(number)) {
      const std::uint32_t unfixed = unfixed_components(number);
      extension_from(topology, tie->piece, topology.function_at(number))
          .for_each_share(topology, [&](Index from, double weight) { add(from, weight, unfixed); });
    }
    return result;
  }

  /// Calls visit(function, block) for each share that an extended function has in one of `blocks`,
  /// whose functions lie in `box`.
  template <class Visit>
  void for_each_donation(const IndexBox<3>& box, Range blocks, Visit&& visit) const {
    for (const Ties::Extended& tie : ties_.extended) {
      const Index3 cell = topology.cell_at(topology.pieces.cell_of(tie.piece));
      if (count(intersect(box, topology.functions_on(cell))) == 0) continue;
      for (const Expansion::Share& share : expand(tie.function).shares) {
        if (blocks.contains(share.block)) visit(tie.function, share.block);
      }
    }
  }

  /// The functions whose rows a rank forms, ascending: its own, and those that extend into them.
  [[nodiscard]] std::vector<Index> formed_functions(std::span<const Index> own, int rank) const {
    std::vector<Index> formed(own.begin(), own.end());
    for_each_donation(hull_of(topology, own), blocks_of(rank), [&](Index function, Index) {
      if (formed.back() != function) formed.push_back(function);
    });
    std::sort(formed.begin(), formed.end());
    formed.erase(std::unique(formed.begin(), formed.end()), formed.end());
    return formed;
  }

  const Topology& topology;
  int components;

 private:
  [[nodiscard]] std::uint32_t all_components() const { return ~0U >> (32 - components); }

  [[nodiscard]] const Ties::Extended* extended(Index number) const {
    const auto tie =
        std::ranges::lower_bound(ties_.extended, number, {}, &Ties::Extended::function);
    return tie != ties_.extended.end() && tie->function == number ? &*tie : nullptr;
  }

  [[nodiscard]] std::span<const FixedRow> fixed(Index number) const {
    if (runs_[number] > 0) return {};
    const auto from = [&](Index first) {
      return std::ranges::lower_bound(ties_.fixed, first * components, {}, &FixedRow::row);
    };
    return {from(number), from(number + 1)};
  }

  [[nodiscard]] std::uint32_t unfixed_components(Index number) const {
    std::uint32_t mask = all_components();
    for (const FixedRow& tie : fixed(number)) mask &= ~(1U << tie.row % components);
    return mask;
  }

  void number_rank(std::span<const Index> functions) {
    Index next = starts_.back();
    for (const Index number : functions) {
      const std::uint32_t free = free_components(number);
      blocks_[number] = free != 0 ? next++ : -1;
      unknown_count_ += std::popcount(free);
    }
    starts_.push_back(next);
    for (Index i = std::ssize(functions) - 2; i >= 0; --i) {
      const Index number = functions[i];
      if (runs_[number] == 0 || functions[i + 1] != number + 1) continue;
      runs_[number] = static_cast<std::uint8_t>(std::min(runs_[number + 1] + 1, 255));
    }
  }

  Ties ties_;
  std::vector<Index> blocks_;
  std::vector<std::uint8_t> runs_;
  std::vector<Index> starts_;
  Index unknown_count_ = 0;
};

}  // namespace cutspline::detail::distributed
