#pragma once

#include <algorithm>
#include <span>

#include "cutspline/core/array_ops.hpp"
#include "cutspline/core/finite.hpp"
#include "cutspline/core/parallel.hpp"
#include "cutspline/domain/domain_data.hpp"

namespace cutspline::detail {

/// Adds to `total` what sample(cell, scratch, part) adds to a part of it for each cell.
template <class Scratch, int Dim, class Sample>
void sum_over_cells(const DomainData<Dim>& domain, const List<Index>& cells,
                    std::span<double> total, const Sample& sample) {
  constexpr Index chunk = 16;
  const Index size = std::ssize(total);
  const Index chunks = (std::ssize(cells) + chunk - 1) / chunk;
  List<double> parts(chunks * size);
  parallel_for_with<Scratch>(chunks, [&](Index k, Scratch& scratch) {
    for (Index i = k * chunk; i < std::min((k + 1) * chunk, std::ssize(cells)); ++i) {
      sample(cells[i], scratch, &parts[k * size]);
      if (all_finite(&parts[k * size], size)) continue;
      const Box<Dim> box = domain.grid.cell(cells[i]);
      fail("the integrand is not finite in the cell from ", tuple_text(box.lower), " to ",
           tuple_text(box.upper));
    }
  });
  for (Index k = 0; k < chunks; ++k) add_multiple(total.data(), 1, &parts[k * size], size);
}

}  // namespace cutspline::detail
