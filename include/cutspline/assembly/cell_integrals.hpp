#pragma once

#include <algorithm>
#include <atomic>
#include <optional>
#include <vector>

#include "cutspline/assembly/moments.hpp"
#include "cutspline/assembly/surface_rule.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/core/parallel.hpp"
#include "cutspline/core/shared.hpp"
#include "cutspline/domain/selection.hpp"
#include "cutspline/forms/form.hpp"

namespace cutspline::detail {

/// What one thread needs to integrate cells.
template <int Dim>
struct CellScratch {
  VolumeRule<Dim> volume;
  SurfaceRule<Dim> surface;
  MomentIntegrator<Dim> integrator;
};

/// One integrand on the volume or on a boundary, taken cell by cell. Its arguments must outlive it.
template <int Dim>
class CellIntegrals {
 public:
  CellIntegrals(const DomainData<Dim>& domain, const Integrand& integrand,
                const Boundary<Dim>* boundary = nullptr)
      : domain_(domain), integrand_(integrand) {
    if (boundary != nullptr) boundary_.emplace(domain, *boundary);
  }

  [[nodiscard]] const Integrand& integrand() const { return integrand_; }
  [[nodiscard]] bool on_boundary() const { return boundary_.has_value(); }

  /// Whether the cell may hold a share of the integral.
  [[nodiscard]] bool covers(Index cell) const {
    if (!boundary_) return domain_.topology.has_material(cell);
    return std::binary_search(boundary_->cells().begin(), boundary_->cells().end(), cell);
  }

  /// The covered cells that tensor rules cannot take.
  [[nodiscard]] const List<Index>& irregular_cells() const {
    return boundary_ ? boundary_->cells() : domain_.cut_cells;
  }

  /// Makes the cell's rule in `scratch`. False if it is empty.
  bool make_rule(Index cell, CellScratch<Dim>& scratch) const {
    if (!boundary_) {
      domain_.volume_rule(cell, order(), scratch.volume);
      return true;
    }
    scratch.surface.make(domain_, *boundary_, cell);
    if (!scratch.surface.points.empty()) found_ = true;
    return !scratch.surface.points.empty();
  }

  /// The moments on the rule in `scratch`.
  void moments(Index cell, const Index3& sizes, CellScratch<Dim>& scratch, double* out) const {
    scratch.integrator.start(domain_.grid.cell(cell), sizes, integrand_, out);
    if (!boundary_) return scratch.integrator.add_volume(scratch.volume, order());
    scratch.integrator.add_surface(scratch.surface.points, scratch.surface.inverse_lengths);
  }

  /// Gauss points on each segment.
  [[nodiscard]] int order() const { return domain_.topology.highest_degree() + 1; }

  /// Whether a boundary has turned out to have area so far.
  [[nodiscard]] bool found() const { return found_; }

  /// To be called once all cells have been visited.
  void check_found() const {
    if (boundary_ && !found_) boundary_->fail_as_empty();
  }

 private:
  const DomainData<Dim>& domain_;
  const Integrand& integrand_;
  std::optional<BoundaryRule<Dim>> boundary_;
  mutable std::atomic<bool> found_ = false;
};

template <int Dim>
using IntegralList = List<Shared<const CellIntegrals<Dim>>>;

/// The parts of a form's matrix, or of its load, that have terms.
template <int Dim>
[[nodiscard]] IntegralList<Dim> integrals_of(const DomainData<Dim>& domain,
                                             const FormData<Dim>& form, bool load) {
  IntegralList<Dim> parts;
  const auto add = [&](const Integrand& integrand, const Boundary<Dim>* boundary) {
    if (integrand.empty()) return;
    parts.push_back(share<const CellIntegrals<Dim>>(domain, integrand, boundary));
  };
  add(load ? form.load : form.matrix, nullptr);
  for (const BoundaryTerms<Dim>& terms : form.boundaries) {
    add(load ? terms.load : terms.matrix, &terms.boundary);
  }
  return parts;
}

/// The moments of degree 2p of some cells.
class MomentStore {
 public:
  /// Computes those of the irregular cells that `needed` accepts and that are not yet known.
  /// Returns the accepted cells whose rule is not empty.
  template <int Dim, class Needed>
  Selection make(const Topology& topology, const CellIntegrals<Dim>& integrals, Needed&& needed) {
    cells_ = &integrals.irregular_cells();
    blocks_.resize(cells_->size());
    known_.resize(cells_->size());
    for (int d = 0; d < 3; ++d) sizes_[d] = 2 * topology.orders[d] - 1;
    List<Index> wanted;
    for (Index i = 0; i < std::ssize(*cells_); ++i) {
      if (needed(topology.cell_at((*cells_)[i]))) wanted.push_back(i);
    }
    const Index size = integrals.integrand().slots() * product(sizes_);
    if (!integrals.on_boundary()) {
      require_memory(8.0 * static_cast<double>(size * std::ssize(wanted)), "the cut cells' data");
    }
    parallel_for_with<CellScratch<Dim>>(std::ssize(wanted), [&](Index k, auto& scratch) {
      const Index i = wanted[k];
      if (std::exchange(known_[i], 1) != 0 || !integrals.make_rule((*cells_)[i], scratch)) return;
      blocks_[i].resize(size + 2 * lanes);
      integrals.moments((*cells_)[i], sizes_, scratch, blocks_[i].data());
    });
    List<Index3> present;
    for (const Index i : wanted) {
      if (!blocks_[i].empty()) present.push_back(topology.cell_at((*cells_)[i]));
    }
    return Selection(present);
  }

  [[nodiscard]] const Index3& sizes() const { return sizes_; }

  /// [slot][k_0][k_1][k_2], with two spare packs at the end.
  [[nodiscard]] const double* of(Index cell) const {
    return blocks_[std::lower_bound(cells_->begin(), cells_->end(), cell) - cells_->begin()].data();
  }

 private:
  const List<Index>* cells_ = nullptr;
  Index3 sizes_{};
  List<List<double>> blocks_;
  List<std::uint8_t> known_;
};

}  // namespace cutspline::detail
