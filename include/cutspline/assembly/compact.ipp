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
[[nodiscard]] inline bool gives_product(const BlockOperator& matrix, const Values& x,
                                        const Values& y) {
  Values own(y.size());
  matrix.apply(x.data(), own.data(), nullptr);
  const Values diagonal = matrix.diagonal();
  const Shared<const BlockMatrix> blocks = matrix.blocks({}, true);
  const Index n = blocks->width;
  // Rounding in an entry goes with the root of the product of its two diagonal entries.
  Values largest(blocks->size());
  for (Index i = 0; i < std::ssize(y); ++i)
    largest[i / n] = std::max(largest[i / n], std::abs(diagonal[i]));
  Values nearby = largest;
  for (Index i = 0; i < blocks->size(); ++i) {
    double most = nearby[i];
    for (const auto [first, count] : blocks->row(i).runs) {
      for (Index j = first; j < first + count; ++j) {
        most = std::max(most, largest[j]);
        nearby[j] = std::max(nearby[j], largest[i]);
      }
    }
    nearby[i] = most;
  }
  for (Index i = 0; i < std::ssize(y); ++i) {
    if (!(std::abs(own[i] - y[i]) <=
          1e-12 * std::sqrt(std::abs(diagonal[i])) * std::sqrt(nearby[i / n])))
      return false;
  }
  return true;
}

template <int Dim>
LinearOperator compact_operator(MatrixMaker<Dim> maker, const FormData<Dim>& form) {
  const DomainData<Dim>& domain = data_of(maker.placement().domain());

  const double bytes = 8.0 * form.components * form.components * coupled_pairs(domain.topology);
  // Weighted quadrature makes the matrix of a varying coefficient unsymmetric.
  if (form.matrix.fields == 0 && !domain.is_mapped()) {
    require_memory(bytes / 2, "the matrix");
    const Values x = probe(domain.topology.size() * form.components, 1);
    Values y(x.size());
    const auto half = share<const BlockOperator>(maker.blocks(form, true, x.data(), y.data()));
    if (gives_product(*half, x, y)) return LinearOperator(half);
  }
  require_memory(bytes, "the matrix");
  return LinearOperator(share<const BlockOperator>(maker.blocks(form, false)));
}

}  // namespace cutspline::detail
