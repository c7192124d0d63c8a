#pragma once

#include <algorithm>
#include <cmath>
#include <cutspline/geometry/shape.hpp>
#include <optional>
#include <string>
#include <vector>

#include "../support/text.hpp"
#include "corners.hpp"
#include "expression.hpp"
#include "jumps.hpp"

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

  [[nodiscard]] bool is_zero(int root) const {
    return tree_[root].is_constant() && tree_[root].value == 0;
  }

  void spend(std::size_t steps) {
    spent_ += steps;
    if (spent_ > most_steps) fail_as_intricate();
  }

  [[nodiscard]] Shape where(int root, double pieces) {
    spend(20);
    const Node node = tree_[root];
    const auto [a, b, c] = node.operands;
    if (node.op == Op::choose) return either({a, b, c}, pieces);
    if (node.op == Op::logical_not) return !where(a, pieces);
    if (node.op == Op::logical_and || node.op == Op::logical_or) {
      std::vector<Shape> shapes;
      for (const int operand : tree_.operands_of_run(root))
        shapes.push_back(where(operand, pieces));
      return node.op == Op::logical_or ? cutspline::union_of(shapes)
                                       : cutspline::intersection_of(shapes);
    }
    if (!node.is_comparison()) {
      const std::optional<Jump> jump =
          use_ == Use::selection ? jump_in(root, pieces) : std::nullopt;
      return jump ? either(*jump, pieces) : truth_of(root);
    }
    if (node.op != Op::equal)
      return below_zero(tree_.make(Op::subtract, a, b), node.op == Op::less_or_equal, pieces);
    if (use_ == Use::body)
      driver::fail("the level set \"", source_,
                   "\" tests for equality, which holds on no volume: use < or >");
    return below_zero(tree_.make(Op::subtract, a, b), true, pieces) &
           below_zero(tree_.make(Op::subtract, b, a), true, pieces);
  }

  [[nodiscard]] std::optional<Jump> jump_in(int root, double pieces) {
    if (pieces < 2) return {};
    spend(static_cast<std::size_t>(std::min<double>(corners_.cost_of(root).size, tree_.size())));
    const std::optional<Jump> jump = find_jump(root, tree_);
    if (!jump || use_ != Use::body) return jump;
    // A body's formula may have no value on the other side of its jump. One that is never negative
    // is meant as a condition, and the library refuses it.
    const auto everywhere = [&](int part) {
      const auto far = cutspline::Point<Dim>::Constant(1e9);
      return Expression<Dim>(tree_, part).bounds({-far, far}, Use::body);
    };
    const auto is_finite = [&](int part) {
      const cutspline::Enclosure bounds = everywhere(part);
      return std::isfinite(bounds.high - bounds.low);
    };
    const bool is_safe = is_finite(jump->yes) && is_finite(jump->no) && everywhere(root).low < 0 &&
                         has_only_inequalities(jump->condition);
    return is_safe ? jump : std::nullopt;
  }

  [[nodiscard]] bool has_only_inequalities(int condition) const {
    const auto is_plain = [&](int part) {
      const Node& node = tree_[part];
      if (node.is_comparison()) return node.op != Op::equal;
      return !node.is_logic() ||
             (is_condition(node.operands[0]) && is_condition(node.operands[node.arity() - 1]));
    };
    return is_condition(condition) && std::ranges::all_of(tree_.parts_of(condition), is_plain);
  }

  /// `side` reads each of the two formulas.
  template <class Side>
  [[nodiscard]] Shape either(const Jump& jump, double pieces, const Side& side) {
    const std::size_t before = spent_;
    const Shape holds = where(jump.condition, pieces / 2);
    spend(spent_ - before);  // it stands twice
    return (holds & side(jump.yes)) | (side(jump.no) - holds);
  }

  [[nodiscard]] Shape either(const Jump& jump, double pieces) {
    return either(jump, pieces, [&](int part) { return where(part, pieces / 2); });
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
    const bool is_cheap =
        cost.steps <= 16 * cost.size && cost.pieces <= cost.size && cost.steps < 0.1 * most_steps;
    const Corner corner = corners_.find(root, is_cheap ? infinity : pieces);
    if (corner.branches.empty()) {
      if (const std::optional<Jump> jump = jump_in(root, pieces))
        return either(*jump, pieces,
                      [&](int part) { return below_zero(part, or_zero, pieces / 2); });
      // As a level set of its own, a branch that is zero throughout would be on neither side.
      if (root != root_ && is_zero(root)) return everything_if(or_zero);
      const Expression<Dim> own(tree_, root);
      spend(own.size());
      return cutspline::level_set<Dim>(use_ == Use::body ? own.bounded(use_)
                                                         : own.as_test(or_zero));
    }
    std::vector<Shape> shapes;
    for (const int branch : corner.branches) {
      if (use_ == Use::body && root == root_ && corner.intersects && is_zero(branch))
        driver::fail("the level set \"", source_, "\" is never negative, so it holds no material");
      shapes.push_back(
          below_zero(branch, or_zero,
                     is_cheap ? pieces : pieces / static_cast<double>(corner.branches.size())));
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
