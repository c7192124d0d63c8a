#pragma once

#include <algorithm>
#include <cutspline/geometry/shape.hpp>
#include <string>
#include <vector>

#include "../support/text.hpp"
#include "corners.hpp"
#include "expression.hpp"

namespace formula {

/// Turns a formula into a Boolean combination of smooth level sets, whose edges keep their order.
template <int Dim>
class ShapeReader {
 public:
  using Shape = cutspline::Shape<Dim>;

  ShapeReader(const std::string& source, Use use)
      : source_(source.size() > 200 ? source.substr(0, 200) + "..." : source),
        use_(use),
        root_(parse(source, Dim, tree_)) {}

  /// Where a condition holds. For a body, any other formula stands for where it is negative.
  [[nodiscard]] Shape shape() {
    const double pieces =
        std::clamp(0.5 * most_steps / corners_.cost_of(root_).size, 1.0, most_pieces);
    return use_ == Use::body && !is_condition(root_) ? below_zero(root_, false, pieces)
                                                     : where(root_, pieces);
  }

  [[nodiscard]] bool is_condition() const { return is_condition(root_); }
  [[nodiscard]] Expression<Dim> expression() const { return {tree_, root_}; }

 private:
  /// Where corners multiply. A union or an intersection may have any number.
  static constexpr double most_pieces = 256;

  [[nodiscard]] bool is_condition(int root) const {
    const Node& node = tree_[root];
    if (node.op != Op::choose) return node.is_logic() || node.op == Op::truth;
    return is_condition(node.operands[1]) || is_condition(node.operands[2]);
  }

  void spend(std::size_t steps) {
    if ((spent_ += steps) > most_steps) fail_as_intricate();
  }

  [[nodiscard]] Shape where(int root, double pieces) {
    spend(20);
    const Node node = tree_[root];
    const auto [a, b, c] = node.operands;
    if (node.op == Op::choose) return either(a, b, c, pieces);
    if (node.op == Op::logical_not) return !where(a, pieces);
    if (node.op == Op::logical_and || node.op == Op::logical_or) {
      std::vector<Shape> shapes;
      for (const int operand : tree_.operands_of_run(root))
        shapes.push_back(where(operand, pieces));
      return node.op == Op::logical_or ? cutspline::union_of(shapes)
                                       : cutspline::intersection_of(shapes);
    }
    // A body's formula may have no value on the other side of its jump.
    if (const int jump = use_ == Use::selection && pieces >= 2 ? find_jump(root) : -1; jump >= 0) {
      const Node inner = tree_[jump];
      const bool chooses = inner.op == Op::choose;
      const int yes = tree_.replaced(root, jump, chooses ? inner.operands[1] : tree_.number(1));
      const int no = tree_.replaced(root, jump, chooses ? inner.operands[2] : tree_.number(0));
      return either(chooses ? inner.operands[0] : jump, yes, no, pieces);
    }
    if (!node.is_comparison()) return truth_of(root);
    if (node.op != Op::equal)
      return below_zero(tree_.make(Op::subtract, a, b), node.op == Op::less_or_equal, pieces);
    if (use_ == Use::body)
      driver::fail("the level set \"", source_,
                   "\" tests for equality, which holds on no volume: use < or >");
    return below_zero(tree_.make(Op::subtract, a, b), true, pieces) &
           below_zero(tree_.make(Op::subtract, b, a), true, pieces);
  }

  /// An outermost part that holds logic, and so makes a formula jump, or else -1.
  [[nodiscard]] int find_jump(int root) {
    const std::vector<int> parts = tree_.parts_of(root);
    spend(2 * parts.size());
    const auto found = std::find_if(parts.rbegin() + 1, parts.rend(), [&](int part) {
      return tree_[part].is_logic() || tree_[part].op == Op::choose;
    });
    return found == parts.rend() ? -1 : *found;
  }

  [[nodiscard]] Shape either(int condition, int yes, int no, double pieces) {
    const std::size_t before = spent_;
    const Shape holds = where(condition, pieces / 2);
    spend(spent_ - before);  // it stands twice
    return (holds & where(yes, pieces / 2)) | (where(no, pieces / 2) - holds);
  }

  /// For a formula that is 0 or 1 without saying why.
  [[nodiscard]] Shape truth_of(int root) {
    const Expression<Dim> own(tree_, root);
    const auto value = [own, source = source_](const cutspline::Point<Dim>& x) {
      const double truth = own(x);
      if (truth != 0 && truth != 1)
        driver::fail("\"", source, "\" has a part that is ", truth,
                     " where it must be a condition, such as z<0.001");
      return 1 - 2 * truth;
    };
    if (own.is_constant()) return everything_if(value(cutspline::Point<Dim>::Zero()) < 0);
    if (use_ == Use::body)
      driver::fail("the level set \"", source_,
                   "\" mixes conditions with numbers: compare each of those with 0");
    spend(own.size());
    const auto bounds = [own](const cutspline::Box<Dim>& box) {
      const cutspline::Enclosure found = own.bounds(box, Use::selection);
      const bool is_truth = found.low == found.high && (found.low == 0 || found.low == 1);
      const double known = 1 - 2 * found.low;
      return is_truth ? cutspline::Enclosure{known, known}
                      : cutspline::Enclosure{-1, 1, 2 * found.hidden, found.axes};
    };
    return cutspline::level_set<Dim>(cutspline::BoundedFunction<Dim>{value, bounds});
  }

  [[nodiscard]] static Shape everything_if(bool holds) {
    return holds ? cutspline::intersection_of<Dim>({}) : cutspline::union_of<Dim>({});
  }

  /// It makes at most `pieces` level sets, unless they take no more steps than the formula does.
  [[nodiscard]] Shape below_zero(int root, bool or_zero, double pieces) {
    const CornerFinder::Cost cost = corners_.cost_of(root);
    if (cost.steps <= 16 * cost.size && cost.pieces <= cost.size && cost.steps < 0.1 * most_steps)
      pieces = infinity;
    const Corner corner = corners_.find(root, pieces);
    if (corner.branches.empty()) {
      const Expression<Dim> own(tree_, root);
      spend(own.size());
      return cutspline::level_set<Dim>(use_ == Use::body ? own.bounded(use_)
                                                         : own.as_test(or_zero));
    }
    std::vector<Shape> shapes;
    for (const int branch : corner.branches) {
      // As a level set of its own, a branch that is zero throughout would be on neither side.
      if (use_ == Use::body && tree_[branch].is_constant() && tree_[branch].value == 0) {
        if (corner.intersects && !or_zero && root == root_)
          driver::fail("the level set \"", source_,
                       "\" is never negative, so it holds no material");
        shapes.push_back(everything_if(or_zero));
        continue;
      }
      shapes.push_back(
          below_zero(branch, or_zero, pieces / static_cast<double>(corner.branches.size())));
    }
    return corner.intersects ? cutspline::intersection_of(shapes) : cutspline::union_of(shapes);
  }

  std::string source_;  // for messages
  Use use_;
  Tree tree_;
  CornerFinder corners_{tree_};
  int root_;
  std::size_t spent_ = 0;  // steps
};

/// The intersection of the bodies of some formulas.
template <int Dim>
[[nodiscard]] cutspline::Shape<Dim> body_of(const std::vector<std::string>& formulas) {
  std::vector<cutspline::Shape<Dim>> shapes;
  shapes.reserve(formulas.size());
  for (const std::string& text : formulas)
    shapes.push_back(ShapeReader<Dim>(text, Use::body).shape());
  return cutspline::intersection_of(shapes);
}

}  // namespace formula
