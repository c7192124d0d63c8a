#pragma once

#include "cutspline/assembly/load.hpp"
#include "cutspline/fields/spline_data.hpp"
#include "cutspline/refinement/extension.hpp"
#include "cutspline/refinement/inverse.hpp"
#include "cutspline/refinement/leaf_finder.hpp"
#include "cutspline/refinement/matrices.hpp"
#include "cutspline/refinement/supports.hpp"

namespace cutspline::detail {

/// Connects a hierarchy to the rest of the library.
template <int Dim>
class RefinedDomain final : public Refinement<Dim> {
 public:
  explicit RefinedDomain(Shared<const Forest<Dim>> forest)
      : hierarchy(std::move(forest)), finder_(hierarchy) {
    for (const auto [level, node] : hierarchy.basis.members)
      this->functions.push_back({level, hierarchy.levels[level].function(node)});
    this->copy_count = hierarchy.basis.copy_count;
    this->split_count = hierarchy.basis.split_count;
    for (const ForestLevel& level : hierarchy.forest->levels) {
      for (const ForestLevel::Cell& cell : level.cells)
        this->refined_cells += cell.is_refined ? 1 : 0;
    }
    this->patches = hierarchy.patches;
  }

  [[nodiscard]] PatchPiece locate(const Point<Dim>& x) const override { return finder_(x); }

  void spread(SplineData<Dim>& spline) const override {
    const int n = spline.components;
    if (spline.coefficients.size() != hierarchy.basis.size() * n) return;  // the field refuses it
    const auto parts = share<List<SplineData<Dim>>>();
    Values all(hierarchy.spread.rows() * n);
    hierarchy.spread.apply(n, spline.coefficients.data(), all.data());
    for (const double* from = all.data(); const Domain<Dim>& patch : hierarchy.patches) {
      Eigen::VectorXd own(patch.function_count() * n);
      std::copy_n(from, own.size(), own.data());
      from += own.size();
      parts->push_back({patch, n, std::move(own)});
    }
    spline.on_patches = {parts->data(), parts->size()};
    spline.patches_owner = parts.owner();
  }

  [[nodiscard]] Eigen::VectorXd load(const FormData<Dim>& form) const override {
    const FormData<Dim> own = for_patches(form, hierarchy.forest->base(), true);
    const int n = form.components;
    Eigen::VectorXd sum(hierarchy.basis.size() * n);
    std::fill_n(sum.data(), sum.size(), 0.0);
    for (Index first = 0; const Domain<Dim>& patch : hierarchy.patches) {
      const Eigen::VectorXd part = load_of(patch, own);
      for (Index i = 0; i < patch.function_count(); ++i)
        hierarchy.spread.add_transposed(n, first++, part.data() + i * n, sum.data());
    }
    return sum;
  }

  [[nodiscard]] Shared<RefinedMatrices<Dim>> matrices(
      CallbackView<MatrixMaker<Dim>*(const Domain<Dim>&)> make) const override {
    return share<HierarchyMatrices<Dim>>(hierarchy, make);
  }

  [[nodiscard]] List<FixedRow> fixed_rows(const List<FaceCondition>& conditions,
                                          int components) const override {
    return fixed_rows_of(hierarchy, conditions, components);
  }

  [[nodiscard]] Shared<const Extraction> extraction(int components,
                                                    const List<FaceCondition>& conditions,
                                                    const List<FixedRow>& fixed) const override {
    Extraction result{hierarchy.forest->base().topology, components, conditions};
    result.refined = this;
    HierarchyExtender<Dim>(hierarchy).extend(result, fixed);
    return share<const Extraction>(std::move(result));
  }

  [[nodiscard]] Shared<const HeldSystem> hold(const Extraction& extraction,
                                              const Operator& matrix) const override {
    return hold_on(hierarchy, extraction, matrix);
  }

  [[nodiscard]] Shared<ApproximateInverse> inverse(SystemMatrix& matrix,
                                                   PreconditionerKind kind) const override {
    return share<HierarchyInverse<Dim>>(hierarchy, matrix, kind);
  }

  const Hierarchy<Dim> hierarchy;

 private:
  LeafFinder<Dim> finder_;
};

}  // namespace cutspline::detail
