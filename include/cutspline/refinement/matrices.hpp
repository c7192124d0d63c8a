#pragma once

#include "cutspline/assembly/compact.hpp"
#include "cutspline/assembly/matrix_maker.hpp"
#include "cutspline/assembly/pattern.hpp"
#include "cutspline/domain/coupled_pairs.hpp"
#include "cutspline/forms/pull_back.hpp"
#include "cutspline/linear/galerkin.hpp"
#include "cutspline/refinement/hierarchy.hpp"

namespace cutspline::detail {

/// A form for the patches of a domain, with its selections made and its conditions spelt out on the
/// whole. Throws if a boundary of its load, or else of its matrix, has no area.
template <int Dim>
[[nodiscard]] FormData<Dim> for_patches(FormData<Dim> form, const DomainData<Dim>& base,
                                        bool load) {
  if (!form.conditions.empty()) spell_out_conditions(base, form);
  List<SurfacePoint<Dim>> points;
  for (BoundaryTerms<Dim>& terms : form.boundaries) {
    terms.boundary = Boundary<Dim>(chosen_on(base, data_of(terms.boundary)));
    if ((load ? terms.load : terms.matrix).empty()) continue;
    const BoundaryRule<Dim> rule(base, terms.boundary);
    points.clear();
    for (const Index* cell = rule.cells().begin(); cell != rule.cells().end() && points.empty();
         ++cell)
      rule.points(*cell, points);
    if (points.empty()) rule.fail_as_empty();
  }
  return form;
}

/// The row kernel forms each patch's matrix K, and the whole is the sum of Cᵀ K C, where C takes
/// the basis to the patch's functions.
template <int Dim>
class HierarchyMatrices final : public RefinedMatrices<Dim> {
 public:
  HierarchyMatrices(const Hierarchy<Dim>& hierarchy,
                    CallbackView<MatrixMaker<Dim>*(const Domain<Dim>&)> make)
      : hierarchy_(hierarchy), gather_(hierarchy.spread.transposed()) {
    for (const Domain<Dim>& patch : hierarchy.patches) makers_.emplace_back(make(patch));
  }

  [[nodiscard]] AssemblyStatistics statistics() const override {
    AssemblyStatistics sum;
    for (const auto& maker : makers_) {
      const AssemblyStatistics own = maker->statistics();
      sum = {sum.wq_functions + own.wq_functions, sum.dwq_functions + own.dwq_functions,
             sum.gauss_cells + own.gauss_cells};
    }
    return sum;
  }

  [[nodiscard]] const List<Index>& pairs_before() override {
    if (pairs_before_.empty()) find_pattern();
    return pairs_before_;
  }

  void visit_rows(const FormData<Dim>& form, const List<Index>& rows, const AnySink& sink,
                  AssemblyTimings& timings) override {
    const FormData<Dim> own = for_patches(form, hierarchy_.forest->base(), false);
    const Index n = form.components;
    const List<Index>& before = pairs_before();
    for (const Index *first = rows.begin(), *last = first; first != rows.end(); first = last) {
      List<Index> functions;
      for (Index values = 0; last != rows.end() && values < batch_values; ++last) {
        if (functions.empty() || functions.back() != *last / n) functions.push_back(*last / n);
        values += n * (before[*last / n + 1] - before[*last / n]);
      }
      const Shared<const BlockMatrix> formed = form_rows(own, functions);
      for (Index k = 0; first != last; ++first) {
        k += functions[k] != *first / n ? 1 : 0;
        pass_row(*formed, k, *first, sink);
      }
    }
    timings = {};
    for (const auto& maker : makers_) {
      using T = AssemblyTimings;
      for (double T::* phase : {&T::rules, &T::pattern, &T::coefficients, &T::wq, &T::dwq,
                                &T::gauss_cells, &T::cut_cells})
        timings.*phase += maker->timings.*phase;
    }
  }

  [[nodiscard]] Shared<const BlockMatrix> compact(const FormData<Dim>& form) override {
    const FormData<Dim> own = for_patches(form, hierarchy_.forest->base(), false);
    Shared<BlockMatrix> stack;
    for (bool may_mirror = true; !stack; may_mirror = false) {
      for (Index i = 0; i < std::ssize(makers_); ++i) {
        const Shared<const BlockMatrix> part =
            may_mirror ? compact_blocks(*makers_[i], own) : makers_[i]->blocks(own, false);
        if (i == 0)
          stack = share<BlockMatrix>(hierarchy_.spread.rows(), form.components, part->mirrored);
        if (part->mirrored != stack->mirrored) {
          stack = nullptr;
          break;
        }
        stack->adopt(part, hierarchy_.first_rows[i]);
      }
    }
    return galerkin(*stack, hierarchy_.spread);
  }

 private:
  [[nodiscard]] Index patch_of(Index row) const {
    const List<Index>& firsts = hierarchy_.first_rows;
    return std::upper_bound(firsts.begin(), firsts.end(), row) - firsts.begin() - 1;
  }

  /// Row k of the result is that of functions[k].
  [[nodiscard]] Shared<const BlockMatrix> form_rows(const FormData<Dim>& form,
                                                    const List<Index>& functions) {
    Transfer gather{gather_.columns};
    for (const Index function : functions) gather.add_row(gather_.row(function));
    Marks marks;
    marks.resize(gather.columns);
    for (const Transfer::Share& share : gather.shares) marks.mark(share.index);
    List<int> rows;
    marks.drain(rows);
    List<List<Index>> needed(makers_.size());
    for (const int row : rows)
      needed[patch_of(row)].push_back(row - hierarchy_.first_rows[patch_of(row)]);
    BlockMatrix stack(gather.columns, form.components, false);
    for (Index i = 0; i < std::ssize(makers_); ++i) {
      if (!needed[i].empty())
        stack.adopt(makers_[i]->blocks(form, needed[i]), hierarchy_.first_rows[i]);
    }
    const auto result = share<BlockMatrix>(gather.rows(), form.components, false);
    GalerkinProduct(hierarchy_.spread, gather).form(stack, {0, gather.rows()}, *result);
    return result;
  }

  /// Fills in the zeros of the pattern, which a block matrix drops.
  void pass_row(const BlockMatrix& formed, Index k, Index row, const AnySink& sink) {
    const Index n = formed.width;
    formed.list_row(k, blocks_);
    columns_.clear();
    values_.clear();
    const BlockMatrix::Block* block = blocks_.begin();
    for (const int column : pattern_[row / n]) {
      while (block != blocks_.end() && block->column < column) ++block;
      const bool is_stored = block != blocks_.end() && block->column == column;
      for (Index b = 0; b < n; ++b) {
        columns_.push_inline(column * n + b);
        values_.push_inline(is_stored ? block->values[row % n * block->stride + b] : 0);
      }
    }
    sink(row, columns_, values_);
  }

  /// Two functions couple if both are non-zero on one piece.
  void find_pattern() {
    List<List<int>> on_pieces;
    List<List<int>> pieces_of(hierarchy_.basis.size());
    Marks marks;
    marks.resize(hierarchy_.basis.size());
    for (int l = 0; l < hierarchy_.forest->depth(); ++l) {
      const ForestLevel& level = hierarchy_.forest->levels[l];
      for (Index piece = 0; piece < std::ssize(level.pieces); ++piece) {
        if (!level.is_leaf(piece)) continue;
        for (const int node : hierarchy_.levels[l].on(piece)) {
          for (const Transfer::Share& share : hierarchy_.basis.coefficients[l].row(node))
            marks.mark(share.index);
        }
        marks.drain(on_pieces.emplace_back());
        for (const int function : on_pieces.back())
          pieces_of[function].push_back(static_cast<int>(on_pieces.size()) - 1);
      }
    }
    pattern_.resize(pieces_of.size());
    parallel_for_with<Marks>(std::ssize(pattern_), [&](Index function, Marks& own) {
      own.resize(std::ssize(pattern_));
      for (const int piece : pieces_of[function]) {
        for (const int other : on_pieces[piece]) own.mark(other);
      }
      own.drain(pattern_[function]);
    });
    pairs_before_.push_back(0);
    for (const List<int>& row : pattern_)
      pairs_before_.push_back(pairs_before_.back() + std::ssize(row));
  }

  const Hierarchy<Dim>& hierarchy_;
  Transfer gather_;  // the transpose of the hierarchy's `spread`
  List<Shared<MatrixMaker<Dim>>> makers_;
  List<List<int>> pattern_;
  List<Index> pairs_before_;
  List<BlockMatrix::Block> blocks_;
  List<Index> columns_;
  Values values_;
};

}  // namespace cutspline::detail
