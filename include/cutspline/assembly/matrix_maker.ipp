#pragma once

#include <algorithm>

#include "cutspline/assembly/matrix_maker.hpp"
#include "cutspline/assembly/pattern.hpp"
#include "cutspline/assembly/point_engine.hpp"
#include "cutspline/assembly/sweep_engine.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/forms/pull_back.hpp"
#include "cutspline/linear/block_matrix.hpp"

namespace cutspline::detail {

template <int Dim, int Degree>
Shared<Engine<Dim>> sweep_engine(const Placement<Dim>& placement, bool by_element) {
  return share<SweepEngine<Dim>>(data_of(placement.domain()).topology, kernels_for<Degree>(),
                                 data_of(placement), by_element);
}

template <int Dim>
Shared<Engine<Dim>> point_engine(const Placement<Dim>& placement) {
  if (const Regions& regions = *data_of(placement).regions;
      !regions.wq.empty() || !regions.dwq.empty()) {
    fail("Formation::points has no weighted rules: give it gauss_placement, or choose another");
  }
  return share<PointEngine<Dim>>(data_of(placement.domain()).topology);
}

/// A form's integrals, kept while blocks of rows are formed one after the other.
template <int Dim>
struct MatrixMaker<Dim>::Job {
  Job(const FormData<Dim>& given, const DomainData<Dim>& domain)
      : form(on_box(without_loads(given), domain)),
        integrals(integrals_of(domain, form, false)),
        parts(integrals.size()) {
    for (std::size_t i = 0; i < parts.size(); ++i) parts[i].integrals = integrals[i].get();
  }

  FormData<Dim> form;
  IntegralList<Dim> integrals;
  List<MatrixPart<Dim>> parts;
};

template <int Dim>
AssemblyStatistics MatrixMaker<Dim>::statistics() const {
  if (refined) return refined->statistics();
  const Regions& regions = *(amended_ ? amended_ : data_of(placement_).regions);
  return {regions.wq_functions, regions.dwq_functions, regions.gauss_cells};
}

template <int Dim>
Index MatrixMaker<Dim>::nonzeros(int components) const {
  if (refined) return refined->pairs_before().back() * components * components;
  const Topology& topology = domain().topology;
  Index count = 0;
  NeighbourLister lister;
  for (Index number = 0; number < topology.size(); ++number) {
    const Index3 function = topology.function_at(number);
    count += topology.is_near_copies(function) ? std::ssize(lister(topology, number))
                                               : topology.neighbour_count(function);
  }
  return count * components * components;
}

template <int Dim>
template <SparseIndex Integer>
SparseMatrix<Integer> MatrixMaker<Dim>::assemble(const FormData<Dim>& form) {
  const Stopwatch watch;
  SparseMatrix<Integer> matrix = allocate_matrix<Integer>(
      placement_.domain().function_count() * form.components, entry_count(form.components));
  timings.pattern += watch.seconds();
  assemble(form, view_of(matrix));
  return matrix;
}

template <int Dim>
template <SparseIndex Integer>
void MatrixMaker<Dim>::assemble(const FormData<Dim>& form, const CsrView<Integer>& matrix) {
  const Stopwatch watch;
  check_sizes(form.components, matrix.row_starts.size(), matrix.columns.size(),
              matrix.values.size());
  check_index_type<Integer>(std::ssize(matrix.values));
  if (refined) return fill_refined(form, matrix, false);
  RowBlock& block = all_rows(form.components);
  PatternWriter(domain().topology, form.components, block, matrix.row_starts.data(),
                matrix.columns.data())
      .write();
  map_pages(matrix.values.data(), block.size());
  timings.pattern += watch.seconds();
  fill(form, block, matrix.values.data());
}

template <int Dim>
template <SparseIndex Integer>
void MatrixMaker<Dim>::refill(const FormData<Dim>& form, const CsrView<Integer>& matrix) {
  check_sizes(form.components, matrix.row_starts.size(), matrix.columns.size(),
              matrix.values.size());
  if (refined) return fill_refined(form, matrix, true);
  const Topology& topology = domain().topology;
  RowBlock& block = all_rows(form.components);
  for (Index number = 0; number < topology.size(); ++number) {
    const Index row = number * form.components;
    if (matrix.row_starts[row] == block.offset(block.place_of(number), 0)) continue;
    fail("cannot refill the matrix: row ", row, " does not start where it would on this domain");
  }
  fill(form, block, matrix.values.data());
}

template <int Dim>
template <SparseIndex Integer>
void MatrixMaker<Dim>::fill_refined(const FormData<Dim>& form, const CsrView<Integer>& matrix,
                                    bool is_refill) {
  const List<Index>& before = refined->pairs_before();
  const Index n = form.components;
  const Index rows = std::ssize(matrix.row_starts) - 1;
  for (Index row = 0; row <= rows; ++row) {
    const Index* own = &before[row / n];
    const Index start = n * n * own[0] + (row % n > 0 ? row % n * n * (own[1] - own[0]) : 0);
    if (is_refill && matrix.row_starts[row] != start)
      fail("cannot refill the matrix: row ", row, " does not start where it would on this domain");
    matrix.row_starts[row] = static_cast<Integer>(start);
  }
  visit_rows(form, indices_in({0, rows}), [&](Index row, auto columns, auto values) {
    for (std::size_t k = 0, to = matrix.row_starts[row]; k < values.size(); ++k, ++to) {
      matrix.columns[to] = static_cast<Integer>(columns[k]);
      matrix.values[to] = values[k];
    }
  });
}

template <int Dim>
List<bool> MatrixMaker<Dim>::visit_rows(const FormData<Dim>& form, List<Index> rows,
                                        const AnySink& sink) {
  const int components = form.components;
  const Index size = placement_.domain().function_count() * components;
  std::sort(rows.begin(), rows.end());
  List<Index> functions;
  for (const Index row : rows) {
    if (row < 0 || row >= size) {
      fail("row ", row, " does not exist: there are ", size);
    }
    const Index number = row / components;
    if (functions.empty() || functions.back() != number) functions.push_back(number);
  }
  if (refined) {
    refined->visit_rows(form, rows, sink, timings);
    return {};
  }
  const Topology& topology = domain().topology;
  Job job(form, domain());
  survey(job.parts, functions);  // a row cannot be taken back from the sink
  Buffer values;
  List<Index> columns;
  for (const List<Index>& batch : row_batches(topology, components, functions)) {
    RowBlock block(topology, components, batch);
    fill(job.parts, components, block, values.reserve(block.size()));
    for (const Index number : batch) {
      const Index at = block.place_of(number);
      columns.resize(block.length(at));
      write_columns(topology, components, block, topology.function_at(number), at, columns.data());
      for (int a = 0; a < components; ++a) {
        if (!std::binary_search(rows.begin(), rows.end(), number * components + a)) continue;
        sink(number * components + a, columns, {block.values(at, a), columns.size()});
      }
    }
  }
  List<bool> unseen;
  for (const auto& part : job.integrals) {
    if (std::ssize(functions) == topology.size()) part->check_found();
    unseen.push_back(part->on_boundary() && !part->found());
  }
  return unseen;
}

/// Moves the formed rows of some functions to a matrix. See `MatrixMaker::blocks` for x and y.
inline void store_rows(const Topology& topology, const RowBlock& block,
                       const List<Index>& functions, BlockMatrix& matrix, const double* x,
                       double* y) {
  const Index n = matrix.width;
  parallel_chunks(std::ssize(functions), 32, [&](Index begin, Index end) {
    List<int> columns;
    List<BlockMatrix::Block> blocks;
    Values gathered;
    for (Index i = begin; i < end; ++i) {
      const Index number = functions[i];
      const Index at = block.place_of(number);
      const Index length = block.length(at);
      columns.resize(length / n);
      write_columns(topology, 1, block, topology.function_at(number), at, columns.data());
      blocks.clear();
      for (const double* values = block.values(at, 0); const int column : columns) {
        blocks.push_inline({column, static_cast<int>(length), values});
        values += n;
      }
      matrix.set_whole_row(number, blocks);
      if (x == nullptr) continue;
      gathered.resize(length);
      for (double* to = gathered.data(); const int column : columns) {
        for (Index b = 0; b < n; ++b) *to++ = x[column * n + b];
      }
      for (int a = 0; a < n; ++a)
        y[number * n + a] = dot(block.values(at, a), gathered.data(), length);
    }
  });
}

template <int Dim>
Shared<const BlockMatrix> MatrixMaker<Dim>::blocks(const FormData<Dim>& form, bool mirrored,
                                                   const double* x, double* y) {
  Job job(form, domain());
  Shared<const BlockMatrix> matrix =
      blocks(job.parts, form.components, indices_in({0, domain().topology.size()}), mirrored, x, y);
  for (const auto& part : job.integrals) part->check_found();
  return matrix;
}

template <int Dim>
Shared<const BlockMatrix> MatrixMaker<Dim>::blocks(const FormData<Dim>& form,
                                                   const List<Index>& functions) {
  Job job(form, domain());
  return blocks(job.parts, form.components, functions, false);
}

template <int Dim>
Shared<const BlockMatrix> MatrixMaker<Dim>::blocks(List<MatrixPart<Dim>>& parts, int components,
                                                   const List<Index>& functions, bool mirrored,
                                                   const double* x, double* y) {
  const Topology& topology = domain().topology;
  if (std::ssize(functions) < topology.size()) survey(parts, functions);
  auto matrix = share<BlockMatrix>(topology.size(), components, mirrored);
  Values values;  // only reserved, so that the threads are the first to touch it
  // Threads share out each batch, and narrow shares repeat much of their work.
  const Index most = batch_values * std::min(thread_count(), 4);
  for (const List<Index>& batch : row_batches(topology, components, functions, most)) {
    RowBlock block(topology, components, batch);
    values.reserve(batch.size() < functions.size() ? std::max(block.size(), most) : block.size());
    map_pages(values.data(), block.size());
    if (!fill(parts, components, block, values.data())) {
      matrix = nullptr;
      survey(parts, functions);
      return blocks(parts, components, functions, mirrored, x, y);
    }
    store_rows(topology, block, batch, *matrix, x, y);
  }
  return matrix;
}

template <int Dim>
void MatrixMaker<Dim>::survey(List<MatrixPart<Dim>>& parts, const List<Index>& functions) {
  if (parts.empty() || parts[0].integrals->on_boundary() || parts[0].is_surveyed) return;
  MatrixPart<Dim>& volume = parts[0];
  if (const Integrand& integrand = volume.integrals->integrand(); integrand.fields > 0) {
    const Stopwatch watch;
    IndexBox<3> box;
    for (const Index number : functions)
      box = hull(box, box_around(domain().topology.function_at(number)));
    volume.amended = engine_->survey(integrand, box);
    timings.coefficients += watch.seconds();
  }
  volume.is_surveyed = true;
}

template <int Dim>
RowBlock& MatrixMaker<Dim>::all_rows(int components) {
  if (components != components_) {
    const Topology& topology = domain().topology;
    all_rows_ = share<RowBlock>(topology, components, indices_in({0, topology.size()}));
    components_ = components;
  }
  return *all_rows_;
}

template <int Dim>
Index MatrixMaker<Dim>::entry_count(int components) {
  return refined ? nonzeros(components) : all_rows(components).size();
}

template <int Dim>
void MatrixMaker<Dim>::check_sizes(int components, std::size_t starts, std::size_t columns,
                                   std::size_t values) {
  const auto entries = static_cast<std::size_t>(entry_count(components));
  const auto rows = static_cast<std::size_t>(placement_.domain().function_count() * components);
  if (starts != rows + 1 || columns != entries || values != columns) {
    fail("the matrix has ", starts, " row starts, ", columns, " column indices and ", values,
         " values: this domain and form need ", rows + 1, " row starts and ", entries, " nonzeros");
  }
}

template <int Dim>
bool MatrixMaker<Dim>::fill(List<MatrixPart<Dim>>& parts, int components, RowBlock& block,
                            double* values) {
  domain().check_map(domain().topology.support(block.box()));
  block.start(values);
  for (MatrixPart<Dim>& part : parts) {
    if (!engine_->add(part, components, block, timings)) return false;
  }
  block.finish();
  amended_ = parts.empty() ? nullptr : parts[0].amended;
  return true;
}

template <int Dim>
void MatrixMaker<Dim>::fill(const FormData<Dim>& form, RowBlock& block, double* values) {
  Job job(form, domain());
  // After a rough coefficient comes most likely another, for which a first try would be wasted.
  if (amended_ || !fill(job.parts, form.components, block, values)) {
    survey(job.parts, indices_in({0, domain().topology.size()}));
    fill(job.parts, form.components, block, values);
  }
  for (const auto& part : job.integrals) part->check_found();
}

}  // namespace cutspline::detail
