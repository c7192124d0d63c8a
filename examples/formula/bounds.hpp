#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cutspline/geometry/bounded_function.hpp>
#include <numbers>
#include <vector>

#include "reach.hpp"
#include "tree.hpp"

namespace formula {

/// Writes the value of each step, and returns the last.
inline double evaluate(const Steps& steps, const double* point, double* values) {
  double* out = values;
  for (const Node& node : steps) {
    const auto [a, b, c] = node.operands;
    *out++ = node.op == Op::variable ? point[static_cast<int>(node.value)]
                                     : apply(node, values[a], values[b], values[c]);
  }
  return out[-1];
}

/// What a formula stands for decides what can hide in it.
enum class Use : std::uint8_t {
  body,       // it must be a number everywhere
  selection,  // where it is none, no comparison holds
  load        // its kinks and jumps are followed by other means
};

/// The reach of each step of a formula in a box.
class Bounds {
 public:
  using Corner = std::array<double, 3>;

  Bounds(const Steps& steps, Use use, const Corner& lower, const Corner& upper)
      : steps_(steps), use_(use), ends_{lower, upper} {
    reaches_.reserve(steps.size());
    std::vector<std::array<unsigned, 2>> axes;  // that a step depends on, and that it hides along
    axes.reserve(steps.size());
    for (const Node& node : steps) {
      Reach own = reach_of(node);
      if (!(own.low <= own.high)) own = {-infinity, infinity, 0, 0, true};
      std::array<unsigned, 2> masks{
          node.op == Op::variable ? 1U << static_cast<int>(node.value) : 0, 0};
      for (int k = 0; k < node.arity(); ++k) {
        for (int i = 0; i < 2; ++i) masks[i] |= axes[node.operands[k]][i];
      }
      const bool only_passes_on = node.op >= Op::add && node.op <= Op::multiply;
      masks[1] = own.hidden == 0 ? 0 : masks[only_passes_on ? 1 : 0];
      axes.push_back(masks);
      reaches_.push_back(own);
    }
    axes_ = axes.back()[1];
  }

  [[nodiscard]] cutspline::Enclosure enclosure() const {
    const Reach& own = reaches_.back();
    return {own.may_be_nan && use_ == Use::body ? -infinity : own.low,
            own.may_be_nan && use_ != Use::load ? infinity : own.high, own.hidden, axes_};
  }

 private:
  [[nodiscard]] Reach reach_of(const Node& node) {
    if (node.is_constant()) return {node.value, node.value};
    if (node.op == Op::variable) {
      const auto axis = static_cast<int>(node.value);
      return {ends_[0][axis], ends_[1][axis], ends_[1][axis] - ends_[0][axis]};
    }
    const Reach& a = reaches_[node.operands[0]];
    const Reach& b = reaches_[node.operands[1]];
    if (node.is_comparison()) return compared(node, a + -b);
    if (node.is_logic()) return combined(node, a, node.arity() == 1 ? a : b);
    Reach result = node.arity() == 1 ? of_one(node, a) : of_more(node, a, b);
    const bool leaves_domain = result.may_be_nan && !a.may_be_nan && a.width() > 0;
    if (use_ == Use::selection && leaves_domain && node.op != Op::choose && may_hide(node))
      result.hidden = result.width();
    return result;
  }

  [[nodiscard]] Reach of_one(const Node& node, const Reach& a) {
    const auto monotonic = [&](const Reach& x, double slope, bool is_gentle = true) {
      return x.through(apply(node, x.low, 0, 0), apply(node, x.high, 0, 0), slope, is_gentle);
    };
    const double near = a.smallest();
    const double far = a.largest();
    const double inside_one = std::max(1 - far * far, 0.0);
    switch (node.op) {
      case Op::whole_power:
        return power(a, node.value);
      case Op::abs:
        return kinked(node, a.through(near, far, 1), a + a);
      case Op::sign:
      case Op::rint: {
        Reach result = monotonic(a, 0);
        if (result.width() > 0 && (a.hidden > 0 || may_hide(node))) result.hidden = result.width();
        return result;
      }
      case Op::sqrt:
        return power(a, 0.5);
      case Op::exp:
        return exponential(a);
      case Op::log:
      case Op::log2:
      case Op::log10:
        return monotonic(a.within(0, infinity), 1.5 / near);
      case Op::sin:
      case Op::cos:
        return wave(a, node.op == Op::sin);
      case Op::tan:
        return wave(a, true) * power(wave(a, false), -1);
      case Op::asin:
      case Op::acos:
      case Op::atanh:
        return monotonic(a.within(-1, 1), 1 / inside_one);
      case Op::atan:
        return monotonic(a, 1 / (1 + near * near), a.spread <= 12 * (1 + near));
      case Op::sinh:
        return monotonic(a, std::cosh(far), a.spread <= gentle_exponent);
      case Op::cosh:
        return a.through(std::cosh(near), std::cosh(far), std::cosh(far),
                         a.spread <= gentle_exponent);
      case Op::tanh:
        return monotonic(a, std::pow(std::cosh(near), -2), a.spread <= gentle_exponent / 2);
      case Op::acosh:
        return monotonic(a.within(1, infinity), 1 / std::sqrt(std::max(near * near - 1, 0.0)));
      default:  // the negative, and asinh
        return monotonic(a, 1);
    }
  }

  [[nodiscard]] Reach of_more(const Node& node, const Reach& a, const Reach& b) {
    switch (node.op) {
      case Op::add:
        return a + b;
      case Op::subtract:
        return a + -b;
      case Op::multiply:
        return a * b;
      case Op::divide:
        if (b.width() > 0 || b.low == 0 || b.may_be_nan) return a * power(b, -1);
        return a.through(a.low / b.low, a.high / b.low, 1 / b.largest());
      case Op::power:
        if (steps_[node.operands[1]].is_constant()) return power(a, b.low);
        return a.low < 0 ? Reach{-infinity, infinity, 0, 0, true} : exponential(b * logarithm(a));
      case Op::atan2:
        return angle(a, b);
      case Op::angle_above:
        return angle(-b, a) + Reach{std::numbers::pi / 2, std::numbers::pi / 2};
      case Op::angle_below:
        return angle(b, -a) + Reach{-std::numbers::pi / 2, -std::numbers::pi / 2};
      case Op::min:
        return -larger(node, -a, -b);
      case Op::max:
        return larger(node, a, b);
      default:
        return chosen(a, b, reaches_[node.operands[2]]);
    }
  }

  [[nodiscard]] Reach larger(const Node& node, const Reach& a, const Reach& b) {
    Reach result = hull(a, b);
    result.may_be_nan = a.may_be_nan && b.may_be_nan;
    if (a.may_be_nan || b.may_be_nan) {
      if (may_hide(node)) result.hidden = result.width();
      return result;
    }
    if (a.low >= b.high || b.low >= a.high) return a.low >= b.high ? a : b;
    result.low = std::max(a.low, b.low);
    return kinked(node, result.through(result.low, result.high, 1), a + -b);
  }

  /// `gap` is the difference of the two branches.
  [[nodiscard]] Reach kinked(const Node& node, Reach result, const Reach& gap) {
    if (gap.straddles_zero() && may_hide(node))
      result.hidden = std::min(result.width(), result.hidden + std::min(-gap.low, gap.high));
    return result;
  }

  [[nodiscard]] Reach compared(const Node& node, const Reach& gap) {
    const bool may_hold = node.op == Op::less    ? gap.low < 0
                          : node.op == Op::equal ? gap.smallest() == 0
                                                 : gap.low <= 0;
    const bool may_fail = gap.may_be_nan || (node.op == Op::less    ? gap.high >= 0
                                             : node.op == Op::equal ? gap.largest() > 0
                                                                    : gap.high > 0);
    Reach result{may_fail ? 0.0 : 1.0, may_hold ? 1.0 : 0.0};
    if (result.width() > 0 && node.op != Op::equal && may_hide(node)) result.hidden = 1;
    return result;
  }

  /// From 0 if it may be false to 1 if it may be true.
  [[nodiscard]] static Reach truth_of(const Reach& a) {
    return a.through(a.smallest() > 0 ? 1 : 0, a.largest() > 0 || a.may_be_nan ? 1 : 0, infinity);
  }

  [[nodiscard]] static Reach combined(const Node& node, const Reach& one, const Reach& other) {
    const Reach a = truth_of(one);
    const Reach b = truth_of(other);
    return Reach{0, 0, 0, a.hidden + b.hidden}.through(apply(node, a.low, b.low, 0),
                                                       apply(node, a.high, b.high, 0), 1);
  }

  [[nodiscard]] static Reach chosen(const Reach& condition, const Reach& yes, const Reach& no) {
    const Reach truth = truth_of(condition);
    if (truth.width() == 0) return truth.low > 0 ? yes : no;
    Reach result = hull(yes, no);
    if (truth.hidden > 0) result.hidden = result.width();
    return result;
  }

  /// At the eight corners, and then at the centre.
  void take_samples() {
    samples_.resize(9 * steps_.size());
    for (int k = 0; k < 9; ++k) {
      Corner x{};
      for (int d = 0; d < 3; ++d)
        x[d] = k < 8 ? ends_[k >> d & 1][d] : (ends_[0][d] + ends_[1][d]) / 2;
      evaluate(steps_, x.data(), &samples_[k * steps_.size()]);
    }
  }

  /// Whether a step takes one branch at all corners and at the centre, so that samples may miss the
  /// other.
  [[nodiscard]] bool may_hide(const Node& node) {
    if (use_ == Use::load) return false;
    const std::size_t count = steps_.size();
    if (samples_.empty()) take_samples();
    const auto branch_at = [&](int k) {
      const double a = samples_[k * count + node.operands[0]];
      const double b = samples_[k * count + node.operands[1]];
      const double value = apply(node, a, b, 0);
      if (node.is_kink()) return value == a ? 1.0 : 0.0;
      if (node.op == Op::sign || node.op == Op::rint || node.is_comparison()) return value;
      return std::isnan(value) ? 1.0 : 0.0;
    };
    for (int k = 1; k < 9; ++k) {
      if (branch_at(k) != branch_at(0)) return false;
    }
    return true;
  }

  const Steps& steps_;
  Use use_;
  std::array<Corner, 2> ends_;
  std::vector<Reach> reaches_;
  std::vector<double> samples_;  // [point][step], once they are needed
  unsigned axes_ = 0;
};

}  // namespace formula
