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

/// Chebyshev steps on additive Schwarz. It needs products only, so it serves a matrix that is not
/// stored.
class ChebyshevSchwarz final : public Smoother {
 public:
  static constexpr int steps = 2;
  static constexpr double spread = 8;     // of the eigenvalues that are damped
  static constexpr double safety = 1.15;  // on the estimate of the largest

  ChebyshevSchwarz(Shared<const Operator> matrix, Shared<const Tiles> tiles)
      : matrix_(std::move(matrix)), tiles_(std::move(tiles)) {
    // A node that so many tiles share is an eigenvector, which the power method is slow to find.
    List<int> sharing(matrix_->size() / tiles_->width);
    for (const Tiles::Tile& tile : tiles_->all) {
      for (const int node : tile.nodes) largest_ = std::max(largest_, safety * ++sharing[node]);
    }

    Values x = summed_corrections(*tiles_, probe(matrix_->size(), 3));
    Values force = times(x);
    for (int step = 0; step < 8; ++step) {
      const double length = std::sqrt(std::abs(dot(x, force)));
      if (!(length > 0)) break;
      for (double& value : force) value /= length;
      x = summed_corrections(*tiles_, force);
      force = times(x);
      largest_ = std::max(largest_, safety * std::sqrt(std::abs(dot(x, force))));
    }
  }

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
  double largest_ = 1;  // eigenvalue of the corrections times the matrix, or a little more
};

}  // namespace cutspline::detail
