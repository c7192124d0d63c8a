#pragma once

#include <algorithm>
#include <mutex>
#include <utility>

#include "cutspline/assembly/engine.hpp"
#include "cutspline/assembly/matrix_free.hpp"
#include "cutspline/assembly/moment_product.hpp"
#include "cutspline/assembly/operators.hpp"
#include "cutspline/assembly/pattern.hpp"
#include "cutspline/assembly/pencil_product.hpp"
#include "cutspline/assembly/rule_cache.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/domain/regions.hpp"
#include "cutspline/forms/pull_back.hpp"

namespace cutspline::detail {

template <int Dim>
class MatrixFree final : public MatrixOperator {
 public:
  MatrixFree(MatrixMaker<Dim> maker, const FormData<Dim>& form)
      : maker_(std::move(maker)),
        domain_(data_of(maker_.placement().domain())),
        given_(form),
        form_(on_box(without_loads(form), domain_)),
        integrals_(integrals_of(domain_, form_, false)),
        placed_(data_of(maker_.placement())),
        rules_(topology(), placed_.layout) {
    origin = origin_of(maker_.placement().domain());
    for (const auto& part : integrals_) {
      MomentStore& moments = parts_.emplace_back(MatrixPart<Dim>{part.get()}).moments;
      charts_.push_back(moments.make(topology(), *part, [](Index) { return true; }));
      part->check_found();
    }
    if (form_.matrix.empty()) return;
    maker_.survey(parts_, indices_in({0, topology().size()}));
    const Regions& all = *(parts_[0].amended ? parts_[0].amended
                                             : placed_.regions_for(form_.matrix.has_derivatives()));
    for (const auto* regions : {&all.wq, &all.dwq, &all.gauss}) {
      for (const Region& region : *regions) {
        PencilProduct::Setup setup{&topology(), &form_.matrix, form_.components, {}, region.chart};
        for (int d = 0; d < 3; ++d) {
          setup.rules[d] = &rules_.rule(d, region.rule_cells[d], form_.matrix.has_derivatives());
        }
        regions_.push_back({&region, setup});
      }
    }
  }

  [[nodiscard]] Index size() const override { return topology().size() * form_.components; }

  void apply(const double* x, double* y, const Focus* focus) const override {
    if (focus == nullptr) domain_.check_map(whole_box(topology().cell_counts));
    std::fill_n(y, size(), 0.0);
    const auto takes = [&](const Selection& cells, const Index3& cell) {
      return (focus == nullptr || focus->cells[topology().flat_cell(cell)] != 0) &&
             cells.keeps(cell);
    };
    Eigen::VectorXd sums = Eigen::VectorXd::Zero(size());
    for (const Regular& regular : regions_) {
      const Selection& cells = regular.region->cells;
      const Range xs = cells.box()[0];
      for_each_pencil<PencilProduct>(topology(), cells.box(), [&](Index j, Index k, auto& product) {
        for (Index begin = xs.begin, end = 0; begin < xs.end; begin = end + 1) {
          for (end = begin; end < xs.end && takes(cells, {end, j, k});) ++end;
          if (end == begin) continue;
          product.add(regular.setup, {{{begin, end}, {j, j + 1}, {k, k + 1}}}, x, sums.data());
        }
      });
      keep_tests(*regular.region, sums.data(), y);
    }
    for (std::size_t i = 0; i < parts_.size(); ++i) {
      const MatrixPart<Dim>& part = parts_[i];
      for (int chart = 0; chart < std::ssize(charts_[i]); ++chart) {
        const IndexBox<3>& box = charts_[i][chart].box();
        for_each_pencil<MomentProduct>(topology(), box, [&](Index j, Index k, auto& product) {
          for (Index3 cell{box[0].begin, j, k}; cell[0] < box[0].end; ++cell[0]) {
            if (!takes(charts_[i][chart], cell)) continue;
            const Index flat = topology().flat_cell(cell);
            product.add(topology(), part.integrals->integrand(), form_.components,
                        topology().piece_in(flat, chart), part.moments.of(flat, chart), x, y);
          }
        });
      }
    }
  }

  [[nodiscard]] Storage storage() const override { return Storage::none; }

  [[nodiscard]] Shared<const BlockMatrix> blocks(const List<Index>& functions,
                                                 bool symmetric) const override {
    const std::lock_guard lock(mutex_);
    return maker_.blocks(parts_, form_.components, functions, symmetric);
  }

  [[nodiscard]] List<double> diagonal() const override {
    List<double> result(size());
    const std::lock_guard lock(mutex_);
    maker_.visit_rows(given_, indices_in({0, size()}), [&](Index row, auto columns, auto values) {
      result[row] = values[std::lower_bound(columns.begin(), columns.end(), row) - columns.begin()];
    });
    return result;
  }

  [[nodiscard]] List<Index> boundary_cells() const override {
    List<Index> cells;
    for (const MatrixPart<Dim>& part : parts_) {
      for (const Index cell : part.integrals->irregular_cells()) cells.push_back(cell);
    }
    return cells;
  }

 private:
  struct Regular {
    const Region* region;
    PencilProduct::Setup setup;
  };
  [[nodiscard]] const Topology& topology() const { return domain_.topology; }

  /// Moves the rows of the region's test functions to y, and clears the rest.
  void keep_tests(const Region& region, double* sums, double* y) const {
    const int components = form_.components;
    for_each_index(topology().functions_on(region.cells.box()), [&](const Index3& function) {
      const Index number = topology().number(function, region.chart);
      const bool is_test = region.tests.has(function);
      for (Index row = number * components; number >= 0 && row < (number + 1) * components; ++row) {
        if (is_test) y[row] += sums[row];
        sums[row] = 0;
      }
    });
  }

  mutable MatrixMaker<Dim> maker_;
  const DomainData<Dim>& domain_;

  FormData<Dim> given_;
  FormData<Dim> form_;
  IntegralList<Dim> integrals_;
  PlacedRules placed_;
  RuleCache rules_;
  List<Regular> regions_;
  mutable List<MatrixPart<Dim>> parts_;  // forming rows leaves their moments as they are
  List<List<Selection>> charts_;         // by part
  mutable std::mutex mutex_;
};

template <int Dim>
LinearOperator operator_of(MatrixMaker<Dim> maker, const FormData<Dim>& form) {
  return LinearOperator(share<const MatrixFree<Dim>>(std::move(maker), form));
}

}  // namespace cutspline::detail
