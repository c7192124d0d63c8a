#pragma once

#include <algorithm>
#include <limits>
#include <optional>
#include <utility>

#include "cutspline/assembly/operators.hpp"
#include "cutspline/constraints/constraints.hpp"
#include "cutspline/constraints/extension.hpp"
#include "cutspline/constraints/fixed_values.hpp"
#include "cutspline/constraints/reduction.hpp"
#include "cutspline/constraints/support_check.hpp"
#include "cutspline/core/shared.hpp"

namespace cutspline::detail {

template <int Dim>
List<FixedRow> fixed_rows(const Domain<Dim>& domain, const List<FaceCondition>& conditions,
                          int components) {
  if (conditions.empty()) return {};
  if (const auto* refinement = refinement_of(domain))
    return refinement->fixed_rows(conditions, components);
  return FixedValues<Dim>(data_of(domain), conditions, components)
      .rows_of(indices_in({0, domain.function_count()}));
}

/// `extensions` is by function.
inline void assign_shares(Extraction& result, const List<const Extension*>& extensions) {
  const int components = result.components;
  double* offset = result.offset.data();
  for (const Index row : result.extended_rows) {
    List<Extraction::Share>& own = result.shares[Extraction::extended_index(result.role[row])];
    extensions[row / components]->for_each_share(result.topology, [&](Index number, double weight) {
      const Index from = number * components + row % components;
      offset[row] += weight * offset[from];
      if (result.role[from] >= 0) own.push_back({result.role[from], weight});
    });
  }
}

template <int Dim>
Shared<const Extraction> extraction_of(const Domain<Dim>& domain, int components,
                                       const List<FaceCondition>& conditions,
                                       const List<FixedRow>& fixed) {
  if (const auto* refinement = refinement_of(domain))
    return refinement->extraction(components, conditions, fixed);
  const Topology& topology = data_of(domain).topology;
  List<Index> doubtful;
  for (Index number = 0; number < topology.size(); ++number) {
    const Index3 function = topology.function_at(number);
    if (topology.slot_of(function) >= 0 || topology.full_cells_in(topology.support(function)) == 0)
      doubtful.push_back(number);
  }
  const Extender<Dim> extender(data_of(domain));
  List<Extension> found(doubtful.size());
  List<const Extension*> extensions(topology.size());
  parallel_for(std::ssize(doubtful), [&](Index i) {
    if (const std::optional<Extension> own = extender(doubtful[i])) {
      extensions[doubtful[i]] = &(found[i] = *own);
    }
  });
  Extraction result{topology, components, conditions};
  List<bool> is_extended(topology.size());
  for (const Index number : doubtful) is_extended[number] = extensions[number] != nullptr;
  result.assign_roles(fixed, is_extended);
  assign_shares(result, extensions);
  return share<const Extraction>(std::move(result));
}

template <SparseIndex Integer>
SparseMatrix<Integer> reduced(const Extraction& extraction, const SparseMatrix<Integer>& matrix) {
  return Reduction(extraction, matrix, indices_in({0, extraction.size()}))
      .template matrix<Integer>();
}

template <SparseIndex Integer>
SparseMatrix<Integer> reduced_in_place(const Extraction& extraction,
                                       SparseMatrix<Integer>& matrix) {
  return Reduction(extraction, matrix, indices_in({0, extraction.size()}))
      .matrix_in_place_of(matrix);
}

class ReducedOperator final : public Operator {
 public:
  ReducedOperator(Shared<const Extraction> extraction, Shared<const Operator> matrix)
      : extraction_(std::move(extraction)), matrix_(std::move(matrix)) {}

  [[nodiscard]] Index size() const override { return extraction_->size(); }
  void apply(const double* x, double* y, const Focus* focus) const override {
    apply_reduced(*extraction_, *matrix_, x, y, focus);
  }

 private:
  Shared<const Extraction> extraction_;
  Shared<const Operator> matrix_;
};

CUTSPLINE_INLINE LinearOperator reduced(Shared<const Extraction> extraction,
                                        const LinearOperator& matrix) {
  return LinearOperator(share<const ReducedOperator>(std::move(extraction), data_of(matrix)));
}

template <SparseIndex Integer>
Eigen::VectorXd reduced_load(const Extraction& extraction, const SparseMatrix<Integer>& matrix,
                             const Eigen::VectorXd& load) {
  return reduced_load(extraction, StoredOperator(matrix, extraction.components), load);
}

/// Eᵀ (load − K offset)
CUTSPLINE_INLINE Eigen::VectorXd reduced_load(const Extraction& extraction, const Operator& matrix,
                                              const Eigen::VectorXd& load) {
  check_load(extraction, load);
  Values rest(load.data(), load.data() + load.size());
  const double* offset = extraction.offset.data();
  if (std::count(offset, offset + load.size(), 0.0) < load.size()) {
    Values product(rest.size());
    matrix.apply(offset, product.data(), nullptr);
    add_multiple(rest, -1, product);
  }
  Eigen::VectorXd result(extraction.size());
  extraction.multiply_transposed(rest.data(), result.data());
  return result;
}

template <int Dim>
Shared<const HeldSystem> hold(const Domain<Dim>& domain, const Extraction& extraction,
                              const Operator& matrix) {
  if (extraction.is_known_to_hold) {
    return share<const HeldSystem>(
        HeldSystem{extraction, {{extraction.topology, extraction.components, false}, Dim, 0}});
  }
  if (const auto* refinement = refinement_of(domain)) return refinement->hold(extraction, matrix);
  const auto times = [&](const Values& x, Values& y) { matrix.apply(x.data(), y.data(), nullptr); };
  const auto is_unknown = [&](Index row) { return extraction.role[row] >= 0; };
  const CheckedSystem system{extraction.components, extraction.conditions, extraction.rows(), times,
                             is_unknown};
  auto* held = new HeldSystem{extraction, SupportCheck<Dim>(data_of(domain), system).run()};
  Shared<const HeldSystem> result(held);
  if (!held->loose.pinned_rows.empty())
    held->pinned = with_zeros(extraction, held->loose.pinned_rows);
  return result;
}

}  // namespace cutspline::detail
