#pragma once

#include <array>

#include "cutspline/analysis/strain_energy.hpp"
#include "cutspline/fields/cell_sums.hpp"
#include "cutspline/fields/integrate.hpp"
#include "cutspline/fields/piece_polynomials.hpp"
#include "cutspline/geometry/drawing.hpp"

namespace cutspline {
namespace detail {

/// The energy in a piece of a cell, as a sum of squares of strains. Forming the strains first keeps
/// the digits that uᵀ K u would lose to a rigid motion.
template <int Dim>
class PieceEnergy {
 public:
  [[nodiscard]] double operator()(const SplineData<Dim>& u, Lame moduli, Index piece) {
    const DomainData<Dim>& domain = data_of(u.domain);
    const Index powers = product(domain.topology.orders);
    gradient_.make(u, piece);
    double* strains = strains_.reserve(powers * Squares::width);
    for (Index power = 0; power < powers; ++power) {
      double* to = strains + power * Squares::width;
      to[trace] = 0;
      for (int i = 0, shear = Dim; i < Dim; ++i) {
        to[i] = gradient_(power, i, i);
        to[trace] += to[i];
        for (int j = 0; j < i; ++j) to[shear++] = gradient_(power, i, j) + gradient_(power, j, i);
      }
    }
    const std::array squares = squares_.integrate(domain, piece, strains);
    double energy = moduli.lambda / 2 * squares[trace];
    for (int k = 0; k < trace; ++k) energy += (k < Dim ? moduli.mu : moduli.mu / 2) * squares[k];
    return energy;
  }

 private:
  static constexpr int trace = Dim * (Dim + 1) / 2;  // its place, after the stretches and shears
  using Squares = PieceSquares<Dim, trace + 1>;

  PieceGradient<Dim, Dim> gradient_;
  Buffer strains_;
  Squares squares_;
};

template <int Dim>
[[nodiscard]] double energy_from_moments(const SplineData<Dim>& u, Lame moduli) {
  const DomainData<Dim>& domain = data_of(u.domain);
  const PieceGraph& graph = domain.topology.pieces;
  double total = 0;
  sum_over_cells<PieceEnergy<Dim>>(domain, material_cells(*domain.cut_grid), {&total, 1},
                                   [&](Index cell, PieceEnergy<Dim>& energy, double* part) {
                                     for (int k = 0; k < graph.count_in(cell); ++k)
                                       *part += energy(u, moduli, graph.piece(cell, k));
                                   });
  return total;
}

}  // namespace detail

template <int Dim>
  requires Dimension<Dim>
double strain_energy(const IsotropicMaterial<Dim>& material, const Field<Dim, Dim>& u) {
  using detail::data_of;
  if (data_of(material.young).is_constant() && data_of(material.poisson).is_constant() &&
      !detail::base_of(u.domain()).is_mapped()) {
    double total = 0;
    for (const detail::SplineData<Dim>& patch : data_of(u).patches())
      total += detail::energy_from_moments(patch, detail::lame_at(material, {.count = 1}));
    return total;
  }
  return integrate(u, [&](const Point<Dim>& x, const Vector<Dim>&, const Matrix<Dim>& gradient) {
    return stress(material, x, gradient)
               .template topLeftCorner<Dim, Dim>()
               .cwiseProduct(gradient)
               .sum() /
           2;
  });
}

}  // namespace cutspline
