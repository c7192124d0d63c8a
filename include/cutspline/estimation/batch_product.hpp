#pragma once

#include <algorithm>

#include "cutspline/core/array_ops.hpp"
#include "cutspline/estimation/piece_batch.hpp"
#include "cutspline/forms/integrand.hpp"

namespace cutspline::detail {

/// An integrand's terms as products of moments with sums of the trial function's derivatives. Equal
/// sums are taken once, which leaves six of the nine in elasticity.
struct FluxPlan {
  struct Summand {
    int jet;  // 4 · component + derivative
    double scale;
    auto operator<=>(const Summand&) const = default;
  };

  struct Flux {
    int slot;
    List<Summand> summands;
    List<int> tests;  // the jets that it meets
  };

  FluxPlan(const Integrand& integrand, CallbackView<bool(const Term&)> keep) {
    List<Flux> all;
    for (const Term& term : integrand.terms) {
      if (!keep(term)) continue;
      const int test = 4 * term.test + term.test_derivative;
      Flux* flux = std::ranges::find_if(all, [&](const Flux& other) {
        return other.slot == integrand.slot(term) && other.tests[0] == test;
      });
      if (flux == all.end()) flux = &all.emplace_back(Flux{integrand.slot(term), {}, {test}});
      flux->summands.push_back({4 * term.trial + term.trial_derivative, term.scale});
      has_values = has_values || term.trial_derivative == 0 || term.test_derivative == 0;
      has_slopes = has_slopes || term.trial_derivative > 0 || term.test_derivative > 0;
    }
    for (Flux& flux : all) std::ranges::sort(flux.summands);
    for (int slot = 0; slot < integrand.slots(); ++slot) {
      for (const Flux& flux : all) {
        if (flux.slot != slot) continue;
        Flux* same = std::ranges::find_if(fluxes, [&](const Flux& other) {
          return other.slot == slot && std::ranges::equal(other.summands, flux.summands);
        });
        same == fluxes.end() ? fluxes.push_back(flux) : same->tests.push_back(flux.tests[0]);
      }
    }
  }

  List<Flux> fluxes;  // by slot
  bool has_values = false;
  bool has_slopes = false;
};

/// Applies an integral to the functions on a batch of pieces. Arrays are [component][x][y][z] of
/// packs. One object serves one thread.
class BatchProduct {
 public:
  void start(const Index3& orders, int dimension, int components) {
    orders_ = orders;
    size_ = product(orders);
    skipped_ = 3 - dimension;
    components_ = components;
    if (!places_.empty()) return;
    for_each_index(whole_box(Index3{orders[2], orders[1], orders[0]}), [&](const Index3& zyx) {
      places_.push_back(((zyx[2] * (2 * orders[1] - 1) + zyx[1]) * (2 * orders[2] - 1) + zyx[0]) *
                        lanes);
    });
  }

  void multiply(const PieceBatch& batch, const FluxPlan& plan, const double* in, double* out) {
    trials_.reserve(4 * components_ * size_ * lanes);
    tests_.zeros(4 * components_ * size_ * lanes);
    for (int c = 0; c < components_; ++c) to_powers(batch, plan, in + c * size_ * lanes, c);
    const Index moments = places_.back() * 2 + lanes;
    for (const FluxPlan::Flux *first = plan.fluxes.begin(), *last = first;
         first != plan.fluxes.end(); first = last) {
      while (last != plan.fluxes.end() && last->slot == first->slot && last - first < 6) ++last;
      const double* own = batch.moments.data() + first->slot * moments;
      last = first + (last - first == 6   ? weigh<6>(first, own)
                      : last - first >= 3 ? weigh<3>(first, own)
                                          : weigh<1>(first, own));
    }
    for (int c = 0; c < components_; ++c)
      from_powers(batch, plan.has_values, plan.has_slopes, c, out + c * size_ * lanes);
  }

  /// For a batch whose moments are those of a load, one for each power.
  void integrate(const PieceBatch& batch, const Integrand& load, double* out) {
    tests_.zeros(4 * components_ * size_ * lanes);
    for (const Term& term : load.terms) {
      add_multiple(jet(tests_, 4 * term.test + term.test_derivative), term.scale,
                   batch.moments.data() + load.slot(term) * size_ * lanes, size_ * lanes);
    }
    for (int c = 0; c < components_; ++c)
      from_powers(batch, true, load.has_derivatives(), c, out + c * size_ * lanes);
  }

 private:
  [[nodiscard]] double* jet(const Buffer& jets, int k) const {
    return jets.data() + k * size_ * lanes;
  }

  /// The jet of a component's derivative along a direction.
  [[nodiscard]] int slope(int component, int d) const { return 4 * component + 1 + d - skipped_; }

  void turn(const PieceBatch& batch, int d, int derivative, bool backwards, const double* in,
            double* out, bool add = false) const {
    turn_packs({batch.table(d, derivative), orders_[d], orders_[d], backwards}, in,
               size_ / orders_[d], add, out);
  }

  void to_powers(const PieceBatch& batch, const FluxPlan& plan, const double* in, int c) {
    double* along_x = stages_.reserve(3 * size_ * lanes);
    double* along_y = along_x + size_ * lanes;
    if (plan.has_slopes && skipped_ == 0) {
      turn(batch, 0, 1, false, in, along_x);
      turn(batch, 1, 0, false, along_x, along_y);
      turn(batch, 2, 0, false, along_y, jet(trials_, slope(c, 0)));
    }
    turn(batch, 0, 0, false, in, along_x);
    if (plan.has_slopes) {
      turn(batch, 1, 1, false, along_x, along_y);
      turn(batch, 2, 0, false, along_y, jet(trials_, slope(c, 1)));
    }
    turn(batch, 1, 0, false, along_x, along_y);
    if (plan.has_slopes) turn(batch, 2, 1, false, along_y, jet(trials_, slope(c, 2)));
    if (plan.has_values) turn(batch, 2, 0, false, along_y, jet(trials_, 4 * c));
  }

  void from_powers(const PieceBatch& batch, bool has_values, bool has_slopes, int c, double* out) {
    double* along_x = stages_.reserve(3 * size_ * lanes);
    double* along_y = along_x + size_ * lanes;
    double* other = along_y + size_ * lanes;
    const bool has_x = has_slopes && skipped_ == 0;
    if (has_x) turn(batch, 0, 1, true, jet(tests_, slope(c, 0)), along_x);
    if (has_values) turn(batch, 0, 0, true, jet(tests_, 4 * c), along_x, has_x);
    if (has_values || has_x) turn(batch, 1, 0, true, along_x, along_y);
    if (has_slopes) {
      turn(batch, 0, 0, true, jet(tests_, slope(c, 1)), along_x);
      turn(batch, 1, 1, true, along_x, along_y, has_values || has_x);
      turn(batch, 0, 0, true, jet(tests_, slope(c, 2)), along_x);
      turn(batch, 1, 0, true, along_x, other);
      turn(batch, 2, 1, true, other, out);
    }
    turn(batch, 2, 0, true, along_y, out, has_slopes);
  }

  /// Powers a and b meet in moment a + b. It takes `Count` fluxes of one slot, and returns that.
  template <int Count>
  int weigh(const FluxPlan::Flux* fluxes, const double* moments) {
    double* sums = sums_.reserve(size_ * Count * lanes);
    for (int f = 0; f < Count; ++f) {
      for (Index b = 0; b < size_; ++b) {
        Pack sum{};
        for (const auto [from, scale] : fluxes[f].summands)
          sum += scale * load(jet(trials_, from) + b * lanes);
        store(sums + (b * Count + f) * lanes, sum);
      }
    }
    constexpr int together = vector_registers >= 32 || Count < 6 ? 3 : 2;
    Index a = 0;
    for (; a + together <= size_; a += together) weigh_rows<Count, together>(fluxes, moments, a);
    for (; a < size_; ++a) weigh_rows<Count, 1>(fluxes, moments, a);
    return Count;
  }

  template <int Count, int Rows>
  void weigh_rows(const FluxPlan::Flux* fluxes, const double* moments, Index first) {
    Pack totals[Rows][Count] = {};
    const double* rows[Rows];
    for (int r = 0; r < Rows; ++r) rows[r] = moments + places_[first + r];
    const double* sums = sums_.data();
    for (const Index place : places_) {
      Pack own[Rows];
      for (int r = 0; r < Rows; ++r) own[r] = load(rows[r] + place);
      for (int f = 0; f < Count; ++f, sums += lanes) {
        const Pack sum = load(sums);
        for (int r = 0; r < Rows; ++r) totals[r][f] += own[r] * sum;
      }
    }
    double results[Count][Rows * lanes];
    for (int k = 0; k < Count * Rows; ++k)
      store(&results[k / Rows][k % Rows * lanes], totals[k % Rows][k / Rows]);
    for (int f = 0; f < Count; ++f) {
      for (const int test : fluxes[f].tests)
        put<true>(jet(tests_, test) + first * lanes, results[f], Rows * lanes);
    }
  }

  Index3 orders_{};
  Index size_ = 0;
  int skipped_ = 0;
  Index components_ = 0;
  List<Index> places_;  // by power: its place among the moments
  Buffer trials_, tests_, stages_, sums_;
};

}  // namespace cutspline::detail
