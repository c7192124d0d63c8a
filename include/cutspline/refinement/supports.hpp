#pragma once

#include "cutspline/constraints/constraints.hpp"
#include "cutspline/constraints/fixed_values.hpp"
#include "cutspline/constraints/held_system.hpp"
#include "cutspline/constraints/support_check.hpp"
#include "cutspline/refinement/hierarchy.hpp"

namespace cutspline::detail {

/// The rows that Dirichlet data fix. A function takes the value that its patch has fitted. One that
/// meets the face only in finer cells keeps that of the unrefined domain.
template <int Dim>
[[nodiscard]] List<FixedRow> fixed_rows_of(const Hierarchy<Dim>& hierarchy,
                                           const List<FaceCondition>& conditions, int n) {
  const auto rows_on = [&](const DomainData<Dim>& domain) {
    return FixedValues<Dim>(domain, conditions, n).rows_of(indices_in({0, domain.topology.size()}));
  };
  const Transfer from_base = hierarchy.from_base();
  Values coarse(from_base.columns * n);
  for (const auto [row, value] : rows_on(hierarchy.forest->base())) coarse[row] = value;
  Values values(from_base.rows() * n);
  from_base.apply(n, coarse.data(), values.data());
  List<bool> is_fixed(values.size());
  for (Index i = 0; i < std::ssize(hierarchy.patches); ++i) {
    const DomainData<Dim>& patch = data_of(hierarchy.patches[i]);
    for (const auto [row, value] : rows_on(patch)) {
      const Index function = hierarchy.first_rows[i] + row / n;
      for (const Transfer::Share& share : hierarchy.spread.row(function))
        is_fixed[share.index * n + row % n] = true;
      const int number = hierarchy.basis.numbers[patch.patch->level][hierarchy.nodes[function]];
      if (number >= 0) values[number * n + row % n] = value;
    }
  }
  List<FixedRow> rows;
  for (Index row = 0; row < std::ssize(values); ++row) {
    if (is_fixed[row]) rows.push_back({row, values[row]});
  }
  return rows;
}

/// Runs the `SupportCheck` in the unrefined space, which holds every rigid motion, and carries what
/// it finds over to the basis.
template <int Dim>
[[nodiscard]] Shared<const HeldSystem> hold_on(const Hierarchy<Dim>& hierarchy,
                                               const Extraction& extraction,
                                               const Operator& matrix) {
  const int n = extraction.components;
  const auto up = share<const Transfer>(hierarchy.from_base());
  const Transfer down = up->transposed();
  const auto times = [&](const Values& x, Values& y) {
    Values fine(extraction.rows());
    Values product(extraction.rows());
    up->apply(n, x.data(), fine.data());
    matrix.apply(fine.data(), product.data(), nullptr);
    down.apply(n, product.data(), y.data());
  };
  const auto none = [](Index) { return false; };
  const CheckedSystem system{n, extraction.conditions, up->columns * n, times, none};
  const auto held = share<HeldSystem>(
      HeldSystem{extraction, SupportCheck<Dim>(hierarchy.forest->base(), system).run()});
  LoosePieces& loose = held->loose;
  loose.motions.carry_over(up);
  Marks marks;
  marks.resize(extraction.rows());
  for (LoosePieces::Piece& piece : loose.pieces) {
    for (const Index row : piece.rows) {
      for (const Transfer::Share& share : down.row(row / n)) marks.mark(share.index * n + row % n);
    }
    List<int> rows;
    marks.drain(rows);
    piece.rows.clear();
    for (const int row : rows) piece.rows.push_back(row);
    loose.pin(piece, [&](Index row) { return extraction.role[row] >= 0; });
  }
  if (!loose.pinned_rows.empty()) held->pinned = with_zeros(extraction, loose.pinned_rows);
  return held;
}

}  // namespace cutspline::detail
