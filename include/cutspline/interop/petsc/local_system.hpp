#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "cutspline/assembly/cell_loads.hpp"
#include "cutspline/assembly/matrix_maker.hpp"
#include "cutspline/forms/pull_back.hpp"
#include "cutspline/interop/petsc/row_map.hpp"
#include "cutspline/interop/petsc/split_rows.hpp"

namespace cutspline::detail::distributed {

/// One rank's rows of Eᵀ K E and of Eᵀ (load − K offset), formed without a message. Construction
/// only measures them.
template <SparseIndex Integer>
class LocalSystem {
 public:
  LocalSystem(const Numbering& numbering, std::span<const Index> own_functions, int rank)
      : rows(std::make_unique<SplitRows<Integer>>(numbering.blocks_of(rank), numbering.components)),
        load(numbering.blocks_of(rank).size() * numbering.components),
        numbering_(numbering),
        own_(numbering.blocks_of(rank)),
        formed_(numbering.formed_functions(own_functions, rank)),
        index_(numbering.topology, formed_),
        map_(numbering) {
    for (const Index number : own_functions) {
      if (numbering.block(number) >= 0) sources_.push_back({number});
    }
    numbering.for_each_donation(index_.box(), own_, [&](Index function, Index block) {
      sources_[block - own_.begin].push_back(function);
    });
    for (const std::vector<Index>& sources : sources_)
      rows->count_block(map_.find_pattern(sources));
  }

  void write_pattern() {
    rows->allocate();
    for (Index block = own_.begin; block < own_.end; ++block) {
      rows->start_block(block, map_.find_pattern(sources_[block - own_.begin]));
    }
  }

  /// Returns, for each integral of the matrix and then of the load, whether it is a boundary that
  /// this rank saw no area of.
  template <int Dim>
  [[nodiscard]] std::vector<int> fill(const DomainData<Dim>& domain, const FormData<Dim>& form,
                                      MatrixMaker<Dim>& maker) {
    const int components = numbering_.components;
    List<Index> wanted;
    for (const Index number : formed_) {
      for (int c = 0; c < components; ++c) wanted.push_back(number * components + c);
    }
    std::vector<double> plain_load(wanted.size());
    const FormData<Dim> terms = on_box(form, domain);
    std::vector<int> unseen;
    for (const auto& part : integrals_of(domain, terms, true)) {
      add_load(domain.topology, *part, components, domain.topology.support(index_.box()), index_,
               plain_load.data());
      unseen.push_back(part->on_boundary() && !part->found() ? 1 : 0);
    }
    const List<bool> of_matrix =
        maker.visit_rows(form, std::move(wanted), [&](Index row, auto columns, auto values) {
          const Index number = row / components;
          const auto c = static_cast<int>(row % components);
          const Index block = numbering_.block(number);
          if (block >= 0 && !has_bit(numbering_.free_components(number), c)) {
            const auto diagonal = std::ranges::lower_bound(columns, row) - columns.begin();
            return keep_diagonal(block, c, values[diagonal]);
          }
          add_row(number, c, values, plain_load[index_(number) * components + c]);
        });
    unseen.insert(unseen.begin(), of_matrix.begin(), of_matrix.end());
    return unseen;
  }

  std::unique_ptr<SplitRows<Integer>> rows;
  std::vector<double> load;

 private:
  void add_row(Index number, int component, std::span<const double> plain, double right_side) {
    const Index block = numbering_.block(number);
    if (std::exchange(mapped_, number) != number) map_.start(number);
    const std::span<const double> values = map_.apply(plain, right_side);
    const auto add = [&](Index to, double weight) {
      rows->add(to, component, map_.pattern(), weight, values);
      load[(to - own_.begin) * numbering_.components + component] += weight * right_side;
    };
    if (block >= 0) return add(block, 1);
    for (const Expansion::Share& share : map_.expansion(number).shares) {
      if (!own_.contains(share.block) || !has_bit(share.components, component)) continue;
      add(share.block, share.weight);
    }
  }

  /// A fixed component's equation is d x = 0, with a d of the size of its neighbours'.
  void keep_diagonal(Index block, int component, double diagonal) {
    std::vector<double> values(numbering_.components);
    values[component] = diagonal != 0 ? diagonal : 1;
    const Range itself{block, block + 1};
    rows->add(block, component, {&itself, 1}, 1, values);
  }

  const Numbering& numbering_;
  Range own_;
  std::vector<Index> formed_;
  FunctionIndex index_;
  RowMap map_;
  Index mapped_ = -1;
  std::vector<std::vector<Index>> sources_;  // by own block: the functions whose rows add to it
};

}  // namespace cutspline::detail::distributed
