#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <functional>
#include <vector>

#include "cutspline/assembly/cell_polynomial.hpp"
#include "cutspline/assembly/engine.hpp"
#include "cutspline/forms/pull_back.hpp"

namespace cutspline {
namespace detail {

/// Adds one integral of a load to `load`, which holds a function's rows at place_of(number), or not
/// at all if that is negative. Cells that meet none of these functions are not integrated.
template <int Dim, class PlaceOf>
void add_load(const Topology& topology, const CellIntegrals<Dim>& integrals, int components,
              const Box3& cells, const PlaceOf& place_of, double* load) {
  struct Scratch {
    CellScratch<Dim> rules;
    std::vector<double> moments;
  };
  const Integrand& integrand = integrals.integrand();
  const Index size = product(topology.orders);
  for_each_pencil<Scratch>(topology, cells, [&](Index y, Index z, Scratch& scratch) {
    for (Index3 cell{cells[0].begin, y, z}; cell[0] < cells[0].end; ++cell[0]) {
      const Index flat = topology.flat_cell(cell);
      if (!integrals.covers(flat)) continue;
      bool wanted = false;
      for_each_function_on(topology, cell,
                           [&](Index, Index number) { wanted = wanted || place_of(number) >= 0; });
      if (!wanted || !integrals.make_rule(flat, scratch.rules)) continue;
      scratch.moments.resize(integrand.slots() * size);
      integrals.moments(flat, topology.orders, scratch.rules, scratch.moments.data());
      for (const Term& term : integrand.terms) {
        CellTensor local;
        std::copy_n(&scratch.moments[integrand.slot(term) * size], size, local.data());
        change_basis(topology, cell, term.test_derivative, true, local.data());
        for_each_function_on(topology, cell, [&](Index i, Index number) {
          const Index place = place_of(number);
          if (place >= 0) load[place * components + term.test] += term.scale * local[i];
        });
      }
    }
  });
}

}  // namespace detail

/// The load vector of a form, numbered like the matrix's rows.
template <int Dim, int Components>
  requires Dimension<Dim> && ComponentCount<Components>
[[nodiscard]] Eigen::VectorXd assemble_load(const Domain<Dim>& domain,
                                            const Form<Dim, Components>& form) {
  const detail::DomainData<Dim>& data = domain.detail_data();
  const detail::FormData<Dim> terms = detail::on_box(form.detail_data(), data);
  Eigen::VectorXd load = Eigen::VectorXd::Zero(domain.function_count() * Components);
  for (const auto& part : detail::integrals_of(data, terms, true)) {
    detail::add_load(data.topology, *part, Components, detail::whole_box(data.topology.cell_counts),
                     std::identity(), load.data());
    part->check_found();
  }
  return load;
}

}  // namespace cutspline
