#pragma once

#include <concepts>
#include <functional>
#include <span>

#include "cutspline/assembly/matrix_maker.hpp"
#include "cutspline/assembly/policies.hpp"

namespace cutspline {

/// Takes a row's number, its columns and its values. The spans last only for the call.
template <class Sink>
concept RowSink = std::invocable<Sink&, Index, std::span<const Index>, std::span<const double>>;

/// Forms matrices on one domain. It keeps the placement and the rules, so later calls are cheaper.
/// A row stores all components of every active function that overlaps its own, zeros included, but
/// a copy only meets the functions that share material with it. So all forms with equally many
/// components have one pattern. One thread at a time may call it.
template <int Dim>
  requires Dimension<Dim>
class Assembler {
 public:
  /// With `DefaultAssembly<Dim, Degree>`.
  template <int Degree>
    requires SplineDegree<Degree>
  explicit Assembler(const Domain<Dim, Degree>& domain)
      : Assembler(domain, DefaultAssembly<Dim, Degree>{}) {}

  /// Throws `InvalidArgument` for a policy whose options make no sense.
  template <int Degree, AssemblyPolicy<Dim> Policy = RowGlobalAssembly>
  explicit Assembler(const Domain<Dim, Degree>& domain, const Policy& policy)
      : maker_(domain, policy) {}

  /// The number of stored entries of a matrix with so many components.
  [[nodiscard]] Index nonzeros(int components) const { return maker_.nonzeros(components); }

  /// The matrix of a form. Throws `TooLarge` if it does not fit `Integer` or the memory.
  template <SparseIndex Integer = int, int Components>
  [[nodiscard]] SparseMatrix<Integer> assemble(const Form<Dim, Components>& form) {
    return maker_.template assemble<Integer>(detail::data_of(form));
  }

  /// Writes the matrix of a form into the caller's arrays, sized with the help of `nonzeros`.
  template <SparseIndex Integer, int Components>
  void assemble(const Form<Dim, Components>& form, const CsrView<Integer>& matrix) {
    maker_.assemble(detail::data_of(form), matrix);
  }

  /// Replaces the values of a matrix that was assembled on this domain. If a coefficient throws,
  /// the pattern stays whole and the values are unspecified.
  template <SparseIndex Integer, int Components>
  void refill(const Form<Dim, Components>& form, SparseMatrix<Integer>& matrix) {
    if (!matrix.isCompressed()) detail::fail("cannot refill a matrix that is not compressed");
    refill(form, detail::view_of(matrix));
  }

  /// The same for the caller's arrays.
  template <SparseIndex Integer, int Components>
  void refill(const Form<Dim, Components>& form, const CsrView<Integer>& matrix) {
    maker_.refill(detail::data_of(form), matrix);
  }

  /// Calls `sink` once for each of `rows`, on the calling thread and in no particular order, with
  /// the complete row. Only the cut cells that these rows need are integrated, and no matrix is
  /// held.
  template <int Components, RowSink Sink>
  void for_each_row(const Form<Dim, Components>& form, std::span<const Index> rows, Sink&& sink) {
    maker_.visit_rows(detail::data_of(form), {rows.data(), rows.data() + rows.size()},
                      std::ref(sink));
  }

  /// The same for all rows.
  template <int Components, RowSink Sink>
  void for_each_row(const Form<Dim, Components>& form, Sink&& sink) {
    const Index rows = maker_.placement().domain().function_count() * Components;
    maker_.visit_rows(detail::data_of(form), detail::indices_in({0, rows}), std::ref(sink));
  }

  /// How the policy shares out the cells, as amended for any rough coefficients of the last rows.
  [[nodiscard]] AssemblyStatistics statistics() const { return maker_.statistics(); }

  /// Where the time has gone.
  [[nodiscard]] const AssemblyTimings& timings() const { return maker_.timings; }

 private:
  detail::MatrixMaker<Dim> maker_;
};

/// The matrix of a form on a domain, with 32-bit indices. `Assembler` offers the other kinds.
template <class Policy = RowGlobalAssembly, int Dim, int Degree, int Components>
  requires AssemblyPolicy<Policy, Dim>
[[nodiscard]] SparseMatrix<> assemble(const Domain<Dim, Degree>& domain,
                                      const Form<Dim, Components>& form, const Policy& policy) {
  return Assembler<Dim>(domain, policy).assemble(form);
}

/// The same with `DefaultAssembly<Dim, Degree>`, or with a `Policy` that is named.
template <class Policy = void, int Dim, int Degree, int Components>
  requires AssemblyPolicy<detail::PolicyOrDefault<Policy, Dim, Degree>, Dim>
[[nodiscard]] SparseMatrix<> assemble(const Domain<Dim, Degree>& domain,
                                      const Form<Dim, Components>& form) {
  return assemble(domain, form, detail::PolicyOrDefault<Policy, Dim, Degree>{});
}

}  // namespace cutspline
