#pragma once

#include <cmath>
#include <optional>
#include <utility>

#include "cutspline/assembly/operators.hpp"
#include "cutspline/constraints/extraction.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/linear/probe.hpp"
#include "cutspline/solve/nodes.hpp"

namespace cutspline::detail {

/// Eᵀ K E, whether K is stored or not, with what preconditioners have found out about it.
class SystemMatrix {
 public:
  SystemMatrix(const Extraction& map, Shared<const MatrixOperator> matrix)
      : extraction(map), product(std::move(matrix)) {
    if (product->storage() == MatrixOperator::Storage::mirrored_blocks) symmetric_ = true;
  }

  [[nodiscard]] Index size() const { return extraction.size(); }
  [[nodiscard]] bool is_stored() const {
    return product->storage() != MatrixOperator::Storage::none;
  }

  /// Eᵀ K E on some nodes, not folded. If `symmetric`, it may be formed from half of K.
  [[nodiscard, gnu::noinline]] Shared<const BlockMatrix> reduce(const Nodes& nodes,
                                                                bool symmetric) const {
    return galerkin(*product->blocks(nodes.reached(), symmetric), nodes.extension);
  }

  /// Of K.
  [[nodiscard, gnu::noinline]] const Values& plain_diagonal() {
    if (plain_diagonal_.empty()) plain_diagonal_ = product->diagonal();
    return plain_diagonal_;
  }

  /// Only the unknowns that others are extended from differ from K here.
  [[nodiscard, gnu::noinline]] Values diagonal() {
    List<bool> is_donor(size());
    for (const auto& shares : extraction.shares) {
      for (const auto& share : shares) is_donor[share.index] = true;
    }
    Values result = free_diagonal();
    List<Index> donors = indices_in({0, size()});
    donors.erase_if([&](Index unknown) { return !is_donor[unknown]; });
    const Nodes nodes(extraction, donors);
    const Values entries = reduce(nodes, false)->diagonal();
    for (Index i = 0; i < std::ssize(donors); ++i) result[donors[i]] = entries[nodes.slots[i]];
    return result;
  }

  /// A preconditioner that has the diagonal at hand, or a model of it, saves forming it. The first
  /// offer stands, since a running iteration may depend on it.
  [[gnu::noinline]] void offer_scales(Values factors) {
    if (scales_.empty()) scales_ = std::move(factors);
  }
  void offer_diagonal(Values entries) { offer_scales(unit_scales(std::move(entries))); }

  [[gnu::noinline]] const Values& scales() {
    if (scales_.empty()) offer_diagonal(diagonal());
    return scales_;
  }

  /// y = S A S x, for a diagonal S.
  [[gnu::noinline]] void apply_scaled(const Values& factors, Values x, Values& y) const {
    for (std::size_t i = 0; i < x.size(); ++i) x[i] *= factors[i];
    apply_reduced(extraction, *product, x.data(), y.data(), nullptr);
    for (std::size_t i = 0; i < y.size(); ++i) y[i] *= factors[i];
  }

  /// It scales by a diagonal of about the right size, which the caller may have.
  [[gnu::noinline]] bool is_symmetric(const Values& rough = {}) {
    if (symmetric_) return *symmetric_;
    const Values factors = unit_scales(rough.empty() ? rough_diagonal() : rough);
    symmetric_ = probes_as_symmetric(size(), [&](const Values& x) {
      Values y(x.size());
      apply_scaled(factors, x, y);
      return y;
    });
    return *symmetric_;
  }

  /// That of K, on the rows of the unknowns.
  [[nodiscard, gnu::noinline]] Values free_diagonal() {
    const Values& plain = plain_diagonal();
    Values result(size());
    for (Index i = 0; i < size(); ++i) result[i] = plain[extraction.free_rows[i]];
    return result;
  }

  const Extraction& extraction;
  const Shared<const MatrixOperator> product;  // K

 private:
  /// Forming the diagonal of an operator would take as long as assembling it.
  [[nodiscard]] Values rough_diagonal() {
    if (is_stored() || !plain_diagonal_.empty()) return free_diagonal();
    Values sizes(size());
    Values y(size());
    for (int seed = 3; seed < 6; ++seed) {
      apply_reduced(extraction, *product, probe(size(), seed).data(), y.data(), nullptr);
      for (Index i = 0; i < size(); ++i) sizes[i] += std::abs(y[i]);
    }
    return sizes;
  }
  [[nodiscard, gnu::noinline]] static Values unit_scales(Values diagonal) {
    for (double& entry : diagonal) entry = unit_scale(entry);
    return diagonal;
  }

  Values plain_diagonal_;
  Values scales_;
  std::optional<bool> symmetric_;
};

}  // namespace cutspline::detail
