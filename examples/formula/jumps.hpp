#pragma once

// No polynomial follows a formula across a jump. So it becomes a choice between two formulas that
// are smooth there, and the jump's own surface becomes a boundary like any other.

#include <optional>
#include <unordered_set>
#include <vector>

#include "tree.hpp"

namespace formula {

/// A formula as `condition ? yes : no`.
struct Jump {
  int condition;
  int yes;
  int no;
};

/// The two sides of one step that jumps.
[[nodiscard]] inline Jump sides_of(int step, Tree& tree) {
  const Node node = tree[step];
  const auto [a, b, c] = node.operands;
  if (node.op == Op::choose) return {a, b, c};
  if (node.is_logic()) return {step, tree.number(1), tree.number(0)};
  const int is_negative = tree.make(Op::less, a, tree.number(0));
  if (node.op == Op::sign) return {is_negative, tree.number(-1), tree.number(1)};
  return {is_negative, tree.make(Op::angle_below, a, b), tree.make(Op::angle_above, a, b)};
}

/// At an outermost jump within a formula. That of atan2 by a full turn is none under a sine.
[[nodiscard]] inline std::optional<Jump> find_jump(int root, Tree& tree) {
  const std::vector<int> parts = tree.parts_of(root);
  std::unordered_set<int> is_bare{root};  // of any periodic function, on some way to the root
  for (auto part = parts.rbegin(); part != parts.rend(); ++part) {
    const Node node = tree[*part];
    const bool jumps = node.op == Op::choose || node.op == Op::sign ||
                       (node.is_logic() && *part != root) ||
                       (node.op == Op::atan2 && is_bare.contains(*part));
    if (jumps) {
      const Jump sides = sides_of(*part, tree);
      return Jump{sides.condition, tree.replaced(root, *part, sides.yes),
                  tree.replaced(root, *part, sides.no)};
    }
    if (is_bare.contains(*part) && (node.op < Op::sin || node.op > Op::tan))
      is_bare.insert(node.operands.begin(), node.operands.begin() + node.arity());
  }
  return {};
}

}  // namespace formula
