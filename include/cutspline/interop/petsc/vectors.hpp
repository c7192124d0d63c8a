#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include "cutspline/interop/petsc/calls.hpp"
#include "cutspline/linear/probe.hpp"

namespace cutspline::detail::distributed {

using petsc::Owned;

/// Sets this rank's entries.
inline void set_values(Vec vector, std::span<const double> values) {
  double* to = nullptr;
  check(VecGetArray(vector, &to));
  std::copy(values.begin(), values.end(), to);
  check(VecRestoreArray(vector, &to));
}

/// A vector that fits the matrix, with this rank's values if there are any.
[[nodiscard]] inline Owned<Vec> vector_for(Mat matrix, std::span<const double> values = {}) {
  Owned<Vec> vector;
  check(MatCreateVecs(matrix, vector.out(), nullptr));
  set_values(vector, values);
  return vector;
}

/// This rank's entries.
[[nodiscard]] inline Values values_of(Vec vector) {
  PetscInt size = 0;
  const double* from = nullptr;
  check(VecGetLocalSize(vector, &size));
  check(VecGetArrayRead(vector, &from));
  Values values(from, from + size);
  check(VecRestoreArrayRead(vector, &from));
  return values;
}

[[nodiscard]] inline double norm_of(Vec vector) {
  double norm = 0;
  check(VecNorm(vector, NORM_2, &norm));
  return norm;
}

/// The factors that give a matrix a unit diagonal when applied from both sides.
[[nodiscard]] inline Owned<Vec> scales_of(Mat matrix) {
  const Owned<Vec> diagonal = vector_for(matrix);
  check(MatGetDiagonal(matrix, diagonal));
  Values values = values_of(diagonal);
  for (double& value : values) value = unit_scale(value);
  return vector_for(matrix, values);
}

/// Adds the direction of `vector` to an orthonormal basis, unless no more than `threshold` of its
/// length lies outside.
inline void extend_basis(std::vector<Owned<Vec>>& basis, Owned<Vec> vector, double threshold) {
  for (int pass = 0; pass < 2; ++pass) {
    for (const Owned<Vec>& known : basis) {
      double overlap = 0;
      check(VecDot(vector, known, &overlap));
      check(VecAXPY(vector, -overlap, known));
    }
  }
  const double rest = norm_of(vector);
  if (!(rest > threshold)) return;
  check(VecScale(vector, 1 / rest));
  basis.push_back(std::move(vector));
}

/// The entries of some blocks of a vector, from whichever ranks hold them.
[[nodiscard]] inline std::vector<double> fetch(Vec vector, const std::vector<PetscInt>& blocks,
                                               int components) {
  std::vector<double> values(blocks.size() * components);
  Owned<IS> wanted;
  Owned<Vec> target;
  Owned<VecScatter> scatter;
  check(ISCreateBlock(PETSC_COMM_SELF, components, static_cast<PetscInt>(blocks.size()),
                      blocks.data(), PETSC_COPY_VALUES, wanted.out()));
  check(VecCreateSeqWithArray(PETSC_COMM_SELF, components, static_cast<PetscInt>(values.size()),
                              values.data(), target.out()));
  check(VecScatterCreate(vector, wanted, target, nullptr, scatter.out()));
  check(VecScatterBegin(scatter, vector, target, INSERT_VALUES, SCATTER_FORWARD));
  check(VecScatterEnd(scatter, vector, target, INSERT_VALUES, SCATTER_FORWARD));
  return values;
}

}  // namespace cutspline::detail::distributed
