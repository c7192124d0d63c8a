#pragma once

#include <algorithm>
#include <cmath>
#include <cutspline/geometry/bounded_function.hpp>
#include <memory>
#include <numbers>
#include <string_view>
#include <vector>

#include "bounds.hpp"
#include "parser.hpp"

namespace formula {

/// A formula in x, y and, in 3D, z. It may be copied, and called from several threads at once.
template <int Dim>
class Expression {
 public:
  using Point = cutspline::Point<Dim>;

  Expression(const Tree& tree, int root)
      : steps_(std::make_shared<const Steps>(tree.steps_of(root))) {}

  /// Throws as `parse` does.
  explicit Expression(std::string_view text) {
    Tree tree;
    *this = Expression(tree, parse(text, Dim, tree));
  }

  [[nodiscard]] bool is_constant() const { return steps_->back().is_constant(); }
  [[nodiscard]] std::size_t size() const { return steps_->size(); }

  [[nodiscard]] double operator()(const Point& point) const {
    thread_local std::vector<double> values;
    if (values.size() < size()) values.resize(size());
    return evaluate(*steps_, point.data(), values.data());
  }

  [[nodiscard]] cutspline::Enclosure bounds(const cutspline::Box<Dim>& box, Use use) const {
    Bounds::Corner lower{};
    Bounds::Corner upper{};
    std::copy_n(box.lower.data(), Dim, lower.begin());
    std::copy_n(box.upper.data(), Dim, upper.begin());
    return Bounds(*steps_, use, lower, upper).enclosure();
  }

  [[nodiscard]] cutspline::BoundedFunction<Dim> bounded(Use use) const {
    return {*this,
            [own = *this, use](const cutspline::Box<Dim>& box) { return own.bounds(box, use); }};
  }

  /// A finite function that is negative where this one is, or with `or_zero` where it is at most 0.
  [[nodiscard]] cutspline::BoundedFunction<Dim> as_test(bool or_zero = false) const {
    static constexpr double far = 1e100;
    const auto rounding = [or_zero](const Point& x) {
      return or_zero ? 1e-14 * x.cwiseAbs().maxCoeff() + 1 / far : 0;
    };
    const auto value = [own = *this, rounding](const Point& x) {
      const double found = own(x);
      return std::isnan(found) ? far : std::clamp(found, -far, far) - rounding(x);
    };
    const auto enclose = [own = *this, rounding](const cutspline::Box<Dim>& box) {
      cutspline::Enclosure found = own.bounds(box, Use::selection);
      found.low -= std::max(rounding(box.lower), rounding(box.upper));
      return found;
    };
    return {value, enclose};
  }

  /// Functions that change their sign wherever this one may jump, kink or stop being a number.
  [[nodiscard]] std::vector<cutspline::BoundedFunction<Dim>> breaks() const {
    Tree tree;
    std::vector<int> images;
    std::vector<int> roots;
    for (Node node : *steps_) {
      for (int k = 0; k < node.arity(); ++k) node.operands[k] = images[node.operands[k]];
      images.push_back(tree.add(node));
      const auto [a, b, c] = node.operands;
      if (node.is_comparison() || node.op == Op::min || node.op == Op::max) {
        roots.push_back(tree.make(Op::subtract, a, b));
      } else if (node.op == Op::rint) {
        roots.push_back(
            tree.make(Op::cos, tree.make(Op::multiply, tree.number(std::numbers::pi), a)));
      } else if (node.op == Op::abs || node.op == Op::sign || node.op == Op::atan2 ||
                 node.op == Op::sqrt || node.op == Op::power) {
        roots.push_back(a);
      }
    }
    std::ranges::sort(roots);
    roots.erase(std::unique(roots.begin(), roots.end()), roots.end());
    std::vector<cutspline::BoundedFunction<Dim>> tests;
    std::size_t steps = 0;
    for (const int root : roots) {
      const Expression own(tree, root);
      steps += own.size();
      if (steps > most_steps) fail_as_intricate();
      if (!own.is_constant()) tests.push_back(own.as_test());
    }
    return tests;
  }

 private:
  std::shared_ptr<const Steps> steps_;
};

}  // namespace formula
