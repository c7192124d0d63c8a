#pragma once

#include <cmath>
#include <optional>
#include <string>
#include <vector>

#include "cutspline/domain/domain.hpp"
#include "cutspline/linear/sparse_matrix.hpp"
#include "support/random_shapes.hpp"

/// Seeded bases and domains, and the scale in which their matrices are compared.
namespace random_spaces {

namespace cs = cutspline;
using random_shapes::Random;

/// A third of the inner breakpoints are repeated, up to the degree.
inline cs::Basis random_basis(Random& random, int degree, const std::vector<double>& breaks) {
  std::vector<double> knots;
  for (std::size_t k = 0; k < breaks.size(); ++k) {
    const bool at_end = k == 0 || k + 1 == breaks.size();
    const int repeats = at_end ? degree + 1 : random.below(3) == 0 ? 1 + random.below(degree) : 1;
    knots.insert(knots.end(), repeats, breaks[k]);
  }
  return {degree, knots};
}

/// On cells whose widths differ by a factor of up to 20.
inline cs::Basis random_basis(Random& random, int degree, int cells) {
  std::vector<double> breaks{random.uniform(-2, 2)};
  for (int k = 0; k < cells; ++k) breaks.push_back(breaks.back() + random.uniform(0.05, 1));
  return random_basis(random, degree, breaks);
}

template <int Dim>
struct Case {
  cs::Domain<Dim> domain;
  std::string description;
};

/// Each direction has a degree of its own. Shapes are drawn until one has material in the box.
template <int Dim>
Case<Dim> random_domain(Random& random, int most_cells, int most_degree) {
  while (true) {
    const auto grid = random_shapes::random_grid<Dim>(random, most_cells);
    std::vector<cs::Basis> bases;
    bases.reserve(Dim);
    for (const auto& breaks : grid.breaks) {
      bases.push_back(random_basis(random, 1 + random.below(most_degree), breaks));
    }
    const auto space = [&] {
      if constexpr (Dim == 2) {
        return cs::Space<2>({bases[0], bases[1]});
      } else {
        return cs::Space<3>({bases[0], bases[1], bases[2]});
      }
    }();
    random_shapes::ShapeMaker<Dim> maker(random, grid);
    const cs::Shape<Dim> shape = maker.shape(Dim == 2 ? 3 : 2);
    try {
      return {cs::immerse(space, shape), maker.description};
    } catch (const cs::InvalidArgument& error) {
      if (!std::string(error.what()).starts_with("the domain is empty")) throw;
    }
  }
}

/// The largest |A_ij − K_ij| / √(K_ii K_jj), which small functions cannot hide in. Infinite if the
/// patterns differ, NaN if an entry is.
inline double scaled_difference(const cs::SparseMatrix<>& a, const cs::SparseMatrix<>& k) {
  if (a.rows() != k.rows() || a.nonZeros() != k.nonZeros()) return INFINITY;
  std::vector<double> roots(k.rows());
  for (cs::Index i = 0; i < k.rows(); ++i) roots[i] = std::sqrt(std::abs(k.coeff(i, i)));
  double worst = 0;
  for (cs::Index i = 0; i < k.rows(); ++i) {
    for (int at = k.outerIndexPtr()[i]; at < k.outerIndexPtr()[i + 1]; ++at) {
      const int j = k.innerIndexPtr()[at];
      if (a.innerIndexPtr()[at] != j) return INFINITY;
      const double gap = std::abs(a.valuePtr()[at] - k.valuePtr()[at]);
      if (std::isnan(gap)) return gap;
      if (gap > 0) worst = std::max(worst, gap / roots[i] / roots[j]);
    }
  }
  return worst;
}

inline Eigen::VectorXd random_vector(Random& random, cs::Index size) {
  Eigen::VectorXd values(size);
  for (double& value : values) value = random.uniform(-1, 1);
  return values;
}

}  // namespace random_spaces
