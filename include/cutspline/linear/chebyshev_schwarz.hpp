#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "cutspline/core/shared.hpp"
#include "cutspline/linear/linear_operator.hpp"
#include "cutspline/linear/smoother.hpp"
#include "cutspline/linear/tiles.hpp"

namespace cutspline::detail {

/// Additive Schwarz: the sum of all tiles' corrections for one residual.
[[nodiscard, gnu::noinline]] inline Values summed_corrections(const Tiles& tiles,
                                                              const Values& residual) {
  const Index width = tiles.width;
  Values z(residual.size());
  // Rounds bound the memory of corrections that wait to be summed in order.
  constexpr Index round = 512;
  const Index count = std::ssize(tiles.all);
  List<Tiles::Scratch> scratch(std::min(round, count));
  for (Index first = 0; first < count; first += round) {
    const Index size = std::min(round, count - first);
    parallel_for(size, [&](Index k) {
      Values& own = scratch[k].rows;
      own.clear();
      for (const int row : tiles.all[first + k].rows)
        own.append(&residual[row * width], &residual[row * width] + width);
      tiles.solve(tiles.all[first + k], scratch[k]);
    });
    for (Index k = 0; k < size; ++k) {
      const double* own = scratch[k].rows.data();
      for (const int row : tiles.all[first + k].rows) {
        for (Index a = 0; a < width; ++a) z[row * width + a] += *own++;
      }
    }
  }
  return z;
}

/// A little more than the largest eigenvalue of additive Schwarz on some `tiles` times the matrix.
/// `start` is any residual, and `total` sums a number over the MPI ranks.
[[nodiscard, gnu::noinline]] inline double eigenvalue_bound(
    const List<List<int>>& tiles, Index nodes, Values start,
    CallbackView<Values(const Values&)> correct, CallbackView<Values(const Values&)> times,
    CallbackView<double(double)> total) {
  // A node that so many tiles share is an eigenvector, which the power method is slow to find.
  List<int> sharing(nodes);
  double largest = 1;
  for (const List<int>& tile : tiles) {
    for (const int node : tile) largest = std::max<double>(largest, ++sharing[node]);
  }
  Values force = std::move(start);
  for (int step = 0; step < 8; ++step) {
    const Values x = correct(force);
    force = times(x);
    const double length = std::sqrt(std::abs(total(dot(x, force))));
    if (!(length > 0)) break;
    if (step > 0) largest = std::max(largest, length);
    for (double& value : force) value /= length;
  }
  return 1.15 * largest;
}

/// Chebyshev steps on additive Schwarz. It needs products only, so it serves a matrix that is not
/// stored.
class ChebyshevSchwarz final : public Smoother {
 public:
  static constexpr int steps = 2;
  static constexpr double spread = 8;  // of the eigenvalues that are damped

  /// `sets` are the nodes of the tiles.
  ChebyshevSchwarz(Shared<const Operator> matrix, Shared<const Tiles> tiles,
                   const List<List<int>>& sets)
      : matrix_(std::move(matrix)),
        tiles_(std::move(tiles)),
        largest_(eigenvalue_bound(
            sets, matrix_->size() / tiles_->width, probe(matrix_->size(), 3),
            [&](const Values& r) { return summed_corrections(*tiles_, r); },
            [&](const Values& x) { return times(x); }, [](double own) { return own; })) {}

  void before(const Values& f, Values& u, Values& residual) override {
    u.assign(f.size(), 0.0);
    residual = f;
    add_multiple(residual, -1, times(smooth(u, residual)));
  }

  void after(const Values& f, const Values& correction, Values& u) override {
    add_multiple(u, 1, correction);
    Values residual = f;
    add_multiple(residual, -1, times(u));
    smooth(u, residual);
  }

 private:
  [[nodiscard]] Values times(const Values& x) const {
    Values y(x.size());
    matrix_->apply(x.data(), y.data(), nullptr);
    return y;
  }

  /// Returns the last step, which `residual` does not yet know of.
  Values smooth(Values& u, Values& residual) const {
    const double centre = largest_ * (1 + 1 / spread) / 2;
    const double radius = largest_ - centre;
    Values step(u.size());
    double ratio = radius / centre;
    for (int k = 0; k < steps; ++k) {
      double weight = 1 / centre;
      if (k > 0) {
        add_multiple(residual, -1, times(step));
        const double next = 1 / (2 * centre / radius - ratio);
        for (double& value : step) value *= next * ratio;
        weight = 2 * next / radius;
        ratio = next;
      }
      add_multiple(step, weight, summed_corrections(*tiles_, residual));
      add_multiple(u, 1, step);
    }
    return step;
  }

  Shared<const Operator> matrix_;
  Shared<const Tiles> tiles_;
  double largest_;  // eigenvalue of the corrections times the matrix, or a little more
};

}  // namespace cutspline::detail
