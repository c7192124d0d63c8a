#pragma once

#include <algorithm>
#include <utility>

#include "cutspline/assembly/cell_polynomial.hpp"
#include "cutspline/core/array_ops.hpp"
#include "cutspline/core/buffer.hpp"
#include "cutspline/core/list.hpp"

namespace cutspline::detail {

/// The operator of one piece of a cut cell, from its moments: a product of Bernstein polynomials is
/// a convolution, so the moments of field · u against polynomial a are Σ_b u_b · moment(a + b).
class MomentProduct {
 public:
  /// y += A x. `moments` is [slot][k_0][k_1][k_2] with two spare packs.
  void add(const Topology& topology, const Integrand& integrand, int components, Index piece,
           const double* moments, const double* x, double* y) {
    const Index3 cell = topology.cell_at(topology.pieces.cell_of(piece));
    const CellFunctions numbers(topology, piece);
    const Index size = numbers.size();
    trials_.clear();
    tests_.clear();
    for (const Term& term : integrand.terms) {
      position_in(trials_, {term.trial, term.trial_derivative});
      position_in(tests_, {term.test, term.test_derivative});
    }
    double* polynomials = polynomials_.reserve(std::ssize(trials_) * size);
    for (std::size_t k = 0; k < trials_.size(); ++k) {
      double* to = polynomials + k * size;
      for (Index i = 0; i < size; ++i) to[i] = x[numbers[i] * components + trials_[k].first];
      change_basis(topology, cell, trials_[k].second, false, to);
    }
    for (const std::pair<int, int>& test : tests_) {
      double* result = result_.zeros(size);
      for (int slot = 0; slot < integrand.slots(); ++slot) {
        double* sum = nullptr;
        for (const Term& term : integrand.terms) {
          if (std::pair(term.test, term.test_derivative) != test) continue;
          if (integrand.slot(term) != slot) continue;
          if (sum == nullptr) sum = sum_.zeros(size);
          const double* from =
              polynomials + position_in(trials_, {term.trial, term.trial_derivative}) * size;
          for (Index i = 0; i < size; ++i) sum[i] += term.scale * from[i];
        }
        if (sum != nullptr) correlate(topology.orders, moments, slot, sum, result);
      }
      change_basis(topology, cell, test.second, true, result);
      for (Index i = 0; i < size; ++i) y[numbers[i] * components + test.first] += result[i];
    }
  }

 private:
  void correlate(const Index3& n, const double* moments, int slot, const double* u,
                 double* result) {
    const Index line = 2 * n[2] - 1;
    const Index plane = (2 * n[1] - 1) * line;
    moments += slot * (2 * n[0] - 1) * plane;
    const Index span = (n[1] - 1) * line + n[2];
    double* sums = spread_.reserve(span + 2 * lanes);
    for (Index a = 0; a < n[0]; ++a) {
      for (Index v = 0; v < span; v += 2 * lanes) {
        Pack low{};
        Pack high{};
        const double* factor = u;
        for (Index i = 0; i < n[0]; ++i) {
          for (Index j = 0; j < n[1]; ++j) {
            const double* from = moments + (a + i) * plane + j * line + v;
            for (Index k = 0; k < n[2]; ++k, ++factor) {
              low += *factor * load(from + k);
              high += *factor * load(from + k + lanes);
            }
          }
        }
        store(sums + v, low);
        store(sums + v + lanes, high);
      }
      for (Index j = 0; j < n[1]; ++j, result += n[2]) put<true>(result, sums + j * line, n[2]);
    }
  }

  List<std::pair<int, int>> trials_, tests_;
  Buffer polynomials_, sum_, result_, spread_;
};

}  // namespace cutspline::detail
