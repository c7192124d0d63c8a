#pragma once

#include <algorithm>
#include <cmath>

#include "cutspline/core/array_ops.hpp"
#include "cutspline/core/list.hpp"
#include "cutspline/domain/topology.hpp"
#include "cutspline/linear/symmetric_eigen.hpp"
#include "cutspline/rules/line_rule.hpp"

namespace cutspline::detail {

/// A square matrix with entries at most `reach` from its diagonal.
struct BandMatrix {
  Index size = 0;
  Index reach = 0;
  List<double> entries;

  [[nodiscard]] Range row(Index i) const {
    return intersect({i - reach, i + reach + 1}, {0, size});
  }
  double& operator()(Index i, Index j) { return entries[2 * reach * i + reach + j]; }
  double operator()(Index i, Index j) const { return entries[2 * reach * i + reach + j]; }

  [[nodiscard]] List<double> times(const List<double>& x) const {
    List<double> y(size);
    for (Index i = 0; i < size; ++i) {
      for (Index j = row(i).begin; j < row(i).end; ++j) y[i] += (*this)(i, j) * x[j];
    }
    return y;
  }
};

struct LineMatrices {
  BandMatrix mass;
  BandMatrix stiffness;
};

[[nodiscard]] inline LineMatrices line_matrices(const Direction& direction) {
  const LineRule rule = gauss_line_rule(direction.basis, direction.bernstein);
  const Index n = rule.order;
  const Index size = direction.basis.size();
  const BandMatrix zero{size, n - 1, List<double>(size * (2 * n - 1))};
  LineMatrices result{zero, zero};
  for (Index k = 0; k < std::ssize(rule.points); ++k) {
    const Index first = direction.first[k / n];
    for (Index a = 0; a < n; ++a) {
      for (Index b = 0; b < n; ++b) {
        result.mass(first + a, first + b) += rule.weights[0][k * n + a] * rule.values[0][k * n + b];
        result.stiffness(first + a, first + b) +=
            rule.weights[1][k * n + a] * rule.values[1][k * n + b];
      }
    }
  }
  return result;
}

/// The solutions of stiffness · v = λ · mass · v on some functions, with vᵀ · mass · v = 1. They
/// are padded to `size` with zero vectors.
struct LineModes {
  LineModes(const LineMatrices& line, Range free, Index size)
      : eigenvalues(size, 1.0), vectors(size * size), transposed(size * size) {
    const Index n = free.size();
    if (n == 0) return;
    const BandMatrix root = cholesky(line.mass, free);
    List<double> entries(n * n);
    const auto reduced = [&](Index i, Index j) -> double& { return entries[j * n + i]; };
    for (Index i = 0; i < n; ++i) {
      for (Index j = root.row(i).begin; j < root.row(i).end; ++j) {
        reduced(i, j) = line.stiffness(free.begin + i, free.begin + j);
      }
    }
    for (int side = 0; side < 2; ++side) {
      for (Index j = 0; j < n; ++j) {
        for (Index k = root.row(j).begin; k < j; ++k) {
          add_multiple(&reduced(0, j), -root(j, k), &reduced(0, k), n);
        }
        for (Index i = 0; i < n; ++i) reduced(i, j) /= root(j, j);
      }
      for (Index j = 0; j < n; ++j) {
        for (Index i = 0; i < j; ++i) std::swap(reduced(i, j), reduced(j, i));
      }
    }
    const SymmetricEigen solver(std::move(entries), n);
    for (Index mode = 0; mode < n; ++mode) {
      eigenvalues[mode] = std::max(solver.values[mode], 0.0);
      double* v = &transposed[mode * size + free.begin];
      for (Index i = n - 1; i >= 0; --i) {
        v[i] = solver.vectors[mode * n + i];
        for (Index k = i + 1; k < root.row(i).end; ++k) v[i] -= root(k, i) * v[k];
        v[i] /= root(i, i);
        vectors[(free.begin + i) * size + mode] = v[i];
      }
    }
  }

  List<double> eigenvalues;
  List<double> vectors;     // [function][mode]
  List<double> transposed;  // [mode][function]

 private:
  static BandMatrix cholesky(const BandMatrix& matrix, Range free) {
    BandMatrix root{free.size(), matrix.reach, matrix.entries};
    for (Index i = 0; i < root.size; ++i) {
      for (Index j = root.row(i).begin; j <= i; ++j) {
        double sum = matrix(free.begin + i, free.begin + j);
        for (Index k = root.row(i).begin; k < j; ++k) sum -= root(i, k) * root(j, k);
        root(i, j) = j < i ? sum / root(j, j) : std::sqrt(sum);
      }
    }
    return root;
  }
};

}  // namespace cutspline::detail
