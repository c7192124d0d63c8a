#pragma once

#include <functional>
#include <span>

#include "cutspline/assembly/policies.hpp"
#include "cutspline/assembly/statistics.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/core/stopwatch.hpp"
#include "cutspline/domain/refinement.hpp"
#include "cutspline/forms/form.hpp"
#include "cutspline/linear/sparse_matrix.hpp"

namespace cutspline::detail {

template <int Dim>
class Engine;
template <int Dim>
struct MatrixPart;
class RowBlock;
struct Regions;
class BlockMatrix;

/// With the kernels of one degree, or of all for `dynamic_degree`.
template <int Dim, int Degree>
[[nodiscard]] Shared<Engine<Dim>> sweep_engine(const Placement<Dim>& placement, bool by_element);

template <int Dim>
[[nodiscard]] Shared<Engine<Dim>> point_engine(const Placement<Dim>& placement);

using AnySink = std::function<void(Index, std::span<const Index>, std::span<const double>)>;

/// Forms the matrices of a refined domain, from those of its patches.
template <int Dim>
class RefinedMatrices {
 public:
  virtual ~RefinedMatrices() = default;

  [[nodiscard]] virtual AssemblyStatistics statistics() const = 0;

  /// By function, and one past the end: how many pairs of functions the rows before it hold.
  [[nodiscard]] virtual const List<Index>& pairs_before() = 0;

  /// `rows` ascend, and exist.
  virtual void visit_rows(const FormData<Dim>& form, const List<Index>& rows, const AnySink& sink,
                          AssemblyTimings& timings) = 0;

  [[nodiscard]] virtual Shared<const BlockMatrix> compact(const FormData<Dim>& form) = 0;
};

/// `Assembler` without the types of its policy and its forms.
template <int Dim>
class MatrixMaker {
 public:
  template <int Degree, class Policy>
  MatrixMaker(const Domain<Dim, Degree>& domain, const Policy& policy, Stopwatch watch = {})
      : placement_(refinement_of(domain) ? Placement<Dim>(domain, {}) : policy.place(domain)) {
    if (const Refinement<Dim>* refinement = refinement_of(domain)) {
      refined = refinement->matrices([&](const Domain<Dim>& patch) {
        return new MatrixMaker(Domain<Dim, Degree>(Access::parts(patch)), policy);
      });
      return;
    }
    if (&data_of(placement_.domain()) != &data_of(domain)) {
      fail("the policy gave a placement on another domain: it must use the one that it is given");
    }
    if constexpr (formation_of<Policy>() == Formation::points) {
      engine_ = point_engine(placement_);
    } else {
      engine_ = sweep_engine<Dim, Degree>(placement_, formation_of<Policy>() == Formation::cells);
    }
    timings.rules = watch.seconds();
  }

  // Two of them must not share one engine's working memory.
  MatrixMaker(MatrixMaker&&) noexcept = default;
  MatrixMaker& operator=(MatrixMaker&&) noexcept = default;

  [[nodiscard]] const Placement<Dim>& placement() const { return placement_; }
  [[nodiscard]] AssemblyStatistics statistics() const;
  [[nodiscard]] Index nonzeros(int components) const;

  template <SparseIndex Integer>
  [[nodiscard]] SparseMatrix<Integer> assemble(const FormData<Dim>& form);

  template <SparseIndex Integer>
  void assemble(const FormData<Dim>& form, const CsrView<Integer>& matrix);

  template <SparseIndex Integer>
  void refill(const FormData<Dim>& form, const CsrView<Integer>& matrix);

  /// Returns, for each integral, whether it is a boundary that these rows saw no area of.
  List<bool> visit_rows(const FormData<Dim>& form, List<Index> rows, const AnySink& sink);

  /// All rows, and their product y with x unless that is null.
  [[nodiscard]] Shared<const BlockMatrix> blocks(const FormData<Dim>& form, bool mirrored,
                                                 const double* x = nullptr, double* y = nullptr);

  /// The rows of some functions, which ascend.
  [[nodiscard]] Shared<const BlockMatrix> blocks(const FormData<Dim>& form,
                                                 const List<Index>& functions);

  /// The same for the rows of some functions, which ascend, with integrals that the caller keeps.
  [[nodiscard]] Shared<const BlockMatrix> blocks(List<MatrixPart<Dim>>& parts, int components,
                                                 const List<Index>& functions, bool mirrored,
                                                 const double* x = nullptr, double* y = nullptr);

  /// Fits the regions of the volume integral, if there is one, to its coefficients. They then serve
  /// the rows of some functions.
  void survey(List<MatrixPart<Dim>>& parts, const List<Index>& functions);

  AssemblyTimings timings;
  Shared<RefinedMatrices<Dim>> refined;  // does the work, if the domain is refined

 private:
  struct Job;

  [[nodiscard]] const DomainData<Dim>& domain() const { return data_of(placement_.domain()); }
  RowBlock& all_rows(int components);
  [[nodiscard]] Index entry_count(int components);
  void check_sizes(int components, std::size_t starts, std::size_t columns, std::size_t values);

  template <SparseIndex Integer>
  void fill_refined(const FormData<Dim>& form, const CsrView<Integer>& matrix, bool is_refill);

  /// False as for `Engine::add`.
  bool fill(List<MatrixPart<Dim>>& parts, int components, RowBlock& block, double* values);
  void fill(const FormData<Dim>& form, RowBlock& block, double* values);

  Placement<Dim> placement_;
  Shared<Engine<Dim>> engine_;
  Shared<const Regions> amended_;  // of the last matrix, if its coefficients were rough
  int components_ = 0;
  Shared<RowBlock> all_rows_;
};

}  // namespace cutspline::detail

#ifndef CUTSPLINE_COMPILED
#include "cutspline/assembly/matrix_maker.ipp"
#endif
