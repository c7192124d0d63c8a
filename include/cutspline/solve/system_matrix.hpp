#pragma once

#include <optional>

#include "cutspline/assembly/operators.hpp"
#include "cutspline/constraints/extraction.hpp"
#include "cutspline/core/callback.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/linear/probe.hpp"

namespace cutspline::detail {

/// Eᵀ K E, whether K is stored or not, with what preconditioners have found out about it.
struct SystemMatrix {
  const Extraction& extraction;
  Shared<const Operator> product;                            // K
  Callback<SparseMatrix<>(const List<Index>&)> reduce = {};  // Eᵀ K E on some unknowns
  const FormOperator* form = nullptr;                        // K, if it is not stored
  Values stored_diagonal = {};                               // of K, if it is
  double nonzeros = 0;
  Values known_scales = {};
  std::optional<bool> known_symmetry = {};

  [[nodiscard]] Index size() const { return extraction.size(); }
  [[nodiscard]] bool is_stored() const { return form == nullptr; }

  /// Only the unknowns that others are extended from differ from K here.
  [[nodiscard]] Values diagonal() const {
    const Values plain = is_stored() ? stored_diagonal : form->diagonal();
    List<bool> is_donor(size());
    for (const auto& shares : extraction.shares) {
      for (const auto& share : shares) is_donor[share.index] = true;
    }
    Values result(size());
    List<Index> donors;
    for (Index unknown = 0; unknown < size(); ++unknown) {
      result[unknown] = plain[extraction.free_rows[unknown]];
      if (is_donor[unknown]) donors.push_back(unknown);
    }
    const SparseMatrix<> entries = reduce(donors);
    for (Index i = 0; i < std::ssize(donors); ++i) result[donors[i]] = diagonal_entry(entries, i);
    return result;
  }

  /// A preconditioner that has the diagonal at hand, or a model of it, saves forming it.
  [[gnu::noinline]] void set_diagonal(Values entries) {
    known_scales = std::move(entries);
    for (double& scale : known_scales) scale = unit_scale(scale);
  }

  [[gnu::noinline]] const Values& scales() {
    if (std::ssize(known_scales) != size()) set_diagonal(diagonal());
    return known_scales;
  }

  [[gnu::noinline]] void apply_scaled(Values x, Values& y) {
    const Values& factors = scales();
    for (std::size_t i = 0; i < x.size(); ++i) x[i] *= factors[i];
    apply_reduced(extraction, *product, x.data(), y.data(), nullptr);
    for (std::size_t i = 0; i < y.size(); ++i) y[i] *= factors[i];
  }

  [[gnu::noinline]] bool is_symmetric() {
    if (!known_symmetry) {
      known_symmetry = probes_as_symmetric(size(), [&](const Values& x) {
        Values y(x.size());
        apply_scaled(x, y);
        return y;
      });
    }
    return *known_symmetry;
  }
};

}  // namespace cutspline::detail
