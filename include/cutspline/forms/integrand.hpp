#pragma once

#include <algorithm>
#include <array>
#include <utility>

#include "cutspline/core/callback.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/core/types.hpp"

namespace cutspline::detail {

/// Points at which coefficients are wanted, one array per axis. Volume points have no normal.
struct PointBatch {
  Index count = 0;
  std::array<const double*, 3> position{};
  std::array<const double*, 3> normal{};
  const double* inverse_length = nullptr;  // the constant of the trace inequality, for Nitsche
};

template <int Dim>
[[nodiscard, gnu::always_inline]] inline Vector<Dim> gather(
    const std::array<const double*, 3>& from, Index i) {
  if constexpr (Dim == 2) {
    return {from[0][i], from[1][i]};
  } else {
    return {from[0][i], from[1][i], from[2][i]};
  }
}

inline constexpr int no_field = -1;

/// scale · field · D v_test · D u_trial, where derivative 0 is the value and 1 + k is ∂/∂x_k.
/// A term of a load leaves the trial entries zero.
struct Term {
  int test = 0;
  int test_derivative = 0;
  int trial = 0;
  int trial_derivative = 0;
  int field = no_field;
  double scale = 1;

  [[nodiscard]] std::array<int, 4> pairing() const {
    return {test, test_derivative, trial, trial_derivative};
  }
};

/// The position of `item` in `items`, where it is appended if new.
template <class Item>
int position_in(List<Item>& items, const Item& item) {
  std::size_t found = 0;
  while (found < items.size() && items[found] != item) ++found;
  if (found == items.size()) items.push_back(item);
  return static_cast<int>(found);
}

/// A sum of terms and the scalar fields that they share. Users' callables end here: the assembly
/// kernels see only numbers, so they are compiled once.
struct Integrand {
  List<Term> terms;
  int fields = 0;
  Callback<void(const PointBatch&, double*)> fill_fields;  // [field][point]

  /// Adds a term, merging it with an equal one. A zero is dropped.
  [[gnu::noinline]] void add(const Term& term) {
    if (term.scale == 0) return;
    for (Term& other : terms) {
      if (other.pairing() != term.pairing() || other.field != term.field) continue;
      other.scale += term.scale;
      return;
    }
    terms.push_back(term);
  }

  [[nodiscard]] bool empty() const { return terms.empty(); }

  [[nodiscard, gnu::noinline]] bool has_derivatives() const {
    for (const Term& term : terms) {
      if (term.test_derivative > 0 || term.trial_derivative > 0) return true;
    }
    return false;
  }

  /// The fields, and after them a field of ones if a term is constant.
  [[nodiscard]] int slots() const {
    for (const Term& term : terms) {
      if (term.field == no_field) return fields + 1;
    }
    return fields;
  }

  [[nodiscard]] int slot(const Term& term) const {
    return term.field == no_field ? fields : term.field;
  }

  /// Fills [slot][point].
  [[gnu::noinline]] void evaluate(const PointBatch& batch, double* values) const {
    if (fields > 0) fill_fields(batch, values);
    std::fill(values + fields * batch.count, values + slots() * batch.count, 1.0);
  }

  [[nodiscard, gnu::noinline]] List<double> evaluate(const PointBatch& batch) const {
    List<double> values(slots() * batch.count);
    evaluate(batch, values.data());
    return values;
  }

  [[gnu::noinline]] Integrand& operator+=(const Integrand& other) {
    for (Term term : other.terms) {
      if (term.field != no_field) term.field += fields;
      add(term);
    }
    if (fields == 0) {
      fill_fields = other.fill_fields;
    } else if (other.fields > 0) {
      fill_fields = [first = fill_fields, second = other.fill_fields, offset = fields](
                        const PointBatch& batch, double* values) {
        first(batch, values);
        second(batch, values + offset * batch.count);
      };
    }
    fields += other.fields;
    return *this;
  }

  Integrand& operator*=(double factor) {
    for (Term& term : terms) term.scale *= factor;
    return *this;
  }
};

}  // namespace cutspline::detail
