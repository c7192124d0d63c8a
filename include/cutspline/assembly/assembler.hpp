#pragma once

#include <Eigen/SparseCore>
#include <algorithm>
#include <concepts>
#include <functional>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "cutspline/assembly/pattern.hpp"
#include "cutspline/assembly/policies.hpp"
#include "cutspline/forms/pull_back.hpp"

namespace cutspline {

/// The caller's own arrays of a matrix in compressed sparse rows, counted from zero.
template <SparseIndex Integer>
struct CsrView {
  std::span<Integer> row_starts;  ///< One per row, and one past the end.
  std::span<Integer> columns;     ///< One per nonzero, ascending within each row.
  std::span<double> values;       ///< One per nonzero.
};

/// Takes a row's number, its columns and its values. The spans last only for the call.
template <class Sink>
concept RowSink = std::invocable<Sink&, Index, std::span<const Index>, std::span<const double>>;

/// Forms matrices on one domain. It keeps the placement and the rules, so later calls are cheaper.
/// A row stores all components of every active function that overlaps its own, zeros included, so
/// all forms with equally many components have one pattern. One thread at a time may call it.
template <int Dim>
  requires Dimension<Dim>
class Assembler {
 public:
  /// Throws `InvalidArgument` for a policy whose options make no sense.
  template <int Degree, AssemblyPolicy Policy = RowGlobalAssembly>
  explicit Assembler(const Domain<Dim, Degree>& domain, const Policy& policy = {})
      : domain_(domain) {
    const detail::Stopwatch watch;
    engine_ = detail::engine_for<Dim, Degree>(topology(), policy);
    timings_.rules = watch.seconds();
  }

  /// The number of stored entries of a matrix with so many components.
  [[nodiscard]] Index nonzeros(int components) const {
    Index count = 0;
    for (Index number = 0; number < topology().size(); ++number) {
      count += topology().neighbour_count(topology().function_at(number));
    }
    return count * components * components;
  }

  /// The matrix of a form. Throws `TooLarge` if it does not fit `Integer` or the memory.
  template <SparseIndex Integer = int, int Components>
  [[nodiscard]] SparseMatrix<Integer> assemble(const Form<Dim, Components>& form) {
    const detail::Stopwatch watch;
    SparseMatrix<Integer> matrix = detail::allocate_matrix<Integer>(topology().size() * Components,
                                                                    all_rows(Components).size());
    timings_.pattern += watch.seconds();
    assemble(form, view_of(matrix));
    return matrix;
  }

  /// Writes the matrix of a form into the caller's arrays, sized with the help of `nonzeros`.
  template <SparseIndex Integer, int Components>
  void assemble(const Form<Dim, Components>& form, const CsrView<Integer>& matrix) {
    const detail::Stopwatch watch;
    detail::RowBlock& block = checked_rows(Components, matrix);
    detail::check_index_type<Integer>(block.size());
    detail::write_pattern(topology(), Components, block, matrix.row_starts.data(),
                          matrix.columns.data());
    detail::map_pages(matrix.values.data(), block.size());
    timings_.pattern += watch.seconds();
    fill(form.detail_data(), block, matrix.values.data());
  }

  /// Replaces the values of a matrix that was assembled on this domain. If a coefficient throws,
  /// the pattern stays whole and the values are unspecified.
  template <SparseIndex Integer, int Components>
  void refill(const Form<Dim, Components>& form, SparseMatrix<Integer>& matrix) {
    if (!matrix.isCompressed()) detail::fail("cannot refill a matrix that is not compressed");
    refill(form, view_of(matrix));
  }

  /// The same for the caller's arrays.
  template <SparseIndex Integer, int Components>
  void refill(const Form<Dim, Components>& form, const CsrView<Integer>& matrix) {
    detail::RowBlock& block = checked_rows(Components, matrix);
    for (Index number = 0; number < topology().size(); ++number) {
      const detail::Index3 function = topology().function_at(number);
      if (matrix.row_starts[number * Components] == block.offset(function, 0)) continue;
      detail::fail("cannot refill the matrix: row ", number * Components,
                   " does not start where it would on this domain");
    }
    fill(form.detail_data(), block, matrix.values.data());
  }

  /// Calls `sink` once for each of `rows`, on the calling thread and in no particular order, with
  /// the complete row. Only the cut cells that these rows need are integrated, and no matrix is
  /// held.
  template <int Components, RowSink Sink>
  void for_each_row(const Form<Dim, Components>& form, std::span<const Index> rows, Sink&& sink) {
    visit_rows(form.detail_data(), {rows.begin(), rows.end()}, std::ref(sink));
  }

  /// The same for all rows.
  template <int Components, RowSink Sink>
  void for_each_row(const Form<Dim, Components>& form, Sink&& sink) {
    visit_rows(form.detail_data(), detail::indices_in({0, topology().size() * Components}),
               std::ref(sink));
  }

  /// How the policy shares out the cells.
  [[nodiscard]] AssemblyStatistics statistics() const { return engine_->statistics(); }

  /// Where the time has gone.
  [[nodiscard]] const AssemblyTimings& timings() const { return timings_; }

  /// \cond
  using AnySink = std::function<void(Index, std::span<const Index>, std::span<const double>)>;

  /// Returns, for each integral, whether it is a boundary that these rows saw no area of.
  std::vector<bool> detail_visit_rows(const detail::FormData<Dim>& form, std::vector<Index> rows,
                                      const AnySink& sink) {
    return visit_rows(form, std::move(rows), sink);
  }
  /// \endcond

 private:
  /// A form's integrals, kept while blocks of rows are formed one after the other.
  struct Job {
    Job(const detail::FormData<Dim>& given, const detail::DomainData<Dim>& domain)
        : form(detail::on_box(given, domain)), integrals(integrals_of(domain, form, false)) {
      for (const auto& part : integrals) parts.push_back({part.get()});
    }

    detail::FormData<Dim> form;
    detail::IntegralList<Dim> integrals;
    std::vector<detail::MatrixPart<Dim>> parts;
  };

  [[nodiscard]] const detail::Topology& topology() const { return domain_.detail_data().topology; }

  template <SparseIndex Integer>
  static CsrView<Integer> view_of(SparseMatrix<Integer>& matrix) {
    const auto size = static_cast<std::size_t>(matrix.data().size());
    return {{matrix.outerIndexPtr(), static_cast<std::size_t>(matrix.rows() + 1)},
            {matrix.innerIndexPtr(), size},
            {matrix.valuePtr(), size}};
  }

  detail::RowBlock& all_rows(int components) {
    if (components != components_) {
      all_rows_ = std::make_unique<detail::RowBlock>(topology(), components,
                                                     detail::indices_in({0, topology().size()}));
      components_ = components;
    }
    return *all_rows_;
  }

  template <SparseIndex Integer>
  detail::RowBlock& checked_rows(int components, const CsrView<Integer>& matrix) {
    detail::RowBlock& block = all_rows(components);
    const Index starts = topology().size() * components + 1;
    if (std::ssize(matrix.row_starts) != starts || std::ssize(matrix.columns) != block.size() ||
        std::ssize(matrix.values) != block.size()) {
      detail::fail("the matrix has ", matrix.row_starts.size(), " row starts, ",
                   matrix.columns.size(), " column indices and ", matrix.values.size(),
                   " values: this domain and form need ", starts, " row starts and ", block.size(),
                   " nonzeros");
    }
    return block;
  }

  void fill(Job& job, detail::RowBlock& block, double* values) {
    block.start(values);
    for (auto& part : job.parts) engine_->add(part, job.form.components, block, timings_);
    block.finish();
  }

  void fill(const detail::FormData<Dim>& form, detail::RowBlock& block, double* values) {
    Job job(form, domain_.detail_data());
    fill(job, block, values);
    for (const auto& part : job.integrals) part->check_found();
  }

  std::vector<bool> visit_rows(const detail::FormData<Dim>& form, std::vector<Index> rows,
                               const AnySink& sink) {
    const int components = form.components;
    std::sort(rows.begin(), rows.end());
    std::vector<Index> functions;
    for (const Index row : rows) {
      if (row < 0 || row >= topology().size() * components) {
        detail::fail("row ", row, " does not exist: there are ", topology().size() * components);
      }
      const Index number = row / components;
      if (functions.empty() || functions.back() != number) functions.push_back(number);
    }
    Job job(form, domain_.detail_data());
    detail::Buffer values;
    std::vector<Index> columns;
    for (const std::vector<Index>& batch : detail::row_batches(topology(), components, functions)) {
      detail::RowBlock block(topology(), components, batch);
      fill(job, block, values.reserve(block.size()));
      for (const Index number : batch) {
        const detail::Index3 function = topology().function_at(number);
        columns.resize(block.length(function));
        detail::write_columns(topology(), components, function, columns.data());
        for (int a = 0; a < components; ++a) {
          if (!std::binary_search(rows.begin(), rows.end(), number * components + a)) continue;
          sink(number * components + a, columns, {block.values(function, a), columns.size()});
        }
      }
    }
    std::vector<bool> unseen;
    for (const auto& part : job.integrals) {
      if (std::ssize(functions) == topology().size()) part->check_found();
      unseen.push_back(part->on_boundary() && !part->found());
    }
    return unseen;
  }

  Domain<Dim> domain_;
  std::unique_ptr<detail::Engine<Dim>> engine_;
  AssemblyTimings timings_;
  int components_ = 0;
  std::unique_ptr<detail::RowBlock> all_rows_;
};

/// The matrix of a form on a domain, with 32-bit indices. `Assembler` offers the other kinds.
template <AssemblyPolicy Policy = RowGlobalAssembly, int Dim, int Degree, int Components>
[[nodiscard]] SparseMatrix<> assemble(const Domain<Dim, Degree>& domain,
                                      const Form<Dim, Components>& form,
                                      const Policy& policy = {}) {
  return Assembler<Dim>(domain, policy).assemble(form);
}

}  // namespace cutspline
