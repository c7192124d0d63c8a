#pragma once

#include <algorithm>
#include <utility>

#include "cutspline/core/shared.hpp"
#include "cutspline/linear/sparse_factors.hpp"
#include "cutspline/solve/band.hpp"
#include "cutspline/solve/fast_diagonalisation.hpp"
#include "cutspline/solve/system_inverse.hpp"

namespace cutspline::detail {

/// An exact solve on the band of unknowns at the boundary, before and after fast diagonalisation of
/// the box. Where the band is all of them, that is a direct solver.
class BandInverse final : public SystemInverse {
 public:
  /// Factorizes all unknowns. A refined domain gives the `places` of its functions.
  explicit BandInverse(SystemMatrix& matrix, const List<Index3>& places = {},
                       SparseFactors::Kept kept = SparseFactors::Kept::in_double)
      : SystemInverse(matrix), band_(indices_in({0, matrix.size()})) {
    factor({}, places, kept);
  }

  /// `box` must be usable, and have been measured on the `regular` functions.
  BandInverse(SystemMatrix& matrix, const List<std::uint8_t>& regular,
              Shared<FastDiagonalisation> box)
      : SystemInverse(matrix),
        band_(band_of(matrix.extraction, regular)),
        focus_(focus_on_band(matrix.extraction.topology, regular)),
        box_(std::move(box)) {
    const Extraction& extraction = matrix.extraction;
    Values diagonal = matrix.is_stored() ? matrix.free_diagonal() : Values(matrix.size());
    for (Index i = 0; i < matrix.size() && !matrix.is_stored(); ++i) {
      diagonal[i] = box_->diagonal(extraction.function_of(i),
                                   extraction.free_rows[i] % extraction.components);
    }
    factor(std::move(diagonal), {}, SparseFactors::Kept::in_double);
    box_->prepare();
  }

  void apply(Values& r, Values& z) override {
    std::fill(z.begin(), z.end(), 0.0);
    correct_band(r, z);
    if (!box_) return;
    Values step(r.size());
    update_near_band(z, r);
    box_->apply(r.data(), step.data());
    update_near_band(step, r);
    add_multiple(z, 1, step);
    correct_band(r, z);
  }

  [[nodiscard]] bool is_positive() const override { return factors_->is_positive(); }
  [[nodiscard]] PreconditionerKind kind() const override {
    return box_ ? PreconditionerKind::box : PreconditionerKind::direct;
  }

 private:
  /// `diagonal` may be rough in the band, or empty if that is all.
  [[gnu::noinline]] void factor(Values diagonal, const List<Index3>& places,
                                SparseFactors::Kept kept) {
    const Topology& topology = matrix_.extraction.topology;
    Nodes nodes(matrix_.extraction, band_);
    const Shared<const BlockMatrix> entries = matrix_.reduce(nodes, matrix_.is_symmetric(diagonal));
    diagonal.resize(matrix_.size());
    const Values exact = entries->diagonal();
    for (Index i = 0; i < std::ssize(band_); ++i) diagonal[band_[i]] = exact[nodes.slots[i]];
    matrix_.offer_diagonal(std::move(diagonal));
    List<Index3> own(nodes.functions.size());
    for (std::size_t i = 0; i < own.size(); ++i)
      own[i] =
          places.empty() ? topology.function_at(nodes.functions[i]) : places[nodes.functions[i]];
    factors_ = share<SparseFactors>(*entries, own, matrix_.is_symmetric());
    factors_->factor(SparseFactors::Rank::full, kept);
    slots_ = std::move(nodes.slots);
    slot_count_ = std::ssize(exact);
  }

  /// z += the band's exact solution for r.
  void correct_band(const Values& r, Values& z) const {
    Values local(slot_count_);
    for (std::size_t i = 0; i < band_.size(); ++i) local[slots_[i]] = r[band_[i]];
    factors_->solve(local.data());
    for (std::size_t i = 0; i < band_.size(); ++i) z[band_[i]] += local[slots_[i]];
  }

  void update_near_band(const Values& step, Values& r) const {
    if (band_.empty()) return;
    Values product(r.size());
    apply_reduced(matrix_.extraction, *matrix_.product, step.data(), product.data(), &focus_);
    add_multiple(r, -1, product);
  }

  List<Index> band_;
  Focus focus_;
  Shared<FastDiagonalisation> box_;
  Shared<SparseFactors> factors_;
  List<Index> slots_;
  Index slot_count_ = 0;
};

}  // namespace cutspline::detail
