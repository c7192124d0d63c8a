#pragma once

#include <algorithm>
#include <cmath>

#include "cutspline/assembly/compact.hpp"
#include "cutspline/assembly/operators.hpp"
#include "cutspline/domain/coupled_pairs.hpp"
#include "cutspline/domain/domain_data.hpp"
#include "cutspline/linear/probe.hpp"

namespace cutspline::detail {

/// Whether a mirrored matrix gives, to rounding, the product y that the whole rows gave with x.
[[nodiscard]] inline bool gives_product(const Topology& topology, const BlockOperator& matrix,
                                        const Values& x, const Values& y) {
  Values own(y.size());
  matrix.apply(x.data(), own.data(), nullptr);
  const Index n = matrix.size() / topology.size();
  // Rounding in an entry goes with the root of the product of its two diagonal entries. Components
  // may have units of their own, so each is judged by itself.
  Values roots = matrix.diagonal();
  for (double& root : roots) root = std::sqrt(std::abs(root));
  List<Index> neighbours;
  for (Index row = 0; row < std::ssize(y); ++row) {
    const double difference = std::abs(own[row] - y[row]) / 1e-12;
    if (difference <= roots[row] * roots[row]) continue;
    double largest = 0;
    topology.list_copies(topology.neighbours(topology.function_at(row / n)), neighbours);
    for (const Index other : neighbours) largest = std::max(largest, roots[other * n + row % n]);
    if (!(difference <= roots[row] * largest)) return false;
  }
  return true;
}

template <int Dim>
Shared<const BlockMatrix> compact_blocks(MatrixMaker<Dim>& maker, const FormData<Dim>& form) {
  const DomainData<Dim>& domain = data_of(maker.placement().domain());
  const double bytes = 8.0 * form.components * form.components * coupled_pairs(domain.topology);
  // Weighted quadrature makes the matrix of a varying coefficient unsymmetric.
  if (form.matrix.fields == 0 && !domain.is_mapped()) {
    require_memory(bytes / 2, "the matrix");
    const Values x = probe(domain.topology.size() * form.components, 1);
    Values y(x.size());
    Shared<const BlockMatrix> half = maker.blocks(form, true, x.data(), y.data());
    if (gives_product(domain.topology, BlockOperator(half), x, y)) return half;
  }
  require_memory(bytes, "the matrix");
  return maker.blocks(form, false);
}

template <int Dim>
LinearOperator compact_operator(MatrixMaker<Dim> maker, const FormData<Dim>& form) {
  auto result = share<BlockOperator>(maker.refined ? maker.refined->compact(form)
                                                   : compact_blocks(maker, form));
  result->origin = origin_of(maker.placement().domain());
  return LinearOperator(result);
}

}  // namespace cutspline::detail
