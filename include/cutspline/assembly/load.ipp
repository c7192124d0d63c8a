#pragma once

#include "cutspline/assembly/cell_loads.hpp"
#include "cutspline/assembly/load.hpp"
#include "cutspline/domain/refinement.hpp"
#include "cutspline/forms/pull_back.hpp"

namespace cutspline::detail {

template <int Dim>
Eigen::VectorXd load_of(const Domain<Dim>& domain, const FormData<Dim>& form) {
  if (const Refinement<Dim>* refinement = refinement_of(domain)) return refinement->load(form);
  return load_on_box(data_of(domain), on_box(form, data_of(domain)));
}

}  // namespace cutspline::detail
